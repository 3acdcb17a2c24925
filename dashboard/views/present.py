"""Present: one screen for a projector, with nothing on it to operate."""

from dataclasses import replace
from html import escape
from pathlib import Path

import streamlit as st

from dashboard import controls, map_controls, map_frame, page_parts
from dashboard.state import Workspace, workspace
from sae_core.assess.regions import has_figures
from sae_core.present.documents.markup import html_list, html_table
from sae_core.present.view.for_readers import shown_period
from sae_core.present.words import explanations
from sae_core.present.words.profiles import profiles


def _overall(space: Workspace) -> str:
    if not has_figures(space.record):
        return ""
    known = profiles(space.record, space.settings)
    profile = known.of(known.place_of_region(space.settings.focus))
    facts = " ".join(
        f"{label}: {text}" if label == "Count" else text for label, text in profile.facts if label in ("Count", "Note")
    )
    figure = profile.bars[0].text if profile.bars else "no estimate"
    return f"<p><b>{escape(profile.name)}: {escape(figure)}</b><br>{escape(facts)}</p>"


def _slide(space: Workspace) -> None:
    record, settings = space.record, space.settings
    shown = shown_period(record, settings)
    st.html(f'<div class="slide-title">{escape(settings.title_of(record))}</div>')
    left, right = st.columns([3, 2], gap="large")
    with left, st.container(key="slide"):
        map_frame.draw_layer(space, "estimate", "present", 560, stage=True)
    doubts, overall = explanations.doubts(shown), _overall(space)
    extremes = explanations.extremes(shown, settings, 3 if doubts or overall else 5)  # what is added takes their room
    named = zip(extremes, ("Highest", "Lowest"), strict=True)
    tables = "".join(html_table(table.rename(columns={"Area": name})) for table, name in named)
    top = (f'<div class="doubts" role="note">{escape(" ".join(doubts))}</div>' if doubts else "") + overall
    sure = explanations.how_sure(shown, settings)
    crowded = " crowded" if len(top) + len("".join(sure)) > 600 else ""
    right.html(f'<div class="slide{crowded}">{top}{tables}<b>How sure we are</b>{html_list(sure)}</div>')
    source = f"Source: {settings.source.rstrip('.')}. " if settings.source else ""
    st.html(f'<div class="slide-source">{escape(source + explanations.ranking_note(*extremes))}</div>')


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
    shown = {
        "title": replace(settings, focus=None).title_of(record),
        "indicator": settings.indicator_of(record),
        "units": "",
        "source": "",
    }
    *columns, last = st.columns([3, 2, 1, 3, 1.7], vertical_alignment="bottom")
    for column, (name, default) in zip(columns, shown.items(), strict=True):
        with column:
            controls.setting(space, name, default)
    last.button("Start presenting", type="primary", width="stretch", on_click=space.view.update, kwargs={"stage": True})
    with st.container(horizontal=True, vertical_alignment="bottom"):
        map_controls.focus(space)
        page_parts.offer_percent(space)
    page_parts.choose_period(space)
    with st.container(border=True):
        _slide(space)
