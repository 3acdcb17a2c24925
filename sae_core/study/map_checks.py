"""The sums that are sharper once the covariates and the neighbours are known."""

from dataclasses import replace

import numpy as np
import pandas as pd
from scipy import sparse

from sae_core.ground import cautions
from sae_core.ground.array_types import Floats, Ints
from sae_core.ground.findings import Answer
from sae_core.ground.messages import offer
from sae_core.ground.notices import listing, quoted
from sae_core.ground.spec.area import AreaSpec
from sae_core.read.cells import ids
from sae_core.study.area_study import Study
from sae_core.study.guessing import values
from sae_core.study.guessing.values import typical
from sae_core.study.joining.areas import Areas
from sae_core.study.joining.sums.rows import named_numbers
from sae_core.study.precision.other_readings import CODE, doubt_precision, witnesses_of
from sae_core.study.precision.variances import looks_like_rates
from sae_core.study.precision.witnesses import Scatter

_NOTHING, _CLEAR, _CLEARLY_MORE = 2.4, 4.5, 3.7  # in standard errors of a rank correlation
_MOST_AREAS, _FEWEST_UNRELATED, _FEWEST_STEPS = 5000, 60, 12
_NOISY = 0.05  # sampling variance, as a share of that between the figures
_REAL_DIFFERENCES = 2.0  # the figures' scatter, as a multiple of what their errors would cause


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


def _scores_of_both_files(cells: Areas, study: Study) -> tuple[list[Floats], dict[str, Floats]]:
    """For each area, over all its periods: what the survey's file says, and what the others say."""
    spec = cells.spec
    table = cells.holder(spec.outcome)[0] if spec.direct else None
    count = len(study.locations.areas)

    def by_area(figures: Floats) -> Floats:
        periods = figures.reshape(count, -1)
        return _scores(figures if periods.shape[1] == 1 else pd.DataFrame(periods).mean(axis=1).to_numpy())

    # The yeses behind a figure show the size of its sample, which mostly goes with that of its area.
    yeses = np.where(study.variance > 0, np.abs(study.direct), np.nan) / np.where(study.variance > 0, study.variance, 1)
    sizes = [study.n] if table is None and study.n is not None else [] if spec.n else [yeses]
    ours, theirs = [by_area(figures) for figures in (study.direct, *sizes)], {}
    for column in spec.columns_of("n", "population_size", "base", "covariates"):
        for holder, rows in [pair for pair in cells.tables if pair[0].find(column)][:1]:
            if values.is_numeric(holder, column):
                figures = np.full(len(cells), np.nan)
                figures[rows] = values.numbers(holder, column)
                if holder is table:
                    ours.append(by_area(figures))
                else:
                    theirs[f"{quoted(column)} of {quoted(holder.name)}"] = by_area(figures)
    return ours, theirs


def _doubt_join(areas: Areas, code: str, evidence: str, stop: bool) -> None:
    said = f"{evidence} Check both files' ids" + offer("id", "boundary_id") + "."
    raise_it = areas.notices.stop if stop else areas.notices.care
    raise_it(code, said, cautions.WRONG_AREAS, question="Is every row on its own area?")


