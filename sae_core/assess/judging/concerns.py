"""All the findings of a fit: those that were raised while it ran, and those that its record shows."""

from sae_core.assess.judging.calibration import bias_of, left_out, shaky_variances
from sae_core.assess.parts.periods import all_notices
from sae_core.assess.places.regional_misfit import report_regions_differ
from sae_core.ground import cautions
from sae_core.ground.findings import Answer, Finding, Gravity
from sae_core.ground.notices import Notices
from sae_core.ground.phrases import Phrase
from sae_core.ground.record import Record
from sae_core.methods.table import METHODS
from sae_core.study.bias import report_bias

MOSTLY_UNSAMPLED = "mostly-unsampled"


def _measured(record: Record) -> Notices:
    """Found from the record itself, so that a fit from an older project is judged alike."""
    found, spec = Notices(), record.job.spec
    if not record.converged:
        found.stop("not-converged", "The fit did not converge.", cautions.UNSETTLED, cautions.USE_AUTO)
    if (bias := bias_of(record)) is not None:
        report_bias(bias, spec, "", found)
    if (trial := left_out(record)) and trial.too_few:
        figures = f"{trial.coverage:.0%} of the survey's figures, not {100 * trial.level:g}%"
        found.stop("left-out", f"Leave-one-out intervals hold only {figures}.", cautions.TOO_SMALL, cautions.USE_AUTO)
    if few := shaky_variances(record):
        cause = f"{few:,} standard errors rest on a handful of respondents each, yet this model takes them as known."
        found.stop("few-respondents", cause, cautions.TOO_SMALL, cautions.USE_AUTO)
    if record.table["lower"].isna().all():
        answers = [Answer("Refit with an MSE.", {"mse": None})] if spec.mse == "none" else []
        cause = "The fit has no intervals, so nobody can tell how sure it is."
        found.stop("no-intervals", cause, cautions.NO_MARGINS, *answers)
    report_regions_differ(record, found)
    if words := mostly_unsampled(record):
        found.care(MOSTLY_UNSAMPLED, str(words), words)
    return found


def mostly_unsampled(record: Record) -> Phrase | None:
    """The checks rest on the sampled areas, so none of them can find fault with a map that is mostly prediction."""
    estimated = record.table[record.table["estimate"].notna()]
    sampled = estimated["sampled"].groupby(estimated["area"], sort=False).any()
    if not METHODS[record.model].uses_own_sample or (missed := int((~sampled).sum())) <= max(len(sampled) / 2, 1):
        return None
    return Phrase(
        "{missed:,} of these {count:,} areas have no survey figure, so most of the map is model-only. An unusual "
        "area among them may lie far outside its range.",
        missed=missed,
        count=len(sampled),
    )


def all_findings(record: Record) -> list[Finding]:
    """The gravest first, and among those the doubts, since no refit helps while the files may be misread."""
    whole = record.whole or record
    measured = whole.once("measured findings", lambda: _measured(whole))
    raised = [found for found in all_notices(record) if found.code not in {again.code for again in measured}]
    return sorted([*measured, *raised], key=lambda found: (-found.gravity, not found.question))


def find_concerns(record: Record) -> list[Finding]:
    """Those that readers must be told, less the false alarms that the analyst has dismissed."""
    accepted = record.job.spec.accept
    return [found for found in all_findings(record) if found.gravity >= Gravity.CARE and found.code not in accepted]


def concerns(record: Record) -> list[str]:
    """Short enough for a slide."""
    return list(dict.fromkeys(str(found.for_readers) for found in find_concerns(record)))
