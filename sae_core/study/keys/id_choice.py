"""Which columns of a second file hold the survey's areas. Where two would do, none is guessed."""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import permutations, product

import numpy as np
import pandas as pd

from sae_core.ground import cautions
from sae_core.ground.array_types import Ints, Texts
from sae_core.ground.messages import offer
from sae_core.ground.notices import InputError, Notices, Question, counted, listing, quoted
from sae_core.ground.spec.places import PLACED_ID
from sae_core.read.cells import ids
from sae_core.read.tables.table import Table

# Columns that mapping programs add of themselves, and that usually count the rows.
_COUNTER = re.compile(
    r"(ogc|ogr)?fid\d*|objectid\d*|oid|gid|cartodbid|polyid|cat|index|row(id|no|num|number)?|column\d+"
)
_IDS_TRIED = 5000
_COLUMNS_TRIED = 300
_COLUMNS_PAIRED = 10
_NEARLY = 0.8


@dataclass(frozen=True)
class _Candidate:
    key: str
    places: Ints  # of each row, among the survey's ids; −1 for none
    matched: int
    alike: int  # matched, or so near that a match can be suggested
    distinct: int

    def disagrees_with(self, other: "_Candidate") -> bool:
        """Whether some area has rows under both, and none of them in common."""
        both = np.intersect1d(self.places, other.places)
        return len(np.setdiff1d(both[both >= 0], self.places[self.places == other.places])) > 0


def is_counter(column: str) -> bool:
    return bool(_COUNTER.fullmatch(ids.folded(column)))


def _could_name(table: Table, key: str) -> bool:
    """Lengths, areas and row numbers name no place."""
    measured = table.find(key) and any(re.fullmatch(r"-?\d+\.\d{3,}.*", text) for text in table.texts(key)[:20])
    return not (is_counter(key) or measured)


def _counts_rows(table: Table, key: str) -> bool:
    labels = ids.of(table, key).tolist()
    return any(labels == [str(row) for row in range(start, start + len(labels))] for start in (0, 1))


def _single_columns(table: Table, areas: Texts, hint: str) -> list[_Candidate]:
    place = {ids.decimal_key(area): at for at, area in enumerate(areas)}
    numbers = all(map(str.isdigit, place))  # then no name can match, and names are slow to compare
    columns = table.columns[:_COLUMNS_TRIED]
    columns = [c for c in columns if not table.about(c).row_numbers or ids.folded(c) == ids.folded(hint)]
    found = []
    for column in columns or table.columns[:1]:
        codes, values = pd.factorize(table.texts(column))
        keys = ("" if numbers and value[:1].isalpha() else ids.decimal_key(value) for value in values)
        places = np.array([place.get(key, -1) for key in keys], dtype=np.int64)
        found.append((column, values, places[codes], len(np.unique(places[places >= 0]))))
    complete = max(matched for *_, matched in found) == len(place)
    loose = set() if complete else {ids.loose_key(area) for area in areas}
    return [
        _Candidate(
            column,
            places,
            matched,
            matched if complete else max(matched, len(loose.intersection(map(ids.loose_key, values)))),
            len(values),
        )
        for column, values, places, matched in found
    ]


