"""First guesses at what a table's columns are. What is not sure is left empty, for the user to say."""

from collections.abc import Collection
from typing import Any

import numpy as np
import pandas as pd

from sae_core.ground.array_types import Floats
from sae_core.read.cells import ids
from sae_core.read.shapes.boundaries import Layer
from sae_core.read.tables.table import Table
from sae_core.study.guessing import names, values
from sae_core.study.guessing.estimates import guess_estimate, has_own_precision, precision_for
from sae_core.study.guessing.names import margin_level, precision_kind
from sae_core.study.guessing.respondents import guess_design
from sae_core.study.guessing.values import numeric_columns, usable_columns
from sae_core.study.keys import namesakes, repeats
from sae_core.study.keys.id_choice import is_counter

__all__ = [
    "guess_columns",
    "guess_covariates",
    "id_column",
    "margin_level",
    "numeric_columns",
    "precision_for",
    "precision_kind",
    "usable_columns",
]

_MOST_COVARIATES = 6
_IDS_TRIED = 20_000


def _gives_precision(table: Table) -> bool:
    """Respondents' tables have none, though their columns may be called var1 and var2."""
    numeric = numeric_columns(table)
    numbered = names.called(r"(var|v|sd) \d+", numeric)
    return any(
        precision_for(column, [other for other in numeric if other not in numbered])
        for column in numeric[:50]
        if not precision_kind(column)
    )


def _place_rank(table: Table, column: str) -> int:
    """How surely the name is that of a small area; 0 if the column cannot be an id."""
    name, numeric = ids.folded(column), column in numeric_columns(table)
    if names.called(f"{names.PSU}|{names.STRATA}", [column]) or repeats.PERIOD.fullmatch(name) or is_counter(column):
        return 0
    if numeric and not values.are_whole(values.known(table, column)) and not names.has("tract|id|code", column):
        return 0
    larger = namesakes.LARGER_PLACE.fullmatch(name)
    if names.has(names.AREA_CODE, column) and not larger:
        return 5
    if namesakes.SMALLER_PLACE.fullmatch(name) or names.called(
        rf"(\w+ )?({names.AREA})( (id|code|name|no))?", [column]
    ):
        return 4
    return 3 if larger else 2 if names.has("id|code|name", column) else 0 if numeric else 1


def id_column(table: Table, layer: Layer | None) -> str | None:
    """The column of area ids; or two, where the first needs the second to tell places apart."""
    table = values.glanced(table)
    described = [] if layer is None else [c for c in values.columns_tried(layer.attributes) if not is_counter(c)]
    known = {ids.loose_key(v) for c in described if layer for v in set(layer.attributes.texts(c))}
    by_area, merits = _gives_precision(table), {}
    for column in values.columns_tried(table):
        rank = _place_rank(table, column)
        if not (rank or known) or precision_kind(column):
            continue
        distinct = pd.unique(table.texts(column))
        spellings = [distinct, table.distinct(column, labelled=True)[1]] if known else [distinct[:0]]
        options = ({ids.loose_key(value) for value in spelled[:_IDS_TRIED]} - {""} for spelled in spellings)
        keys = max(options, key=lambda keys: len(keys & known))
        shared = len(keys & known)
        # Any small whole numbers match a map's codes, so a column with no telling name must match nearly in full.
        mapped = len(keys) > 2 and shared > len(keys) * (0.5 if rank else 0.9)
        if mapped or rank > 1 or (rank and len(distinct) >= 5):
            unique = by_area and len(distinct) > 0.95 * len(table)
            merits[column] = (mapped and rank > 0, rank > 1, mapped, shared * mapped, unique, rank, len(distinct))
    if not merits:
        first = table.columns[0]
        return first if by_area and first in usable_columns(table) and values.is_code(table, first) else None
    column = max(merits, key=merits.__getitem__)
    if not (by_area or merits[column][2] or _place_rank(table, column) > 2) and len(merits) > 1:
        return None  # among respondents, an id or a name is as likely to be their own
    merged = namesakes.find(table, table.texts(column), column, least_rows=1 if by_area else 3)
    larger = merged and namesakes.LARGER_PLACE.fullmatch(ids.folded(merged.column))
    return ids.key_of([merged.column, column]) if merged and larger else column


