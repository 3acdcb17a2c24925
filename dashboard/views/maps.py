"""Maps: the estimates, their uncertainty and the table."""

import streamlit as st

from dashboard import area_card, charts, controls, downloads, labels, map_frame, page_parts
from dashboard.controls import text
from dashboard.state import Workspace, workspace
from sae_core.methods.table import METHODS
from sae_core.present import exports, layers
from sae_core.present.showing import shown_period
from sae_core.samples import samples


def _about(space: Workspace) -> str:
    if space.current is None:
        return ""
    if space.current in space.samples:
        return "Sample. " + samples()[space.samples[space.current]].about
    table = shown_period(space.record, space.settings).table
    return (
        f"{METHODS[space.record.model].title} · {len(table):,} areas, {(~table['sampled']).sum():,} of them not sampled"
    )


def _controls(space: Workspace, layer: str) -> int | None:
    if space.current in space.samples:
        st.button("Use my data", type="primary", icon=":material/upload:", on_click=space.start_afresh, width="stretch")
    st.caption(labels.LAYERS[layer])
    page_parts.warnings(space.record.notices)
    if layer == "change":
        periods = space.record.periods
        since = space.settings.since if space.settings.since in periods else periods[0]
        controls.pick("Change since", "since", since, lambda new: space.present("since", new), periods)
    place = area_card.show(space, layer)
    if layer != "change":
        controls.setting(space, "breaks")
        controls.setting(space, "palette")
    page_parts.offer_percent(space)
    with st.expander("More"):
        for name in ("units", "map_classes", "fade", "basemap"):
            controls.setting(space, name)
    return place


def _table(space: Workspace, layer: str) -> None:
    shown = layers.shown_on(space.stored, layer, space.settings)  # on the data's own scale, as the downloads are
    with st.container(horizontal=True, vertical_alignment="center"):
        st.subheader("The change" if layer == "change" else "The estimates", width="content")
        if layer == "change":
            st.download_button("Change as CSV", lambda: exports.csv_text(shown.table), "change.csv", on_click="ignore")
        downloads.button(space, "CSV", "csv")
        downloads.button(space, "GeoPackage", "gpkg")
    table = shown.table
    order = [name for name in dict.fromkeys(["area", "name", *table.columns]) if name in table]
    st.dataframe(table, hide_index=True, column_order=order, placeholder="")
    page_parts.notices(shown.notices)


def show() -> None:
    space = workspace()
    if not page_parts.choose_fit(space, under=_about(space)):
        return
    record, settings = space.record, space.settings
    offered = {key: layers.LABELS[key] for key in layers.available(record) if key in labels.LAYERS}
    layer = controls.tabs(space, "layer", offered, "Map")
    left, right = st.columns([3, 1.15])
    with right:
        place = _controls(space, layer)
    with left:
        page_parts.choose_period(space)
        with st.container(key="timed" if record.periods else "tall"):
            map_frame.draw_layer(space, layer, "maps", 500)
        if layer == "out-of-sample" and shown_period(record, settings).table["sampled"].all():
            st.info("Every area was sampled, so there is nothing to predict out of sample.")
    if record.periods:
        if place is None:
            st.caption("Find an area to see its series over time.")
        else:
            st.subheader(text(f"{space.view['area']} over time"))
            rows = record.table[record.table["area"] == record.areas[place]]
            charts.series(rows, settings.indicator_of(record))
    _table(space, layer)
