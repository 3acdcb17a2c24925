"""Maps: the estimates, their uncertainty and the table."""

import streamlit as st

from dashboard import area_card, charts, downloads, map_frame, widgets, wording
from dashboard.state import Workspace, workspace
from dashboard.widgets import text
from sae_core.io import exports
from sae_core.present import layers, words
from sae_core.samples import samples


def _about(space: Workspace) -> str:
    if space.current is None:
        return ""
    if space.current in space.samples:
        return "Sample. " + samples()[space.samples[space.current]].about
    table = space.settings.shown(space.result)._table
    return (
        f"{words.MODELS[space.result.model][0]} · {len(table):,} areas, {(~table['sampled']).sum():,} of them not "
        "sampled"
    )


def _controls(space: Workspace, layer: str) -> int | None:
    if space.current in space.samples:
        st.button("Use my data", type="primary", icon=":material/upload:", on_click=space.start_afresh, width="stretch")
    st.caption(wording.LAYERS[layer])
    widgets.warnings(space.result.notices)
    if layer == "change":
        periods = space.result.periods
        since = space.settings.since if space.settings.since in periods else periods[0]
        widgets.pick("Change since", "since", since, lambda new: space.present("since", new), periods)
    place = area_card.show(space, layer)
    if layer != "change":
        widgets.setting(space, "breaks")
        widgets.setting(space, "palette")
    widgets.offer_percent(space)
    with st.expander("More"):
        for name in ("units", "map_classes", "fade", "basemap"):
            widgets.setting(space, name)
    return place


def _table(space: Workspace, layer: str) -> None:
    shown = layers.shown_on(space.stored, layer, space.settings)  # on the data's own scale, as the downloads are
    with st.container(horizontal=True, vertical_alignment="center"):
        st.subheader("The change" if layer == "change" else "The estimates", width="content")
        if layer == "change":
            st.download_button("Change as CSV", lambda: exports.csv_text(shown._table), "change.csv", on_click="ignore")
        downloads.button(space, "CSV", "csv")
        downloads.button(space, "GeoPackage", "gpkg")
    table = shown._table
    order = [name for name in dict.fromkeys(["area", "name", *table.columns]) if name in table]
    st.dataframe(table, hide_index=True, column_order=order, placeholder="")
    widgets.notices(shown.notices)


def show() -> None:
    space = workspace()
    if not widgets.choose_fit(space, under=_about(space)):
        return
    result, settings = space.result, space.settings
    offered = {key: layers.LABELS[key] for key in layers.available(result) if key in wording.LAYERS}
    layer = widgets.tabs(space, "layer", offered, "Map")
    left, right = st.columns([3, 1.15])
    with right:
        place = _controls(space, layer)
    with left:
        widgets.choose_period(space)
        with st.container(key="timed" if result.periods else "tall"):
            map_frame.draw_layer(space, layer, "maps", 500)
        if layer == "out-of-sample" and settings.shown(result)._table["sampled"].all():
            st.info("Every area was sampled, so there is nothing to predict out of sample.")
    if result.periods:
        if place is None:
            st.caption("Find an area to see its series over time.")
        else:
            st.subheader(text(f"{space.view['area']} over time"))
            rows = result._table[result._table["area"] == result._support.areas[place]]
            charts.series(rows, settings.indicator_of(result))
    _table(space, layer)
