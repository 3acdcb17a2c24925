"""The survey's first rows, with each column's role marked on it."""

from contextlib import suppress
from dataclasses import fields
from html import escape

import streamlit as st

from dashboard.work.draft import Draft
from dashboard.work.file_roles import is_whole
from sae_core.ground.file import file_name
from sae_core.ground.notices import InputError, counted
from sae_core.read.tables import selection
from sae_core.read.tables.table import Table

_ROWS, _MOST_COLUMNS, _LONGEST_CELL = 6, 60, 28
_SHORTER = {
    "direct": "Estimate",
    "covariates": "Covariate",
    "where": "Filter",
    "lower": "Lower limit",
    "upper": "Upper limit",
}
_TONES = {
    **dict.fromkeys(("id", "name", "region", "nested_in", "lon", "lat", "coords"), "place"),
    **dict.fromkeys(("direct", "value"), "figure"),
    **dict.fromkeys(("time", "by", "where"), "part"),
    **dict.fromkeys(("covariates", "base", "population_size", "truth"), "fact"),
}
_ORDER = ("id", "name", "time", "by", "where", "direct", "value")


def roles_of(draft: Draft) -> dict[str, list[tuple[str, str]]]:
    """For each column that the fit would use: its options, each with its label."""
    now, method, table = draft.under(), draft.method, draft.table()
    idle = {"boundary_id", "categorical", *now.idle(method)}
    items = [
        i for i in fields(method.spec) if i.name not in idle and ("column" in i.metadata["kind"] or i.name == "where")
    ]
    items.sort(
        key=lambda i: _ORDER.index(i.name) if i.name in _ORDER else len(_ORDER) + (_TONES.get(i.name) is not None)
    )
    found: dict[str, list[tuple[str, str]]] = {}
    for item in items:
        whole = now.options.get(item.name)
        named = [whole] if isinstance(whole, str) and table.find(whole) else now.names(item.name)
        for name in named:
            if column := table.find(name.partition("=")[0] if item.name == "where" else name):
                role = item.name, _SHORTER.get(item.name, item.metadata["label"])
                found[column] = list(dict.fromkeys([*found.get(column, ()), role]))
    return found


def chosen_rows(draft: Draft) -> Table:
    """Those that the filter keeps; but all, if it is at fault, which the page then says."""
    table = draft.table().glance()
    with suppress(InputError):
        rows = selection.meeting(table, selection.conditions(draft.under().names("where"), table))
        return selection.kept(table, rows) if rows.any() else table
    return table


def _cell(value: str) -> str:
    return escape(value if len(value) <= _LONGEST_CELL else value[: _LONGEST_CELL - 1] + "…")


def show(draft: Draft) -> None:
    table, roles = draft.table(), roles_of(draft)
    chosen = chosen_rows(draft)
    head = chosen.cells.iloc[:_ROWS]
    head = head.loc[:, ~head.columns.duplicated()]
    order = [column for column in dict.fromkeys([*roles, *head.columns]) if column in head][:_MOST_COLUMNS]
    tones = {column: _TONES.get(roles[column][0][0], "error") if column in roles else "unused" for column in order}
    marks = "".join(
        f'<td class="{tones[c]}">'
        + ("".join(f"<span>{escape(label)}</span>" for _, label in roles.get(c, ())) or "Not used")
        + "</td>"
        for c in order
    )
    names = "".join(f'<th scope="col" class="{tones[c]}">{_cell(c)}</th>' for c in order)
    cells = head[order].astype(object).where(head[order].notna(), "")
    rows = "".join(
        "<tr>"
        + "".join(f'<td class="{tones[c]}">{_cell(str(value))}</td>' for c, value in zip(order, row, strict=True))
        + "</tr>"
        for row in cells.itertuples(index=False)
    )
    file = draft.sources("data")[0]
    filtered = len(chosen) < len(table.glance())
    size = f" of {counted(len(table), 'row')}" if is_whole(file) else ""
    size = " rows that the filter keeps" if filtered else size
    more = f", and {len(order)} of its {len(table.columns):,} columns" if len(table.columns) > _MOST_COLUMNS else ""
    st.html(
        f'<div class="subheading">{escape(file_name(file))}: the first {len(head)}{size}{more}</div>'
        '<div class="marked" tabindex="0" role="region" aria-label="The first rows of the table">'
        f'<table><thead><tr class="marks">{marks}</tr><tr>{names}</tr></thead><tbody>{rows}</tbody></table></div>'
    )
