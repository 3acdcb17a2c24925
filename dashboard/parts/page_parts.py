"""What several pages show alike: headings, notices, and the choice of fit and region."""

from collections.abc import Sequence
from functools import cache, partial
from html import escape
from pathlib import Path

import streamlit as st

from dashboard.parts import controls
from dashboard.parts.controls import text
from dashboard.work.messages import worded
from dashboard.work.state import PAGES, Workspace
from sae_core.assess.parts.focus import region_names
from sae_core.ground.findings import Finding
from sae_core.present.maps.webmap import asset
from sae_core.present.view.names import region_name

ASSETS = Path(__file__).parents[1] / "assets"


@cache
def _styles() -> str:
    return asset("profile.css") + (ASSETS / "style.css").read_text("utf-8")


def styles() -> None:
    st.html(f"<style>{_styles()}</style>")


def heading(title: str, under: str = "") -> None:
    st.html(
        f'<div class="heading" role="heading" aria-level="1">{escape(title)}</div>'
        f'<div class="subheading">{escape(under)}</div>',
        width="stretch",
    )


def link(page: str, label: str) -> None:
    st.page_link(st.session_state[PAGES][page], label=label, icon=":material/arrow_forward:")


def onward(space: Workspace, page: str, label: str, disabled: bool = False) -> None:
    go = partial(setattr, space, "destination", page)
    st.button(
        label, type="primary", disabled=disabled, icon=":material/arrow_forward:", icon_position="right", on_click=go
    )


def notices(found: Sequence[Finding]) -> None:
    """As a list, the warnings first."""
    marks = {"warning": ":orange-badge[Warning] ", "info": ""}
    ordered = sorted(found, key=lambda notice: -notice.gravity)
    st.markdown("\n".join(f"- {marks[notice.level]}{text(worded(notice.for_analysts))}" for notice in ordered))


def remarks(space: Workspace) -> None:
    for remark in space.remarks:
        st.warning(text(remark))


def choose_fit(space: Workspace, title: str | None = None, under: str = "") -> bool:
    """The page's heading, beside the choice of fit where there is one. False when there is no fit to show."""
    if space.current is None:
        heading("No fit yet", "Bring your files or open a sample, and then press Fit.")
        link("Check" if "data" in space.draft.files else "Files", "Go there")
        return False
    own_title = space.settings.title_of(space.record)
    with st.container(horizontal=True, vertical_alignment="center", key="top"):
        heading(title or own_title, under or own_title)
        if len(fits := space.fits.records) > 1:
            controls.pick("Fit", "fit", space.current, space.select, fits, label_visibility="collapsed", width=330)
        if title is None and space.current in space.samples:
            st.button("Use my data", type="primary", icon=":material/upload:", on_click=space.start_afresh, width=200)
    if space.current in space.samples and not space.draft.sample and "data" in space.draft.files:
        with st.container(horizontal=True, vertical_alignment="center", key="offer-own"):
            st.markdown("**This is still the sample.** Your own files have not been fitted yet.", width="stretch")
            link("Check", "Check and fit them")
    return True


def choose_focus(space: Workspace) -> None:
    if names := region_names(space.record):
        chosen, save = space.settings.focus, lambda new: space.present("focus", new)
        controls.pick("Focus on", "focus", chosen, save, names, "The whole map", format_func=region_name)
