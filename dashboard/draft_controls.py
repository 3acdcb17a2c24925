"""The controls that are drawn both on the Data page and beside a message that names them."""

from collections.abc import Callable, Sequence
from contextlib import suppress
from functools import partial

import pandas as pd

from dashboard import controls
from dashboard.draft import Draft
from dashboard.messages import FIELDS
from sae_core.ground.notices import InputError
from sae_core.read.cells import ids
from sae_core.read.tables.table import Table
from sae_core.study.guessing import roles
from sae_core.study.guessing.values import columns_tried, glanced

_MOST_VALUES_OFFERED = 60
_MOST_FILTERS_OFFERED = 2000


def titled(table: Table) -> Callable[[str], str]:
    """A column's name, with the label that Stata, SPSS or a second header row gives it."""
    titles = {name: about.title for name, about in table.described.items() if about.title not in ("", name)}
    return lambda column: f"{column} · {titles[column]}" if column in titles else column


def key_columns(draft: Draft, name: str, table: Table) -> list[str]:
    """The columns of an id, the larger areas first."""
    key = draft.options.get(name)
    with suppress(InputError):
        return ids.key_columns(table, key) if key else []
    return [str(key)]


def id_column(draft: Draft, name: str, table: Table, none: str, place: str = "data") -> None:
    *larger, own = key_columns(draft, name, table) or [""]

    def save(column: str | None) -> None:
        draft.correct(name, column and ids.key_of([*(other for other in larger if other != column), column]))

    label = FIELDS[name].metadata["label"]
    controls.pick(
        label, f"{place}.{name}", own or None, save, roles.usable_columns(table), none, format_func=titled(table)
    )


def _filters(tables: Sequence[Table]) -> list[str]:
    found = []
    for table in map(glanced, tables):
        for column in columns_tried(table):
            labels = [label for label in pd.unique(table.texts(column)) if label]
            if 1 < len(labels) <= min(_MOST_VALUES_OFFERED, len(table) / 2):
                found += [f"{column}={label}" for label in ids.in_order(labels)]
    return list(dict.fromkeys(found))[:_MOST_FILTERS_OFFERED]


def row_filter(draft: Draft, place: str = "data") -> None:
    tables = [draft.table(), *([layer.attributes] if (layer := draft.layer()) else [])]
    controls.pick_several(
        FIELDS["where"].metadata["label"],
        f"{place}.where",
        draft.options.get("where") or (),
        partial(draft.correct, "where"),
        draft.remembered("filters", tables, lambda: _filters(tables)),
        help="Keeps only the rows, or shapes, that have this value in this column.",
        accept_new_options=True,
        placeholder="All rows; choose or type COLUMN=VALUE",
    )


def beside_message(draft: Draft, name: str, place: str) -> None:
    """The control that a message names, if it is one of those that are otherwise folded away."""
    if name == "where":
        row_filter(draft, place)
    elif name == "boundary_id" and (layer := draft.layer()):
        id_column(draft, name, layer.attributes, "Choose", place)
    elif name in ("missing", "neighbours_by", "mixed_levels", "cv_scale"):
        controls.option(FIELDS[name], f"{place}.{name}", draft.options.get(name), partial(draft.correct, name))
