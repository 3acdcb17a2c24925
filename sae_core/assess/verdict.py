"""One verdict on a fit: fit to publish, or what to change, and the job that changes it."""

from dataclasses import dataclass, replace

from sae_core.assess.concerns import Concern, find_concerns
from sae_core.ground.job import Job
from sae_core.ground.record import Record
from sae_core.ground.remedies import offered
from sae_core.methods.entry import Method
from sae_core.methods.table import METHODS, methods_of, special_options

# What the recommended model mends.
_MENDED = (
    *("not-converged", "biased", "left-out", "errors-track-estimates", "negative-rates", "common-movement"),
    *("composite-mse", "zero-variance", "gvf-low", "few-replicates", "few-respondents"),
)
# No other model helps while the data may have been misread.
_MISREAD = {
    *("names-disagree", "doubtful-id", "coded-answers", "suspected-codes", "kind-in-name"),
    *("line-out-of-range", "period-out-of-scale"),
}
_CAVEATS = ("top-coded", "low-medians")  # readers are told, but no change to the fit would help
_WITHOUT = {"benchmark": None, "benchmark_column": None, "benchmark_region": None, "benchmark_se": None}


@dataclass(frozen=True)
class Verdict:
    reasons: list[str]
    advice: str = ""
    refit: Job | None = None  # follows the advice

    @property
    def headline(self) -> str:
        return f"Not yet fit to publish. {self.advice}" if self.reasons else "Fit to publish."

    def __str__(self) -> str:
        clear = "No check found a fault that would change what readers conclude. Publish the intervals too."
        return " ".join([self.headline, *(self.reasons or [clear])])


def _with(job: Job, **changes: object) -> Job:
    return replace(job, spec=type(job.spec).from_options(job.spec.options() | changes))


def _refitted_by(method: Method, job: Job) -> Job:
    unused = dict.fromkeys(special_options(type(job.spec)) - set(method.options))
    return _with(job, **unused, model=method.name)


def _remedy(record: Record, found: list[Concern]) -> tuple[str, Job | None]:
    job, spec, codes = record.job, record.job.spec, {concern.code for concern in found}
    if codes & _MISREAD:
        return "Check how the data were read, and fit again.", None
    overlaps = [offer for c in found if c.code == "overlapping-periods" for offer in offered(c.for_analysts)]
    if shared := next((float(offer.value) for offer in overlaps if offer.value), None):
        return "Refit, allowing for the respondents that the periods share.", _with(job, error_correlation=shared)
    best = next((method for method in methods_of(type(spec)).values() if method.recommended), None)
    # A covariate's own error is something that only its own model allows for.
    if best and best.name != record.model and codes & set(_MENDED) and not spec.get("covariate_variance"):
        return f"Refit with the recommended model, {best.name}.", _refitted_by(best, job)
    if codes & {"benchmarked", "benchmark-far"}:
        return "Check the benchmark's figure and its units, or refit without it.", _with(job, **_WITHOUT)
    if "few-replicates" in codes:
        return "Refit with the usual number of replicates.", _with(job, replicates=None)
    if codes & {"common-trend", "own-trends"} and spec.get("interaction") in ("none", "iid"):
        return "Refit so that each area may move on its own.", _with(job, interaction="auto")
    if codes & {"not-normal", "poverty-misfit"} and spec.get("transform") == "log" and spec.get("shift") is None:
        return "Refit with a shifted log, which suits most incomes better.", _with(job, transform="shifted-log")
    size = spec.get("population_size")
    if "biased" in codes and size and METHODS[record.model].covariates_from == "areas":
        covariates = spec.get("covariates")
        if (logged := f"log({size})") not in covariates:
            kept = [name for name in covariates if name != size]
            return "Refit with the logarithm of the population as a covariate.", _with(job, covariates=[*kept, logged])
    return "Settle what follows, and fit again.", None


def verdict(record: Record) -> Verdict:
    whole = record.whole or record
    found = [concern for concern in find_concerns(record) if concern.code not in _CAVEATS]
    if whole.table["lower"].isna().all():
        found.append(Concern("no-intervals", "", "The fit has no intervals, so nobody can tell how sure it is."))
    if not found:
        return Verdict([])
    codes = {concern.code for concern in found}
    if codes == {"no-intervals"} and whole.job.spec.get("mse") == "none":
        return Verdict([found[0].for_analysts], "Refit with an MSE.", _with(whole.job, mse=None))
    return Verdict([concern.for_analysts for concern in found], *_remedy(whole, found))
