"""Find an area by name, and read about it."""

from html import escape

import streamlit as st

from dashboard import controls
from dashboard.state import Workspace
from sae_core.present import explanations, layers


def show(space: Workspace, layer: str) -> int | None:
    """The chosen area's place, if there is one."""
    shown = layers.shown_on(space.record, layer, space.settings)
    names = layers.names_of(shown)
    found = space.view.get("area") if space.view.get("area") in names else None
    controls.pick(
        "Find an area", "area", found, lambda name: space.view.update(area=name), sorted(names), "Type a name"
    )
    if found is None:
        return None
    place = names.index(found)
    lines = "".join(f"<p>{escape(line)}</p>" for line in explanations.area_card(shown, place, space.settings))
    st.html(f'<div class="card">{lines}</div>')
    return place
