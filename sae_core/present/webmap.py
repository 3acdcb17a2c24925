"""Interactive maps that need no network: a folium page with Leaflet and atlas.js inside it."""

import json
from collections.abc import Sequence
from functools import cache
from importlib import resources
from pathlib import Path
from typing import Any

import folium
import numpy as np
from folium.template import Template

from sae_core.ground.array_types import Mask
from sae_core.ground.notices import InputError
from sae_core.ground.record import Record
from sae_core.present import layers as layering
from sae_core.present.display import Display, display
from sae_core.present.layers import Layer
from sae_core.present.legend import legend
from sae_core.present.numbers import Format
from sae_core.present.settings import Presentation
from sae_core.present.showing import shown_period


def asset(name: str) -> str:
    return resources.files("sae_core.present").joinpath(name).read_text(encoding="utf-8")


@cache
def head() -> str:
    """Styles and scripts, inline."""
    from xstatic.pkg import leaflet

    styles, script = (
        Path(leaflet.BASE_DIR, name).read_text(encoding="utf-8") for name in ("leaflet.css", "leaflet.js")
    )
    script = script.rsplit("//# sourceMappingURL", 1)[0]
    return f"<style>{styles}\n{asset('atlas.css')}</style><script>{script}</script><script>{asset('atlas.js')}</script>"


def script_json(value: Any) -> str:
    """JSON that cannot end the script element round it."""
    return json.dumps(value, separators=(",", ":"), allow_nan=False).replace("<", "\\u003c")


def display_of(record: Record, basemap: bool = False) -> Display:
    if record.shapes is None:
        raise InputError("This fit has no boundaries, so it has no map. Fit it again with boundaries.")
    return display(record.shapes, basemap)


def _places(mask: Mask | None) -> list[int]:
    return [] if mask is None else np.flatnonzero(mask).tolist()


def view(
    layers: Sequence[Layer],
    names: Sequence[str],
    settings: Presentation,
    captions: Sequence[str] = (),
    title: str | None = None,
) -> dict[str, Any]:
    """All that the browser needs to colour shapes that it already has."""
    key = legend(layers, settings, title)
    panels = []
    for at, (layer, classes) in enumerate(zip(layers, key.classes, strict=True)):
        number = Format.of(layer.values, layer.units) if layer.tone == "diverging" else key.number
        if layer.categories:
            values = [key.labels[entry] for entry in classes]
        else:
            values = [number(value) for value in layer.values.tolist()]
        panels.append(
            {
                "caption": captions[at] if captions else "",
                "title": layer.title,
                "classes": classes.tolist(),
                "values": values,
                "tips": layer.tips,
                "hatched": _places(layer.hatched),
                "faded": _places(layer.faded),
            }
        )
    entries = {
        "title": key.title,
        "colours": key.colours,
        "labels": key.labels,
        "hatch": key.hatch_label,
        "fade": key.fade_label,
    }
    return {"names": list(names), "panels": panels, "legend": entries, "basemap": settings.basemap}


def result_view(record: Record, key: str, settings: Presentation) -> dict[str, Any]:
    placed = record.shapes is not None and record.shapes.crs is not None
    made = view([layering.layer(record, key, settings)], layering.names_of(shown_period(record, settings)), settings)
    return made | {"basemap": settings.basemap and placed}


class _Verbatim(folium.Element):
    """Text that is never read as a template, whatever braces it holds."""

    def __init__(self, text: str) -> None:
        super().__init__()
        self._text = text

    def render(self, **_: Any) -> str:
        return self._text


class _Start(folium.MacroElement):
    _template = Template("{% macro script(this, kwargs) %}startAtlas({{ this._parent.get_name() }});{% endmacro %}")


def page(script: str) -> folium.Map:
    """``script`` defines startAtlas(map), which receives folium's map."""
    made = folium.Map(
        tiles=None, prefer_canvas=True, zoom_control=False, attribution_control=False, zoom_snap=0, max_zoom=24
    )
    made.default_js, made.default_css = [], []
    root: Any = made.get_root()
    root.header.add_child(_Verbatim(f"{head()}<script>{script}</script>"))
    made.add_child(_Start())
    return made


def folium_map(record: Record, key: str, settings: Presentation) -> folium.Map:
    shapes, shown = (
        script_json(display_of(record, settings.basemap).encoded),
        script_json(result_view(record, key, settings)),
    )
    return page(f"function startAtlas(map) {{ new Atlas(document.body, map).show({shapes}, {shown}); }}")