def _keys_of_parts(table: Table, areas: Texts, columns: list[str]) -> Iterator[str]:
    """For ids of several parts, the columns that hold each part."""
    split = [ids.parts_of(area) for area in areas]
    count = len(split[len(split) // 2])
    held = {column: {ids.id_key(value) for value in set(table.texts(column))} for column in columns}
    holders = []
    for at in range(count if 1 < count <= 4 else 0):
        wanted = {ids.id_key(parts[at]) for parts in split if len(parts) == count}
        enough = [column for column in columns if len(wanted & held[column]) > len(wanted) / 2]
        holders.append(sorted(enough, key=lambda column: len(held[column]))[:3])
    yield from (ids.key_of(chosen) for chosen in product(*holders) if len(set(chosen)) == count > 1)


def _keys_that_tell_rows_apart(table: Table, singles: list[_Candidate]) -> Iterator[str]:
    """Pairs of a coarse column and a finer one, which together may spell the survey's one id."""
    repeating = [c for c in singles if not is_counter(c.key) and "." not in "".join(table.texts(c.key)[:5])]
    for coarse, fine in permutations(repeating[:_COLUMNS_PAIRED], 2):
        if coarse.distinct < fine.distinct and coarse.distinct * fine.distinct >= len(table) > 2 * coarse.distinct:
            yield ids.key_of([coarse.key, fine.key])


def _candidate(table: Table, key: str, areas: Texts) -> _Candidate:
    codes, values = pd.factorize(ids.of(table, key))
    found = ids.lookup(areas, values)
    places = np.full(len(values), -1)
    places[found[found >= 0]] = np.flatnonzero(found >= 0)
    return _Candidate(key, places[codes], int((found >= 0).sum()), int((found >= 0).sum()), len(values))


def _candidates(table: Table, areas: Texts, hint: str) -> list[_Candidate]:
    singles = _single_columns(table, areas, hint)
    if max(single.alike for single in singles) > len(areas) / 2:
        return singles
    keys = list(_keys_of_parts(table, areas, [single.key for single in singles]))
    whole = [c.key for c in singles if c.distinct > min(len(areas), len(table)) / 2 and _could_name(table, c.key)]
    keys += whole[: 2 * _COLUMNS_PAIRED]
    if len(ids.parts_of(areas[len(areas) // 2])) == 1:
        keys += _keys_that_tell_rows_apart(table, singles)
    return singles + [_candidate(table, key, areas) for key in keys]


def _matching_namesake(table: Table, areas: Texts, hint: str) -> str | None:
    """The usual case, in which no other column need be looked at."""
    named = [column for column in table.columns if ids.folded(column) == ids.folded(hint) != "id"]
    return named[0] if len(named) == 1 and set(areas) <= set(table.texts(named[0])) else None


def best_key(table: Table, areas: Texts, hint: str, option: str | None, notices: Notices) -> tuple[str, float]:
    """The key that matches most of ``areas``, and the share that it matches or nearly does.

    Among equals it is the namesake of ``hint``, the survey's own key. ``option`` is the one that would name it.
    """
    areas = pd.unique(areas)
    areas = areas[areas != ""]
    areas = areas[:: len(areas) // _IDS_TRIED + 1]
    if len(table.columns) == 1 or not len(areas):
        return table.columns[0], 1.0

    def namesake(candidate: _Candidate) -> bool:
        return ids.folded(candidate.key) == ids.folded(hint)

    if (named := _matching_namesake(table, areas, hint)) is not None:
        return named, 1.0
    found = _candidates(table, areas, hint)
    best = max(found, key=lambda c: (c.alike, c.matched, namesake(c), not is_counter(c.key), c.distinct))
    if not best.alike:  # the refusal will show this column's values
        best = max(found[:_COLUMNS_TRIED], key=lambda c: (namesake(c), _could_name(table, c.key), c.distinct))
    close = [c for c in found if c.matched >= max(_NEARLY * best.matched, 1) and best.disagrees_with(c)]
    remedy = "Choose the column" + offer(option) + "." if option else f"Rename the right one to {quoted(hint)}."
    if tied := [
        c for c in close if not namesake(best) and (c.matched >= best.matched or namesake(c) or is_counter(best.key))
    ]:
        keys = [candidate.key for candidate in (best, *tied)]
        raise InputError(
            f"In {quoted(table.name)}, the columns {listing(keys)} match the survey's ids "
            f"{('equally' if tied[0].matched == best.matched else 'almost equally')} well, but put the areas "
            "in different places. " + remedy,
            Question(option, table.name, keys) if option else None,
        )
    rivals = [candidate.key for candidate in close if not is_counter(candidate.key)]
    numbered = ids.folded(best.key) == "id" and _counts_rows(table, best.key)
    if best.matched and ((is_counter(best.key) and not namesake(best)) or (numbered and rivals)):
        others = f", and {listing(rivals)} would put them elsewhere" if rivals else ""
        notices.stop(
            "doubtful-id",
            f"{counted(best.matched, 'area')} matched the column {quoted(best.key)} of {quoted(table.name)}, "
            f"which seems only to number its rows{others}. Check that it holds the survey's codes. " + remedy,
            cautions.WRONG_AREAS,
            question="Does this column hold the survey's codes?",
        )
    return best.key, best.alike / len(areas)


def id_of_shapes(attributes: Table, wanted: str) -> str:
    """The column of the boundaries that the id names; where none was named, the first that tells the shapes apart."""
    try:
        return ids.key_of(ids.key_columns(attributes, wanted))
    except InputError as error:
        columns = sorted(attributes.columns, key=lambda name: attributes.about(name).row_numbers)
        unique = (name for name in columns if len(set(attributes.texts(name)) - {""}) == len(attributes))
        if wanted == PLACED_ID and (column := next(unique, None)):
            return column
        raise InputError(
            error.words + " With points, the area id is a column of the boundaries" + offer("id", "boundary_id") + "."
        ) from None
