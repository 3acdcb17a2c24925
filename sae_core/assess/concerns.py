"""What must be said before anyone relies on a fit: in plain words for readers, and in full for the analyst."""

from dataclasses import dataclass

from sae_core.assess.calibration import bias_of, left_out, shaky_variances
from sae_core.assess.periods import all_notices
from sae_core.ground.record import Record
from sae_core.study.bias import worst_gap

_TOO_SMALL, _ROUGH = "These margins may be too small.", "These margins are rough."
_MOVED = "The estimates were moved far to meet a benchmark. Check that figure before relying on them."
_UNSETTLED = "The model did not settle on an answer. Do not rely on these figures."
# By the code of a warning, the gravest first.
_FOR_READERS = {
    "not-converged": _UNSETTLED,
    **dict.fromkeys(("names-disagree", "doubtful-id"), "The figures may be on the wrong areas. Check the area codes."),
    "coded-answers": "Answers coded 1 and 2 were averaged as amounts. Check that before relying on these figures.",
    "poverty-misfit": "The model does not reproduce the survey's own poverty rate. Do not rely on these figures.",
    "suspected-codes": "Some values look like codes for a missing answer, yet were counted as numbers. Check them.",
    "implausible-precision": "The survey's margins of error look impossible, so these margins may be wrong.",
    **dict.fromkeys(("kind-in-name", "level-in-name"), "The survey's margins of error may have been misread."),
    "line-out-of-range": "The poverty line lies outside all the survey's incomes. Check it before relying on these.",
    "benchmarked": _MOVED,
    "benchmark-far": _MOVED,
    "errors-track-estimates": "This model does not suit this survey: its figures may be biased, and its margins small.",
    "negative-rates": "Some ranges reach impossible values, so the model does not suit these figures.",
    "merged-places": "Different places that share a code or a name were merged into one. Check them.",
    "neighbours-disagree": "The list of neighbours disagrees with the map, so areas may borrow from the wrong ones.",
    "unused-weight": "The survey seems to have weights that were not used, so these figures may be biased.",
    **dict.fromkeys(("census-incomplete", "census-partial"), "The census seems incomplete, so counts may be too low."),
    "ipf-not-converged": "Some areas could not be matched to their census profile. Their figures may be off.",
    "census-differs": "The survey and the census disagree on some covariates, which can bias every figure.",
    "extrapolated": "Some areas that the survey missed are unlike any that it reached. Their figures may be far off.",
    "common-movement": "The model understates how much all areas rose or fell together.",
    "common-trend": "The model gives all areas one trend, so the margins of changes may be too small.",
    "own-trends": "The model understates how far areas move over several periods.",
    "overlapping-periods": "The periods overlap, which the model was not told, so its margins may be too small.",
    "top-coded": "For some areas the survey gives only a bound. Their true figures may lie far beyond it.",
    "low-medians": "These medians may run a little low.",
    "national-sample": "These figures rest on each area's census profile alone, and have no margins of error.",
    "period-out-of-scale": "One period's figures are far out of scale with the next's. Check their units.",
    "stray-period": "One period has hardly any survey figures. Check that it is not a slip.",
    "composite-mse": "The margins of this method are rough.",
    **dict.fromkeys(("zero-variance", "gvf-low", "few-replicates", "not-normal", "one-cluster-each"), _TOO_SMALL),
    "unused-clusters": _TOO_SMALL,
    **dict.fromkeys(("replicate-scheme", "empty-replicates", "modelled-totals"), _ROUGH),
}


@dataclass(frozen=True)
class Concern:
    code: str
    for_readers: str
    for_analysts: str


def _measured(record: Record) -> list[Concern]:
    """Found from the record itself, so that a fit from an older project is judged alike."""
    found = []
    if (bias := bias_of(record)) is not None and bias["biased"].any():
        group = bias[bias["biased"]].sort_values("z", key=abs).iloc[-1]
        side = "below" if group["z"] < 0 else "above"
        where = "" if bias["biased"].iloc[0] else f" in the {group['group']} of areas"
        words = f"The estimates run {side} the survey's own figures{where}. Have them checked before relying on them."
        found.append(Concern("biased", words, f"The bias check failed. {worst_gap(bias)}"))
    if (trial := left_out(record)) and trial.too_few:
        figures = f"{trial.coverage:.0%} of the survey's figures, not {100 * trial.level:g}%"
        found.append(Concern("left-out", _TOO_SMALL, f"Leave-one-out intervals hold only {figures}."))
    if few := shaky_variances(record):
        cause = f"{few:,} standard errors rest on a handful of respondents each, yet this model takes them as known."
        found.append(Concern("few-respondents", _TOO_SMALL, cause))
    return found


def find_concerns(record: Record) -> list[Concern]:
    warned = {notice.code: notice.message for notice in all_notices(record) if notice.level == "warning"}
    if not record.converged:
        warned.setdefault("not-converged", "The fit did not converge.")
    found = [Concern(code, words, warned[code]) for code, words in _FOR_READERS.items() if code in warned]
    first = int(not record.converged)
    return found[:first] + record.once("measured concerns", lambda: _measured(record.whole or record)) + found[first:]


def concerns(record: Record) -> list[str]:
    """Short enough for a slide."""
    return list(dict.fromkeys(concern.for_readers for concern in find_concerns(record)))
