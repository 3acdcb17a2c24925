"""Specifications: frozen, serialisable values that say what to fit.

Each field is at once a keyword of the library, a flag of the command line and a key of the project
file. Only the standard library is imported here, because `sae --help` is built from these classes.
"""

import math
import numbers
from collections.abc import Mapping
from dataclasses import dataclass, field, fields
from typing import Any, ClassVar, Self

from sae_core import limits
from sae_core.notices import InputError, listing, nearest, quoted

SAR_MODELS = ("sfh", "sc", "mml")
GRAPH_MODELS = (*SAR_MODELS, "car")
MIXED_MODELS = ("fh", *GRAPH_MODELS, "exponential")
COMPOSITES = ("synthetic", "area-weight", "common-weight", "ssd", "adaptive-ssd", "rank")
BOOTSTRAPS = ("bootstrap", "bootstrap-corrected", "nonparametric")
KERNELS = ("logistic", "exponential", "gaussian")

Names = tuple[str, ...]
Pairs = tuple[tuple[str, str], ...]


def option(kind: str, text: str, default: Any = None, **extra: Any) -> Any:
    return field(default=default, metadata={"kind": kind, "help": text, **extra})


def column(text: str) -> Any:
    return option("column", text)


def choice(text: str, *choices: str, automatic: bool = False) -> Any:
    return option("choice", text, None if automatic else choices[0], choices=choices)


def _cleaned(name: str, value: Any, rules: Mapping[str, Any]) -> Any:
    """``value`` in the one form that a specification stores."""
    kind = rules["kind"]
    if kind in ("columns", "texts"):
        if isinstance(value, str):
            value = value.split(",") if kind == "columns" else [value]
        return tuple(dict.fromkeys(str(item).strip() for item in value if str(item).strip()))
    if kind == "pairs":
        return tuple((str(old).strip(), str(new).strip()) for old, new in dict(value).items())
    if kind in ("column", "text"):
        return str(value)
    if kind == "flag":
        return bool(value)
    if kind == "choice":
        if str(value).lower() not in rules["choices"]:
            raise InputError(f"{name} is {quoted(value)}. Use one of {listing(rules['choices'], 20)}.")
        return str(value).lower()
    whole = kind == "integer"
    if not isinstance(value, numbers.Real) or not math.isfinite(value) or (whole and value % 1):
        raise InputError(f"{name} is {quoted(value)}. Give a {'whole' if whole else 'finite'} number.")
    low, high = rules.get("between", (-math.inf, math.inf))
    if not (low <= value <= high if whole else low < value < high):
        span = f"above {low:,}" if high == math.inf else f"between {low:,} and {high:,}"
        raise InputError(f"{name} is {value}. Give a number {span}.")
    return math.floor(value) if whole else float(value)


@dataclass(frozen=True)
class Options:
    """Checks and serialises the fields of its subclasses."""

    def __post_init__(self) -> None:
        for item in fields(self):
            value = getattr(self, item.name)
            try:
                value = item.default if value is None else _cleaned(item.name, value, item.metadata)
            except InputError:
                raise
            except (TypeError, ValueError, OverflowError):
                raise InputError(f"{item.name} cannot be {quoted(value)}: {item.metadata['help']}.") from None
            object.__setattr__(self, item.name, value)

    @classmethod
    def from_options(cls, options: Mapping[str, Any]) -> Self:
        known = [item.name for item in fields(cls)]
        for name in options:
            if name not in known:
                raise InputError(
                    f"There is no option {quoted(name)}. Did you mean {listing(nearest(name, known, cutoff=0))}?"
                )
        return cls(**options)

    def options(self) -> dict[str, Any]:
        """The fields that differ from their defaults."""
        return {f.name: getattr(self, f.name) for f in fields(self) if getattr(self, f.name) != f.default}


