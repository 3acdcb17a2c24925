"""The columns of a table with one row for each area: its estimates, and how precise they are."""

from dataclasses import dataclass

from sae_core.ground.messages import keyword, offer
from sae_core.ground.notices import InputError
from sae_core.ground.spec.options import Options, choice, column, option

# The options that may name the column of precision, and what it then holds.
PRECISIONS = {
    "se": "standard errors",
    "variance": "variances",
    "moe": "margins of error",
    "lower": "confidence limits",
    "cv": "relative standard errors",
    "n_eff": "effective sample sizes",
}


@dataclass(frozen=True)
class Aggregates(Options):
    direct: str | None = column("Direct estimate", "column of direct estimates; empty where an area is unsampled")
    variance: str | None = column("Variance", "column of sampling variances")
    se: str | None = column("Standard error", "column of standard errors")
    moe: str | None = column("Margin of error", "column of margins of error")
    n_eff: str | None = column("Effective sample size", "column of effective sample sizes, for rates")
    moe_level: float = option(
        "number", "Confidence level of the margins", "confidence level of the margins of error", 0.90, between=(0, 1)
    )
    lower: str | None = column("Lower confidence limit", "column of lower confidence limits")
    upper: str | None = column("Upper confidence limit", "column of upper confidence limits")
    limits_level: float = option(
        "number", "Confidence level of the limits", "confidence level of lower and upper", 0.95, between=(0, 1)
    )
    cv: str | None = column(
        "Coefficient of variation", "column of coefficients of variation, or relative standard errors"
    )
    cv_scale: str | None = choice(
        "The coefficients of variation are",
        "whether cv is 11.5 or 0.115 for 11.5% (default: as its name and values show)",
        {"percent": "Percentages (11.5)", "fraction": "Fractions (0.115)"},
        automatic=True,
    )
    n: str | None = column("Sample size", "column of sample sizes")
    precision_scale: str = choice(
        "The precision is of",
        "the scale of the variances, standard errors, margins or limits, where it is not the estimates' own",
        {
            "same": "The estimates as they are",
            "proportion": "Proportions, though the estimates are percentages",
            "logit": "The estimates' logits",
            "log": "The estimates' logarithms",
            "respondent": "One respondent's answer, as a standard deviation is",
        },
    )
    limits_df: str | None = option(
        "text",
        "Degrees of freedom of the limits",
        "degrees of freedom of limits or margins that come from Student's t: a number, or a column (default: normal)",
    )

    @property
    def precision_columns(self) -> list[str]:
        return [
            name for name in (self.variance, self.se, self.moe, self.lower, self.upper, self.cv, self.n_eff) if name
        ]

    def check_precision(self, from_records: bool) -> None:
        if self.lower and self.lower == self.upper:  # cells that hold both limits are split into these columns
            for side in ("lower", "upper"):
                object.__setattr__(self, side, f"{getattr(self, side)} {side}")
        given = [name for name in ("variance", "se", "moe", "lower", "cv") if getattr(self, name)]
        if bool(self.lower) != bool(self.upper):
            raise InputError(
                "Confidence limits need two columns: the lower limits"
                + offer("lower")
                + " and the upper"
                + offer("upper")
                + "."
            )
        if self.direct and (len(given) > 1 or not (given or self.n_eff)):
            raise InputError(
                "Say how precise the direct estimates are with one of variance, se, moe and "
                + keyword("n_eff")
                + ", or else with cv, or lower and upper."
            )
        if self.precision_scale != "same" and not set(given) - {"cv"}:
            raise InputError(keyword("precision_scale") + " is the scale of variance, se, moe or the limits. Give one.")
        if self.precision_scale == "respondent" and not (self.n and (self.se or self.variance)):
            raise InputError("The spread of the answers goes with se or variance, and with " + keyword("n") + ".")
        if self.limits_df and not (self.lower or self.moe):
            raise InputError(
                keyword("limits_df") + " goes with margins or limits. Give them" + offer("moe", "lower") + "."
            )
        if from_records and (given or self.n_eff):
            raise InputError(
                "The records give the variances. Leave out variance, se, moe, cv, lower, upper and "
                + keyword("n_eff")
                + "."
            )
