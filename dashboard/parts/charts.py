"""Interactive charts, as plain Vega-Lite. Field names are fixed, so no user text is ever read as an expression.

Altair would take longer to import, and to check each chart, than the whole page takes without it.
"""

import pandas as pd
import streamlit as st

from sae_core.assess.checks.plot import Plot
from sae_core.present.view.colours import ACCENT, CONTRAST, SOFT

Spec = dict[str, object]

_MANY = 500  # points, from which they are small, and painted rather than kept as elements of the page


def _number(field: str, **more: object) -> Spec:
    return {"field": field, "type": "quantitative", **more}


def _category(field: str, **more: object) -> Spec:
    return {"field": field, "type": "nominal", **more}


def _layer(mark: Spec, rows: list[dict[str, float]] | None = None, **encoding: object) -> Spec:
    """Of the chart's own rows, unless it has others."""
    return {"mark": mark, "encoding": encoding} | ({"data": {"values": rows}} if rows else {})


def _show(rows: pd.DataFrame, layers: list[Spec], height: int) -> None:
    drawing = {"embedOptions": {"renderer": "canvas" if len(rows) >= _MANY else "svg"}}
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
    mark: Spec = {"type": "point", "filled": True, "color": ACCENT, "opacity": 0.6, "size": 40}
    if len(points) >= _MANY:  # the browser would work out every point's tooltip and description before it drew any
        mark |= {"size": 12, "aria": False, "invalid": "show"}
        encoding["tooltip"] = _category("tip")
    return _layer(mark, None, **encoding)


def plot(content: Plot, height: int = 280) -> None:
    points = content.drawable()
    if len(points) >= _MANY:
        rows = zip(points["label"], points["x"], points["y"], strict=True)
        points = points.drop(columns="label").assign(tip=[f"{label}: {x:.4g}, {y:.4g}" for label, x, y in rows])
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
