"""Rows that are not what they were taken for: classes of people and not respondents, or areas of several regions."""

import numpy as np
import pandas as pd

from sae_core.ground.array_types import Floats, Ints
from sae_core.ground.messages import offer
from sae_core.ground.notices import Notices, listing, quoted
from sae_core.ground.phrases import Phrase
from sae_core.ground.spec.common import Spec
from sae_core.read.cells import ids
from sae_core.read.tables.table import Table
from sae_core.study.guessing import values
from sae_core.study.keys import namesakes
from sae_core.study.survey.clusters import crossed

_FEWEST_AREAS, _FEWEST_ROWS, _MOST_CLASSES, _MOST_NUMBERED = 8, 30, 25, 8
_FULL = 0.7  # the share of a grid that a table of classes fills
_AREAS_TRIED = _MOST_REGIONS = 100
_GROUPED = Phrase("Figures for whole groups seem to have been taken for single respondents, so the margins are wrong.")


def _grid(table: Table, area: Ints, columns: list[str]) -> list[str]:
    """The columns by which each area has one row for each class, as chance never gives."""
    chosen, classes, told_apart = list[str](), np.zeros(len(table), int), area.max() + 1
    for column in sorted(columns, key=lambda column: values.codes(table, column).max()):
        if values.codes(table, column).max() < _MOST_CLASSES:
            finer = crossed(classes, values.codes(table, column))
            cells = crossed(area, finer).max() + 1
            if cells > max(1.3 * told_apart, _FULL * (area.max() + 1) * (finer.max() + 1)):
                chosen, classes, told_apart = [*chosen, column], finer, cells
    return chosen if told_apart == len(table) else []


def _names_classes(table: Table, column: str, answers: Floats, weights: Floats) -> bool:
    """Respondents may be numbered within their area, but their numbers are no words, and decide nothing."""
    codes = values.codes(table, column)
    if not table.is_numeric(column):
        return not any(text[-1:].isdigit() for text in table.distinct(column)[1]) or "-" in table.texts(column)[0]
    if codes.max() >= _MOST_NUMBERED and values.numbers_groups(values.known(table, column)):
        return False
    chance = max(0.1, 10 * codes.max() / len(codes))
    return any(values.explained(figures, codes) > chance for figures in (answers, weights))


def report_grouped_rows(
    table: Table, area: Ints, answers: Floats, others: list[str], spec: Spec, notices: Notices
) -> None:
    if spec.trials or spec.psu or spec.replicate_weights or len(table) < _FEWEST_ROWS or (area < 0).any():
        return
    area, value = pd.factorize(area)[0], table.column(spec.value or "")
    if area.max() + 1 < _FEWEST_AREAS or len(table) > (area.max() + 1) * _MOST_CLASSES**2:
        return
    table, area, answers = table.rows(tried := area < _AREAS_TRIED), area[tried], answers[tried]
    named = filter(None, map(table.find, spec.columns_of("by", "covariates", "strata")))
    if not (columns := _grid(table := table.holding(others), area, [value, *others, *named])):
        return
    weight = spec.survey_weight or spec.weight
    shares = np.ones(len(table))
    if weight:
        shares = np.nan_to_num(values.numbers(table, weight))
        shares = shares / np.maximum(np.bincount(area, shares), 1e-300)[area]
    own_answers = np.isin(answers[~np.isnan(answers)], (0, 1)).all()
    if value in columns or (not own_answers and any(_names_classes(table, c, answers, shares) for c in columns)):
        notices.stop(
            "grouped-rows",
            f"Each area of {quoted(table.name)} has one row for each class of {listing(columns)}, so the rows seem to "
            "sum people up. Each counted as one respondent, which gives wrong standard errors. Give the respondents' "
            "own records; or each area's figure with its error"
            + offer("direct", "se")
            + "; or each row's yeses with the number who were asked"
            + offer("value", "trials")
            + ".",
            _GROUPED,
            question="Is each row one respondent, or a class of people?",
        )


def report_restarting_ids(table: Table, others: list[str], spec: Spec, notices: Notices) -> None:
    """Where areas are numbered within regions, each region has the first numbers, and stops at one of its own."""
    if not table.find(spec.id) or not table.is_numeric(spec.id) or any(f.code == "merged-places" for f in notices):
        return
    table = values.glanced(table)
    numbers, area = np.unique(np.nan_to_num(values.numbers(table, spec.id), nan=np.inf), return_inverse=True)
    for column in others:
        region = values.codes(table, column)
        if not 2 <= region.max() < _MOST_REGIONS or len(numbers) < _FEWEST_AREAS:
            continue
        present = np.zeros((region.max() + 1, len(numbers)), dtype=bool)
        present[region, area] = True
        reach = len(numbers) - present[:, ::-1].argmax(axis=1)
        # By chance alone, so many respondents would have fallen beyond their region's last number.
        beyond = np.bincount(region) @ (1 - np.cumsum(np.bincount(area))[reach - 1] / len(area))
        starting = (present[:, :2].any(axis=1) & (reach > 2)).mean() > 0.8
        if starting and present.sum() > 0.7 * reach.sum() and beyond > max(0.1 * len(area), 30):
            texts, merged = table.texts(spec.id), present.sum(axis=0)[area] > 1
            shared = ids.in_order(texts[merged])
            found = namesakes.Namesakes(column, sorted(set(table.texts(column)[texts == shared[0]])), shared)
            namesakes.warn(found, table, spec.id, "id", notices)
            return
