"""Entries of the methods over time."""

from sae_core.ground.spec.unit import UnitSpec
from sae_core.methods.entry import Method

OVER_TIME = (
    Method(
        "unit",
        "Unit-level, space and time",
        "Models the survey's individual answers, allowing for lasting differences between areas and for movements "
        "over time.",
        "unit.spacetime:fit_spacetime",
        spec=UnitSpec,
        options=(
            "area_effects",
            "time_effects",
            "slopes",
            "method",
            "mse",
            "range_km",
            "level",
            "categorical",
            "weight",
            "population_size",
        ),
        needs=("records", "population"),
        default=True,
        covariates_from="population",
    ),
)
