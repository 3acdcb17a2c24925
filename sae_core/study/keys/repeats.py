"""Why a table that should have one row for each area has several, and what to do about it."""

import re

import pandas as pd

from sae_core.ground.array_types import Texts
from sae_core.ground.messages import Text, offer
from sae_core.ground.notices import listing, quoted
from sae_core.read.cells import ids
from sae_core.read.tables.selection import row_filters
from sae_core.read.tables.table import Table
from sae_core.study.keys import namesakes

PERIOD = re.compile(
    r"(survey|data|ref|reference|time)?(time|period|year|yr|quarter|month|date|wave|round)(code|name)?|"
    r"annee|anno|ano|jahr|jaar"
)
_IF_RECORDS = "if the rows are survey records, name the surveyed value" + offer("value") + " and no direct estimate."
_COLUMNS_TRIED = 100
_MOST_GROUPS = 200


def telling_columns(table: Table, areas: Texts) -> list[str]:
    """The columns of a few labels, each of which has no area twice and most areas once."""
    found, count = [], len(pd.unique(areas))
    for column in table.columns[:_COLUMNS_TRIED]:
        if column in table.cells or PERIOD.fullmatch(ids.folded(column)):
            labels = table.texts(column)
            groups = len(pd.unique(labels))
            if 1 < groups <= _MOST_GROUPS and groups * count <= 2 * len(areas):
                found += [] if pd.DataFrame({"area": areas, "label": labels}).duplicated().any() else [column]
    return found


def advice(table: Table, areas: Texts, key: str) -> Text:
    found = namesakes.find(table, areas, key)
    if found and len(pd.unique(ids.joined([table.texts(found.column), areas]))) == len(areas):
        return namesakes.advice(found, table, key, "id")
    columns = telling_columns(table, areas)
    for column in columns:
        if PERIOD.fullmatch(ids.folded(column)):
            latest = ids.in_order(table.texts(column))[-1]
            return (
                "The rows are periods. Fit them together"
                + offer(time=column)
                + ", or keep one"
                + offer(where=f"{column}={latest}")
                + "."
            )
    for column, labels in row_filters(table, ids.key_columns(table, key)).items():
        return (
            f"There are rows for each {quoted(column)}: {listing(labels, 5)}. Keep one of them"
            + offer(where=f"{column}={labels[0]}")
            + "; or, "
            + _IF_RECORDS
        )
    return "Keep one row for each area. If the rows are periods, name their column" + offer("time") + "; " + _IF_RECORDS
