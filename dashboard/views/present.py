"""Present: one screen for a projector, with nothing on it to operate."""

from html import escape
from pathlib import Path

import streamlit as st

from dashboard import controls, map_frame, page_parts
from dashboard.state import Workspace, workspace
from sae_core.present import explanations
from sae_core.present.report import html_list, html_table
from sae_core.present.showing import shown_period


def _slide(space: Workspace) -> None:
    record, settings = space.record, space.settings
    shown = shown_period(record, settings)
    st.html(f'<div class="slide-title">{escape(settings.title_of(record))}</div>')
    left, right = st.columns([3, 2], gap="large")
    with left, st.container(key="slide"):
        map_frame.draw_layer(space, "estimate", "present", 560, stage=True, selected=None)
    extremes = zip(explanations.extremes(shown, settings), ("Highest", "Lowest"), strict=True)
    tables = "".join(html_table(table.rename(columns={"Area": name})) for table, name in extremes)
    right.html(
        f'<div class="slide">{tables}<b>How sure we are</b>{html_list(explanations.how_sure(shown, settings))}</div>'
    )
    source = f"Source: {settings.source.rstrip('.')}. " if settings.source else ""
    st.html(f'<div class="slide-source">{escape(source + explanations.RANKING_NOTE)}</div>')


def show() -> None:
    space = workspace()
    if space.view.get("stage") and space.current:
        st.html(Path(__file__).parents[1] / "stage.css")
        st.button(
            "Close", "leave", on_click=space.view.update, kwargs={"stage": False}, type="tertiary", shortcut="Esc"
        )
        _slide(space)
        return
    if not page_parts.choose_fit(
        space, "Present", "These words also go into the report, the deck and the printed maps."
    ):
        return
    record, settings = space.record, space.settings
    shown = {"title": settings.title_of(record), "indicator": settings.indicator_of(record), "units": "", "source": ""}
    *columns, last = st.columns([3, 2, 1, 3, 1.7], vertical_alignment="bottom")
    for column, (name, default) in zip(columns, shown.items(), strict=True):
        with column:
            controls.setting(space, name, default)
    last.button("Start presenting", type="primary", width="stretch", on_click=space.view.update, kwargs={"stage": True})
    page_parts.offer_percent(space)
    page_parts.choose_period(space)
    with st.container(border=True):
        _slide(space)
