"""A map as a folium page, for notebooks."""

from typing import cast

import folium
from folium.template import Template

from sae_core.ground.record import Record
from sae_core.present.maps.webmap import head, result_shapes, result_view, script_json
from sae_core.present.view.settings import Presentation


class _Verbatim(folium.Element):
    """Text that is never read as a template, whatever braces it holds."""

    def __init__(self, text: str) -> None:
        super().__init__()
        self._text = text

    def render(self, **_: object) -> str:
        return self._text


class _Start(folium.MacroElement):
    _template = Template("{% macro script(this, kwargs) %}startAtlas({{ this._parent.get_name() }});{% endmacro %}")


def _page(script: str) -> folium.Map:
    """``script`` defines startAtlas(map), which receives folium's map."""
    made = folium.Map(
        tiles=None, zoom_control=False, attribution_control=False, zoom_snap=0, max_zoom=24, zoom_animation=False
    )
    made.default_js, made.default_css = [], []
    root = cast(folium.Figure, made.get_root())
    root.header.add_child(_Verbatim(f"{head()}<script>{script}</script>"))
    made.add_child(_Start())
    return made


def folium_map(record: Record, key: str, settings: Presentation) -> folium.Map:
    shapes, shown = (
        script_json(result_shapes(record, settings)),
        script_json(result_view(record, key, settings)),
    )
    return _page(f"function startAtlas(map) {{ new Atlas(document.body, map).show({shapes}, {shown}); }}")
