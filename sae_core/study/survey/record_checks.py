"""Slips with survey records that give plausible figures: codes averaged as amounts, and a design left out."""

from sae_core.ground import cautions
from sae_core.ground.array_types import Floats
from sae_core.ground.messages import Remedy, offer
from sae_core.ground.notices import Notices, listing, quoted
from sae_core.ground.spec.common import Spec
from sae_core.read.tables.table import Table
from sae_core.study.guessing import names, values
from sae_core.study.guessing.respondents import possible_weights


def report_coded_answers(table: Table, column: str, answers: Floats, notices: Notices) -> None:
    """Labelled codes are reported by the reader, which knows what they mean."""
    if (
        len(answers)
        and (answers.min(), answers.max()) == (1, 2)
        and values.are_whole(answers)
        and not table.about(column).labels
    ):
        notices.stop(
            "coded-answers",
            f"The column {quoted(column)} of {quoted(table.name)} holds only 1 and 2, which often stand for yes and "
            "no. They were taken as amounts, so a mean of 1.8 says that 80% answered 2. For a rate, save a column of "
            "0 and 1.",
            cautions.CODED_ANSWERS,
            question="Are 1 and 2 amounts, or codes for yes and no?",
        )


def unused(table: Table, spec: Spec, columns: list[str]) -> list[str]:
    named = spec.columns_of("value", "denominator", "weight", "strata")
    named += [spec.id, *spec.id.split(","), *(spec.covariates or ())]
    used = {table.find(name) for name in named if name}
    return [column for column in columns if column not in used]


def report_unused_weight(table: Table, spec: Spec, option: str, notices: Notices) -> None:
    """``option`` is the one that takes a survey weight, and is empty."""
    if not (named := unused(table, spec, [c for c in table.columns if names.has(names.WEIGHT, c)])):
        return
    seen = values.glanced(table)
    if found := [column for column in possible_weights(seen) if column in named and values.varies(seen, column)]:
        notices.stop(
            "unused-weight",
            f"Every record of {quoted(table.name)} counted the same, although it has {listing(found, 4)}. If that is "
            f"the survey's weight, the estimates may be biased without it"
            + offer(Remedy(option, found[0] if len(found) == 1 else None))
            + ".",
            cautions.UNWEIGHTED,
            question="Which column is the survey's weight?",
        )
