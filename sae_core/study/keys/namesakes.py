"""Distinct places that share an id, and the column that tells them apart."""

import re
from collections.abc import Collection
from dataclasses import dataclass

import numpy as np
import pandas as pd

from sae_core.ground import cautions
from sae_core.ground.array_types import Texts
from sae_core.ground.findings import Answer
from sae_core.ground.messages import Remedy, Text, offer
from sae_core.ground.notices import Notices, listing, quoted
from sae_core.read.cells import ids
from sae_core.read.tables.table import Table
from sae_core.study.keys.id_choice import is_counter

_KIND = r"(name|nm|nom|code|cd|cod|id|fips|fp|ansi|abbr|no|num|usps|en)*\d*"
LARGER_PLACE = re.compile(
    rf"{_KIND}(st|state|stusps|stname|prov|province|provincia|pr|region|regione|reg|country|nation|governorate|oblast|"
    rf"land|bundesland|canton|departamento|estado|entidad|ent|uf|division|adm(in)?[01]p?|h?v024){_KIND}|(name|gid|id)[01]"
)
SMALLER_PLACE = re.compile(
    rf"{_KIND}(district|dist|distrito|county|cty|municipality|municipio|mun|commune|comune|gemeinde|kreis|ward|parish|"
    rf"town|city|puma|comuna|village|tract|tractce|lga|woreda|upazila|tehsil|adm(in)?[2-4]p?){_KIND}|(name|gid|id)[2-4]"
)
_CODE = re.compile(r".*(code|cd|fips|geoid|id\d?)")
# These may be the same throughout most areas, and yet name no place.
_SETTING = re.compile(r"(?i)urban|rural|metro|strat|type|class|cluster|psu|interview|flag|status|quality|note|reliab")
_ROWS_TRIED = 100_000
_COLUMNS_TRIED = 200
_MOSTLY, _NEARLY_ALL = 0.75, 0.9


@dataclass(frozen=True)
class Namesakes:
    column: str
    examples: list[str]  # the column's values for the first of them
    areas: Texts


def _namesakes(
    table: Table, areas: Texts, column: str, key: str, least_rows: int, psu: str | None
) -> tuple[int, Namesakes] | None:
    """With the column's merit, if it parts some areas as another place would and not as a respondent's trait."""
    rows = pd.DataFrame({"area": areas, "value": table.texts(column)})
    rows = rows[(rows["area"] != "") & (rows["value"] != "")]
    pairs = rows.drop_duplicates().copy()
    pairs["value_key"] = pairs["value"].map({value: ids.id_key(value) for value in pairs["value"].unique()})
    sizes = rows.groupby("area").size()
    if psu:  # within one cluster, much that is no place does not vary
        sizes = rows.assign(unit=table.texts(psu)[rows.index]).groupby("area")["unit"].nunique()
    pairs = pairs.drop_duplicates(["area", "value_key"])
    values = pairs.groupby("area").size()
    split = ids.in_order(values.index[values > 1])
    if not len(split):
        return None
    larger = bool(LARGER_PLACE.fullmatch(ids.folded(column)))
    shared = bool(pairs["value_key"].duplicated().any())  # some value holds several areas
    whole = values[sizes >= least_rows] == 1
    named = larger or least_rows == 1 or bool(_CODE.fullmatch(ids.folded(column)))
    mostly_whole = len(whole) >= 4 and whole.mean() >= (_MOSTLY if named else _NEARLY_ALL) and (named or shared)
    rare_trait = pairs["value_key"].value_counts().iloc[0] > 0.8 * len(values)
    rare_trait |= not named and pairs["value_key"].nunique() < 3  # such as town and country
    small = least_rows == 1 or bool(SMALLER_PLACE.fullmatch(ids.folded(key)))
    if not ((larger and shared and small) or (mostly_whole and (larger or not rare_trait))):
        return None
    examples = sorted(pairs["value"][pairs["area"] == split[0]])
    return 2 * larger + shared, Namesakes(column, examples, split)


def find(
    table: Table, areas: Texts, key: str, used: Collection[str] = (), least_rows: int = 1, psu: str | None = None
) -> Namesakes | None:
    """``used`` columns have another meaning. It takes ``least_rows``, or clusters, to show that one does not vary."""
    if len(set(areas[:_ROWS_TRIED].tolist())) == len(areas):
        return None
    tried = np.arange(0, len(areas), len(areas) // _ROWS_TRIED + 1)
    table, areas, own = table.taken(tried), areas[tried], ids.key_columns(table, key)
    apart = {ids.folded(column) for column in (*used, *own)}
    found = []
    for column in table.columns[:_COLUMNS_TRIED]:
        name = ids.folded(column)
        if name in apart or is_counter(column) or _SETTING.search(name):
            continue
        held = column in table.cells  # the others of a very wide table would each have to be read
        if LARGER_PLACE.fullmatch(name) or (held and (_CODE.fullmatch(name) or not table.is_numeric(column))):
            found.append(_namesakes(table, areas, column, own[-1], least_rows, psu and table.find(psu)))
    return max(filter(None, found), key=lambda scored: scored[0], default=(0, None))[1]


def _with(found: Namesakes, table: Table, key: str) -> str:
    return ids.key_of([found.column, *ids.key_columns(table, key)])


def advice(found: Namesakes, table: Table, key: str, option: str) -> Text:
    return (
        f"The column {quoted(found.column)} tells them apart: {quoted(found.areas[0])} has "
        f"{listing(found.examples, 3)}. If they are different places, add it to the id"
        + offer(Remedy(option, _with(found, table, key)))
        + "."
    )


def warn(found: Namesakes | None, table: Table, key: str, option: str, notices: Notices) -> None:
    if found:
        notices.stop(
            "merged-places",
            f"In {quoted(table.name)}, places that share the id {listing(found.areas, 5)} were merged. "
            + advice(found, table, key, option),
            cautions.MERGED,
            Answer(f"Several: {quoted(found.column)} tells them apart", {option: _with(found, table, key)}),
            question="Are these one place, or several?",
        )
