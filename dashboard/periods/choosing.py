"""The period that the maps show."""

from functools import partial

import streamlit as st

from dashboard.parts import controls
from dashboard.work.state import Workspace
from sae_core.present.view.names import period_label


def choose_period(space: Workspace, as_list: bool = False) -> None:
    record = space.record
    if len(periods := record.periods) < 2:
        return
    value = space.settings.period if space.settings.period in periods else periods[-1]
    save, named = partial(space.present, "period"), partial(period_label, record)
    if as_list:
        controls.pick("Period", "period.list", value, save, periods, format_func=named)
    else:
        options = {"options": periods, "format_func": lambda period: controls.text(named(period))}
        controls.bound(st.select_slider, "Period", "period", value, save, label_visibility="collapsed", **options)
