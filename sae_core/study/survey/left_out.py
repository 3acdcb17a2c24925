"""Records that give nothing to any area, which matters if they differ from the rest."""

import numpy as np
import pandas as pd

from sae_core.ground import cautions
from sae_core.ground.array_types import Floats, Mask, Texts
from sae_core.ground.findings import Answer
from sae_core.ground.messages import offer
from sae_core.ground.notices import Notices, counted, listing, quoted, roughly
from sae_core.ground.phrases import Phrase
from sae_core.ground.spec.common import Spec, Zeros
from sae_core.read.cells import ids
from sae_core.read.tables.table import Table
from sae_core.study.guessing import values
from sae_core.study.joining.areas import Areas, Keyed

_MANY, _MATTERS = 0.05, 0.03  # shares of the weight, and of the overall figure
_BEYOND_CHANCE = 3  # standard errors, which allows for some clustering
_MANY_BLANKS, _MANY_SKIPPED = 0.3, 0.15  # shares of the records
_SPREAD_OUT = 0.5  # the answers' coefficient of variation
_MOST_CLASSES, _FEWEST_SKIPPED = 9, 20
_UNPLACED = Phrase("Respondents of no known area were left out. They differ from the rest, which may bias figures.")
_ASKED = Phrase("Only some respondents were asked this question, so the figures are of people like them alone.")


def _shift(answers: Floats, weights: Floats, lacking: Mask) -> str | None:
    """The overall figure without and with the records that are ``lacking``, if that matters."""
    usable = ~np.isnan(answers) & (weights > 0)
    answers, weights, lacking = answers[usable], weights[usable], lacking[usable]
    if lacking.all() or weights[lacking].sum() < _MANY * weights.sum():
        return None
    whole = np.average(answers, weights=weights)
    kept, others = (np.average(answers[part], weights=weights[part]) for part in (~lacking, lacking))
    shares = weights / np.where(lacking, weights[lacking].sum(), weights[~lacking].sum())
    error = np.linalg.norm(shares * (answers - np.where(lacking, others, kept)))  # of the gap, by linearisation
    matters = abs(kept - others) > _BEYOND_CHANCE * error and abs(kept - whole) > _MATTERS * abs(whole)
    return f"{roughly(kept)} without them, and {roughly(whole)} with them" if matters else None


def _lacks_an_area(given: Texts, known: Texts) -> Mask:
    places, distinct = pd.factorize(given)
    return np.array([not area or (ids.is_absent(area) and area not in known) for area in distinct], dtype=bool)[places]


def report_unplaced(rows: Keyed, areas: Areas) -> None:
    spec, table = areas.spec, rows.table
    if spec.trials or not all(table.find(column) for column in (spec.value or "", *spec.columns_of("weight"))):
        return
    if not (lacking := _lacks_an_area(rows.ids, areas.ids)).any():
        return
    weights = values.numbers(table, spec.weight) if spec.weight else np.ones(len(table))
    if shift := _shift(values.numbers(table, spec.value or ""), weights, lacking):
        areas.notices.care(
            "unplaced-records",
            f"{int(lacking.sum()):,} of {counted(len(lacking), 'record')} have no area in {quoted(spec.id)}, and were "
            f"left out. The mean of {quoted(spec.value)} is {shift}. If another column places more of them, choose "
            "that" + offer("id") + ".",
            _UNPLACED,
        )


def report_incomplete(value: str, answers: Floats, weights: Floats, gaps: dict[str, Mask], notices: Notices) -> None:
    """``gaps`` marks the records that answered, but lack another column that the fit needs."""
    gaps = {column: rows for column, rows in gaps.items() if (rows & ~np.isnan(answers)).any()}
    if not gaps:
        return
    lacking = np.any(list(gaps.values()), axis=0) & ~np.isnan(answers)
    if shift := _shift(answers, np.ones(len(answers)) if np.isnan(weights[lacking]).any() else weights, lacking):
        notices.care(
            "incomplete-records",
            f"{counted(int(lacking.sum()), 'record')} with an answer were left out for a gap in {listing(gaps)}, and "
            f"they differ from the rest: the mean of {quoted(value)} is {shift}. Fill those gaps in, or choose "
            "columns that every record has.",
            cautions.MAY_BE_BIASED,
            question="Do the records that were left out belong to the survey?",
        )


def _filter_question(table: Table, unanswered: Mask, others: list[str]) -> tuple[str, list[str]] | None:
    """The column whose answers decide who was asked, and those answers."""
    found = []
    for other in others:
        if (codes := values.codes(table, other)).max() >= _MOST_CLASSES:
            continue
        sizes, labels = np.bincount(codes), table.texts(other)[np.unique(codes, return_index=True)[1]]
        skipped = (np.bincount(codes, unanswered) > 0.99 * sizes) & (labels != "")
        if sizes[skipped].sum() > max(0.7 * unanswered.sum(), _FEWEST_SKIPPED) and (labels[~skipped] != "").all():
            found.append((-sizes[skipped].sum(), other, sorted(labels[~skipped])))
    return min(found)[1:] if found else None


def report_blanks(table: Table, column: str, answers: Floats, others: list[str], spec: Spec, notices: Notices) -> None:
    """Questionnaires skip those who have none of a thing, or who said no to an earlier question."""
    known = answers[~np.isnan(answers)]
    if not 0 < len(known) < len(answers) or "empty" in spec.zero:
        return
    blanks, ticked = int((table.texts(column) == "").sum()), bool((known == 1).all())
    as_zeros = f"the answers average {roughly(known.sum() / (len(known) + blanks))}, and not {roughly(known.mean())}"
    recodes = isinstance(spec, Zeros) and blanks > 0
    zero = [Answer("An empty cell means 0", {"zero": ["empty"]})] if recodes else []
    remedy = offer(zero="empty") + "." if recodes else ": fill them in."
    many = blanks > _MANY_BLANKS * len(table) and known.std() > _SPREAD_OUT * known.mean()
    if blanks and known.min() > 0 and (ticked or many):
        notices.care(
            "vanished-zeros",
            f"{blanks:,} records have an empty cell in {quoted(column)} and were left out, and no answer is 0. If an "
            f"empty cell means 0, {as_zeros}" + remedy,
            cautions.MAY_BE_BIASED,
            *zero,
            Answer("It means that there is no answer", {"accept": ["vanished-zeros"]}),
            question="Does an empty cell mean 0?",
        )
    elif np.isin(known, (0, 1)).all() and len(known) < (1 - _MANY_SKIPPED) * len(answers):
        seen = values.glanced(table)
        unanswered = np.isnan(answers) if len(seen) == len(table) else seen.texts(column) == ""
        if found := _filter_question(seen, unanswered, others):
            asked = [f"{found[0]}={label}" for label in found[1]]
            among = f"{quoted(found[0])} is {' or '.join(map(quoted, found[1]))}"
            otherwise = f" If an empty cell means no, {as_zeros}" + remedy if blanks else ""
            notices.care(
                "skipped-question",
                f"{quoted(column)} has an answer only where {among}, so the figures are of those people alone. If that "
                "is meant, say so" + offer(where=asked[0]) + "." + otherwise,
                _ASKED,
                Answer(f"Only those where {among}", {"where": asked}),
                *zero,
                question="Of whom is this a share?",
            )