@dataclass(frozen=True)
class Spec(Options):
    """What every method needs: the area id, and how to match it between files."""

    command: ClassVar[str]
    function: ClassVar[str]
    roles: ClassVar[Names]  # the files that it can read; the first is the main one
    required: ClassVar[Names] = ("id",)

    id: str = column("column of area ids")
    boundary_id: str | None = column("the boundaries' id column (default: the one that matches best)")
    name: str | None = column("column of area names (default: one called name, if there is one)")
    match: Pairs = option("pairs", "read the area id OLD as NEW", ())
    drop: Names = option("texts", "leave out the rows of this area id", ())
    drop_unmatched: bool = option("flag", "leave out every row whose area has no match", False)

    @property
    def outcome(self) -> str:
        """The column that is estimated: of direct estimates, or of the records' values."""
        return str(getattr(self, "direct", None) or getattr(self, "value", ""))

    def __post_init__(self) -> None:
        super().__post_init__()
        for item in fields(self):
            if item.name in self.required and getattr(self, item.name) is None:
                raise InputError(f"{item.name} is missing. Give the {item.metadata['help']}.")


@dataclass(frozen=True)
class Records(Options):
    value: str = column("column of the surveyed value, one row a respondent")
    weight: str | None = column("column of survey weights")


@dataclass(frozen=True)
class Design(Records):
    strata: str | None = column("column of strata")
    psu: str | None = column("column of primary sampling units (clusters)")


@dataclass(frozen=True)
class Geography(Options):
    coords: Names = option("columns", "two columns of planar coordinates in km", ())
    contiguity: str = choice("how neighbours are found", "queen", "rook", "knn", "distance")
    k: int = option("integer", "number of nearest neighbours for knn", 5, between=(1, 100))
    distance_km: float | None = option(
        "number", "band for distance contiguity (default: the least that leaves no island)", between=(0, math.inf)
    )
    islands: str = choice("keep islands apart, or join each to its nearest area", "keep", "nearest")
    range_km: float | None = option("number", "fix the range of a distance model", between=(0, math.inf))


@dataclass(frozen=True)
class Estimation(Options):
    covariates: Names = option("columns", "covariate columns; text columns are categories", ())
    categorical: Names = option("columns", "covariates whose numbers are category codes", ())
    level: float = option("number", "confidence level of the intervals", 0.95, between=(0, 1))
    seed: int = option("integer", "seed of all random draws", 2024, between=(0, 2**63 - 1))


@dataclass(frozen=True)
class Assessment(Options):
    truth: str | None = column("column of known true values, shown beside the estimates and never used to fit")
    replicates: int = option("integer", "bootstrap replicates", 500, between=(20, limits.REPLICATES))


@dataclass(frozen=True)
class AreaSpec(Assessment, Geography, Design, Estimation, Spec):
    """An area-level model or a composite estimator."""

    command = "fit"
    function = "fit"
    roles = ("data", "boundaries", "neighbours", "covariate_table")

    direct: str | None = column("column of direct estimates; empty where an area is unsampled")
    variance: str | None = column("column of sampling variances")
    se: str | None = column("column of standard errors")
    moe: str | None = column("column of margins of error")
    n_eff: str | None = column("column of effective sample sizes, for rates")
    moe_level: float = option("number", "confidence level of the margins of error", 0.90, between=(0, 1))
    n: str | None = column("column of sample sizes")
    population_size: str | None = column("column of population sizes")
    weight_sum: str | None = column("column of sums of survey weights")
    model: str | None = choice(
        "the model (default: mml with boundaries or neighbours, else fh)",
        *MIXED_MODELS,
        *COMPOSITES,
        "direct",
        automatic=True,
    )
    method: str = choice("how the variance is estimated", "reml", "ml", "moment", "adjusted")
    transform: str = choice("scale on which the model is fitted", "none", "arcsine", "log", "logit")
    back_transform: str = choice("how estimates return to the original scale", "corrected", "naive")
    rate_scale: str = choice("whether rates run to 1 or to 100", "auto", "proportion", "percent")
    smooth_variance: str = choice(
        "how sampling variances are smoothed", "none", "gvf", "distribution", "bayes", "bootstrap"
    )
    zero_variance: str = choice("what a sampling variance of 0 means", "unknown", "exact")
    mse: str | None = choice(
        "how the MSE is found (default: analytic, or bootstrap when benchmarking)",
        "analytic",
        *BOOTSTRAPS,
        "none",
        automatic=True,
    )
    select: str = choice("choose among the covariates", "none", "forward", "stepwise")
    criterion: str = choice("criterion for choosing covariates", "aic", "bic")
    benchmark: float | None = option("number", "figure that the weighted mean of all areas must equal")
    benchmark_column: str | None = column("column that holds the figure of each area's region")
    benchmark_region: str | None = column("column of regions to benchmark")
    benchmark_weight: str | None = column("column of weights for benchmarking (default: the population sizes)")
    benchmark_method: str = choice("how estimates are moved to the benchmark", "ratio", "difference")
    benchmark_se: float | None = option(
        "number", "standard error of each benchmark figure (default: it is exact)", between=(0, math.inf)
    )
    delta: float = option("number", "the parameter of ssd", 1.0, between=(0, math.inf))
    risk: str = choice("risk function that tunes rank", "simple", "full")

    def __post_init__(self) -> None:
        super().__post_init__()
        if (self.direct is None) == (self.value is None):
            raise InputError(
                "Give either direct, the column of direct estimates, or value, if the rows are survey records."
            )
        given = [name for name in ("variance", "se", "moe") if getattr(self, name)]
        if self.direct and (len(given) > 1 or not (given or self.n_eff)):
            raise InputError("Say how precise the direct estimates are with one of variance, se, moe and n_eff.")
        if self.value and (given or self.n_eff):
            raise InputError("Variances are computed from the records. Leave out variance, se, moe and n_eff.")
        if self.direct and (self.weight or self.strata or self.psu):
            raise InputError("weight, strata and psu describe survey records. Use them with value, not direct.")
        others = [self.variance, self.se, self.moe, self.n_eff, *self.covariates]
        if self.direct and self.direct.strip().lower() in [name.strip().lower() for name in others if name]:
            raise InputError(
                f"{quoted(self.direct)} holds the direct estimates, so it cannot also be their precision or a "
                "covariate. Choose another column."
            )
        regional = (self.benchmark_column, self.benchmark_region)
        if any(regional) and (not all(regional) or self.benchmark is not None):
            raise InputError("Give either benchmark, or both benchmark_column and benchmark_region.")

    @property
    def benchmarked(self) -> bool:
        return self.benchmark is not None or self.benchmark_column is not None


