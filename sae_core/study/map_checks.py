"""The sums that are sharper once the covariates and the neighbours are known."""

import numpy as np
import pandas as pd
from scipy import sparse

from sae_core.ground import cautions
from sae_core.ground.array_types import Floats, Ints
from sae_core.ground.messages import offer
from sae_core.ground.notices import quoted
from sae_core.ground.spec.area import AreaSpec
from sae_core.read.cells import ids
from sae_core.study.area_study import Study
from sae_core.study.guessing import values
from sae_core.study.joining.areas import Areas
from sae_core.study.precision.other_readings import CODE, doubt_precision, witnesses_of
from sae_core.study.precision.witnesses import Scatter

_CLEAR, _CLEARLY_MORE = 4.5, 3.5  # in standard errors of a rank correlation
_MOST_AREAS, _FEWEST_STEPS = 5000, 12


def _scores(figures: Floats) -> Floats:
    """Ranks with mean 0 and variance 1, and 0 where there is no figure."""
    ranks = pd.Series(figures).rank().to_numpy()
    return np.nan_to_num((ranks - np.nanmean(ranks)) / (np.nanstd(ranks) or np.inf)) if (ranks > 0).any() else 0 * ranks


def _agreement(ours: Floats, theirs: Floats) -> float:
    both = int(((ours != 0) & (theirs != 0)).sum())
    return float(np.arctanh(min(abs(float(ours @ theirs)) / max(both, 1), 0.99)) * np.sqrt(max(both - 3, 0)))


def _smoothness(ours: Floats, graph: sparse.csr_array) -> float:
    present = 1.0 * (ours != 0)
    return float(ours @ (graph @ ours) / np.sqrt(2 * max(present @ (graph @ present), 1)))


def _moved(scores: Floats, order: Ints, step: int) -> Floats:
    moved = np.zeros(len(scores))
    moved[order] = np.roll(scores[order], step)
    return moved


def _check_join(areas: Areas, direct: Floats, graph: sparse.csr_array | None) -> None:
    """Files that were joined rightly agree better than they would with every id moved on by one."""
    spec = areas.spec
    if spec.time or not spec.direct or len(areas) > _MOST_AREAS or (len(areas.tables) < 2 and graph is None):
        return
    table, places = areas.holder(spec.outcome)
    ours, theirs = [_scores(direct)], {}
    for column in spec.columns_of("n", "population_size", "base", "covariates"):
        for holder, rows in [pair for pair in areas.tables if pair[0].find(column)][:1]:
            if holder.is_numeric(column):
                figures = np.full(len(areas), np.nan)
                figures[rows] = values.numbers(holder, column)
                if holder is table:
                    ours.append(_scores(figures))
                else:
                    theirs[f"{quoted(column)} of {quoted(holder.name)}"] = _scores(figures)

    def agreements(scores: Floats) -> dict[str, float]:
        found = {name: _agreement(scores, other) for name, other in theirs.items()}
        return found if graph is None else found | {"the neighbours' figures": _smoothness(scores, graph)}

    orders = {order.tobytes(): order for order in (np.arange(len(areas)), np.sort(places), places)}.values()
    for scores in ours:
        joined = agreements(scores)
        for shifted in (agreements(_moved(scores, order, step)) for order in orders for step in (1, -1)):
            for name, agreement in shifted.items():
                if agreement > max(_CLEAR, joined[name] + _CLEARLY_MORE, 1.5 * joined[name]):
                    areas.notices.stop(
                        "shifted-ids",
                        f"The rows of {quoted(table.name)} would agree far better with {name} if each were moved on "
                        "to the next area. The ids may be out by one, as when one file counts from 0, or a column was "
                        "pasted a row too low. Check both files' ids" + offer("id", "boundary_id") + ".",
                        cautions.WRONG_AREAS,
                        question="Is every row on its own area?",
                    )
                    return


def _check_order(areas: Areas, direct: Floats) -> None:
    """A table may be sorted by its ids or by its figures. If it is by both, one column was sorted without the rest."""
    if not areas.spec.direct or areas.spec.time:
        return
    table, places = areas.holder(areas.spec.outcome)
    figures = direct[places][~np.isnan(direct[places])]
    steps, rows = np.sign(np.diff(figures)), np.arange(len(places), dtype=float)
    if np.count_nonzero(steps) < _FEWEST_STEPS or len(set(steps) - {0}) > 1:
        return
    named = ids.of(table, areas.spec.id)
    by_id = abs(values.rank_correlation(rows, ids.lookup(named, ids.in_order(named)).astype(float))) > 0.99
    # Areas that were numbered by rank are in both orders by design.
    if by_id and not np.array_equal(named, (rows + 1).astype(int).astype(str)):
        areas.notices.stop(
            "sorted-alone",
            f"{quoted(table.name)} is in the order of its ids, and also in that of {quoted(areas.spec.outcome)}, which "
            "chance would hardly do. That column may have been sorted without the others. Go back to the source.",
            cautions.WRONG_AREAS,
            question="Is every figure on its own area's row?",
        )


def check_with_the_map(study: Study, spec: AreaSpec, covariates: Floats) -> None:
    areas, graph = study.areas, study.locations.graph_if_found
    _check_join(areas, study.direct, graph)
    _check_order(areas, study.direct)
    if not spec.direct or spec.n_eff or any(found.code in (CODE, "vanished-zeros") for found in areas.notices):
        return
    variance, periods = np.where(study.exact, np.nan, study.variance), getattr(areas, "shape", (0, 1))[1]
    if (scatter := Scatter.of(study.direct, variance, covariates, graph, periods)).too_even:
        witnesses = witnesses_of(areas, spec, study.direct, study.n, study.population)
        doubt_precision(areas, spec, witnesses, variance, scatter.objection)
