"""The control for any option of the next fit, drawn from its declaration."""

from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import Field, fields
from functools import partial
from typing import Any

import pandas as pd
import streamlit as st

from dashboard.parts import controls
from dashboard.work.draft import Draft
from dashboard.work.messages import FIELDS, PRECISION_KINDS
from sae_core.ground.file import RASTER_ROLES
from sae_core.ground.notices import InputError
from sae_core.ground.spec.records import Design
from sae_core.methods.table import METHODS
from sae_core.read.cells import ids
from sae_core.read.tables.table import Table
from sae_core.study.guessing.replicate_schemes import numbered_columns
from sae_core.study.guessing.values import columns_tried, glanced, usable_columns

_MOST_VALUES_OFFERED = 60
_MOST_FILTERS_OFFERED = 2000
_OF_THE_SURVEY = {"direct", "n", "time", "upper", *PRECISION_KINDS, *(item.name for item in fields(Design))}
_PER = {1.0: "1 (proportions, means)", 100.0: "100 (percentages)", 1e3: "1,000", 1e4: "10,000", 1e5: "100,000"}


def declared(draft: Draft, name: str) -> Field[Any]:
    return next((item for item in fields(draft.method.spec) if item.name == name), None) or FIELDS[name]


def _titled(table: Table) -> Callable[[str], str]:
    """A column's name, with the label that Stata, SPSS or a second header row gives it."""
    titles = {name: about.title for name, about in table.described.items() if about.title not in ("", name)}
    return lambda column: f"{column} · {titles[column]}" if column in titles else column


def columns_for(draft: Draft, item: Field[Any]) -> list[str]:
    now, role, tables = draft.under(), item.metadata.get("of"), draft.tables()
    if role == "covariates":
        return list(now.names("covariates"))
    if item.name in ("lon", "lat") and "points" in tables:
        wanted = ["points"]
    elif role or item.name in _OF_THE_SURVEY or (item.name == "covariates" and draft.method.spec.streamed_roles):
        wanted = [role or "data"]
    else:  # what is known of each area
        last = ["data"] if not now.records or item.name in ("region", "nested_in", "name") else []
        wanted = [*last, "covariate_table", *RASTER_ROLES, "boundaries"]
        wanted += ["population"] if item.name in ("region", "base", "covariates", "population_size") else []
    found = [column for name in wanted if name in tables for column in usable_columns(tables[name])]
    taken = (draft.outcome, *now.names("id")) if item.name == "covariates" else ()
    return [column for column in dict.fromkeys(found) if column not in taken]


def _key(draft: Draft, name: str, place: str) -> None:
    """An id is one column, or several where it repeats from one larger area to the next."""
    placed = "points" in draft.roles or draft.options.get("lon")
    table = draft.tables().get("data" if name == "id" and not placed else "boundaries")
    if table is None:
        return
    columns, key = usable_columns(table), draft.options.get(name)
    *larger, own = [str(key or "")]
    with suppress(InputError):
        *larger, own = ids.key_columns(table, own) if own else [""]

    def save(within: Sequence[str], column: str | None) -> None:
        draft.set(name, column and ids.key_of([*(other for other in within if other != column), column]))

    label, none = FIELDS[name].metadata["label"], "Choose" if name == "id" else "The one that matches best"
    controls.pick(
        label, f"{place}.{name}", own or None, partial(save, larger), columns, none, format_func=_titled(table)
    )
    if own:
        controls.pick_several(
            "Area ids are within" if name == "id" else "The boundaries' ids are within",
            f"{place}.{name}.within",
            larger,
            lambda within: save(within, own),
            [column for column in columns if column != own],
            help="Where an id repeats from one state or province to the next, add the column that names those.",
        )


def _filters(tables: Sequence[Table]) -> list[str]:
    found = []
    for table in map(glanced, tables):
        for column in columns_tried(table):
            labels = [label for label in pd.unique(table.texts(column)) if label]
            if 1 < len(labels) <= min(_MOST_VALUES_OFFERED, len(table) / 2):
                found += [f"{column}={label}" for label in ids.in_order(labels)]
    return list(dict.fromkeys(found))[:_MOST_FILTERS_OFFERED]


def _row_filter(draft: Draft, name: str, place: str) -> None:
    tables = [table for role, table in draft.tables().items() if role in ("data", "boundaries")]
    controls.pick_several(
        FIELDS[name].metadata["label"],
        f"{place}.{name}",
        draft.under().names(name),
        partial(draft.set, name),
        draft.remembered("filters", tables, lambda: _filters(tables)),
        help="Keeps only the rows, or shapes, that have this value in this column.",
        accept_new_options=True,
        placeholder="All rows; choose or type COLUMN=VALUE",
    )


