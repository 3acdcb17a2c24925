"""Which column of a survey's table says where each row is."""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np
import pandas as pd

from sae_core.ground.findings import Answer
from sae_core.ground.messages import offer
from sae_core.ground.notices import counted
from sae_core.read.cells import ids
from sae_core.read.shapes.boundaries import Layer
from sae_core.read.tables.table import Table
from sae_core.study.guessing import names, values
from sae_core.study.guessing.guess import Guess
from sae_core.study.guessing.periods import period_columns
from sae_core.study.guessing.rows import makes_a_grid, shows_areas, shows_respondents
from sae_core.study.keys import namesakes, repeats
from sae_core.study.keys.id_choice import is_counter

_IDS_TRIED = 20_000
_FEWEST_AREAS = 3
_MANY_MISSING = 0.1  # of the rows


@dataclass(frozen=True)
class _Candidate:
    column: str
    rank: int  # how surely its name is that of a small area
    distinct: int
    unique: bool
    matched: int  # areas of the map; 0 unless most of its values are on the map
    fills_the_map: bool
    in_a_grid: bool  # it repeats, but once for each period or indicator

    def merit(self, by_area: bool) -> tuple[int, ...]:
        """An id that is unique in both files beats one that repeats, whatever they are called."""
        mapped, alone = self.matched > 0, self.unique and self.fills_the_map
        own_row, named = by_area and (self.unique or self.in_a_grid), self.rank > 1
        # A long table may number its rows, and that number is no area.
        placed = self.in_a_grid and self.rank > 2
        return alone, mapped and self.rank > 0, own_row, named, mapped, self.matched, placed, max(self.rank, own_row)


def _rank(table: Table, column: str) -> int | None:
    """None if the column cannot be an id."""
    name, numeric = ids.folded(column), column in values.numeric_columns(table)
    if names.precision_kind(column) or repeats.PERIOD.fullmatch(name):
        return None
    if numeric and not values.are_whole(values.known(table, column)) and not names.has("tract|id|code", column):
        return None
    if names.called(f"{names.PSU}|{names.STRATA}", [column]) or is_counter(column):
        return 0
    larger = namesakes.LARGER_PLACE.fullmatch(name)
    if names.has(names.AREA_CODE, column) and not larger:
        return 5
    if namesakes.SMALLER_PLACE.fullmatch(name) or names.called(
        rf"(\w+ )?({names.AREA})( (id|code|name|no))?", [column]
    ):
        return 4
    return 3 if larger else 2 if names.has("id|code|name", column) else 0 if numeric else 1


@lru_cache(maxsize=32)  # the dashboard looks again after every click
def _keys(texts: tuple[str, ...]) -> frozenset[str]:
    return frozenset(map(ids.loose_key, texts)) - {""}


def _keys_of_the_map(layer: Layer | None) -> list[frozenset[str]]:
    if layer is None:
        return []
    columns = (column for column in values.columns_tried(layer.attributes) if not is_counter(column))
    return [_keys(tuple(layer.attributes.distinct(column)[1])) for column in columns]


def _candidates(table: Table, layer: Layer | None, by_area: bool) -> list[_Candidate]:
    maps, shapes, found = _keys_of_the_map(layer), 0 if layer is None else len(layer.attributes), []
    periods = period_columns(table)
    for column in values.columns_tried(table):
        if (rank := _rank(table, column)) is None:
            continue
        distinct = pd.unique(table.texts(column))
        spellings = [table.distinct(column, labelled)[1] for labelled in (False, True)] if maps else []
        spelled = [_keys(tuple(texts[:_IDS_TRIED])) for texts in spellings]
        shared, keys = max(((len(own & known), len(own)) for own in spelled for known in maps), default=(0, 0))
        # Any small whole numbers match a map's codes, so a column with no telling name must match nearly in full.
        matched = shared if keys >= _FEWEST_AREAS and shared > keys * (0.5 if rank else 0.9) else 0
        unique = len(distinct) > 0.95 * len(table)
        if len(distinct) >= _FEWEST_AREAS or (rank > 1 and any(distinct)):
            in_a_grid = by_area and not unique and bool(rank or matched) and len(distinct) > 4
            in_a_grid = in_a_grid and makes_a_grid(table, column, periods)
            found.append(_Candidate(column, rank, len(distinct), unique, matched, 2 * matched > shapes, in_a_grid))
    return found


def _plausible(table: Table, candidate: _Candidate, by_area: bool) -> bool:
    """Whole numbers with no telling name are a code only if they match the map, or open a table of areas."""
    leads = by_area and candidate.unique and candidate.column == table.columns[0]
    return bool(candidate.matched or candidate.rank > 1 or (candidate.rank and candidate.distinct >= 5) or leads)


