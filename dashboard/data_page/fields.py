"""The Data page's control for an option."""

from collections.abc import Sequence
from dataclasses import fields
from functools import partial

import streamlit as st

from dashboard import controls
from dashboard.draft import Draft
from sae_core.methods.table import METHODS

# Where commands share an option's name, the first method's wording stands.
FIELDS = {item.name: item for method in reversed(METHODS.values()) for item in fields(method.spec)}


def option(draft: Draft, name: str, columns: Sequence[str] = ()) -> None:
    controls.option(FIELDS[name], f"data.{name}", draft.options.get(name), partial(draft.correct, name), columns)


def side_by_side(draft: Draft, names: Sequence[str], columns: Sequence[str] = ()) -> None:
    places = st.columns(2)
    for at, name in enumerate(names):
        with places[at % 2]:
            option(draft, name, columns)
