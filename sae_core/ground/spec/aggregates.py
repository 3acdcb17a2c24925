"""The columns of a table with one row for each area: its estimates, and how precise they are."""

from dataclasses import dataclass

from sae_core.ground.notices import InputError
from sae_core.ground.spec.options import Options, column, option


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
    n: str | None = column("Sample size", "column of sample sizes")

    @property
    def precision_columns(self) -> list[str]:
        return [name for name in (self.variance, self.se, self.moe, self.n_eff) if name]

    def check_precision(self, from_records: bool) -> None:
        given = [name for name in ("variance", "se", "moe") if getattr(self, name)]
        if self.direct and (len(given) > 1 or not (given or self.n_eff)):
            raise InputError("Say how precise the direct estimates are with one of variance, se, moe and n_eff.")
        if from_records and (given or self.n_eff):
            raise InputError("Variances are computed from the records. Leave out variance, se, moe and n_eff.")
