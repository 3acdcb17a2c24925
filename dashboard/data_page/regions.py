"""The controls for regions, and for the people that a rate is of."""

from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
import streamlit as st

from dashboard import controls
from dashboard.draft import Draft
from sae_core.assess.memberships import Source, nesting_columns
from sae_core.ground.notices import InputError
from sae_core.ground.spec.regions import Regions
from sae_core.read.cells import ids
from sae_core.read.tables.table import Table
from sae_core.study.guessing import roles

_PER = {1.0: "1 (proportions, means)", 100.0: "100 (percentages)", 1e3: "1,000", 1e4: "10,000", 1e5: "100,000"}
Offer = tuple[list[str], list[str], list[str]]  # the columns that nest the areas, all columns, and the numeric ones


def offer(tables: Sequence[Table], nesting: Sequence[Source]) -> Offer:
    columns = [column for table in tables for column in roles.usable_columns(table)]
    numeric = [column for table in tables for column in roles.numeric_columns(table)]
    return nesting_columns(nesting), list(dict.fromkeys(columns)), list(dict.fromkeys(numeric))


def choose(key: str, offered: Offer, chosen: Mapping[str, Any], save: Callable[[str, Any], Any], across: bool) -> None:
    """No base is ever suggested: only the user knows what the rate is of."""
    likely, columns, numeric = offered

    def pick(name: str, choices: Any, none: str, **options: Any) -> None:
        rules = Regions.field(name).metadata
        hint = controls.text(rules["help"][0].upper() + rules["help"][1:] + ".")
        value = chosen.get(name)
        controls.pick(rules["label"], f"{key}.{name}", value, partial(save, name), choices, none, help=hint, **options)

    first, second = st.columns(2) if across else (st.container(), st.container())
    with first:
        pick("region", dict.fromkeys([*likely, *columns]), "None")
        if likely and not chosen.get("region"):
            label = f"Group the areas by {controls.text(likely[0])}"
            st.button(label, f"{key}.group", on_click=save, args=("region", likely[0]), icon=":material/layers:")
    with second:
        pick("base", numeric, "None, so no counts")
        if chosen.get("base"):
            pick("per", _PER, "Judged from the values", format_func=lambda per: _PER.get(per, f"{per:,g}"))


def _by_area(draft: Draft, tables: list[Table]) -> list[Source]:
    """Before a fit, only the survey's rows are known by their area."""
    sources = [Source("areas", table, np.arange(len(table))) for table in tables]
    if not draft.records and draft.options.get("id"):
        sources[0] = Source("data", tables[0], pd.factorize(ids.of(tables[0], draft.options["id"]))[0])
    return sources


def show(draft: Draft) -> None:
    with suppress(InputError):  # the Data page shows why a file cannot be read
        of_areas = draft.area_tables() + ([draft.table("population")] if "population" in draft.files else [])
        tables = of_areas + ([draft.table()] if draft.records else [])
        offered = draft.remembered(
            "regions", (draft.options.get("id"), *tables), lambda: offer(tables, _by_area(draft, of_areas))
        )
        choose("data", offered, draft.options, draft.correct, across=True)