@dataclass(frozen=True)
class DirectSpec(Design, Spec):
    """Direct estimates from survey records."""

    command = "direct"
    function = "direct_estimates"
    roles = ("data", "boundaries")
    required = ("id", "value")


@dataclass(frozen=True)
class IpfSpec(Assessment, Design, Estimation, Spec):
    """Raking of the whole sample to each area's margins."""

    command = "ipf"
    function = "fit_ipf"
    roles = ("data", "margins", "boundaries", "covariate_table")
    required = ("id", "value")

    constraints: Names = option("columns", "the margins' variables to rake to (default: all)", ())
    classes: Names = option("texts", "cut a numeric variable, as in 'age:young<25<=adult<65<=old'", ())
    transform: str = choice("scale of the model behind the MSE", "none", "log")
    mse: str = choice("how the MSE is found", "bootstrap", "none")
    max_iterations: int = option("integer", "most rounds of raking", 1000, between=(1, 100_000))


@dataclass(frozen=True)
class UnitSpec(Geography, Estimation, Spec):
    """The space-time unit-level model."""

    command = "unit"
    function = "fit_unit"
    roles = ("data", "population", "boundaries", "neighbours")
    required = ("id", "value")

    value: str = column("column of the surveyed value, one row a respondent")
    time: str | None = column("column of periods")
    weight: str | None = column("column of w, where a record's error variance is σ²/w (not survey weights)")
    population_size: str | None = column("the population file's column of counts (default: N or count)")
    area_effects: str = choice("correlation between areas", "iid", "sar", *KERNELS, "none")
    time_effects: str = choice("correlation between periods", "iid", "ar1", "none")
    slopes: str = choice("one set of coefficients, or one for each period", "common", "per-period")
    method: str = choice("how the variances are estimated", "reml", "ml")
    mse: str = choice("how the MSE is found", "analytic", "none")


@dataclass(frozen=True)
class Validation(Options):
    """How models are cross-validated."""

    models: Names = option("columns", "models to compare (default: fh and the spatial ones that apply)", ())
    folds: int = option("integer", "number of folds", 5, between=(2, 100))
    blocks: str = choice("hide areas at random, or in spatial blocks", "random", "spatial")


SPECS: dict[str, type[Spec]] = {kind.command: kind for kind in (AreaSpec, DirectSpec, IpfSpec, UnitSpec)}