def _check_join(study: Study, graph: sparse.csr_array | None) -> None:
    """Files that were joined rightly agree, and agree better than they would with every id moved on by one."""
    cells, areas, spec = study.areas, study.locations.areas, study.areas.spec
    if len(areas) > _MOST_AREAS or (len(areas.tables) < (2 if spec.direct else 1) and graph is None):
        return
    survey, places = "the survey", np.arange(len(areas))
    if spec.direct:
        table, places = areas.holder(spec.outcome)
        survey = quoted(table.name)
    ours, theirs = _scores_of_both_files(cells, study)

    def agreements(scores: Floats) -> dict[str, float]:
        found = {name: _agreement(scores, other) for name, other in theirs.items()}
        return found if graph is None else found | {"the neighbours' figures": _smoothness(scores, graph)}

    orders = {order.tobytes(): order for order in (np.arange(len(areas)), np.sort(places), places)}.values()
    joins = [agreements(scores) for scores in ours]
    for scores, joined in zip(ours, joins, strict=True):
        for shifted in (agreements(_moved(scores, order, step)) for order in orders for step in (1, -1)):
            for name, agreement in shifted.items():
                if agreement > max(_CLEAR, joined[name] + _CLEARLY_MORE, 1.5 * joined[name]):
                    evidence = (
                        f"The rows of {survey} would agree far better with {name} if each were moved on "
                        "to the next area. The ids may be out by one, as when one file counts from 0, or a column was "
                        "pasted a row too low."
                    )
                    return _doubt_join(areas, "shifted-ids", evidence, stop=True)
    plentiful = len(theirs) >= 2 and np.count_nonzero(ours[0]) >= _FEWEST_UNRELATED
    unrelated = plentiful and max(agreement for joined in joins for agreement in joined.values()) < _NOTHING
    if unrelated and Scatter.of(study.direct, study.variance).share > _REAL_DIFFERENCES:
        evidence = (
            f"The areas of {survey} really differ, yet neither their figures nor their samples have "
            f"anything to do with {listing(joins[0], 4, quote=False)}. The files may number the areas differently."
        )
        _doubt_join(areas, "unrelated-files", evidence, stop=False)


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


def _doubt_restated(study: Study, spec: AreaSpec) -> bool:
    """Nothing from outside the survey can foretell its sampling errors."""
    direct, covariates = study.direct, named_numbers(study.areas, "covariates")
    if not typical(study.variance) > _NOISY * np.nanvar(direct):
        return False
    sizes = [np.sqrt(study.variance), *named_numbers(study.areas, "n", "population_size", "base").values()]
    restating = [
        column
        for column, given in covariates.items()
        if values.gives_away(direct, given, [*sizes, *(covariates[other] for other in covariates if other != column)])
    ]
    if restating:
        spelled = {form.casefold() for column in restating for form in (column, f"log({column})")}
        kept = [column for column in spec.covariates if column.casefold() not in spelled]
        study.areas.notices.stop(
            "restated-figure",
            f"{quoted(spec.outcome)} can be worked out from {listing(restating)}, sampling error and all. A covariate "
            "that comes from the same sample makes the estimates seem far surer than they are. Leave such columns out"
            + offer("covariates")
            + ".",
            cautions.TOO_SMALL,
            Answer("They come from this survey", {"covariates": kept}),
            question="Do these covariates come from outside the survey?",
        )
    return bool(restating)


def check_with_the_map(study: Study, spec: AreaSpec, covariates: Floats) -> None:
    areas, graph = study.areas, study.locations.graph_if_found
    _check_join(study, graph)
    _check_order(areas, study.direct)
    if not spec.direct or spec.n_eff or any(found.code in (CODE, "vanished-zeros") for found in areas.notices):
        return
    if _doubt_restated(study, spec):
        return
    variance, periods = np.where(study.exact, np.nan, study.variance), getattr(areas, "shape", (0, 1))[1]
    scatter = Scatter.of(study.direct, variance, covariates, graph, periods)
    if not scatter.too_even and np.nanmin(study.direct) > 0 and not looks_like_rates(study.direct, spec.outcome):
        # Errors that grow with skewed amounts hide behind the lowest figures, and do not behind their logarithms.
        scatter = Scatter.of(np.log(study.direct), variance / study.direct**2, covariates, graph, periods)
    if scatter.too_even:
        witnesses = witnesses_of(areas, spec, study.direct, study.n, study.population)
        doubt_precision(areas, spec, witnesses, variance, scatter.objection)
        if spec.covariates and not Scatter.of(study.direct, variance, None, graph, periods).too_even:
            doubt, without = areas.notices[-1], Answer("The covariates come from this survey", {"covariates": []})
            areas.notices[-1] = replace(doubt, answers=(*doubt.answers, without))
