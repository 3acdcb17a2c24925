"""Survey records and their design, direct estimates, and IPF."""

import math
import re
from dataclasses import dataclass, fields, replace
from typing import Any, ClassVar, Self

from sae_core.ground.file import RASTER_ROLES
from sae_core.ground.messages import keyword, offer
from sae_core.ground.notices import InputError
from sae_core.ground.spec.common import Assessment, Estimation, Spec, Zeros
from sae_core.ground.spec.options import Names, Options, choice, column, option
from sae_core.ground.spec.places import Counts, Places


@dataclass(frozen=True)
class Records(Options):
    value: str = column("Surveyed value", "column of the surveyed value, one row a respondent")
    weight: str | None = column("Survey weight", "column of survey weights, or none for a survey that has none")


@dataclass(frozen=True)
class Sampling(Records):
    """How the sample was drawn."""

    strata: str | None = column("Stratum", "column of strata")
    psu: str | None = column("Cluster", "column of primary sampling units (clusters)")
    ssu: str | None = column(
        "Second-stage unit", "column of the units drawn within clusters, if these are not the records themselves"
    )
    fpc: Names = option(
        "columns",
        "Population size of each stage",
        "column of each stratum's number of sampling units, or of the fraction sampled; for two stages, then each "
        "cluster's",
        (),
    )
    replicate_weights: str | None = option(
        "text", "Replicate weights", "what the names of the replicate weights start with, such as PWGTP or rep"
    )
    replicate_method: str | None = choice(
        "The replicates are",
        "how the replicate weights were made",
        {
            "jk1": ("Jackknife (JK1)", "Each replicate leaves one cluster out."),
            "jk2": ("Paired jackknife (JK2)", "Each replicate drops one cluster of a pair, and doubles the other."),
            "brr": ("Balanced half-samples (BRR)", "Each replicate doubles half of the sample and drops the rest."),
            "fay": ("Fay's half-samples", "Each replicate raises half of the sample and lowers the rest."),
            "sdr": ("Successive differences", "As in the American Community Survey."),
        },
        automatic=True,
    )
    fay: float = option("number", "Fay's coefficient", "the factor of the lowered half, under fay", 0.5, between=(0, 1))
    replicate_scale: float | None = option(
        "number",
        "Constant of the replicates' variance",
        "what the replicates' sum of squares is multiplied by, from the survey's manual (default: the scheme's own)",
        between=(0, math.inf),
    )
    replicate_form: str | None = choice(
        "The replicate columns hold",
        "whether the replicates are whole weights or multiply the weight (default: as their values show)",
        {"weights": "Whole weights", "multipliers": "Multipliers of the weight"},
        automatic=True,
    )
    replicate_centre: str = choice(
        "Replicates vary about",
        "what the replicates' estimates are centred on",
        {"full": "The full sample's estimate", "mean": "Their own mean"},
    )

    def __post_init__(self) -> None:
        super().__post_init__()
        replicated, staged = bool(self.replicate_weights), len(self.fpc) == 2
        described = self.replicate_method or self.replicate_scale or self.replicate_form
        for faulty, message in (
            (len(self.fpc) > 2, "fpc names more than two stages. Give the first two; later ones add little."),
            (
                staged and not self.psu,
                "fpc names two stages, so give the column of the clusters too" + offer("psu") + ".",
            ),
            (self.ssu and not staged, "ssu counts only in a design of two stages. Give two columns as fpc."),
            (replicated and self.fpc, "Replicate weights describe the whole design. Leave out fpc."),
            (
                replicated and not self.weight,
                "Replicate weights need the full sample's weight too" + offer("weight") + ".",
            ),
            (
                not replicated and (described or self.replicate_centre != "full"),
                "Give " + keyword("replicate_weights") + " too: what the names of those columns start with.",
            ),
            (
                self.fay != 0.5 and self.replicate_method != "fay",
                "fay applies only when " + keyword("replicate_method") + " is fay.",
            ),
            (
                self.value is None and (replicated or self.fpc),
                "fpc and "
                + keyword("replicate_weights")
                + " describe survey records. Use them with value, the column of the answers.",
            ),
        ):
            if faulty:
                raise InputError(message)


