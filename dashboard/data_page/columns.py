"""What the columns mean, and how neighbours are found."""

from functools import partial

import streamlit as st

from dashboard import controls, labels
from dashboard.data_page import designs, periods, regions
from dashboard.data_page.fields import FIELDS, option
from dashboard.draft import Draft
from sae_core.study import guess


def show(draft: Draft) -> None:
    table = draft.table()
    columns, options = guess.usable_columns(table), draft.options
    st.subheader("Columns")
    rows = {False: "an area", True: "a respondent"}
    controls.bound(
        st.radio,
        "Each row is",
        "data.records",
        draft.records,
        partial(draft.correct, "records"),
        options=list(rows),
        format_func=rows.get,
        horizontal=True,
    )
    left, right = st.columns(2)
    with left:
        option(draft, "id", columns)
    with right:
        option(draft, "value" if draft.records else "direct", columns)
    if not draft.records:
        with left:
            kind = options.get("precision") or "se"
            controls.pick(
                "Precision is given as",
                "data.precision",
                kind,
                partial(draft.correct, "precision"),
                labels.PRECISIONS,
                format_func=labels.PRECISIONS.get,
            )
        with right:
            controls.pick(
                "Precision column",
                "data.precision_column",
                options.get("precision_column"),
                partial(draft.correct, "precision_column"),
                columns,
                "Choose",
            )
        if kind == "moe":
            option(draft, "moe_level", [])
    for part in (designs, periods, regions):
        part.show(draft)
    with st.expander("More columns"):
        if layer := draft.layer():
            save = partial(draft.correct, "boundary_id")
            controls.pick(
                FIELDS["boundary_id"].metadata["label"],
                "data.boundary_id",
                options.get("boundary_id"),
                save,
                guess.usable_columns(layer.attributes),
                "The one that matches best",
            )
        for name in ("name", *(() if draft.records else ("n", "weight_sum")), "population_size", "coords", "truth"):
            option(draft, name, draft.area_columns())


def neighbours(draft: Draft) -> None:
    with st.expander("Neighbours"):
        if "neighbours" in draft.files:
            st.caption("Neighbours come from your list.")
        else:
            option(draft, "contiguity", [])
            if extra := {"knn": "k", "distance": "distance_km"}.get(draft.options.get("contiguity") or ""):
                option(draft, extra, [])
        option(draft, "islands", [])
