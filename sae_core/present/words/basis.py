"""What one area's estimate rests on, and how far it can be trusted."""

from collections.abc import Mapping

from sae_core.ground.phrases import Phrase
from sae_core.ground.record import Record
from sae_core.methods.table import METHODS
from sae_core.present.view.language import Language

Row = Mapping[str, float]  # of a table of areas or regions

_GRADES = {
    (True, 0): Phrase("The estimate is reliable."),
    (True, 1): Phrase("The estimate is to be used with care."),
    (True, 2): Phrase("The estimate is unreliable."),
    (False, 0): Phrase("The estimate is model-only."),
    (False, 1): Phrase("The estimate is model-only, and to be used with care."),
    (False, 2): Phrase("The estimate is model-only, and unreliable."),
}


def grade_in_words(row: Row, grade: float, say: Language) -> list[str]:
    """``grade`` is the row's ``reliability``."""
    return [] if grade != grade else [say(_GRADES[bool(row["sampled"]), int(grade)])]


def _without_weights(record: Record, row: Row, say: Language) -> str:
    spatial = record.job.spec.area_effects not in (None, "iid", "none")
    others = say("the covariates and its neighbours") if spatial else say("the covariates")
    if row["sampled"]:
        return say("It rests on its own sample of {size:,.0f}, together with {others}.", size=row["n"], others=others)
    return say(
        "The survey did not reach it in this period, so it rests on {others}, and on any sample it had at other times.",
        others=others,
    )


def basis(record: Record, row: Row, say: Language) -> str:
    method = METHODS[record.model]
    if method.basis:
        return say(method.basis)
    if "direct_weight" not in row:
        return _without_weights(record, row, say)
    constant = record.once("intercept alone", lambda: list(record.coefficients.index) == ["intercept"])
    rest = say("the overall average") if constant else say("the covariates")
    rest = say("its other periods, other areas and the covariates together") if record.part else rest
    own, others = min(max(row["direct_weight"], 0), 1), say(method.borrows_from)
    borrowed = min(max(row.get("neighbour_weight", 0), 0), 1 - own)
    shares = {say("its own sample"): own, others: borrowed, rest: 1 - own - borrowed}
    parts = sorted((name for name in shares if shares[name] >= 0.005), key=lambda name: -shares[name])
    lines = [] if row["sampled"] else [say("The survey has no usable figure here.")]
    if len(parts) < 2:
        alone = say("It rests on {source} alone.", source=parts[0]) if parts else say("It rests on the model.")
        return " ".join([*lines, alone])
    lesser = {name: round(shares[name], 2) for name in parts[1:]}  # the first takes what is left of 100%
    lines.append(
        say(
            "It rests most on {source} ({share:.0%} of the weight), and also on {others}.",
            source=parts[0],
            share=1 - sum(lesser.values()),
            others=[f"{name} ({say.number(share, '.0%')})" for name, share in lesser.items()],
        )
    )
    if parts[0] == others and not constant and method.spatial:
        lines.append(say("The neighbours' figures are first adjusted for how their covariates differ."))
    return " ".join(lines)
