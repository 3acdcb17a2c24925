"""Interactive maps that need no network: the scripts that draw them, and what those are told to draw."""

import json
from collections.abc import Sequence
from dataclasses import replace
from functools import cache, partial
from importlib import resources
from pathlib import Path
from typing import Any

import numpy as np

from sae_core.assess.parts.focus import places_in
from sae_core.ground.array_types import Mask
from sae_core.ground.record import Record
from sae_core.present.maps.legend import Legend, legend
from sae_core.present.maps.scene import display_of, labelled
from sae_core.present.view import layers as layering
from sae_core.present.view.for_readers import shown_period
from sae_core.present.view.grading import published
from sae_core.present.view.language import Language
from sae_core.present.view.layers import Layer
from sae_core.present.view.names import names_of, period_label
from sae_core.present.view.numbers import count_text
from sae_core.present.view.settings import Presentation

View = dict[str, Any]  # JSON, for atlas.js
_PLAYED_CELLS = 200_000


def asset(name: str) -> str:
    return resources.files("sae_core.present").joinpath("assets", name).read_text(encoding="utf-8")


@cache
def head() -> str:
    """Styles and scripts, inline."""
    from xstatic.pkg import leaflet

    styles, script = (
        Path(leaflet.BASE_DIR, name).read_text(encoding="utf-8") for name in ("leaflet.css", "leaflet.js")
    )
    script = script.rsplit("//# sourceMappingURL", 1)[0]
    scripts = "".join(f"<script>{text}</script>" for text in (script, asset("sheet.js"), asset("atlas.js")))
    return f"<style>{styles}\n{asset('atlas.css')}</style>{scripts}"


def script_json(value: object) -> str:
    """JSON that cannot end the script element round it."""
    return json.dumps(value, separators=(",", ":"), allow_nan=False).replace("<", "\\u003c")


def _places(mask: Mask | None) -> list[int]:
    return [] if mask is None else np.flatnonzero(mask).tolist()


def _values(layer: Layer, key: Legend, at: int) -> list[str]:
    if layer.categories:
        return [key.labels[entry] for entry in key.classes[at].tolist()]
    number = partial(count_text, say=key.number.say) if layer.circles else key.number
    values, hidden = [number(value) for value in layer.values.tolist()], key.number.say("withheld")
    for place in _places(layer.withheld):
        values[place] = hidden
    return values


def _panel(layer: Layer, key: Legend, at: int, caption: str) -> View:
    return {
        "caption": caption,
        "title": layer.title,
        "classes": key.classes[at].tolist(),
        "values": _values(layer, key, at),
        "tips": layer.tips,
        "hatched": _places(layer.hatched),
        "dotted": _places(layer.dotted),
        "faded": _places(layer.faded),
        "radii": key.radii[at].round(2).tolist() if key.radii else None,
        "byRegion": layer.by_region,
    }


def _entries(key: Legend) -> View:
    return {
        "title": key.title,
        "colours": key.colours,
        "labels": key.labels,
        "marks": key.marks,
        "circles": key.circles,
    }


def _words(say: Language) -> dict[str, str]:
    """Of the map's own controls."""
    return {
        "language": say.code,
        "map": say("Map"),
        "play": say("Play"),
        "pause": say("Pause"),
        "zoomIn": say("Zoom in"),
        "zoomOut": say("Zoom out"),
        "whole": say("Show the whole map"),
        "keys": say("The arrow keys go from area to area, and Enter chooses one."),
    }


def view(
    layers: Sequence[Layer],
    names: Sequence[str],
    settings: Presentation,
    captions: Sequence[str] = (),
    title: str | None = None,
) -> View:
    """All that the browser needs to colour shapes that it already has. The maps share one legend."""
    key = legend(layers, settings, title)
    panels = [_panel(layer, key, at, captions[at] if captions else "") for at, layer in enumerate(layers)]
    made = {"names": names, "panels": panels, "legend": _entries(key), "basemap": settings.basemap}
    return made | {"words": _words(settings.say)}


def multiples(layers: Sequence[Layer], names: Sequence[str], settings: Sequence[Presentation]) -> View:
    """Linked maps of different things, with a legend each."""
    keys = [legend([layer], own) for layer, own in zip(layers, settings, strict=True)]
    panels = [_panel(layer, key, 0, "") | {"legend": _entries(key)} for layer, key in zip(layers, keys, strict=True)]
    return {"names": names, "panels": panels, "legend": None, "basemap": False, "words": _words(settings[0].say)}


def _frames(record: Record, now: Layer, settings: Presentation) -> list[Layer]:
    """The estimates of every period, for the play button. They leave the breaks to the period that is shown."""
    count, places = len(record.periods), places_in(record, settings.focus) if settings.focus else slice(None)
    if count < 2 or count * len(now.values) > _PLAYED_CELLS:
        return []
    table, still = published(record, settings), replace(now, faded=None, tips=(), pool=np.empty(0))
    columns = (table[name].to_numpy().reshape(-1, count)[places].T for name in ("estimate", "sampled", "withheld"))
    titles = [f"{settings.indicator_of(record)}, {period_label(record, at, settings.say)}" for at in record.periods]
    return [
        replace(still, title=title, values=own, hatched=~seen & (hidden | ~np.isnan(own)), withheld=hidden)
        for title, own, seen, hidden in zip(titles, *columns, strict=True)
    ]


def result_shapes(record: Record, settings: Presentation) -> View:
    return display_of(shown_period(record, settings), settings.basemap).encoded


def result_view(record: Record, key: str, settings: Presentation) -> View:
    shown, layer = shown_period(record, settings), layering.layer(record, key, settings)
    names = layering.region_headings(shown, settings.say) if layer.by_region else names_of(shown, settings.say)
    made = view([layer, *(_frames(record, layer, settings) if key == "estimate" else [])], names, settings)
    return made | {
        "panels": made["panels"][:1],
        "frames": made["panels"][1:],
        "labels": labelled(shown, layer, settings),
        "basemap": settings.basemap and record.shapes is not None and record.shapes.crs is not None,
    }
