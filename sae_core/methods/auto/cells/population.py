"""The file that counts each area's people by class."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from sae_core.ground.array_types import Floats, Ints, Mask
from sae_core.ground.job import Job
from sae_core.ground.messages import offer
from sae_core.ground.notices import InputError, Notices, listing, quoted
from sae_core.methods.ipf.margins import split_heading
from sae_core.methods.unit.population import COUNT_COLUMNS
from sae_core.read.tables.table import Table
from sae_core.study.joining.areas import Areas, Keyed
from sae_core.study.joining.group_rows import population_rows
from sae_core.study.periods.cells import AreaPeriods


@dataclass(frozen=True)
class Placed:
    """A table with several rows for each place: an area, or an area in a period."""

    table: Table
    place: Ints

    @classmethod
    def of(cls, rows: Keyed, areas: Areas, drop: bool = False) -> "Placed":
        table, time = rows.table, areas.spec.time or ""
        if not isinstance(areas, AreaPeriods):
            place = areas.locate(rows.ids, table.name, drop)
        elif table.find(time):
            place = areas.cells_of(rows, drop)
        else:
            areas.notices.info(
                "population-fixed", f"{quoted(table.name)} has no column {quoted(time)}, so it serves every period."
            )
            area, periods = areas.places.locate(rows.ids, table.name, drop), len(areas.timeline)
            table = table.taken(np.arange(len(table)).repeat(periods))
            place = (area[:, None] * periods + np.arange(periods)).ravel()
        return cls(table, place).only(place >= 0)

    def only(self, keep: Mask) -> "Placed":
        return Placed(self.table.rows(keep), self.place[keep])

    def varies(self, column: str, within: Ints | None = None) -> bool:
        """Whether the table has this column, with more than one value in some place."""
        if self.table.find(column) is None:
            return False
        labels = self.table.labels(column, Notices())
        keys = [key[labels != ""] for key in (self.place, within) if key is not None]
        return bool((pd.Series(labels[labels != ""]).groupby(keys).nunique() > 1).any())

    def wide_columns(self, name: str) -> dict[str, str]:
        """Those that each count one category of a covariate, by its label."""
        return {split[1]: heading for heading in self.table.columns if (split := split_heading(heading, [name]))}


def _count_column(table: Table, areas: Areas) -> str:
    spec = areas.spec
    if found := next(filter(None, map(table.find, filter(None, (spec.population_size, *COUNT_COLUMNS)))), None):
        return found
    named = spec.columns_of("covariates", "categorical", "by", "time", "region", "nested_in", "truth")
    used = {table.id_column, *map(table.find, [*named, *spec.id.split(",")])}
    left = [name for name in table.columns if name not in used and table.is_numeric(name)]
    if len(left) != 1:
        raise InputError(
            f"Say which column of {quoted(table.name)} counts the people"
            + offer("population_size")
            + f". Its columns are {listing(table.columns, 12)}."
        )
    return left[0]


def read_population(job: Job, areas: Areas) -> tuple[Placed, str]:
    """Its rows, and the column that counts their people."""
    known = (areas.places if isinstance(areas, AreaPeriods) else areas).ids
    rows = Placed.of(population_rows(job, known, Notices()), areas, drop="boundaries" in job.inputs)
    if not len(rows.table):
        raise InputError(f"No row of {quoted(rows.table.name)} is of any area and period of the survey. Check its ids.")
    column = _count_column(rows.table, areas)
    counts = rows.table.numbers(column, areas.notices)
    rows.table.refuse(~(counts >= 0), column, "a missing or negative count", "Correct those rows.")
    return rows, column


def mean_by_cell(values: Floats, counts: Floats, cell: Ints, place: Ints) -> Floats:
    """``cell`` is each row's, and ``place`` each cell's. A cell that counts nobody has its place's mean, or all's."""
    sums = np.array([np.bincount(cell, part, len(place)) for part in (np.nan_to_num(values) * counts, counts)])
    of_place = np.array([np.bincount(place, part)[place] for part in sums])
    sums = np.where(sums[1] > 0, sums, np.where(of_place[1] > 0, of_place, sums.sum(axis=1, keepdims=True)))
    return sums[0] / sums[1]
