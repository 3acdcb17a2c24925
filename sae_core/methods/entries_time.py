"""Entries of the methods over time."""

from sae_core.ground.spec.unit import UnitSpec
from sae_core.methods.entry import Method

_OPTIONS = (
    "time",
    "error_correlation",
    "time_effects",
    "transform",
    "categorical",
    "smooth_variance",
    "zero_variance",
    "back_transform",
    "rate_scale",
    "level",
    "seed",
    "mse",
    "replicates",
)

OVER_TIME = (
    Method(
        "rao-yu",
        "Rao–Yu, over time",
        "Blends each area's survey figure with its covariates and with its own figures in other periods.",
        "over_time.rao_yu:RAO_YU",
        options=_OPTIONS,
        needs=("time",),
    ),
    Method(
        "st",
        "Spatial, over time",
        "Blends each area's survey figure with its covariates, its own figures in other periods, and its neighbours.",
        "over_time.rao_yu:SPACE_TIME",
        options=_OPTIONS,
        needs=("time", "graph"),
        spatial=True,
    ),
    Method(
        "unit",
        "Unit-level, space and time",
        "Models the survey's individual answers, allowing for lasting differences between areas and for movements "
        "over time.",
        "unit.spacetime:fit_spacetime",
        spec=UnitSpec,
        options=(
            "survey_weight",
            "area_effects",
            "time_effects",
            "interaction",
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
