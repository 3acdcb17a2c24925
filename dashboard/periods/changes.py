"""Under the map of a fit over time: the areas that clearly rose or fell, and a small map for each period."""

from dataclasses import replace
from functools import partial

import streamlit as st

from dashboard.parts import controls
from dashboard.parts.controls import text
from dashboard.work.state import Workspace
from sae_core.present.view.names import period_label
from sae_core.present.view.shown import change_periods
from sae_core.present.words.changes import changes

_ROWS_IN_SIGHT, _MOST_ROWS = 8, 200


def choose_span(space: Workspace) -> None:
    record = space.record
    start, end = change_periods(record, space.settings)
    ends = (("From", "since", start, record.periods[:-1]), ("To", "period", end, record.periods[1:]))
    for place, (label, name, value, offered) in zip(st.columns(2), ends, strict=True):
        with place:
            save, named = partial(space.present, name), partial(period_label, record)
            controls.pick(label, f"changes.{name}", value, save, offered, format_func=named)
    st.markdown(text(" ".join(changes(record, space.settings).lines)))


def _lists(space: Workspace) -> None:
    found = changes(space.record, space.settings)
    with st.container(horizontal=True, vertical_alignment="bottom"):
        st.subheader(text(found.title), width="stretch")
        worse, save = {"highest": "A rise", "lowest": "A fall"}, partial(space.present, "worst")
        controls.pick(
            "Worse means", "changes.worst", space.settings.worst, save, worse, format_func=worse.get, width=130
        )
    for caveat in found.caveats:
        st.warning(text(caveat))
    for place, news, (heading, rows) in zip(st.columns(2), ("worse", "better"), found.lists.items(), strict=True):
        place.markdown(f"**Got {news}: {heading.lower()} ({len(rows):,})**")
        if rows.empty:
            place.caption("No area.")
        else:
            place.container(height=340 if len(rows) > _ROWS_IN_SIGHT else "content", border=False).table(
                rows[:_MOST_ROWS].map(text), border="horizontal", hide_index=True
            )
        if len(rows) > _MOST_ROWS:
            place.caption(f"These are the {_MOST_ROWS} largest. The table under the map of change has all areas.")


def _each_period(space: Workspace) -> None:
    # matplotlib is slow to import
    from sae_core.present.charts.figures import figure_bytes
    from sae_core.present.charts.small_multiples import shown_periods, small_multiples

    record, settings = space.record, replace(space.settings, period=None, since=None)
    drawn = record.once(("multiples", settings), lambda: figure_bytes(small_multiples(record, settings), "png", 130))
    shown = len(shown_periods(record))
    which = "each period" if shown == len(record.periods) else f"{shown} of the {len(record.periods)} periods"
    st.image(drawn, f"The estimates in {which}, on one legend.", width="stretch")
    st.download_button("These maps as PNG", drawn, "periods.png", on_click="ignore")


def show(space: Workspace) -> None:
    if len(space.record.periods) > 1:
        _lists(space)
        if space.record.shapes is not None and (fold := controls.fold("A map for each period", "multiples")).open:
            with fold:
                _each_period(space)
