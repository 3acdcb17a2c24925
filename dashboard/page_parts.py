"""What several pages show alike: headings, notices, and the choice of fit and period."""

from collections.abc import Sequence
from functools import cache
from html import escape

import streamlit as st

from dashboard import controls
from dashboard.controls import text
from dashboard.messages import worded
from dashboard.state import PAGES, Workspace
from sae_core.assess.periods import period_name
from sae_core.ground.findings import Finding, Gravity
from sae_core.ground.notices import counted
from sae_core.present.maps.webmap import asset
from sae_core.present.view.percent import are_proportions


@cache
def _profile_styles() -> str:
    return asset("profile.css")


def heading(title: str, under: str = "") -> None:
    st.html(
        f"<style>{_profile_styles()}</style>"
        f'<div class="heading" role="heading" aria-level="1">{escape(title)}</div><div '
        f'class="subheading">{escape(under)}</div>'
    )


def link(page: str, label: str) -> None:
    st.page_link(st.session_state[PAGES][page], label=label, icon=":material/arrow_forward:")


def notices(found: Sequence[Finding]) -> None:
    """Warnings in plain sight; the rest one click away."""
    for notice in found:
        if notice.level == "warning":
            st.warning(text(worded(notice.for_analysts)))
    if remarks := [notice for notice in found if notice.level != "warning"]:
        with st.expander(f"Notices ({len(remarks)})"):
            st.markdown("\n".join(f"- {text(worded(notice.for_analysts))}" for notice in remarks))


def warnings(found: Sequence[Finding]) -> None:
    """For a narrow column: the gravest of those that put the figures in doubt in full, and a count of the others."""
    found = [notice for notice in found if notice.level == "warning"]
    gravest = max((n for n in found if n.gravity >= Gravity.CARE), key=lambda n: n.gravity, default=None)
    if gravest:
        st.container(key="gravest").warning(text(worded(gravest.for_analysts)))
    if others := [notice for notice in found if notice is not gravest]:
        with st.expander(
            f":orange[{counted(len(others), ('more ' if gravest else '') + 'warning')}]", icon=":material/warning:"
        ):
            st.markdown("\n\n".join(text(worded(notice.for_analysts)) for notice in others))


def offer_percent(space: Workspace) -> None:
    if space.settings.percent or are_proportions(space.stored):
        controls.setting(space, "percent")
        if space.settings.units.strip() == "%" and not space.settings.percent:
            st.warning("These values lie between 0 and 1. If 0.3 means 30%, not 0.3%, show them as percentages.")


def remarks(space: Workspace) -> None:
    for remark in space.remarks:
        st.warning(text(remark))


def choose_fit(space: Workspace, title: str | None = None, under: str = "") -> bool:
    """The page's heading beside the choice of fit. False when there is no fit to show."""
    if space.current is None:
        heading("No fit yet", "Load data or a sample, then fit a model.")
        link("Data", "Go to the Data page")
        return False
    left, right = st.columns([3, 1.15], vertical_alignment="center")
    with left:
        heading(title or space.settings.title_of(space.record), under or space.settings.title_of(space.record))
    with right:
        controls.pick("Fit", "fit", space.current, space.select, space.fits.records, label_visibility="collapsed")
    if not space.record.converged:
        st.error("This fit did not converge. Do not rely on it; the notices on the Maps page say more.")
    return True


def choose_period(space: Workspace) -> None:
    if len(periods := (record := space.record).periods) > 1:
        value = space.settings.period if space.settings.period in periods else periods[-1]
        controls.bound(
            st.select_slider,
            "Period",
            "period",
            value,
            lambda new: space.present("period", new),
            options=periods,
            format_func=lambda period: text(period_name(record, period)),
        )
