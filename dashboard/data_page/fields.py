"""The Data page's control for an option."""

from collections.abc import Sequence
from functools import partial

import streamlit as st

from dashboard import controls
from dashboard.draft import Draft
from dashboard.draft_controls import key_columns, titled
from dashboard.messages import FIELDS
from sae_core.read.cells import ids
from sae_core.read.tables.table import Table
from sae_core.study.guessing import roles


def option(draft: Draft, name: str, columns: Sequence[str] = ()) -> None:
    controls.option(FIELDS[name], f"data.{name}", draft.options.get(name), partial(draft.correct, name), columns)


def side_by_side(draft: Draft, names: Sequence[str], columns: Sequence[str] = ()) -> None:
    places = st.columns(2)
    for at, name in enumerate(names):
        with places[at % 2]:
            option(draft, name, columns)


def needed_column(draft: Draft, name: str, columns: Sequence[str], label: str | None = None) -> None:
    label = label or FIELDS[name].metadata["label"]
    save, shown = partial(draft.correct, name), titled(draft.table())
    controls.pick(label, f"data.{name}", draft.options.get(name), save, columns, "Choose", format_func=shown)


def larger_areas(draft: Draft, name: str, table: Table, label: str) -> None:
    *larger, own = key_columns(draft, name, table) or [""]
    controls.pick_several(
        label,
        f"data.{name}.within",
        larger,
        lambda columns: draft.correct(name, ids.key_of([*columns, own])),
        [column for column in roles.usable_columns(table) if column != own],
        help="Where an id repeats from one state or province to the next, add the column that names those.",
        disabled=not own,
    )
