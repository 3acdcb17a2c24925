"""The controls that say which part of a fit the maps show, and how."""

import re
from dataclasses import replace
from functools import partial
from typing import Any

import streamlit as st

from dashboard import controls, page_parts
from dashboard.data_page import regions
from dashboard.messages import worded
from dashboard.state import Workspace
from sae_core.assess.focus import region_names
from sae_core.assess.grouping import averages, regrouped
from sae_core.assess.measures import measures_of, one_measure
from sae_core.assess.memberships import sources_of
from sae_core.fits import Entry
from sae_core.ground.notices import InputError
from sae_core.ground.spec.regions import Regions
from sae_core.present.view.first_look import OF_ONE_MEASURE, for_measure
from sae_core.present.view.for_readers import shown_period, whole_period
from sae_core.present.view.names import find_area, names_of, region_name

_LISTED = 5000


def focus(space: Workspace) -> None:
    if names := region_names(space.record):
        chosen, save = space.settings.focus, lambda new: space.present("focus", new)
        controls.pick("Focus on", "focus", chosen, save, names, "The whole map", format_func=region_name)


def _switch_measure(space: Workspace, key: str) -> None:
    """The fit becomes one of that measure, so that every page follows. Each measure keeps its own words."""
    name, old, settings = space.current or "", space.stored, space.settings
    kept = space.view.setdefault("measures", {}).setdefault(name, {})
    kept[old.job.spec.measure] = {word: getattr(settings, word) for word in OF_ONE_MEASURE}
    kept["base"] = old.job.spec.base if averages(old) else kept.get("base")
    record = one_measure(old, key)
    if averages(record) and kept["base"] != record.job.spec.base:
        record = regrouped(record, base=kept["base"])
    settings = replace(settings, **kept[key]) if key in kept else for_measure(record, settings)
    space.fits.entries[name] = Entry(record.job, record, settings)


def measure(space: Workspace) -> None:
    if held := measures_of(space.stored):
        chosen, save = space.stored.job.spec.measure, partial(_switch_measure, space)
        options = {"options": list(held), "format_func": held.get, "required": True, "label_visibility": "collapsed"}
        controls.bound(st.segmented_control, "Measure", "measure", chosen, save, **options)


def _regroup(space: Workspace, name: str, value: Any) -> None:
    """Without a refit. The next fit of the same table gets the same choice."""
    record, settings = regrouped(space.stored, **{name: value}), space.settings
    if name == "region":  # the places' names change with it
        settings = replace(settings, focus=None, versus=())
    if space.draft.file("data") is record.job.sources("data")[0]:
        space.draft.options[name] = value
    space.fits.entries[space.current or ""] = Entry(record.job, record, settings)


def grouping(space: Workspace) -> None:
    job = space.stored.job
    inputs, offered = st.session_state.get("columns to group by", (None, None))
    if inputs is not job.inputs:
        sources = list(sources_of(space.stored))
        offered = regions.offer([source.table for source in sources], sources)
        st.session_state["columns to group by"] = job.inputs, offered

    def save(name: str, value: Any) -> None:
        try:
            _regroup(space, name, value)
        except InputError as error:
            st.session_state["grouping refused"] = str(error)

    chosen = Regions.within(job.spec).options()
    with st.expander("Regions and counts", expanded=bool(offered[0])):
        regions.choose("maps", offered, chosen, save, across=False)
        if refusal := st.session_state.pop("grouping refused", None):
            st.error(controls.text(worded(refusal)))
        if "total" in space.record.table:
            controls.setting(space, "counted")


def breaks(space: Workspace) -> None:
    cuts = ", ".join(space.settings.cuts)
    controls.bound(
        st.text_input,
        "Own class breaks",
        "setting.cuts",
        cuts,
        lambda new: space.present("cuts", re.split(r"[,;\s]+", new)),
        placeholder="Such as 5, 10, 20",
    )
    if not cuts:
        controls.setting(space, "breaks")


def _labels(space: Workspace) -> None:
    """Kept as ids, which outlast a change of region or focus."""
    whole = whole_period(space.record, space.settings)
    names, offered = names_of(whole), shown_period(space.record, space.settings).areas
    controls.setting(space, "label_largest")
    if len(offered) <= _LISTED:
        named = dict(zip(whole.areas, names, strict=True))
        chosen = [area if area in named else whole.areas[find_area(whole, area)] for area in space.settings.label]
        save = partial(space.present, "label")
        controls.pick_several("Label these", "setting.label", chosen, save, offered, format_func=named.get)


def style(space: Workspace) -> None:
    page_parts.offer_percent(space)
    with st.expander("More"):
        for name in ("indicator", "units", "map_classes"):
            controls.setting(space, name)
        _labels(space)
        for name in ("fade", "basemap"):
            controls.setting(space, name)
