"""The unit-level model."""

from dataclasses import dataclass
from typing import ClassVar

from sae_core.ground.file import RASTER_ROLES
from sae_core.ground.messages import offer
from sae_core.ground.notices import InputError
from sae_core.ground.spec.benchmarks import Benchmarking, refuse_over_time
from sae_core.ground.spec.common import Estimation, Geography, Spec
from sae_core.ground.spec.options import choice, column

KERNELS = ("logistic", "exponential", "gaussian")


@dataclass(frozen=True)
class UnitSpec(Benchmarking, Geography, Estimation, Spec):
    """The space-time unit-level model."""

    command = "unit"
    about = "space-time unit-level model on records"
    function = "fit_unit"
    roles = ("data", "population", "boundaries", "neighbours", *RASTER_ROLES)
    required_roles = ("data", "population")
    streamed_roles = ("data",)
    required = ("id", "value")
    absent_means: ClassVar = {"interaction": "none"}

    value: str = column("Surveyed value", "column of the surveyed value, one row a respondent")
    time: str | None = column("Period", "column of periods")
    survey_weight: str | None = column(
        "Survey weight", "column of survey weights, for You and Rao's pseudo-EBLUP", of="data"
    )
    weight: str | None = column(
        "Precision weight",
        "column of w, where a record's error variance is proportional to 1/w (for survey weights, see survey_weight)",
        section="Estimation",
        of="data",
        own=True,
    )
    population_size: str | None = column(
        "Counts in the population file",
        "the population file's column of counts (default: N or count)",
        section="Estimation",
        of="population",
    )
    area_effects: str = choice(
        "Area effects",
        "correlation between areas",
        {
            "iid": ("Independent", "Each area has a lasting difference of its own."),
            "sar": ("Neighbours (SAR)", "Neighbouring areas tend to differ in the same way."),
            "logistic": ("Distance, logistic", "The paper's choice: near areas are alike, by at most a half."),
            "exponential": ("Distance, exponential", "Likeness fades steadily with distance."),
            "gaussian": ("Distance, Gaussian", "Very near areas are almost identical; likeness then fades fast."),
            "none": ("None", "Areas differ only through their covariates."),
        },
    )
    time_effects: str = choice(
        "Time effects",
        "correlation between periods",
        {
            "iid": ("Independent", "Each period has a level of its own, shared by all areas."),
            "ar1": ("Autoregressive (AR1)", "Each period's level carries over into the next."),
            "none": ("None", "Periods differ only through their covariates."),
        },
        after="time",
    )
    interaction: str = choice(
        "Areas' own movements",
        "the area × period effect, which lets each area move in its own way",
        {
            "auto": ("As the records suggest", "Independent, unless the records show that they carry over."),
            "iid": ("Independent", "Each area departs from the common trend anew in each period."),
            "ar1": ("Carry over (AR1)", "An area that is above the common trend tends to stay above it."),
            "none": ("None", "The paper's model: all areas share one trend, so intervals of changes may be too short."),
        },
        after="time",
    )
    slopes: str = choice(
        "Slopes",
        "one set of coefficients, or one for each period",
        {
            "common": ("Common", "Covariates have the same effect in every period."),
            "per-period": ("Per period", "Each period has its own coefficients."),
        },
        after="time",
    )
    method: str = choice(
        "Estimation method",
        "how the variances are estimated",
        {
            "reml": ("REML", "The usual choice: nearly unbiased for the variance between areas."),
            "ml": ("Maximum likelihood", "Needed to compare AICs between different sets of covariates."),
        },
        section="Estimation",
    )
    mse: str = choice(
        "MSE and intervals",
        "how the MSE is found",
        {
            "analytic": ("Analytic", "By formula: immediate, and accurate when there are many areas."),
            "none": ("None", "Estimates only, with no measure of their uncertainty."),
        },
    )

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.interaction in ("iid", "ar1") and not self.time:
            raise InputError(
                "The interaction is of areas with periods. Name their column" + offer("time") + ", or leave it out."
            )
        if self.time and self.benchmark is not None:
            raise refuse_over_time()
        if self.survey_weight and self.weight:
            raise InputError(
                "Give either survey weights"
                + offer("survey_weight")
                + " or precision weights"
                + offer("weight")
                + ", not both."
            )
        if self.survey_weight and self.slopes == "per-period":
            raise InputError(
                "Survey weights" + offer("survey_weight") + " need common slopes. Leave them out, or use common slopes."
            )
