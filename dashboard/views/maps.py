"""Maps: the estimates, their regions, each area's profile and the table."""

import streamlit as st

from dashboard import area_card, charts, controls, downloads, labels, map_controls, map_frame, over_time, page_parts
from dashboard.controls import text
from dashboard.state import Workspace, workspace
from sae_core.assess.focus import region_names
from sae_core.assess.regions import has_figures, region_table
from sae_core.ground.notices import counted
from sae_core.methods.table import METHODS
from sae_core.present.documents import markup
from sae_core.present.view import layers
from sae_core.present.view.for_readers import shown_period
from sae_core.present.words import explanations, tables
from sae_core.present.words.profiles import profiles
from sae_core.samples import samples

_FIRST_COLUMNS = ("name", "region", "area", "estimate", "lower", "upper", "total", "total_lower", "total_upper")
_OWN_BREAKS = ("estimate", "direct", "truth", "out-of-sample", "regions")


def _about(space: Workspace) -> str:
    if space.current is None:
        return ""
    if space.current in space.samples:
        return "Sample. " + samples()[space.samples[space.current]].about
    table = shown_period(space.record, space.settings).table
    unsampled = int((~table["sampled"]).sum())
    return f"{METHODS[space.record.model].title} · {counted(len(table), 'area')}" + (
        f", {unsampled:,} of them not sampled" if unsampled else ", all sampled"
    )


def _overall(space: Workspace) -> None:
    """The figures of the region in focus, or of the whole map."""
    if has_figures(space.record):
        known = profiles(space.record, space.settings)
        place = known.place_of_region(space.settings.focus)
        st.html(f'<div class="card overall">{markup.profile_html(known.of(place))}</div>')
        downloads.brief_buttons(space, place, "Its brief as")
    elif space.settings.focus:
        st.caption("For this region's own rate and count, say what the rate is of under Regions and counts.")


@st.fragment
def _map_and_profile(layer: str) -> None:
    """A click on the map runs this part alone."""
    space = workspace()
    if space.current is None:  # another tab has removed the fit
        st.rerun()
    record, settings = space.record, space.settings
    left, right = st.container(key="beside").columns([3, 1.25])
    with left:
        page_parts.choose_period(space)
        with st.container(key="timed" if record.periods else "tall"):
            map_frame.draw_layer(space, layer, "maps", 500)
        st.caption(labels.LAYERS[layer])
    with right:
        if space.current in space.samples:
            st.button(
                "Use my data", type="primary", icon=":material/upload:", on_click=space.start_afresh, width="stretch"
            )
        page_parts.warnings(record.notices)
        map_controls.focus(space)
        for line in explanations.thinly_surveyed(shown_period(record, settings)):
            st.container(key="thin").warning(text(line))
        if (place := area_card.show(space, layer)) is None:
            _overall(space)
    with left:
        if place is not None and (trend := profiles(record, settings).trend(place)) is not None:
            st.subheader(text(f"{profiles(record, settings).names[place]} over time"))
            charts.series(trend, settings.indicator_with_units(record))
    if space.destination or st.session_state["maps shown"] != (space.current, settings):
        st.rerun()  # the rest of the page must follow


def _controls(space: Workspace, layer: str) -> None:
    first, second, third = st.columns(3)
    with first:
        if layer == "change":
            periods = space.record.periods
            since = space.settings.since if space.settings.since in periods else periods[0]
            controls.pick("Change since", "since", since, lambda new: space.present("since", new), periods)
        elif layer in _OWN_BREAKS:
            map_controls.breaks(space)
        else:
            controls.setting(space, "breaks")
    with second:
        controls.setting(space, "palette")
        map_controls.style(space)
    with third:
        map_controls.grouping(space)


def _table(space: Workspace, layer: str) -> None:
    shown, settings = layers.shown_on(space.record, layer, space.settings), space.settings
    with st.container(horizontal=True, vertical_alignment="center"):
        st.subheader("The change" if layer == "change" else "The estimates", width="content")
        if layer == "change":
            stored = space.stored
            downloads.table_button("Change as CSV", lambda: layers.shown_on(stored, layer, settings).table, "change")
        downloads.button(space, "CSV", "csv")
        downloads.button(space, "GeoPackage", "gpkg")
    table = shown.table
    order = [
        name
        for name in dict.fromkeys([*_FIRST_COLUMNS, *table])
        if name in table and not (name == "region" and settings.focus)
    ]
    columns = labels.columns(shown, settings)
    st.dataframe(table, hide_index=True, column_order=order, column_config=columns, placeholder="")
    if region_names(shown) and has_figures(space.record) and not settings.focus:
        with st.container(horizontal=True, vertical_alignment="center"):
            st.subheader("The regions", width="content")
            stored = space.stored
            downloads.table_button("Regions as CSV", lambda: region_table(stored), "regions")
        st.dataframe(tables.regions_in_words(shown, settings), hide_index=True)
    page_parts.notices(shown.notices)


def show() -> None:
    space = workspace()
    if not page_parts.choose_fit(space, under=_about(space)):
        return
    record, settings = space.record, space.settings
    idle = {"regions": settings.focus, "out-of-sample": record.table["sampled"].all()}
    offered = {
        key: layers.LABELS[key] for key in labels.LAYERS if key in layers.available(record) and not idle.get(key)
    }
    with st.container(key="layers", gap="xsmall"):
        map_controls.measure(space)
        layer = controls.tabs(space, "layer", offered, "Map")
    st.session_state["maps shown"] = space.current, settings
    _map_and_profile(layer)
    _controls(space, layer)
    over_time.show(space)
    _table(space, layer)
    area_card.prepare(space)
