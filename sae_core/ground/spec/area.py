"""Area-level fits, and their cross-validation."""

import math
from dataclasses import dataclass

from sae_core.ground.file import RASTER_ROLES
from sae_core.ground.messages import keyword, offer
from sae_core.ground.notices import InputError, quoted
from sae_core.ground.spec.aggregates import Aggregates
from sae_core.ground.spec.benchmarks import Benchmarking
from sae_core.ground.spec.common import Assessment, Estimation, Geography, Spec, Zeros
from sae_core.ground.spec.options import Names, Options, Pairs, choice, column, option
from sae_core.ground.spec.over_time import OverTime
from sae_core.ground.spec.places import Counts, Places
from sae_core.ground.spec.records import Imputed

BOOTSTRAPS = ("bootstrap", "bootstrap-corrected", "nonparametric")


@dataclass(frozen=True)
class AreaSpec(
    Benchmarking, OverTime, Assessment, Geography, Places, Counts, Imputed, Zeros, Aggregates, Estimation, Spec
):
    """An area-level model or a composite estimator."""

    command = "fit"
    about = "fit an area-level model or a composite estimator"
    function = "fit"
    roles = ("data", "boundaries", "neighbours", "covariate_table", "population", "points", *RASTER_ROLES)
    has_workers = True

    population_size: str | None = column("Population size", "column of population sizes")
    weight_sum: str | None = column("Sum of weights", "column of sums of survey weights")
    by: str | None = column(
        "Groups",
        "column of groups, such as sex or town and country, to estimate apart in every area",
        section="Groups and regions",
        of="data",
    )
    nested_in: str | None = column(
        "Regions in the model",
        "column of larger regions whose areas share a level, and over time a movement, of their own",
        section="Groups and regions",
    )
    model: str | None = option(
        "method", "Method", "the model (auto is recommended; default: mml with boundaries or neighbours, else fh)"
    )
    method: str = choice(
        "Estimation method",
        "how the variance is estimated",
        {
            "reml": ("REML", "The usual choice: nearly unbiased for the variance between areas."),
            "ml": ("Maximum likelihood", "Needed to compare AICs between different sets of covariates."),
            "moment": (
                "Moments",
                "Fay and Herriot's own estimator, which does not assume normality; for that model only.",
            ),
            "adjusted": (
                "Adjusted REML",
                "Keeps the variance between areas above zero, which helps when areas are few.",
            ),
            "bayes": (
                "Hierarchical Bayes",
                "Averages over the variance between areas, with flat priors; for the Fay–Herriot model only.",
            ),
        },
        section="Estimation",
    )
    kind: str = choice(
        "The values are",
        "what the model auto takes the values for",
        {
            "auto": ("Whatever they seem to be", "The fit says what it took them for."),
            "rate": ("Rates", "Proportions or percentages, which stay in range."),
            "positive": ("Positive amounts", "Such as incomes, whose errors grow with them."),
            "any": ("Any figures", "Means of any size or sign."),
        },
    )
    transform: str = choice(
        "Transform",
        "scale on which the model is fitted",
        {
            "none": ("None", "Models the values as they are."),
            "arcsine": ("Arcsine", "For rates: keeps estimates and intervals in range, and copes with rates of 0."),
            "log": ("Log", "For skewed positive values such as incomes."),
            "logit": ("Logit", "For rates that are never exactly 0 or 100%."),
        },
    )
    back_transform: str = choice(
        "Back-transform",
        "how estimates return to the original scale",
        {
            "corrected": ("Corrected", "Removes the bias that undoing a transform would bring."),
            "naive": ("Naive", "Simply undoes the transform."),
        },
        section="Estimation",
    )
    rate_scale: str = choice(
        "Rates run from",
        "whether rates run to 1 or to 100",
        {"auto": "Whichever the values suggest", "proportion": "0 to 1", "percent": "0 to 100"},
        section="Estimation",
    )
    smooth_variance: str = choice(
        "Smoothing",
        "how sampling variances are smoothed",
        {
            "none": ("As given", "Takes the sampling variances at their word."),
            "pooled": (
                "Pooled",
                "One variance between respondents for the whole survey, divided by each area's sample size.",
            ),
            "gvf": ("Variance function (gvf)", "Replaces each variance by what is typical for an area of its size."),
            "distribution": (
                "Distribution",
                "Estimates each variance together with the model, allowing for its own noise.",
            ),
            "bayes": ("Bayes", "Mehrabi's Bayes estimate, slightly below the raw variance in small samples."),
            "bootstrap": ("Bootstrap", "The mean variance over 5,000 resamples of each area's records."),
        },
        section="Sampling variances",
    )
    zero_variance: str = choice(
        "A variance of 0 is",
        "what a sampling variance of 0 means",
        {
            "unknown": ("Unknown", "A variance of 0 usually means too few respondents, so it is not believed."),
            "exact": ("Exact", "For areas that were counted in full."),
        },
        section="Sampling variances",
    )
    mse: str | None = choice(
        "MSE and intervals",
        "how the MSE is found (default: analytic, or bootstrap when benchmarking)",
        {
            "analytic": ("Analytic", "By formula: immediate, and accurate when there are many areas."),
            "bootstrap": ("Bootstrap", "Simulates the survey many times; it follows transforms and benchmarks."),
            "bootstrap-corrected": (
                "Bias-corrected bootstrap",
                "A steadier bootstrap MSE from the same number of replicates.",
            ),
            "nonparametric": (
                "Non-parametric bootstrap",
                "Resamples the fit's own residuals, for data that are not normal.",
            ),
            "none": ("None", "Estimates only, with no measure of their uncertainty."),
        },
        automatic=True,
    )
    select: str = choice(
        "Covariate selection",
        "choose among the covariates",
        {
            "none": ("Use them all", "Every covariate above goes into the model."),
            "forward": ("Forward", "Adds the covariates one at a time, for as long as one improves the model."),
            "stepwise": ("Stepwise", "Adds covariates one at a time, and drops any that later ones make needless."),
        },
        section="Choosing covariates",
    )
    criterion: str = choice(
        "Criterion",
        "criterion for choosing covariates",
        {"aic": ("AIC", "Favours prediction."), "bic": ("BIC", "Favours fewer covariates.")},
        section="Choosing covariates",
        after="select",
    )
    benchmark_column: str | None = column(
        "Regional figures", "column that holds the figure of each area's region", section="Benchmarking"
    )
    benchmark_region: str | None = column("Regions", "column of regions to benchmark", section="Benchmarking")
    benchmark_weight: str | None = column(
        "Weights", "column of weights for benchmarking (default: the population sizes)", section="Benchmarking"
    )
    covariate_variance: Pairs = option(
        "pairs",
        "Error variance of",
        "a covariate that is itself a survey estimate, and the column of its error variance",
        (),
        pair=("COVARIATE", "COLUMN"),
    )
    delta: float = option("number", "Delta", "the parameter of ssd", 1.0, between=(0, math.inf))
    risk: str = choice(
        "Risk function",
        "risk function that tunes rank",
        {
            "simple": ("Simple", "Takes the sampling variances as known."),
            "full": ("Full", "Estimates every variance by resampling."),
        },
    )

    def __post_init__(self) -> None:
        super().__post_init__()
        if (self.direct is None) == (self.value is None):
            raise InputError(
                "Give either direct, the column of direct estimates, or value, if the rows are survey records."
            )
        self.check_precision(from_records=self.value is not None)
        if self.direct and (self.weight or self.strata or self.psu):
            raise InputError("weight, strata and psu describe survey records. Use them with value, not direct.")
        if self.direct and (self.lon or self.trials):
            raise InputError(
                "Points and numbers of people describe survey records. Name the column of their answers"
                + offer("value")
                + ", and no direct estimate."
            )
        others = [*self.precision_columns, *self.covariates]
        if self.direct and self.direct.strip().lower() in [name.strip().lower() for name in others if name]:
            raise InputError(
                f"{quoted(self.direct)} holds the direct estimates, so it cannot also be their precision or a "
                "covariate. Choose another column."
            )
        regional = (self.benchmark_column, self.benchmark_region)
        if any(regional) and (not all(regional) or self.benchmark is not None):
            raise InputError(
                "Give either benchmark, or both "
                + keyword("benchmark_column")
                + " and "
                + keyword("benchmark_region")
                + "."
            )


@dataclass(frozen=True)
class Validation(Options):
    """How models are cross-validated."""

    models: Names = option(
        "columns",
        "Models (the usual ones, if empty)",
        "models to compare (default: fh and the spatial ones that apply)",
        (),
    )
    folds: int = option("integer", "Folds", "number of folds", 5, between=(2, 100))
    blocks: str = choice(
        "Hide areas",
        "hide areas at random, or in spatial blocks",
        {
            "random": ("At random", "Right when unsampled areas are scattered among sampled ones."),
            "spatial": ("In spatial blocks", "Right when whole stretches of the map have no sample."),
        },
    )
