"""Answers: the verdict, the overall figure and a large map, with a view for each question."""

from functools import partial

import streamlit as st

from dashboard.parts import controls, map_frame, page_parts, verdicts
from dashboard.parts.controls import text
from dashboard.periods import changes
from dashboard.periods.choosing import choose_period
from dashboard.steps.answers import area_card, grouping, styling, sureness, tables, views
from dashboard.work.state import Workspace, workspace
from sae_core.ground.findings import Gravity
from sae_core.ground.notices import counted
from sae_core.methods.table import METHODS
from sae_core.present.charts.trend import trend_svg
from sae_core.present.documents import markup
from sae_core.present.view import layers
from sae_core.present.view.for_readers import shown_period
from sae_core.present.words import explanations
from sae_core.present.words.profiles import profiles
from sae_core.samples import samples

_SHOWN = "answers shown"


def _about(space: Workspace) -> str:
    if space.current is None:
        return ""
    if space.current in space.samples:
        return "Sample. " + samples()[space.samples[space.current]].about
    table, method = shown_period(space.record, space.settings).table, METHODS[space.record.model]
    unsampled = int((~table["sampled"]).sum())
    reach = f"{unsampled:,} of them not sampled" if unsampled else "all sampled"
    return (
        f"{counted(len(table), 'area')}, {reach} · {'The recommended method' if method.recommended else method.title}"
    )


def _choose_view(space: Workspace) -> str:
    """The layer that is shown. A question leads to its first map."""
    offered, layer = views.offered(space.record, space.settings), str(space.view.get("layer"))
    if not any(layer in maps for maps in offered.values()):
        layer = "estimate"
    question, show = views.MAPS[layer].question, partial(space.view.__setitem__, "layer")
    with st.container(horizontal=True, vertical_alignment="center", horizontal_alignment="distribute", key="layers"):
        controls.segments(
            "Question", "view.question", question, lambda new: show(offered[new][0]), {q: q for q in offered}
        )
        if len(maps := offered[question]) > 1:
            key, labels = f"view.layer.{question}", {name: views.MAPS[name].label for name in maps}
            controls.pick(
                "Map", key, layer, show, maps, format_func=labels.get, label_visibility="collapsed", width=320
            )
    return layer


def _beside(space: Workspace, layer: str, drawn: str) -> int | None:
    """The narrow column. Returns the chosen place."""
    record, settings, said = space.record, space.settings, verdicts.of(space)
    first = next(iter(said.findings), None)
    # Where a view or a profile needs the column, the verdict's line still leads to the question.
    free = layer == "estimate" and not space.view.get("area")
    asking = bool(free and first and (first.question or (first.gravity == Gravity.STOP and first.answers)))
    if first and asking:
        with st.container(key="question"):
            verdicts.settle(space, first, "beside", beside_the_map=True)
    if layer == "total":
        grouping.counts(space)
    elif layer == "change":
        changes.choose_span(space)
    grouping.groups(space, layer)
    sureness.controls_of(space, layer)
    page_parts.choose_focus(space)
    if settings.focus:  # the verdict speaks of the whole map
        for line in explanations.thinly_surveyed(shown_period(record, settings)):
            st.container(key="thin").warning(text(line))
    return area_card.show(space, drawn, with_brief=not asking)


@st.fragment
def _map_and_profile(layer: str) -> None:
    """A click on the map runs this part alone."""
    space = workspace()
    if (
        space.task is not st.session_state[_SHOWN][0]
        or (space.current, space.fits.entries.get(space.current or "")) != st.session_state[_SHOWN][1:]
    ):
        st.rerun()  # the rest of the page must follow
    record, settings = space.record, space.settings
    drawn = layer if layer in layers.available(record) else "estimate"
    left, right = st.container(key="beside").columns([3, 1.25])
    with left:
        if layer != "change":
            choose_period(space)
        if record.shapes is None:
            tables.estimates(space, drawn)
        else:
            with st.container(key="timed" if record.periods and layer != "change" else "tall"):
                map_frame.draw_layer(space, drawn, "maps", 500)
            st.caption(f"{views.about(drawn, record, settings)} Click an area for its profile.")
    with right:
        place = _beside(space, layer, drawn)
    with left:
        if layer == "worst":  # here, or a long profile would push it out of sight
            sureness.ranking(space)
        if place is not None and (trend := profiles(record, settings).trend(place)) is not None:
            st.subheader(text(f"{profiles(record, settings).names[place]} over time"))
            st.html(markup.image(trend_svg(trend, settings.say), "The estimate in each period, with its interval"))
    if space.destination:
        st.rerun()


def show() -> None:
    space = workspace()
    if not page_parts.choose_fit(space, under=_about(space)):
        return
    verdicts.strip(space)
    styling.measure(space)
    layer = _choose_view(space)
    st.session_state[_SHOWN] = space.task, space.current, space.fits.entry(space.current or "")
    _map_and_profile(layer)
    if layer == "change":
        changes.show(space)
    drawn = layer if layer in layers.available(space.record) else "estimate"
    if space.record.shapes is not None and (fold := controls.fold("The table", "table")).open:
        with fold:
            tables.estimates(space, drawn)
    if (fold := controls.fold("Colours, words and regions", "style")).open:
        with fold:
            styling.show(space, drawn)
    area_card.prepare(space)
