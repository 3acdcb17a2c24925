"""Interactive maps that need no network: the scripts that draw them, and what those are told to draw."""

import json
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import cache
from importlib import resources
from pathlib import Path
from typing import Any

import numpy as np

from sae_core.assess.focus import rows_in
from sae_core.assess.periods import period_name
from sae_core.ground.array_types import Mask
from sae_core.ground.record import Record
from sae_core.present.maps.legend import Legend, legend
from sae_core.present.maps.scene import display_of, labelled
from sae_core.present.view import layers as layering
from sae_core.present.view.for_readers import shown_period
from sae_core.present.view.layers import Layer
from sae_core.present.view.names import names_of
from sae_core.present.view.numbers import Format, count_text
from sae_core.present.view.settings import Presentation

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


def script_json(value: Any) -> str:
    """JSON that cannot end the script element round it."""
    return json.dumps(value, separators=(",", ":"), allow_nan=False).replace("<", "\\u003c")


def _places(mask: Mask | None) -> list[int]:
    return [] if mask is None else np.flatnonzero(mask).tolist()


def _values(layer: Layer, key: Legend, at: int) -> list[str]:
    if layer.categories:
        return [key.labels[entry] for entry in key.classes[at].tolist()]
    number: Callable[[float], str] = key.number
    if layer.circles:
        number = count_text
    elif layer.tone == "diverging" or np.isinf(layer.edges).any():  # round breaks say nothing of the values' decimals
        number = Format.of(layer.values if layer.pool is None else layer.pool, layer.units)
    return [number(value) for value in layer.values.tolist()]


def _panel(layer: Layer, key: Legend, at: int, caption: str) -> dict[str, Any]:
    return {
        "caption": caption,
        "title": layer.title,
        "classes": key.classes[at].tolist(),
        "values": _values(layer, key, at),
        "tips": layer.tips,
        "hatched": _places(layer.hatched),
        "faded": _places(layer.faded),
        "radii": key.radii[at].round(2).tolist() if key.radii else None,
        "byRegion": layer.by_region,
    }


def _entries(key: Legend) -> dict[str, Any]:
    return {
        "title": key.title,
        "colours": key.colours,
        "labels": key.labels,
        "hatch": key.hatch_label,
        "fade": key.fade_label,
        "circles": key.circles,
    }


def view(
    layers: Sequence[Layer],
    names: Sequence[str],
    settings: Presentation,
    captions: Sequence[str] = (),
    title: str | None = None,
) -> dict[str, Any]:
    """All that the browser needs to colour shapes that it already has. The maps share one legend."""
    key = legend(layers, settings, title)
    panels = [_panel(layer, key, at, captions[at] if captions else "") for at, layer in enumerate(layers)]
    return {"names": names, "panels": panels, "legend": _entries(key), "basemap": settings.basemap}


def multiples(layers: Sequence[Layer], names: Sequence[str], settings: Sequence[Presentation]) -> dict[str, Any]:
    """Linked maps of different things, with a legend each."""
    keys = [legend([layer], own) for layer, own in zip(layers, settings, strict=True)]
    panels = [_panel(layer, key, 0, "") | {"legend": _entries(key)} for layer, key in zip(layers, keys, strict=True)]
    return {"names": names, "panels": panels, "legend": None, "basemap": False}


def _frames(record: Record, now: Layer, settings: Presentation) -> list[Layer]:
    """The estimates of every period, for the play button. They leave the breaks to the period that is shown."""
    table, count = rows_in(record, settings.focus), len(record.periods)
    if count < 2 or len(table) > _PLAYED_CELLS:
        return []
    values, sampled = (table[name].to_numpy().reshape(-1, count).T for name in ("estimate", "sampled"))
    titles = [f"{settings.indicator_of(record)}, {period_name(record, period)}" for period in record.periods]
    return [
        replace(now, title=title, values=own, hatched=~seen & ~np.isnan(own), faded=None, tips=(), pool=np.empty(0))
        for title, own, seen in zip(titles, values, sampled, strict=True)
    ]


def result_shapes(record: Record, settings: Presentation) -> dict[str, Any]:
    return display_of(shown_period(record, settings), settings.basemap).encoded


def result_view(record: Record, key: str, settings: Presentation) -> dict[str, Any]:
    shown, layer = shown_period(record, settings), layering.layer(record, key, settings)
    names = layering.region_headings(shown) if layer.by_region else names_of(shown)
    made = view([layer, *(_frames(record, layer, settings) if key == "estimate" else [])], names, settings)
    return made | {
        "panels": made["panels"][:1],
        "frames": made["panels"][1:],
        "labels": [] if layer.by_region else labelled(shown, settings),
        "basemap": settings.basemap and record.shapes is not None and record.shapes.crs is not None,
    }
