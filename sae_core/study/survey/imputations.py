"""Several imputations of one survey: telling them apart, and Rubin's rules for putting them together."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from sae_core.ground import cautions
from sae_core.ground.array_types import Floats, Mask
from sae_core.ground.findings import Answer
from sae_core.ground.messages import offer
from sae_core.ground.notices import InputError, Notices, listing, quoted
from sae_core.ground.spec.common import Spec
from sae_core.ground.spec.records import Imputed
from sae_core.read.cells import ids
from sae_core.read.tables.table import Table
from sae_core.study.guessing import values
from sae_core.study.guessing.replicate_schemes import numbered_columns

_NOT_IMPUTED = "0"  # what Stata, SPSS and R's mice call the copy that still has its gaps
_FEWEST_DRAWS, _MOST_DRAWS, _FEWEST_ROWS = 4, 100, 100
_ALIKE, _BEYOND_CHANCE = 0.6, 4.5  # a correlation; standard errors


@dataclass(frozen=True)
class Copy:
    """The survey once over."""

    value: str  # the column of its answers
    rows: Mask


def copies_of(table: Table, chosen: Mask, spec: Spec, notices: Notices) -> list[Copy]:
    """``table`` is the whole file, of which the ``chosen`` rows are used."""
    if spec.imputation:
        copies = [Copy(spec.value or "", rows) for rows in _stacked(table, chosen, spec.imputation, notices)]
    else:
        columns = spec.plausible_values or (spec.value or "",)
        copies = [Copy(column, np.ones(len(table), dtype=bool)) for column in columns]
    if len(copies) > 1:
        notices.info(
            "imputations",
            f"Each figure is the mean over {len(copies)} {'imputations' if spec.imputation else 'plausible values'}, "
            "and its standard error holds the variance between them (Rubin's rules).",
        )
    return copies


def _stacked(table: Table, chosen: Mask, column: str, notices: Notices) -> list[Mask]:
    labels = table.texts(column)
    table.refuse(labels == "", column, "no imputation's number", "Fill it in" + offer("imputation") + ".")
    counts, numbers = pd.Series(labels).value_counts(), list(ids.in_order(labels[chosen]))
    if _NOT_IMPUTED in numbers and len(numbers) > 2 and _has_more_gaps(table, labels == _NOT_IMPUTED):
        numbers.remove(_NOT_IMPUTED)
        notices.info("imputations", f"The rows where {quoted(column)} is 0 are not imputed, and were left out.")
    if len(numbers) < 2 or counts[numbers].nunique() > 1 or counts[numbers[0]] < 2:
        sizes = listing([f"{counts[number]:,} with {quoted(number)}" for number in numbers], 5, quote=False)
        raise InputError(
            f"The column {quoted(column)} of {quoted(table.name)} does not number several whole copies of the survey: "
            f"its rows are {sizes}. Every imputation must have a row for every respondent. Check the column and the "
            "row filter" + offer("imputation", "where") + "."
        )
    return [labels == number for number in numbers]


def _has_more_gaps(table: Table, rows: Mask) -> bool:
    gaps = (table.cells.isna() | table.cells.isin(["", "NA", "."])).to_numpy()
    return bool((gaps[rows].mean(axis=0) > gaps[~rows].mean(axis=0)).any())


def _are_draws(answers: Floats) -> bool:
    """Rows × columns. Draws of one value are interchangeable, as the waves of a panel or a test's items are not."""
    answers = answers[np.isfinite(answers).all(axis=1)]
    if len(answers) < _FEWEST_ROWS or min(len(np.unique(column)) for column in answers.T) < 20:
        return False
    ranks = pd.Series(answers.ravel()).rank().to_numpy().reshape(answers.shape)
    alike = np.corrcoef(ranks.T)[np.triu_indices(ranks.shape[1], 1)]
    if not _ALIKE < alike.min() <= alike.max() < 1 - 1e-9:
        return False
    gaps, chance = ranks - ranks.mean(axis=1, keepdims=True), _BEYOND_CHANCE / np.sqrt(len(ranks))
    level = (np.abs(gaps.mean(axis=0)) < chance * gaps.std(axis=0) + 0.02 * ranks.std()).all()
    return bool(level and np.abs(np.arctanh(alike) - np.arctanh(alike).mean()).max() < chance)


def report_unused_draws(table: Table, spec: Spec, notices: Notices) -> None:
    if spec.plausible_values or spec.imputation:
        return
    seen, value = values.glanced(table), table.column(spec.value or "")
    family = next((list(found) for found in numbered_columns(seen, value).values()), [])
    if _FEWEST_DRAWS <= len(family) <= _MOST_DRAWS and _are_draws(
        np.column_stack([values.numbers(seen, column) for column in family])
    ):
        combine = Answer("They are plausible values: combine them.", {"value": None, "plausible_values": family})
        can = isinstance(spec, Imputed)
        notices.care(
            "unused-draws",
            f"{quoted(family[0])} to {quoted(family[-1])} are as alike as plausible values of one answer, but only "
            f"{quoted(value)} was used. The standard errors then leave out the doubt about each answer. "
            + (
                "Give them all" + offer(plausible_values=",".join(family))
                if can
                else "Only the area-level models combine them"
            )
            + ".",
            cautions.TOO_SMALL,
            *([combine] if can else []),
            question="Are these columns plausible values of one answer?",
        )


def mean_of(figures: Floats) -> Floats:
    """Over the imputations, along the first axis, that have a figure."""
    known = np.isfinite(figures).sum(axis=0)
    return np.nansum(figures, axis=0) / np.where(known > 0, known, np.nan)


def combined(estimates: Floats, variances: Floats) -> tuple[Floats, Floats]:
    """The estimate and its variance, from those of imputations × areas."""
    estimate, count = mean_of(estimates), np.maximum(np.isfinite(estimates).sum(axis=0), 2)
    gaps = np.where(np.abs(estimates - estimate) > 1e-13 * np.abs(estimate), estimates - estimate, 0)
    return estimate, mean_of(variances) + (1 + 1 / count) * (gaps**2).sum(axis=0) / (count - 1)
