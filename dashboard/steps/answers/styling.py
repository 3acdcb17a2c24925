"""The controls that say which measure the maps show, and in what colours and words."""

import re
from dataclasses import replace
from functools import partial

import streamlit as st

from dashboard.parts import controls
from dashboard.steps.answers import grouping
from dashboard.work.state import Workspace
from sae_core.assess.places.grouping import averages, regrouped
from sae_core.assess.places.measures import measures_of, one_measure
from sae_core.fits import Entry
from sae_core.present.view.first_look import OF_ONE_MEASURE, for_measure
from sae_core.present.view.for_readers import shown_period, whole_period
from sae_core.present.view.names import find_area, names_of
from sae_core.present.view.percent import are_proportions

_LISTED = 5000
_OWN_BREAKS = ("estimate", "direct", "truth", "out-of-sample", "regions")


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
        chosen, save = space.stored.job.spec.measure or "", partial(_switch_measure, space)
        controls.segments("Measure", "measure", chosen, save, held)


def _own_breaks(space: Workspace) -> None:
    cuts = ", ".join(space.settings.cuts)
    controls.bound(
        st.text_input,
        "Own class breaks",
        "setting.cuts",
        cuts,
        lambda new: space.present("cuts", re.split(r"[,;\s]+", new)),
        placeholder="Such as 5, 10, 20",
    )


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


def _percent(space: Workspace) -> None:
    if space.settings.percent or are_proportions(space.stored):
        controls.setting(space, "percent")
        if space.settings.units.strip() == "%" and not space.settings.percent:
            st.warning("These values lie between 0 and 1. If 0.3 means 30%, not 0.3%, show them as percentages.")


def show(space: Workspace, layer: str) -> None:
    words, colours, marks, regions = st.columns(4, gap="medium")
    with words:
        controls.setting(space, "indicator", placeholder=space.settings.indicator_of(space.record))
        controls.setting(space, "units", placeholder="Such as % or €")
        _percent(space)
    with colours:
        controls.setting(space, "palette")
        if layer in _OWN_BREAKS:
            _own_breaks(space)
        if layer not in _OWN_BREAKS or not space.settings.cuts:
            controls.setting(space, "breaks")
            controls.setting(space, "map_classes")
    with marks:
        _labels(space)
        controls.setting(space, "fade")
        controls.setting(space, "basemap")
    with regions:
        grouping.regions_and_counts(space)