@dataclass(frozen=True)
class Design(Sampling):
    """How the sample was drawn, and what is worked out from it."""

    statistic: str = choice(
        "Statistic",
        "what is estimated for each area from its records",
        {
            "mean": "Mean, or proportion",
            "total": ("Total", "The sum over the whole population; the weights must add up to it."),
            "ratio": ("Ratio", "The total of the surveyed value over the total of another column."),
            "median": "Median",
        },
    )
    denominator: str | None = column("Denominator", "column whose total divides the value's, for a ratio")

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.value is None and self.statistic != "mean":
            raise InputError("statistic is worked out from survey records. Use it with value, the column of answers.")
        if (self.statistic == "ratio") != bool(self.denominator):
            raise InputError("A ratio needs both statistic, set to ratio, and denominator. Give both or neither.")

    @property
    def outcome(self) -> str:
        """The column that is estimated; with another statistic than the mean, that in words."""
        words = {"total": "total {}", "median": "median {}", "ratio": "{} per {}"}.get(self.statistic, "{}")
        return words.format(self._surveyed, self.denominator)

    @property
    def _surveyed(self) -> str:
        return getattr(self, "direct", None) or self.value or ""

    def without_design(self) -> Self:
        """As the plain mean of records that all count alike."""
        own = {item.name for item in fields(self)} & {item.name for item in fields(Imputed)}
        cleared: dict[str, Any] = dict.fromkeys(own - {"value"})
        return replace(self, **cleared)


@dataclass(frozen=True)
class Imputed(Design):
    """A survey whose answers may come several times over."""

    replaceable: ClassVar[Names] = ("value",)  # required, but another option may be given in its place

    imputation: str | None = column("Imputation number", "column that numbers the stacked copies of an imputed survey")
    plausible_values: Names = option(
        "columns", "Plausible values", "columns that each hold one draw of the surveyed value, in place of value", ()
    )

    def __post_init__(self) -> None:
        draws = Imputed.cleaned("plausible_values", self.plausible_values)
        if draws and self.value is None:  # the first stands for them all wherever one column of answers is looked at
            object.__setattr__(self, "value", draws[0])
        super().__post_init__()
        plausible = keyword("plausible_values")
        for faulty, message in (
            (len(draws) == 1, plausible + " needs two columns or more. Give them all, or give the one as value."),
            (draws and self.value not in draws, "Give either value or " + plausible + ", not both."),
            (draws and self.imputation, "Give either imputation or " + plausible + ", not both."),
            (self.imputation and not self.value, "imputation describes survey records. Use it with value."),
        ):
            if faulty:
                raise InputError(message)

    @property
    def _surveyed(self) -> str:
        """PV1MATH to PV5MATH are PVMATH."""
        stems = {re.sub(r"[ _.-]?\d+", "", name) for name in self.plausible_values}
        return (stems.pop() if len(stems) == 1 else "") or super()._surveyed


@dataclass(frozen=True)
class DirectSpec(Places, Counts, Imputed, Zeros, Spec):
    """Direct estimates from survey records."""

    command = "direct"
    about = "direct estimates from survey records"
    function = "direct_estimates"
    roles = ("data", "boundaries", "points")
    required = ("id", "value")


@dataclass(frozen=True)
class IpfSpec(Assessment, Places, Design, Zeros, Estimation, Spec):
    """Raking of the whole sample to each area's margins."""

    command = "ipf"
    about = "IPF microsimulation from records and census margins"
    function = "fit_ipf"
    roles = ("data", "margins", "boundaries", "covariate_table", "points", *RASTER_ROLES)
    required_roles = ("data", "margins")
    has_workers = has_weights = True
    required = ("value",)
    statistics_without_mse = ("ratio", "median")

    id: str = column(
        "Area id", "column of area ids, which a national sample need not have (default: the margins' first)"
    )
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
