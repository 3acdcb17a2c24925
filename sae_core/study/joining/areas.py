"""The areas of a study, and the joining of every file to them by id."""

import re
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import lru_cache

import numpy as np
import pandas as pd

from sae_core.ground import limits
from sae_core.ground.array_types import Floats, Ints, Mask, Texts
from sae_core.ground.file import File
from sae_core.ground.geometry.shapes import Shapes
from sae_core.ground.messages import Text, offer
from sae_core.ground.notices import InputError, Notices, listing, quoted
from sae_core.ground.spec.common import Spec
from sae_core.read.cells import ids
from sae_core.read.shapes.boundaries import Layer, read_boundaries
from sae_core.read.tables.table import Table
from sae_core.study.joining import levels
from sae_core.study.joining.inputs import chosen_shapes
from sae_core.study.joining.name_check import report_misplaced
from sae_core.study.keys import namesakes, placeholders, repeats, unmatched
from sae_core.study.keys.id_choice import best_key
from sae_core.study.overlay import nesting

_NAME_COLUMNS = ("name", "area name", "namelsad", "nom", "nome", "nombre")


def _named_like_the_id(table: Table) -> list[str]:
    """Beside district_code, a column of text called district_name or district."""
    coded = re.fullmatch(r"(.{3,}?)(code|id|cd|no|fips)", ids.folded(table.id_column or ""))
    wanted = [coded[1] + ending for ending in ("name", "nm", "")] if coded else []
    found = [c for key in wanted for c in table.columns if ids.folded(c) == key]
    return [column for column in found if not table.is_numeric(column)]


@dataclass(frozen=True)
class Keyed:
    """A table with the id of each row."""

    table: Table
    ids: Texts
    key: str = ""  # the id column, or several


def columns_named(columns: list[str]) -> str:
    return f"the column{'s' if len(columns) > 1 else ''} {' and '.join(map(quoted, columns))}"


def keyed(table: Table, column: str, spec: Spec, notices: Notices, blanks_allowed: bool = False) -> Keyed:
    """The rows with their ids, after the user's matches and drops."""
    columns = ids.key_columns(table, column)
    table = replace(table, id_column=columns[-1])
    areas = ids.of(table, column)
    notices.info("id-columns", f"The area ids of {quoted(table.name)} are in {columns_named(columns)}.")
    blank = areas == ""
    for part in columns[:-1]:
        # A few such rows may be totals, or records that lack the answer.
        if (lacking := (table.texts(part) == "") & ~blank).mean() > 0.3:
            remedy = "If it is written only once for each group, as in merged cells, repeat it on every row."
            table.refuse(lacking, part, "empty cells where the area id needs it", remedy)
    if blank.any() and not blanks_allowed:
        totals = np.zeros(len(table), dtype=bool)
        totals[blank] = table.cells[blank].map(lambda cell: ids.is_total(str(cell).strip())).any(axis=1)
        table.refuse(blank & ~totals, columns[-1], "no area id", "Fill in or remove those rows.")
        unmatched.report_totals(["Total"], table.name, notices)
    areas = ids.corrected(areas, spec, table.name, notices)
    keep = (areas != "") | (blank & blanks_allowed)
    if not keep.any():
        raise InputError(f"No rows of {quoted(table.name)} are left. Drop fewer areas.")
    merged = namesakes.find(table, areas, column, _columns_in_use(spec), least_rows=3, psu=spec.psu)
    namesakes.warn(merged, table, column, "id", notices)
    return Keyed(table.rows(keep), areas[keep], column)


def id_column_of(table: Table, spec: Spec, areas: Texts, notices: Notices | None = None) -> str:
    """A second table's id: the survey's name for it, or else the columns that share most ids."""
    with suppress(InputError):
        return ids.key_of(ids.key_columns(table, spec.id))
    key, share = best_key(table, areas, spec.id, None, Notices() if notices is None else notices)
    return key if share > 0.5 else ids.key_of(ids.key_columns(table, spec.id))


def _columns_in_use(spec: Spec) -> list[str]:
    return spec.columns_of("value", "direct", "weight", "psu", "time", "covariates")


@lru_cache(maxsize=2)  # a simulation's loop, or a page that is run again, brings the same ids each time
def _sorted_out(areas: tuple[str, ...]) -> tuple[Texts, Texts, list[str], list[str]]:
    """The distinct ids; those that name a place, in order; those that say they are larger; else those that seem so."""
    distinct = np.array([*dict.fromkeys(areas)], dtype=object)
    named = [area for area in distinct.tolist() if area and not ids.is_total(area)]
    lettered = sum(len(area) == 2 and area.isalpha() and area.isupper() for area in named) > 1  # then NA is a place
    real = ids.in_order(area for area in named if not ids.is_absent(area) or (lettered and area == "NA"))
    stated = levels.stated_larger(real.tolist())
    return distinct, real, stated, [] if stated else levels.suspected_larger(real.tolist())


