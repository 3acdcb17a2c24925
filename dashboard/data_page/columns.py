"""What the columns mean, which rows count, and how neighbours are found."""

from functools import partial

import streamlit as st

from dashboard import controls, draft_controls
from dashboard.data_page import designs, fields, periods, regions
from dashboard.data_page.fields import option
from dashboard.draft import Draft
from dashboard.messages import PRECISIONS
from sae_core.ground.shapes import Shapes
from sae_core.study.guessing import roles

_WITH_PRECISION = {"moe": "moe_level", "lower": "limits_level", "cv": "cv_scale"}


def _precision(draft: Draft, columns: list[str]) -> None:
    kind = draft.options.get("precision")
    left, right = st.columns(2)
    with left:
        save = partial(draft.correct, "precision")
        controls.pick(
            "Precision is given as", "data.precision", kind, save, PRECISIONS, "Choose", format_func=PRECISIONS.get
        )
        if kind in _WITH_PRECISION:
            option(draft, _WITH_PRECISION[kind])
    with right:
        label = "Lower confidence limit" if kind == "lower" else "Precision column"
        fields.needed_column(draft, "precision_column", columns, label)
        if kind == "lower":
            fields.needed_column(draft, "upper", columns)
    if kind == "moe":
        st.caption("The US Census Bureau's margins are at 0.90. Most other publishers' are at 0.95.")


def _more(draft: Draft, within_shown: bool) -> None:
    with st.expander("More columns"):
        if not within_shown:
            fields.larger_areas(draft, "id", draft.table(), "Area ids are within")
        if layer := draft.layer():
            draft_controls.id_column(draft, "boundary_id", layer.attributes, "The one that matches best")
            fields.larger_areas(draft, "boundary_id", layer.attributes, "The boundaries' ids are within")
        for name in ("name", *(() if draft.records else ("n", "weight_sum")), "population_size", "coords", "truth"):
            option(draft, name, draft.area_columns())


def _rows(draft: Draft) -> None:
    in_use = any(draft.options.get(name) for name in ("where", "missing"))
    with st.expander("Rows and missing values", expanded=in_use):
        draft_controls.row_filter(draft)
        option(draft, "missing")
        option(draft, "mixed_levels")


def show(draft: Draft) -> None:
    table = draft.table()
    columns = roles.usable_columns(table)
    st.subheader("Columns")
    rows = {False: "an area in a period" if draft.options.get("time") else "an area", True: "a respondent"}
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
    within = len(draft_controls.key_columns(draft, "id", table)) > 1
    with left:
        draft_controls.id_column(draft, "id", table, "Choose")
        if within:
            fields.larger_areas(draft, "id", table, "Area ids are within")
    with right:
        fields.needed_column(draft, "value" if draft.records else "direct", columns)
    # One box holds the controls that come and go, so that the sections under it stay open.
    with st.container():
        if not draft.records:
            _precision(draft, columns)
    for part in (designs, periods, regions):
        with st.container():
            part.show(draft)
    _more(draft, within)
    _rows(draft)


def neighbours(draft: Draft) -> None:
    with st.expander("Neighbours"):
        if "neighbours" in draft.files:
            st.caption("Neighbours come from your list.")
            option(draft, "neighbours_by")
        else:
            option(draft, "contiguity")
            rule = draft.options.get("contiguity")
            if rule == "distance":
                option(draft, "distance_km")
            elif rule == "knn" or ((layer := draft.layer()) and Shapes(layer.geometry, layer.crs).are_points):
                option(draft, "k")
        option(draft, "islands")
