"""From record files and a population file to sums by period and area."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from sae_core.ground import limits
from sae_core.ground.array_types import Floats, Texts
from sae_core.ground.job import Job
from sae_core.ground.notices import InputError, Notices, listing, quoted
from sae_core.ground.spec.unit import UnitSpec
from sae_core.ground.workers.parallel import Runner
from sae_core.methods.unit import cells as lining
from sae_core.methods.unit.population import count_column, population_cells
from sae_core.methods.unit.record_checks import check_head
from sae_core.methods.unit.record_sql import Columns
from sae_core.methods.unit.sums import Extend, find_columns, summarise
from sae_core.read.cells import ids
from sae_core.read.neighbour_lists import read_neighbours
from sae_core.read.tables.table import Table, category_key
from sae_core.study.geography.locations import Locations
from sae_core.study.joining.areas import Areas, Keyed, id_column_of, keyed
from sae_core.study.joining.inputs import open_head, open_input
from sae_core.study.joining.mapping import mapped_areas, require_own_columns, with_raster_columns
from sae_core.study.joining.sums.checks import check_people
from sae_core.study.joining.sums.classes import check_classes
from sae_core.study.periods.timeline import Timeline
from sae_core.study.survey.reading import report_missing
from sae_core.study.survey.weight_checks import report_more_people


@dataclass(frozen=True)
class Panel:
    locations: Locations
    line: Timeline
    terms: lining.Terms
    cells: lining.Cells
    sizes: Floats  # periods × areas
    totals: Floats  # periods × areas × terms

    @property
    def populated(self) -> Floats:
        """The sizes, and NaN where there is no one."""
        return np.where(self.sizes > 0, self.sizes, np.nan)


def _populated_areas(job: Job, spec: UnitSpec, found: Texts, notices: Notices) -> tuple[Keyed, Areas]:
    """``found`` are ids of the records, by which the population's id column is known."""
    table = open_input(job, "population", notices)
    require_own_columns(job, table)
    rows = keyed(table, id_column_of(table, spec, found), spec, notices)
    if "boundaries" not in job.inputs:
        return rows, Areas.from_ids(ids.one_spelling(rows.ids, table.name, notices), quoted(table.name), spec, notices)
    areas = mapped_areas(job, rows.ids, notices)
    return replace(rows, table=with_raster_columns(rows.table, rows.ids, areas, job)), areas


def _with_rasters(job: Job, spec: UnitSpec, head: Table) -> Extend | None:
    def ids_in(records: Table) -> Texts:
        return ids.corrected(ids.of(records, spec.id), spec, records.name, Notices())

    if not job.rasters:
        return None
    require_own_columns(job, head)
    areas = _populated_areas(job, spec, ids_in(head), Notices())[1]
    return lambda records: with_raster_columns(records, ids_in(records), areas, job)


def _complete_groups(
    job: Job, spec: UnitSpec, runner: Runner, notices: Notices
) -> tuple[pd.DataFrame, Columns, str, int]:
    """With the name of their files, and how many records those hold, complete or not."""
    sources = job.inputs["data"]
    first = open_head(job, "data", sources[0], notices)
    extend = _with_rasters(job, spec, first)
    columns = find_columns(extend(first) if extend else first, spec)
    check_head(first, extend, spec, notices)
    runner.report("Summing the records")
    sums = summarise(sources[0], first, columns, notices, extend)
    for done, source in enumerate(sources[1:], 1):
        runner.report("Summing the records", done / len(sources))
        sums += summarise(source, open_head(job, "data", source, notices), columns, notices, extend)
    groups, name = sums.groups, first.name if len(sources) == 1 else f"{len(sources)} files"
    lacks = {column: (groups["fault"] == at).to_numpy() for at, column in enumerate(columns.parsed, 1)}
    for at, column in enumerate(columns.keys):
        labels = groups[f"k{at}"]
        lacks[column] = labels.isin([k for k in labels.unique() if not (category_key(k) if at else k)]).to_numpy()
    incomplete, n = np.any(list(lacks.values()), axis=0), groups["n"].to_numpy()
    report_missing(
        {k: int(n[rows].sum()) for k, rows in lacks.items()}, int(n[incomplete].sum()), int(n.sum()), name, notices
    )
    return groups[~incomplete], columns, name, int(n.sum())


def _attach_descriptions(rows: Keyed, areas: Areas, spec: UnitSpec) -> None:
    """Names and coordinates may come from the population file, where they repeat on each row of an area."""
    table = rows.table
    wanted = [column for name in (*spec.coords, spec.name or "name") if (column := table.find(name))]
    if wanted:
        places = ids.lookup(rows.ids, areas.ids)
        first = np.unique(places, return_index=True)[1][int((places < 0).any()) :]
        described = replace(table, cells=table.cells[list(dict.fromkeys([table.id_column, *wanted]))])
        areas.attach(Keyed(described.taken(first), rows.ids[first]))


def read_panel(job: Job, spec: UnitSpec, runner: Runner, notices: Notices) -> Panel:
    groups, columns, source, records = _complete_groups(job, spec, runner, notices)
    runner.report("Reading the population")
    codes, found = pd.factorize(groups["k0"])
    found = ids.corrected(found.to_numpy(object), spec, source, notices)
    rows, areas = _populated_areas(job, spec, found, notices)
    table = rows.table
    limits.require(len(areas), limits.DENSE_AREAS, "Areas for the unit-level model", "Use sae fit with the model mml.")
    _attach_descriptions(rows, areas, spec)
    listed = read_neighbours(job.inputs["neighbours"], areas.ids, notices) if "neighbours" in job.inputs else None

    area = areas.locate(found, source)[codes]
    groups, area = groups[area >= 0], area[area >= 0]
    if not len(area):
        raise InputError(f"No record of {quoted(source)} lies in any area. Check the ids.")
    periods = groups["k1"].array if spec.time else np.full(len(groups), "", dtype=object)
    known = None
    if spec.time and rows.table.find(spec.time):
        labels = rows.table.texts(spec.time)
        rows.table.refuse(labels == "", spec.time, "no period", "Fill in or remove those rows.")
        known = pd.unique(labels).tolist()
    line = lining.timeline(pd.unique(periods).tolist(), known, spec, table.name, notices)
    terms = lining.find_terms(groups, columns)
    cells = lining.record_cells(groups, area, line.locate(periods), (len(line.labels), len(areas)), terms)
    sizes, totals = population_cells(rows, areas, line, spec, terms)
    check_people(areas, "population", sizes[-1])
    check_classes(rows, count_column(rows.table, spec.population_size), spec.time, notices)
    for faulty, problem in (
        ((cells.n > 0) & np.isnan(sizes), "has no row for"),
        (cells.n > sizes * (1 + 1e-9), "counts fewer people than there are records in"),
    ):
        if faulty.any():
            named = [f"{areas.ids[d]} {line.labels[t]}".strip() for t, d in np.argwhere(faulty)]
            raise InputError(f"{quoted(table.name)} {problem} {listing(named)}. Mend it, or drop the area.")
    if cells.surveyed:
        weighted = cells.surveyed[0].w.sum() * records / cells.n.sum()
        report_more_people(table.name, float(sizes[cells.n > 0].sum()), float(weighted), records, notices)
    return Panel(Locations(areas, spec, listed), line, terms, cells, sizes, totals)
