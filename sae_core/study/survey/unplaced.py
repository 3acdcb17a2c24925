"""Records whose area is missing leave the survey's overall figure too, which matters if they differ from the rest."""

import numpy as np

from sae_core.ground.array_types import Mask, Texts
from sae_core.ground.messages import offer
from sae_core.ground.notices import counted, quoted, roughly
from sae_core.ground.phrases import Phrase
from sae_core.read.cells import ids
from sae_core.study.guessing import values
from sae_core.study.joining.areas import Areas, Keyed

_MANY, _MATTERS = 0.05, 0.03  # shares of the weight, and of the overall figure
_BEYOND_CHANCE = 3  # standard errors, which allows for some clustering
_FOR_READERS = Phrase("Respondents of no known area were left out. They differ from the rest, which may bias figures.")


def _lacks_an_area(given: Texts, known: Texts) -> Mask:
    distinct, places = np.unique(given, return_inverse=True)
    return np.array([not area or (ids.is_absent(area) and area not in known) for area in distinct], dtype=bool)[places]


def report_unplaced(rows: Keyed, areas: Areas) -> None:
    spec, table = areas.spec, rows.table
    if spec.trials or not all(table.find(column) for column in (spec.value or "", *spec.columns_of("weight"))):
        return
    if not (lacking := _lacks_an_area(rows.ids, areas.ids)).any():
        return
    answers = values.numbers(table, spec.value or "")
    weights = values.numbers(table, spec.weight) if spec.weight else np.ones(len(table))
    usable = ~np.isnan(answers) & (weights > 0)
    answers, weights, lacking = answers[usable], weights[usable], lacking[usable]
    if lacking.all() or weights[lacking].sum() < _MANY * weights.sum():
        return
    whole = np.average(answers, weights=weights)
    placed, others = (np.average(answers[part], weights=weights[part]) for part in (~lacking, lacking))
    shares = weights / np.where(lacking, weights[lacking].sum(), weights[~lacking].sum())
    error = np.linalg.norm(shares * (answers - np.where(lacking, others, placed)))  # of the gap, by linearisation
    beyond_chance = abs(placed - others) > _BEYOND_CHANCE * error
    if beyond_chance and abs(placed - whole) > _MATTERS * abs(whole):
        areas.notices.care(
            "unplaced-records",
            f"{int(lacking.sum()):,} of {counted(len(lacking), 'record')} have no area in {quoted(spec.id)}, and were "
            f"left out. The mean of {quoted(spec.value)} is {roughly(placed)} without them, and {roughly(whole)} with "
            "them. If another column places more of them, choose that" + offer("id") + ".",
            _FOR_READERS,
        )
