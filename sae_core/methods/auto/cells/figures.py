"""The survey's figures for cells, from its records or from the rows of a published table."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from sae_core.ground.array_types import Floats, Ints, Texts
from sae_core.ground.notices import Notices
from sae_core.ground.spec.area import AreaSpec
from sae_core.methods.auto.cells.population import Placed
from sae_core.study.figures import Figures, figures_of
from sae_core.study.geography.locations import Locations
from sae_core.study.joining.areas import Areas, Keyed
from sae_core.study.periods.cells import AreaPeriods
from sae_core.study.survey.direct import Survey


def _named(areas: Areas, labels: Texts) -> Areas:
    return Areas(labels, areas.origin, areas.spec, areas.notices)


def from_records(whole: Figures, labels: Texts, cell_of: Callable[[Survey], Ints]) -> Figures:
    """A record of cell −1 stays in the design, in a last domain of the survey that is no cell."""
    assert whole.survey is not None
    size = len(labels)
    survey = whole.survey.regrouped(np.append(labels, ""), lambda one: cell_of(one) % (size + 1))
    found = survey.estimates(Notices())
    direct, variance, n, sums, exact = (
        values[:size] for values in (found.direct, found.variance, found.n, found.weight_sum, found.exact)
    )
    return Figures(_named(whole.areas, labels), whole.locations, direct, variance, n, None, None, sums, survey, exact)


def _of_one_class(areas: Areas, locations: Locations, rows: Placed, spec: AreaSpec) -> Figures:
    """Read and checked as any table of areas is."""
    own, places = replace(areas, tables=list(areas.tables)), areas
    if isinstance(own, AreaPeriods):
        own = replace(own, dated=list(own.dated), lasting=replace(own.places, tables=list(own.places.tables)))
        places = own.places
    own.attach(Keyed(rows.table, places.ids[rows.place // (len(areas) // len(places))], spec.id))
    return figures_of(own, locations, None, spec)


def from_table(
    areas: Areas, locations: Locations, data: Placed, kind: Ints, cells: tuple[Ints, Ints, Texts], spec: AreaSpec
) -> Figures:
    """``kind`` is each row's class, and ``cells`` are each cell's place, class and label."""
    place, of_cell, labels = cells
    given = ~np.isnan(data.table.numbers(spec.outcome, Notices()))
    found = {at: _of_one_class(areas, locations, data.only(kind == at), spec) for at in np.unique(kind[given])}

    def gathered(name: str) -> Floats | None:
        values = np.full(len(place), np.nan)
        for at, figures in found.items():
            if (column := getattr(figures, name)) is None:
                return None
            values[of_cell == at] = column[place[of_cell == at]]
        return values

    direct, exact = gathered("direct"), gathered("exact")
    assert direct is not None and exact is not None
    variance, n, n_eff, sums = map(gathered, ("variance", "n", "n_eff", "weight_sum"))
    return Figures(_named(areas, labels), locations, direct, variance, n, n_eff, None, sums, None, exact == 1)


def added_up(cells: Figures, row: Ints, share: Floats, areas: Areas) -> Figures:
    """Published figures, each by its share of those in its ``row`` that have one, and with independent errors."""
    seen, size = ~np.isnan(cells.direct), len(areas)
    weights = np.where(seen, np.maximum(share, 1e-12), 0)
    totals = np.bincount(row, weights, size)
    weights, present = weights / np.maximum(totals, 1e-300)[row], np.where(totals > 0, 1, np.nan)

    def summed(values: Floats, by: Floats | float = 1.0) -> Floats:
        return present * np.bincount(row, np.where(seen, values * by, 0), size)

    n, n_eff, sums = (None if values is None else summed(values) for values in (cells.n, cells.n_eff, cells.weight_sum))
    variance = None if cells.variance is None else summed(cells.variance, weights**2)
    exact = summed(1.0 * ~cells.exact) == 0
    return Figures(areas, cells.locations, summed(cells.direct, weights), variance, n, n_eff, None, sums, None, exact)


def of_domains(whole: Figures, cells: Figures, row: Ints, rows: int, share: Floats) -> Figures:
    """For sets of cells, such as an area's groups. ``row`` is each cell's set."""
    labels = np.full(rows, "", dtype=object)
    labels[row] = cells.areas.ids
    if cells.survey is None:
        return added_up(cells, row, share, _named(whole.areas, labels))
    return from_records(cells, labels, lambda one: np.append(row, -1)[one.area])


def cell_labels(places: Texts, classes: list[Texts]) -> Texts:
    return np.array([", ".join(parts) for parts in zip(places, *classes, strict=True)], dtype=object)