def _with_its_region(table: Table, column: str, by_area: bool) -> str:
    places, spellings = table.distinct(column)
    keys = np.array([ids.id_key(text) for text in spellings], dtype=object)  # as the fit will read them
    merged = namesakes.find(table, keys[places], column, least_rows=1 if by_area else 3)
    larger = merged and namesakes.LARGER_PLACE.fullmatch(ids.folded(merged.column))
    return ids.key_of([merged.column, column]) if merged and larger else column


def _best(table: Table, found: list[_Candidate], by_area: bool) -> list[_Candidate]:
    """The best, and after it those that are as good but would make other areas."""
    plausible = [candidate for candidate in found if _plausible(table, candidate, by_area)]
    if not plausible:
        return []
    best = max(plausible, key=lambda candidate: candidate.merit(by_area))
    if not (by_area or best.matched or best.rank > 2) and len(found if best.unique else plausible) > 1:
        # Among respondents, an id or a name is as likely to be their own. Two that go together are a place's.
        places = [c for c in plausible if not c.unique and c.distinct == best.distinct and c.rank > 0]
        return [places[0]] if len(places) > 1 and best.distinct > 7 else []
    if best.unique and not best.matched and best.rank <= 2 and any(c.in_a_grid for c in plausible):
        return []  # it may only number the rows of a long table
    named_rows = [c for c in plausible if c.unique and c.rank and c.column not in values.numeric_columns(table)]
    if named_rows and not (by_area or best.unique or best.matched or shows_respondents(table)):
        return []  # these may be small areas within the others, and no respondents
    rivals = (c for c in plausible if c.merit(by_area) == best.merit(by_area) and c.distinct != best.distinct)
    return sorted([best, *([] if best.unique else rivals)], key=lambda candidate: -candidate.distinct)


def id_column(table: Table, layer: Layer | None) -> str | None:
    """The likeliest column; or two, where the first needs the second to tell places apart."""
    table = values.glanced(table)
    by_area = shows_areas(table)
    best = _best(table, _candidates(table, layer, by_area), by_area)
    return _with_its_region(table, best[0].column, by_area) if best else None


def _names_of(table: Table, chosen: _Candidate, found: list[_Candidate]) -> str | None:
    """Words that go one to one with codes. A column that is called a name is found by the fit itself."""

    def coded(column: str) -> bool:
        return bool(pd.Series(table.distinct(column)[1]).str.contains(r"\d").mean() > 0.5)

    if not coded(chosen.column) or any(names.has("name", column) for column in table.columns):
        return None
    codes = table.distinct(chosen.column)[0]
    alike = (c.column for c in found if c.distinct == chosen.distinct and not coded(c.column))
    return next((c for c in alike if pd.Series(table.distinct(c)[0]).groupby(codes).nunique().max() == 1), None)


def _missing(table: Table, column: str) -> float:
    """The share of rows that have no id in it."""
    places, texts = table.distinct(column)
    return float(np.array([not text or ids.is_absent(text) for text in texts])[places].mean())


def _label(table: Table, candidate: _Candidate) -> str:
    missing, texts = _missing(table, candidate.column), table.distinct(candidate.column)[1]
    areas = counted(sum(bool(text) and not ids.is_absent(text) for text in texts), "area")
    return f"{candidate.column} ({areas}{f', missing in {missing:.0%} of rows' if missing > _MANY_MISSING else ''})"


def _fuller(table: Table, best: _Candidate, found: list[_Candidate]) -> list[_Candidate]:
    """Where no map speaks for a column that many respondents lack: the other places that they do have."""
    if best.matched or _missing(table, best.column) <= _MANY_MISSING:
        return []
    places = (c for c in found if not c.unique and _plausible(table, c, by_area=False) and c.distinct > 10)
    known = (c for c in places if _missing(table, c.column) <= _MANY_MISSING)
    return sorted(known, key=lambda c: (-c.rank, -c.distinct))


def guess_id(guess: Guess, layer: Layer | None) -> None:
    if "id" in guess.told:
        return
    table, by_area = guess.table, shows_areas(guess.table)
    found = _candidates(table, layer, by_area)
    best = _best(table, found, by_area)
    fuller = _fuller(table, best[0], found) if len(best) == 1 and not by_area else []
    best = [*fuller, *best]
    keys = [_with_its_region(table, candidate.column, by_area) for candidate in best]
    if len(best) == 1:
        guess.settle({"id": keys[0], "name": None if layer else _names_of(table, best[0], found)})
        return
    guess.proposed |= {"id": keys[0]} if best and not fuller else {}
    people = shows_respondents(table)
    offered = best or sorted(
        found, key=lambda c: (c.unique and people, not c.matched, not c.in_a_grid, -c.rank, -c.distinct)
    )
    guess.ask(
        "which-id",
        "Which column says which area a row is in?",
        ("Several columns could name the areas" if best else "No column is plainly that of the areas")
        + offer("id")
        + ".",
        (
            Answer(_label(table, candidate), {"id": key})
            for candidate, key in zip(offered, keys or [candidate.column for candidate in offered], strict=True)
        ),
        needed=bool(fuller) or not best,
    )