def _no_ids() -> Texts:
    return np.array([], dtype=object)


@dataclass
class Areas:
    """Areas in canonical order, and the one-row-per-area tables that describe them."""

    ids: Texts
    origin: str  # where the list of areas came from, for messages
    spec: Spec
    notices: Notices
    shapes: Shapes | None = None
    tables: list[tuple[Table, Ints]] = field(default_factory=list)  # each row's area
    left_out: Texts = field(default_factory=_no_ids)  # areas of other levels, whose rows are passed over
    in_file_order: Texts = field(default_factory=_no_ids)  # as the boundaries, or else the table, list them
    uncoded: Texts = field(default_factory=_no_ids)  # shapes that go by their names, for want of a code
    respelled: dict[str, str] = field(default_factory=dict)  # the area of each id that some file writes otherwise

    @classmethod
    def from_boundaries(
        cls, source: File | Layer | pd.DataFrame, survey_ids: Texts, spec: Spec, notices: Notices
    ) -> "Areas":
        layer = chosen_shapes(read_boundaries(source), spec, notices)
        key = spec.boundary_id or best_key(layer.attributes, survey_ids, spec.id, "boundary_id", notices)[0]
        layer, uncoded = placeholders.named_apart(layer, key, survey_ids, notices)
        boundaries, name = layer.by(key), layer.attributes.name
        columns = columns_named(ids.key_columns(layer.attributes, key))
        notices.info("id-columns", f"They were joined to {columns} of {quoted(name)}.")
        notices.merge(boundaries.notices)
        merged = namesakes.find(layer.attributes, boundaries.in_file_order, key)
        namesakes.warn(merged, layer.attributes, key, "boundary_id", notices)

        keep = np.ones(len(boundaries.ids), dtype=bool)
        if len(nesting.nested(boundaries.shapes)[0]):
            surveyed = np.isin(np.arange(len(keep)), ids.lookup(pd.unique(survey_ids), boundaries.ids))
            other = (
                nesting.other_levels(boundaries.shapes, boundaries.ids, boundaries.attributes, surveyed)
                & surveyed.any()
            )
            keep = ~other | (spec.mixed_levels == "keep")
            problem = f"The shapes of {quoted(name)} are of several levels, and lie over one another."
            levels.report(problem, boundaries.ids[other], not keep.all(), notices)
        return cls(
            boundaries.ids[keep],
            "the boundaries",
            spec,
            notices,
            boundaries.shapes.only(keep),
            [(boundaries.attributes.rows(keep), np.arange(keep.sum()))],
            boundaries.ids[~keep],
            boundaries.in_file_order,
            uncoded,
        )

    @classmethod
    def from_ids(cls, areas: Texts, origin: str, spec: Spec, notices: Notices) -> "Areas":
        limits.require(len(areas), limits.AREAS, f"Areas in {origin}", "Check the id column, or fit a part.")
        distinct, real, stated, suspected = _sorted_out(tuple(areas.tolist()))
        if not len(real):
            raise InputError(
                f"The only ids in {origin} are {listing(distinct)}, which name a total or nothing. Choose the "
                "column of areas" + offer("id") + "."
            )
        dropped = spec.mixed_levels == "drop" or (bool(stated) and spec.mixed_levels == "auto")
        levels.report(levels.AMONG_ROWS.format(origin), stated or suspected, dropped, notices)
        out = pd.Index(real).isin(stated or suspected) if dropped else np.zeros(len(real), dtype=bool)
        return cls(real[~out], origin, spec, notices, left_out=real[out], in_file_order=distinct.copy())

    def __len__(self) -> int:
        return len(self.ids)

    @property
    def places(self) -> "Areas":
        """The areas themselves, where each entry is an area in one period."""
        return self

    def has(self, column: str) -> bool:
        return any(table.find(column) is not None for table, _ in self.tables)

    def include(self, others: Texts) -> None:
        """Add the areas of another file that are not known yet. Call this before any table is attached."""
        others = pd.unique(others)
        new = [area for area in others[ids.lookup(others, self.ids) < 0] if area and not ids.is_total(area)]
        self.ids = ids.in_order([*self.ids, *ids.one_spelling(np.array(new, dtype=object), self.origin, Notices())])
        limits.require(len(self.ids), limits.AREAS, "Areas", "Check the id columns, or fit a part.")

    def _of_this_level(self, areas: Texts, source: str) -> Texts:
        """With '' for the nation, states and regions that are no areas of the study."""
        codes, distinct = pd.factorize(areas)
        known = np.concatenate([self.ids, self.left_out])
        places = ids.lookup(distinct, known)
        out, found = places >= len(self.ids), (places >= 0) & (places < len(self.ids))
        if self.spec.mixed_levels != "keep" and found.any() and not np.array_equal(known[places], distinct):
            named, index = [area for area in distinct if area], pd.Index(distinct)
            larger = index.isin(levels.stated_larger(named))
            # A state's code may be spelled like some county's; but the map may also be one of the states.
            larger &= ~index.isin(known) & (found[~larger].any() | ~found)
            if (places < 0).any():
                larger |= (places < 0) & index.isin(levels.suspected_larger(named))
            levels.report(levels.AMONG_ROWS.format(quoted(source)), ids.in_order(distinct[larger]), True, self.notices)
            out |= larger
        return np.where(out, "", distinct)[codes] if out.any() else areas

    def locate(self, areas: Texts, source: str, drop: bool = False) -> Ints:
        if ((places := ids.spelled_alike(areas, self.ids)) >= 0).all():
            return places
        areas = self._of_this_level(areas, source)
        places = unmatched.match(areas, self.ids, source, self.origin, self.notices, drop or self.spec.drop_unmatched)
        other = np.flatnonzero((places >= 0) & (areas != self.ids[places]))
        self.respelled.update(zip(areas[other], self.ids[places[other]], strict=True))
        return places

    def as_written(self, chosen: Sequence[str] | Texts) -> list[str]:
        """These areas in every file's spelling, as the option ``drop`` needs them."""
        wanted = set(chosen)
        return [*chosen, *(written for written, area in self.respelled.items() if area in wanted)]

    def ids_of(self, rows: Keyed) -> Texts:
        return placeholders.joined_by_name(rows.table, rows.ids, self.ids, self.uncoded)

    def attach(self, rows: Keyed, drop: bool = False) -> None:
        """Join a table of one row per area. Its columns take precedence over those attached before."""
        places = self.locate(self.ids_of(rows), rows.table.name, drop)
        table, places = rows.table.rows(places >= 0), places[places >= 0]
        repeated = np.flatnonzero(np.bincount(places, minlength=len(self)) > 1)
        if len(repeated):
            numbers = listing(table.cells.index[places == repeated[0]], quote=False)
            raise InputError(
                f"{quoted(table.name)} has a duplicate id: {listing(self.ids[repeated])} on more than one row "
                f"(the first in rows {numbers}). " + repeats.advice(table, self.ids[places], rows.key or self.spec.id)
            )
        self.check_names(table, places)
        self.tables.insert(0, (table, places))

    def check_names(self, table: Table, places: Ints) -> None:
        """Against the tables that are attached already."""
        report_misplaced(table, places, self.tables, self.ids, table.find(self.spec.outcome) is not None, self.notices)

    def holder(self, column: str) -> tuple[Table, Ints]:
        """The first table that has the column; but one with exactly that name comes before any other spelling."""

        def claim(table: Table) -> tuple[bool, bool]:
            return f"{table.role}:{column}" in self.spec.covariates, column in table.columns

        for table, places in sorted(self.tables, key=lambda held: claim(held[0]), reverse=True):
            if table.find(column) is not None:
                return table, places
        if not self.tables:
            raise InputError(
                f"There is no table of areas to take {quoted(column)} from. Give one" + offer("covariate_table") + "."
            )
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

    def refuse(self, faulty: Mask, column: str, fault: str, remedy: Text) -> None:
        table, places = self.holder(column)
        table.refuse(faulty[places], column, fault, remedy)
        if faulty.any():
            raise InputError(f"{quoted(table.name)} has no row for {listing(self.ids[faulty])}. " + remedy)

    def names(self) -> Texts | None:
        """Names for people to read; an area without one goes by its id."""
        if self.spec.name:
            self.holder(self.spec.name)
        found = []
        for table, places in self.tables:
            folded = list(map(ids.folded, table.columns))
            for wanted in (self.spec.name,) if self.spec.name else (*_NAME_COLUMNS, *_named_like_the_id(table)):
                if folded.count(key := ids.folded(wanted)) == 1:
                    found.append((places, table.texts(table.columns[folded.index(key)])))
        names = self.ids.copy()
        for places, given in reversed(found):  # so that the first name counts
            names[places] = np.where(given == "", names[places], given)
        return names if found and (names != self.ids).any() else None
