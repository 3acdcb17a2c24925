"""Survey records and their design, direct estimates, and IPF."""

from dataclasses import dataclass

from sae_core.ground.spec.common import Assessment, Estimation, Spec
from sae_core.ground.spec.options import Names, Options, choice, column, option


@dataclass(frozen=True)
class Records(Options):
    value: str = column("Surveyed value", "column of the surveyed value, one row a respondent")
    weight: str | None = column("Survey weight", "column of survey weights")


@dataclass(frozen=True)
class Design(Records):
    strata: str | None = column("Stratum", "column of strata")
    psu: str | None = column("Cluster", "column of primary sampling units (clusters)")


@dataclass(frozen=True)
class DirectSpec(Design, Spec):
    """Direct estimates from survey records."""

    command = "direct"
    about = "direct estimates from survey records"
    function = "direct_estimates"
    roles = ("data", "boundaries")
    required = ("id", "value")


@dataclass(frozen=True)
class IpfSpec(Assessment, Design, Estimation, Spec):
    """Raking of the whole sample to each area's margins."""

    command = "ipf"
    about = "IPF microsimulation from records and census margins"
    function = "fit_ipf"
    roles = ("data", "margins", "boundaries", "covariate_table")
    required_roles = ("data", "margins")
    has_workers = has_weights = True
    required = ("id", "value")

    constraints: Names = option(
        "columns",
        "Margins to use (all, if empty)",
        "the margins' variables to rake to (default: all)",
        (),
        section="Margins",
        of="data",
    )
    classes: Names = option(
        "texts",
        "Classes of numeric variables",
        "cut a numeric variable, as in 'age:young<25<=adult<65<=old'",
        (),
        section="Margins",
    )
    transform: str = choice(
        "Transform",
        "scale of the model behind the MSE",
        {
            "none": ("None", "Models the values as they are."),
            "log": ("Log", "For skewed positive values such as incomes."),
        },
    )
    mse: str = choice(
        "MSE and intervals",
        "how the MSE is found",
        {
            "bootstrap": ("Bootstrap", "Simulates the survey many times; it follows transforms and benchmarks."),
            "none": ("None", "Estimates only, with no measure of their uncertainty."),
        },
    )
    max_iterations: int = option(
        "integer", "Most rounds of raking", "most rounds of raking", 1000, between=(1, 100_000), section="Margins"
    )