def _are_respondents(table: Table, key: str | None) -> bool:
    if _gives_precision(table):
        return False
    if key is None:
        return guess_design(table, values.columns_tried(table))["weight"] is not None
    areas = ids.of(table, key)
    if len(pd.unique(areas)) >= 0.7 * len(table):
        return False
    # One row for each area and year, or each area and indicator, is still a table of areas.
    numeric = numeric_columns(table)
    telling = repeats.telling_columns(table, areas)
    return not any(column not in numeric or repeats.PERIOD.fullmatch(ids.folded(column)) for column in telling)


def guess_columns(table: Table, settled: dict[str, Any], apart: Collection[str] = ()) -> dict[str, Any]:
    """Options for a specification, with ``records`` true when the rows seem to be respondents.

    Those that are ``settled`` stand, the id among them. Their columns, and those set ``apart``, get no other use.
    """
    table, key = values.glanced(table), settled["id"]
    records = settled["records"] if "records" in settled else _are_respondents(table, key)
    taken = {*(value for value in settled.values() if isinstance(value, str)), *apart}
    taken |= set(ids.key_columns(table, key)) if key else set()
    periods = [c for c in values.columns_tried(table) if repeats.PERIOD.fullmatch(ids.folded(c))]
    free = [column for column in values.columns_tried(table) if column not in taken and column not in periods]
    if records:
        return guess_design(table, free) | {"records": True, "time": next(iter(periods), None)} | settled
    found = guess_estimate(table, [column for column in free if column in numeric_columns(table)])
    level = margin_level(found["precision_column"] or "")
    return found | {"records": False, "moe_level": level, "limits_level": level} | settled


def _could_be_a_covariate(table: Table, column: str, numeric: list[str]) -> bool:
    sizes = f"{names.SAMPLE_SIZE}|{names.POPULATION}|{names.WEIGHT_SUM}|{names.COUNTS}|"
    sizes += r"(\w+ )?weights?|(\w+ )*(est|estimate)"
    name = ids.folded(column)
    return not (
        precision_kind(column)
        or has_own_precision(column, numeric)
        or names.twin(column, numeric)
        or names.has(f"{names.GEOMETRY}|{names.DERIVED}|{names.MODELLED}", column)
        or names.called(sizes, [column])
        or any(kind.fullmatch(name) for kind in (namesakes.LARGER_PLACE, namesakes.SMALLER_PLACE, repeats.PERIOD))
        or values.is_code(table, column)
        or values.numbers_groups(values.known(table, column))
    )


def _restates(table: Table, column: str, direct: str | None, n: str | None) -> bool:
    """The estimate under another name, or the count that it was worked out from."""
    if not direct or direct not in numeric_columns(table):
        return False
    given, estimates = values.numbers(table, column), values.numbers(table, direct)
    sizes = [values.numbers(table, n)] if n and n in numeric_columns(table) else []
    return values.correlation(given, estimates) > 0.995 or any(
        values.correlation(given, estimates * size) > 0.995 for size in sizes
    )


def guess_covariates(
    table: Table, taken: Collection[Any], direct: str | None = None, n: str | None = None
) -> list[str]:
    """Numeric columns that are known everywhere, measure something that the survey did not, and each add something."""
    numeric = numeric_columns(table)
    chosen: dict[str, Floats] = {}
    for column in numeric:
        if len(chosen) >= min(_MOST_COVARIATES, len(table) // 10):
            break
        given = values.numbers(table, column)
        if column in taken or np.isnan(given).any() or not values.varies(table, column):
            continue
        # A head count or an extent, which says how large an area is and little else.
        sized = values.are_whole(given) and given.min() >= 0 and given.max() > max(20 * np.median(given), 1000)
        if sized or not _could_be_a_covariate(table, column, numeric) or _restates(table, column, direct, n):
            continue
        if not chosen or np.linalg.eigvalsh(np.corrcoef([*chosen.values(), given]))[0] > 0.02:
            chosen[column] = given
    return list(chosen)