def _precision(draft: Draft, _name: str, place: str) -> None:
    """One kind and one column stand for all the options that can say how precise the estimates are."""
    options, waiting = draft.options, "precision without a column"
    given = next((kind for kind in PRECISION_KINDS if options.get(kind)), None)
    kind, column = given or st.session_state.get(waiting), options.get(given or "")

    def save(kind: str | None, column: object) -> None:
        st.session_state[waiting] = kind
        if kind:
            draft.tell({given or kind: None} | {kind: column})

    controls.pick(
        "Precision is given as",
        f"{place}.precision",
        kind,
        lambda new: save(new, column),
        PRECISION_KINDS,
        "Choose",
        format_func=PRECISION_KINDS.get,
    )
    label, table = "Lower confidence limit" if kind == "lower" else "Precision column", draft.table()
    arguments = (label, f"{place}.precision.column", column, partial(save, kind), usable_columns(table), "Choose")
    controls.pick(*arguments, format_func=_titled(table), disabled=not kind)
    if kind == "moe":
        st.caption("The US Census Bureau's margins are at 0.90. Most other publishers' are at 0.95.")


def _replicate_weights(draft: Draft, name: str, place: str) -> None:
    families = {prefix: list(found) for prefix, found in numbered_columns(draft.table()).items() if len(found) > 3}
    controls.pick(
        FIELDS[name].metadata["label"],
        f"{place}.{name}",
        draft.options.get(name),
        partial(draft.set, name),
        families,
        "None",
        format_func=lambda prefix: f"{families[prefix][0]} to {families[prefix][-1]}" if prefix in families else prefix,
        accept_new_options=True,
    )


def _covariate_variance(draft: Draft, name: str, place: str) -> None:
    item, covariates, given = FIELDS[name], draft.under().names("covariates"), draft.options.get(name)
    pairs = dict(given) if isinstance(given, dict | tuple) else {}

    def save(covariate: str, column: str | None) -> None:
        chosen = pairs | {covariate: column}
        draft.set(name, {other: chosen[other] for other in covariates if chosen.get(other)})

    for covariate in covariates:
        controls.pick(
            f"{item.metadata['label']} {controls.text(covariate)}",
            f"{place}.{name}.{covariate}",
            pairs.get(covariate),
            partial(save, covariate),
            [column for column in columns_for(draft, item) if column not in covariates],
            "None: it is exact",
        )


def _method(draft: Draft, name: str, place: str, **options: Any) -> None:
    """Those that these files cannot use are left out."""
    now = draft.situation
    titles = {
        key: method.title if method.recommended or key in method.title.lower().split() else f"{method.title} ({key})"
        for key, method in METHODS.items()
        if not now.lacks(method)
    }
    save = partial(draft.set, name)
    controls.pick(
        "Method", f"{place}.{name}", draft.method.name, save, titles, format_func=lambda m: titles.get(m, m), **options
    )


def method(draft: Draft, place: str) -> None:
    _method(draft, "model", place, width=270, label_visibility="collapsed")


def per(key: str, value: object, save: controls.Save) -> None:
    label, named = FIELDS["per"].metadata["label"], lambda many: _PER.get(many, f"{many:,g}")
    controls.pick(label, key, value, save, _PER, "Judged from the values", format_func=named)


_OWN_CONTROLS: dict[str, Callable[[Draft, str, str], None]] = {
    "id": _key,
    "boundary_id": _key,
    "where": _row_filter,
    "se": _precision,
    "replicate_weights": _replicate_weights,
    "covariate_variance": _covariate_variance,
    "model": _method,
    "per": lambda draft, name, place: per(f"{place}.{name}", draft.options.get(name), partial(draft.set, name)),
}


def _control(draft: Draft, name: str, place: str) -> None:
    item, value, save = declared(draft, name), draft.options.get(name), partial(draft.set, name)
    if name in _OWN_CONTROLS:
        _OWN_CONTROLS[name](draft, name, place)
    elif name in ("direct", "value"):
        label, titled = item.metadata["label"], _titled(draft.table())
        controls.pick(label, f"{place}.{name}", value, save, columns_for(draft, item), "Choose", format_func=titled)
    else:
        controls.option(item, f"{place}.{name}", value, save, columns_for(draft, item))


def applying(draft: Draft, names: Sequence[str]) -> list[str]:
    """Those of these options that can act on the next fit, one for each control."""
    now, method = draft.under(), draft.method
    acting = {item.name for item in fields(method.spec)} - now.idle(method) | {"model"}
    beside_another = any(now.options.get(kind) for kind in PRECISION_KINDS if kind != "n_eff")
    joined = [kind for kind in PRECISION_KINDS if kind != "n_eff" or not beside_another]
    return list(dict.fromkeys("se" if name in joined else name for name in names if name in acting))


def show(draft: Draft, names: Sequence[str], place: str, across: int = 1) -> None:
    wanted = applying(draft, names)
    for start in range(0, len(wanted), across):
        places = st.columns(across) if across > 1 else [st.container()]
        for column, name in zip(places, wanted[start : start + across], strict=False):
            with column:
                _control(draft, name, place)


def kind_of_rows(draft: Draft, place: str) -> None:
    rows = {False: "an area in a period" if draft.situation.names("time") else "an area", True: "a respondent"}
    options: dict[str, Any] = {"options": list(rows), "format_func": rows.get, "horizontal": True}
    controls.bound(st.radio, "Each row is", f"{place}.records", draft.situation.records, draft.rows_are, **options)
