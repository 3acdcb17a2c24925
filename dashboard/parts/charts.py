"""Interactive charts, as plain Vega-Lite. Field names are fixed, so no user text is ever read as an expression.

Altair would take longer to import, and to check each chart, than the whole page takes without it.
"""

import numpy as np
import pandas as pd
import streamlit as st

from sae_core.assess.checks.plot import Plot
from sae_core.present.view.colours import ACCENT, CONTRAST, SOFT

Spec = dict[str, object]

_MANY = 500  # points, from which they are small, and painted rather than kept as elements of the page
_GRID = 90, 50  # cells across and up a plot, each about the size of a small point
_OPACITY = 0.6


def _number(field: str, **more: object) -> Spec:
    return {"field": field, "type": "quantitative", **more}


def _category(field: str, **more: object) -> Spec:
    return {"field": field, "type": "nominal", **more}


def _layer(mark: Spec, rows: list[dict[str, float]] | None = None, **encoding: object) -> Spec:
    """Of the chart's own rows, unless it has others."""
    return {"mark": mark, "encoding": encoding} | ({"data": {"values": rows}} if rows else {})


def _show(rows: pd.DataFrame, layers: list[Spec], height: int) -> None:
    drawing = {"embedOptions": {"renderer": "canvas" if "tip" in rows else "svg"}}
    st.vega_lite_chart(rows, {"layer": layers, "height": height, "usermeta": drawing}, width="stretch")


def _axis(field: str, title: str, logged: bool) -> Spec:
    scale = {"type": "log" if logged else "linear", "zero": False, "nice": not logged, "padding": 8}
    return _number(field, title=title, scale=scale, axis={"tickCount": 6})


def _dots(content: Plot, points: pd.DataFrame, x: Spec, y: Spec) -> Spec:
    tips = [
        _category("label", title="Area"),
        _number("x", title=content.x_label, format=".4~g"),
        _number("y", title=content.y_label, format=".4~g"),
    ]
    encoding: Spec = {"x": x, "y": y, "tooltip": tips}
    if "series" in points:
        series = _category("series", legend={"title": None, "orient": "top-right"})
        encoding |= {"color": series | {"scale": {"range": [CONTRAST, ACCENT]}}, "shape": series}
    mark: Spec = {"type": "point", "filled": True, "color": ACCENT, "opacity": _OPACITY, "size": 40}
    if "tip" in points:  # the browser would work out every point's tooltip and description before it drew any
        mark |= {"size": 14, "aria": False, "invalid": "show"}
        encoding |= {"tooltip": _category("tip"), "opacity": _number("opacity", scale=None)}
    return _layer(mark, None, **encoding)


def _piled(content: Plot, points: pd.DataFrame) -> pd.DataFrame:
    """Points that would cover one another are drawn as one, as dark as they would be together."""
    cell = pd.factorize(points["series"])[0] if "series" in points else np.zeros(len(points))
    for field, logged, across in zip("xy", (content.log_x, content.log_y), _GRID, strict=True):
        places = np.log(points[field].to_numpy(float)) if logged else points[field].to_numpy(float)
        cell = cell * (across + 1) + np.round((places - places.min()) / (np.ptp(places) or 1) * across)
    _, first, sizes = np.unique(cell, return_index=True, return_counts=True)
    tops = points.iloc[first]
    rows = zip(*(tops[name].tolist() for name in ("label", "x", "y")), sizes.tolist(), strict=True)
    tips = [f"{label}: {x:.4g}, {y:.4g}" + (f" (and {n - 1:,} more here)" if n > 1 else "") for label, x, y, n in rows]
    return tops.drop(columns="label").assign(tip=tips, opacity=1 - (1 - _OPACITY) ** sizes)


def plot(content: Plot, height: int = 280) -> None:
    points = content.drawable()
    if len(points) >= _MANY and content.chosen is None:
        points = _piled(content, points)
    x, y = _axis("x", content.x_label, content.log_x), _axis("y", content.y_label, content.log_y)
    if content.chosen is None:
        layers = [_dots(content, points, x, y)]
    else:
        chosen = _layer({"type": "rule", "color": CONTRAST, "size": 2}, [{"x": float(content.chosen)}], x=x)
        layers = [_layer({"type": "line", "color": ACCENT}, x=x, y=y), chosen]
    if content.diagonal and len(points):
        ends = [{"x": float(end), "y": float(end)} for end in (points["x"].min(), points["x"].max())]
        layers.append(_layer({"type": "line", "color": SOFT, "size": 1}, ends, x=x, y=y))
    if content.level is not None:
        layers.append(_layer({"type": "rule", "color": SOFT}, [{"y": float(content.level)}], y=y))
    _show(points, layers, height)


def ranking(rows: pd.DataFrame, title: str) -> None:
    """``rows`` are in rank order, with label, estimate, lower, upper and sampled."""
    kinds = ["Sampled", "Model-only"]
    rows = rows.assign(kind=rows["sampled"].map({True: kinds[0], False: kinds[1]}))
    y = _category("label", sort=None, title=None, axis={"labelLimit": 220, "labelOverlap": False})
    tips = [_category("label", title="Area")]
    tips += [_number(name, format=",.4~r") for name in ("estimate", "lower", "upper")]
    kind = _category("kind", legend={"title": None, "orient": "top"})
    x = _number("lower", title=title, scale={"zero": False})
    spans = _layer({"type": "rule", "color": SOFT}, x=x, x2={"field": "upper"}, y=y, tooltip=tips)
    dots = _layer(
        {"type": "point", "filled": True, "size": 70, "opacity": 1},
        x=_number("estimate"),
        y=y,
        tooltip=tips,
        shape=kind | {"scale": {"domain": kinds, "range": ["circle", "diamond"]}},
        color=kind | {"scale": {"domain": kinds, "range": [ACCENT, CONTRAST]}},
    )
    _show(rows, [spans, dots], 100 + 19 * len(rows))
