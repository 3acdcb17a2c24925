"""The map in the page: a Leaflet page in a frame that lives on between runs.

Shapes go to the browser once a session, and colours and words only when they change. A click sends back its area.
"""

import atexit
import json
import shutil
import tempfile
from collections.abc import Callable, Sequence
from functools import cache
from hashlib import sha256
from pathlib import Path
from typing import Any

import numpy as np
import streamlit as st
from streamlit.components.v1 import declare_component

from dashboard.parts.page_parts import ASSETS
from dashboard.server.streamlit_internals import name_caller
from dashboard.work.state import Workspace
from sae_core.present.maps import webmap
from sae_core.present.maps.outlines import Display
from sae_core.present.maps.scene import display_of
from sae_core.present.view.for_readers import shown_period

_PAGE = (
    '<!doctype html><html lang="en" style="height: 100%"><head><meta charset="utf-8"><title>Map</title>{head}</head>'
    '<body style="height: 100%; margin: 0"><script>{script}</script></body></html>'
)


@cache
def _folder() -> str:
    folder = tempfile.mkdtemp(prefix="sae-map-")
    atexit.register(shutil.rmtree, folder, ignore_errors=True)
    script = (ASSETS / "map_frame.js").read_text("utf-8")
    Path(folder, "index.html").write_text(_PAGE.format(head=webmap.head(), script=script), "utf-8")
    return folder


def remove_folder() -> None:
    """For a server that is ended by a signal, which runs nothing at exit."""
    if _folder.cache_info().currsize:
        shutil.rmtree(_folder(), ignore_errors=True)


def _packed(content: dict[str, Any]) -> str:
    return json.dumps(content, separators=(",", ":"), allow_nan=False)


def _send(
    space: Workspace,
    shapes: Display,
    view: str,
    key: str,
    height: int,
    marks: Sequence[int] = (),
    on_pick: Callable[[int, bool], None] | None = None,
) -> None:
    sent, shapes_key, view_key = space.shapes_sent, str(shapes.encoded["key"]), sha256(view.encode()).hexdigest()[:16]
    first, changed = shapes_key not in sent, f"{key} {view_key}" not in sent
    sent -= {old for old in sent if old.startswith(f"{key} ")}  # the browser keeps one view for each map
    sent |= {shapes_key, f"{key} {view_key}"}

    def heard() -> None:
        said = st.session_state[f"map.{key}"]
        if "lacking" in said:
            sent.clear()
        elif "period" in said and said["period"] in range(len(space.record.periods)):
            space.present("period", space.record.periods[said["period"]])
        elif on_pick and said.get("shapesKey") == shapes_key and said["area"] in range(shapes.size):
            on_pick(said["area"], said["second"])

    if not Path(_folder(), "index.html").is_file():  # the system clears out old temporary files under a running server
        _folder.cache_clear()
    name_caller(__file__, __name__)
    declare_component("atlas", path=_folder())(
        shapes=_packed(shapes.encoded) if first else None,
        shapesKey=shapes_key,
        view=view if changed else None,
        viewKey=view_key,
        slot=key,
        marks=list(marks),
        picks=on_pick is not None,
        height=height,
        key=f"map.{key}",
        on_change=heard,
    )


def draw(space: Workspace, shapes: Display, view: dict[str, Any], key: str, height: int = 560) -> None:
    _send(space, shapes, _packed(view), key, height)


def draw_layer(space: Workspace, layer: str, key: str, height: int = 560, stage: bool = False) -> None:
    """Off the stage, a click chooses the area that ``area_card`` shows."""
    record, settings = space.record, space.settings
    made = st.session_state.get(f"view of {key}")
    if made is None or made[0] != (record, layer, settings):
        view = _packed(webmap.result_view(record, layer, settings) | {"stage": stage})
        made = st.session_state[f"view of {key}"] = (record, layer, settings), view
    shown = shown_period(record, settings)

    def picked(place: int, second: bool) -> None:
        space.view.update({"other": shown.areas[place]} if second else {"area": shown.areas[place], "other": None})

    marks = [int(at) for name in ("area", "other") for at in np.flatnonzero(shown.areas == space.view.get(name))]
    _send(space, display_of(shown, settings.basemap), made[1], key, height, marks, None if stage else picked)
