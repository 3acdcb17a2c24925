"""The covariates of cells: their classes, the population's means within them, and those of their areas."""

from dataclasses import replace

import numpy as np

from sae_core.ground.array_types import Floats, Ints, Mask
from sae_core.ground.notices import InputError, Notices, quoted
from sae_core.ground.spec.area import AreaSpec
from sae_core.methods.auto.cells.classes import Cut, named_columns
from sae_core.methods.auto.cells.population import Placed, mean_by_cell
from sae_core.methods.rows import Rows
from sae_core.read.cells import ids
from sae_core.study.area_study import read_covariates
from sae_core.study.covariates import Term
from sae_core.study.figures import Figures


def _means(source: Placed, column: str, cell: Ints, counts: Floats, rows: Rows) -> Floats:
    values = source.table.numbers(column, rows.areas.notices)
    source.table.refuse(np.isnan(values), column, "no value for a cell that has people", "Fill it in.")
    return mean_by_cell(values, counts, cell, rows.place)


def _from_wide_columns(source: Placed, name: str, cell: Ints, counts: Floats, rows: Rows) -> Term:
    """The shares of all categories but the first, from columns of counts or of shares."""
    headings = source.wide_columns(name)
    parts = np.column_stack([source.table.numbers(heading, Notices()) for heading in headings.values()])
    whole = parts.sum(axis=1)
    source.table.refuse(~(whole > 0), next(iter(headings.values())), "no categories for its people", "Fill them in.")
    shares = [mean_by_cell(part / whole, counts, cell, rows.place) for part in parts.T[1:]]
    return Term(name, [f"{name}[{label}]" for label in list(headings)[1:]], np.column_stack(shares))


def cell_terms(
    rows: Rows,
    cuts: list[tuple[Cut, Ints]],
    source: Placed | None,
    cell: Ints,
    counts: Floats,
    whole: Figures,
    spec: AreaSpec,
) -> tuple[list[Term], Mask]:
    """The terms, and which cells have them all. Each row of ``source`` is of a ``cell``, and has so many ``counts``."""
    areas, survey = rows.areas, whole.survey
    terms, of_areas = [cut.term(code) for cut, code in cuts], []
    cutting = {ids.folded(cut.column) for cut, _ in cuts}
    for name in named_columns(spec):
        held = source and source.table.find(name)
        if ids.folded(held or name) in cutting or name == spec.by:
            continue
        if source and held and source.varies(name):
            terms.append(Term(held, [held], _means(source, held, cell, counts, rows)[:, None]))
        elif source and not held and len(source.wide_columns(name)) > 1:
            terms.append(_from_wide_columns(source, name, cell, counts, rows))
        elif survey and survey.table.find(name) and not any(table.find(name) for table, _ in areas.tables):
            raise InputError(
                f"Only the records have {quoted(name)}, so nothing says how each area's people stand on it. Add it to "
                + (quoted(source.table.name) if source else "a population file or a table of areas")
                + ", or leave that covariate out."
            )
        else:
            of_areas.append(name)
    coded = tuple(name for name in spec.categorical if ids.folded(name) in map(ids.folded, of_areas))
    peopled = whole.population is None or whole.population != 0
    spec = replace(spec, covariates=tuple(of_areas), categorical=coded)
    wider, known = read_covariates(areas, spec, whole.direct, peopled)
    for term in wider:
        labels = None if term.labels is None else term.labels[rows.place]
        terms.append(replace(term, columns=term.columns[rows.place], labels=labels))
    return terms, known[rows.place]
