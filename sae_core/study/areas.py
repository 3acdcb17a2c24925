"""The areas of a study, and the joining of every file to them by id."""

from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import pandas as pd

from sae_core.ground import limits
from sae_core.ground.array_types import Floats, Ints, Mask, Texts
from sae_core.ground.notices import InputError, Notices, listing, quoted
from sae_core.ground.shapes import Shapes
from sae_core.ground.spec.common import Spec
from sae_core.read import ids
from sae_core.read.boundaries import read_boundaries
from sae_core.read.formats import read_table
from sae_core.read.table import Table
from sae_core.study.inputs import chosen_shapes

_NAME_COLUMNS = ("name", "area name", "namelsad", "nom", "nome", "nombre")


@dataclass(frozen=True)
class Keyed:
    """A table with the id of each row."""

    table: Table
    ids: Texts


def open_table(source: Any, role: str, notices: Notices) -> Table:
    if isinstance(source, tuple):
        raise InputError(f"Give one file as {role}, not {len(source)}.")
    table = read_table(source, f"the {role}")
    notices.merge(table.notices)
    return table


def columns_named(columns: list[str]) -> str:
    return f"the column{'s' * (len(columns) > 1)} {' and '.join(map(quoted, columns))}"


def keyed(table: Table, column: str, spec: Spec, notices: Notices, blanks_allowed: bool = False) -> Keyed:
    """The rows with their ids, after the user's matches and drops."""
    columns = ids.key_columns(table, column)
    table = replace(table, id_column=columns[-1])
    areas = ids.of(table, column)
    notices.info("id-columns", f"The area ids of {quoted(table.name)} are in {columns_named(columns)}.")
    blank = areas == ""
    if blank.any() and not blanks_allowed:
        totals = np.zeros(len(table), dtype=bool)
        totals[blank] = table.cells[blank].map(lambda cell: ids.is_total(str(cell).strip())).any(axis=1)
        table.refuse(blank & ~totals, columns[-1], "no area id", "Fill in or remove those rows.")
        ids.report_totals(["Total"], table.name, notices)
    areas = ids.corrected(areas, spec, table.name, notices)
    keep = (areas != "") | (blank & blanks_allowed)
    if not keep.any():
        raise InputError(f"No rows of {quoted(table.name)} are left. Drop fewer areas.")
    return Keyed(table.rows(keep), areas[keep])


def id_column_of(table: Table, spec: Spec, areas: Texts) -> str:
    """A second table's id column: the survey's name for it, or else the column that shares most ids."""
    if named := table.find(spec.id):
        return named
    keys = {ids.id_key(area) for area in pd.unique(areas)}
    shared = {c: len(keys & {ids.id_key(area) for area in set(table.texts(c))}) for c in dict.fromkeys(table.columns)}
    best = max(shared, key=lambda column: shared[column])
    return best if shared[best] > len(keys) / 2 else table.column(spec.id)


@dataclass
class Areas:
    """Areas in canonical order, and the one-row-per-area tables that describe them."""

    ids: Texts
    origin: str  # where the list of areas came from, for messages
    spec: Spec
    notices: Notices
    shapes: Shapes | None = None
    tables: list[tuple[Table, Ints]] = field(default_factory=list)  # each row's area

    @classmethod
    def from_boundaries(cls, source: Any, survey_ids: Texts, spec: Spec, notices: Notices) -> "Areas":
        layer = chosen_shapes(read_boundaries(source), spec, notices)
        boundaries = layer.by(spec.boundary_id or layer.best_id_column(survey_ids, spec.id))
        notices.merge(boundaries.notices)
        tables: list[tuple[Table, Ints]] = [(boundaries.attributes, np.arange(len(boundaries.ids)))]
        return cls(boundaries.ids, "the boundaries", spec, notices, boundaries.shapes, tables)

    @classmethod
    def from_ids(cls, areas: Texts, origin: str, spec: Spec, notices: Notices) -> "Areas":
        limits.require(len(areas), limits.AREAS, f"Areas in {origin}", "Check the id column, or fit a part.")
        real = ids.in_order(area for area in areas if area and not ids.is_total(area))
        return cls(real, origin, spec, notices)

    def __len__(self) -> int:
        return len(self.ids)

    def include(self, others: Texts) -> None:
        """Add the areas of another file that are not known yet. Call this before any table is attached."""
        others = pd.unique(others)
        new = [area for area in others[ids.lookup(others, self.ids) < 0] if area and not ids.is_total(area)]
        self.ids = ids.in_order([*self.ids, *ids.one_spelling(np.array(new, dtype=object), self.origin, Notices())])
        limits.require(len(self.ids), limits.AREAS, "Areas", "Check the id columns, or fit a part.")

    def locate(self, areas: Texts, source: str, drop: bool = False) -> Ints:
        return ids.match(areas, self.ids, source, self.origin, self.notices, drop or self.spec.drop_unmatched)

    def attach(self, rows: Keyed, drop: bool = False) -> None:
        """Join a table of one row per area. Its columns take precedence over those attached before."""
        places = self.locate(rows.ids, rows.table.name, drop)
        table, places = rows.table.rows(places >= 0), places[places >= 0]
        repeated = np.flatnonzero(np.bincount(places, minlength=len(self)) > 1)
        if len(repeated):
            numbers = listing(table.cells.index[places == repeated[0]], quote=False)
            raise InputError(
                f"{quoted(table.name)} has a duplicate id: {listing(self.ids[repeated])} on more than one row "
                f"(the first in rows {numbers}). Keep one row for each area; if the rows are survey records, "
                "give value in place of direct."
            )
        self.tables.insert(0, (table, places))

    def holder(self, column: str) -> tuple[Table, Ints]:
        for table, places in self.tables:
            if table.find(column) is not None:
                return table, places
        if not self.tables:
            raise InputError(f"There is no table of areas to take {quoted(column)} from. Give one (covariate_table).")
        first, *others = (table for table, _ in self.tables)
        first.column(column, also=others)
        raise AssertionError("the column was neither found nor refused")

    def numbers(self, column: str) -> Floats:
        table, places = self.holder(column)
        values = np.full(len(self), np.nan)
        values[places] = table.numbers(column, self.notices)
        return values

    def labels(self, column: str, as_ids: bool = False) -> Texts:
        table, places = self.holder(column)
        values = np.full(len(self), "", dtype=object)
        values[places] = table.texts(column) if as_ids else table.labels(column, self.notices)
        return values

    def refuse(self, faulty: Mask, column: str, fault: str, remedy: str) -> None:
        table, places = self.holder(column)
        table.refuse(faulty[places], column, fault, remedy)
        if faulty.any():
            raise InputError(f"{quoted(table.name)} has no row for {listing(self.ids[faulty])}. {remedy}")

    def names(self) -> Texts | None:
        """Names for people to read; an area without one goes by its id."""
        if self.spec.name:
            self.holder(self.spec.name)
        names = np.full(len(self), "", dtype=object)
        for table, places in self.tables:
            for wanted in (self.spec.name,) if self.spec.name else _NAME_COLUMNS:
                found = [column for column in table.columns if ids.folded(column) == ids.folded(wanted)]
                if len(found) == 1:
                    names[places] = np.where(names[places] == "", table.texts(found[0]), names[places])
        names = np.where(names == "", self.ids, names)
        return None if (names == self.ids).all() else names
