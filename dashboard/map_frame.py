"""The map in the page: a folium page in a frame that lives on between runs.

Shapes go to the browser once a session. After that a run sends only colours and words.
"""

import atexit
import shutil
import tempfile
from functools import cache
from pathlib import Path
from typing import Any

import streamlit as st
from streamlit.components.v1 import declare_component

from dashboard.state import Workspace
from sae_core.present import layers, webmap
from sae_core.present.display import Display
from sae_core.present.showing import shown_period


@cache
def _folder() -> str:
    folder = tempfile.mkdtemp(prefix="sae-map-")
    atexit.register(shutil.rmtree, folder, ignore_errors=True)
    page = webmap.page(Path(__file__).with_name("map_frame.js").read_text("utf-8"))
    Path(folder, "index.html").write_text(page.get_root().render(), "utf-8")
    return folder


def draw(space: Workspace, shapes: Display, view: dict[str, Any], key: str, height: int = 560) -> None:
    encoded = shapes.encoded
    first = encoded["key"] not in space.shapes_sent
    space.shapes_sent.add(encoded["key"])
    declare_component("atlas", path=_folder())(
        shapes=encoded if first else None,
        shapesKey=encoded["key"],
        view=view,
        height=height,
        key=f"map.{key}",
        on_change=space.shapes_sent.clear,  # the frame speaks only to ask for shapes that it lacks
    )


def draw_layer(space: Workspace, layer: str, key: str, height: int = 560, **extra: Any) -> None:
    record, settings = space.record, space.settings
    if record.shapes is None:
        st.info("This fit has no boundaries, so there is no map. Add them on the Data page and fit again.")
        return
    names, found = layers.names_of(shown_period(record, settings)), space.view.get("area")
    view = (
        webmap.result_view(record, layer, settings)
        | {"selected": names.index(found) if found in names else None}
        | extra
    )
    draw(space, webmap.display_of(record, settings.basemap), view, key, height)
