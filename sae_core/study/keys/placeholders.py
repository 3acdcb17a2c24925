"""Shapes that have no code of their own and hold a stand-in such as −99. They go by their names instead."""

import re
from dataclasses import replace

import numpy as np
import pandas as pd

from sae_core.ground.array_types import Texts
from sae_core.ground.notices import Notices, counted, listing, quoted
from sae_core.read.cells import ids
from sae_core.read.shapes.boundaries import Layer
from sae_core.read.tables.table import Table

_NEVER_AN_ID = re.compile(r"(?i)-\d+|-+|\?+|n/a|null|none|unknown")
_PERHAPS_AN_ID = re.compile(r"0+|9{2,}|X{2,}|NA")
_COLUMNS_TRIED = 60


def _worded_columns(table: Table) -> list[str]:
    return [column for column in table.columns[:_COLUMNS_TRIED] if not table.is_numeric(column)]


def _names(table: Table, column: str) -> Texts | None:
    """From the column that best tells the shapes apart in words."""

    def merit(texts: Texts) -> int:
        return len({text for text in texts if text[:1].isalpha() and not text.isupper()})

    found = [table.texts(other) for other in _worded_columns(table) if other != column]
    return max((texts for texts in found if 2 * merit(texts) > len(texts)), key=merit, default=None)


def named_apart(layer: Layer, key: str, surveyed: Texts, notices: Notices) -> tuple[Layer, Texts]:
    """The layer with an id of its own for each such shape, and those ids."""
    table, none = layer.attributes, np.array([], dtype=object)
    if (column := table.find(key)) is None:
        return layer, none
    labels = table.texts(column)
    if ids.all_plain(labels) and len(set(labels.tolist())) == len(labels):
        return layer, none
    uses = pd.Series(labels).value_counts()
    stand_ins = [text for text in uses.index if _NEVER_AN_ID.fullmatch(text)]
    stand_ins += [text for text in uses.index[uses > 1] if _PERHAPS_AN_ID.fullmatch(text)]
    stand_ins = [text for text in stand_ins if not (surveyed == text).any()]
    if not stand_ins or 2 * len(stand_ins) > len(uses):
        return layer, none
    held, names = np.isin(labels, stand_ins), _names(table, column)
    numbered = np.array([f"shape {row}" for row in table.cells.index], dtype=object)
    own = numbered if names is None else np.where((names == "") | np.isin(names, labels), numbered, names)
    notices.caution(
        "placeholder-ids",
        f"In {quoted(table.name)}, the id {listing(stand_ins)} of {counted(int(held.sum()), 'shape')} only stands in "
        f"for a code. They were kept apart, as {listing(pd.unique(own[held]))}.",
    )
    cells = table.cells.assign(**{column: np.where(held, own, labels)})
    return Layer(replace(table, cells=cells), layer.geometry, layer.crs, layer.repaired), pd.unique(own[held])


def joined_by_name(table: Table, row_ids: Texts, known: Texts, named: Texts) -> Texts:
    """Rows whose id is not ``known`` take that of the shape among ``named`` that another of their cells names."""
    if not len(named):
        return row_ids
    places = ids.lookup(row_ids, known)
    free = {ids.id_key(area): area for area in named[~np.isin(named, known[places[places >= 0]])]}
    row_ids, lost = row_ids.copy(), np.flatnonzero(places < 0)
    for column in _worded_columns(table) if free and len(lost) else ():
        found = pd.Series([free.get(ids.id_key(text)) for text in table.taken(lost).texts(column)], lost).dropna()
        if pd.Series(row_ids[found.index]).groupby(found.to_numpy()).nunique().le(1).all():
            row_ids[found.index] = found
    return row_ids
