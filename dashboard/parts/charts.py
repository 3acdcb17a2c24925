"""Interactive charts. Field names are fixed, so no user text is ever read as an expression.

altair is imported where it is used, since the first map needs no chart.
"""

from typing import Any

import pandas as pd
import streamlit as st

from sae_core.assess.plot import Plot
from sae_core.present.view.colours import ACCENT, CONTRAST, SOFT


def _show(*parts: Any, height: int) -> None:
    import altair as alt

    st.altair_chart(alt.layer(*parts).properties(height=height), width="stretch")


def plot(content: Plot, height: int = 280) -> None:
    import altair as alt

    points = content.drawable()
    x, y = (
        channel(
            f"{name}:Q",
            title=title,
            scale=alt.Scale(type="log" if logged else "linear", zero=False, nice=not logged, padding=8),
            axis=alt.Axis(tickCount=6),
        )
        for channel, name, title, logged in (
            (alt.X, "x", content.x_label, content.log_x),
            (alt.Y, "y", content.y_label, content.log_y),
        )
    )
    base = alt.Chart(points).encode(x, y)
    parts: list[Any] = []
    if content.chosen is not None:
        chosen = alt.Chart(pd.DataFrame({"x": [content.chosen]})).mark_rule(color=CONTRAST, size=2).encode(x)
        parts += [base.mark_line(color=ACCENT), chosen]
    else:
        tips = [
            alt.Tooltip("label:N", title="Area"),
            alt.Tooltip("x:Q", title=content.x_label, format=".4~g"),
            alt.Tooltip("y:Q", title=content.y_label, format=".4~g"),
        ]
        dots = base.mark_point(filled=True, color=ACCENT, opacity=0.6, size=40 if len(points) < 500 else 12).encode(
            tooltip=tips
        )
        if "series" in points:
            key = alt.Legend(title=None, orient="top-right")
            dots = dots.encode(
                alt.Color("series:N", scale=alt.Scale(range=[CONTRAST, ACCENT]), legend=key),
                alt.Shape("series:N", legend=key),
            )
        parts.append(dots)
    if content.diagonal and len(points):
        ends = [points["x"].min(), points["x"].max()]
        parts.append(alt.Chart(pd.DataFrame({"x": ends, "y": ends})).mark_line(color=SOFT, size=1).encode(x, y))
    if content.level is not None:
        parts.append(alt.Chart(pd.DataFrame({"y": [content.level]})).mark_rule(color=SOFT).encode(y))
    _show(*parts, height=height)


def _tips() -> list[Any]:
    import altair as alt

    return [alt.Tooltip(f"{name}:Q", format=",.4~r") for name in ("estimate", "lower", "upper")]


def ranking(rows: pd.DataFrame, title: str) -> None:
    """``rows`` are in rank order, with label, estimate, lower, upper and sampled."""
    import altair as alt

    rows = rows.assign(kind=rows["sampled"].map({True: "Sampled", False: "Model-only"}))
    base = alt.Chart(rows).encode(
        alt.Y("label:N", sort=None, title=None, axis=alt.Axis(labelLimit=220, labelOverlap=False)),
        tooltip=[alt.Tooltip("label:N", title="Area"), *_tips()],
    )
    kinds, key = ["Sampled", "Model-only"], alt.Legend(title=None, orient="top")
    spans = base.mark_rule(color=SOFT).encode(
        alt.X("lower:Q", title=title, scale=alt.Scale(zero=False)), alt.X2("upper:Q")
    )
    dots = base.mark_point(filled=True, size=70, opacity=1).encode(
        alt.X("estimate:Q"),
        alt.Shape("kind:N", scale=alt.Scale(domain=kinds, range=["circle", "diamond"]), legend=key),
        alt.Color("kind:N", scale=alt.Scale(domain=kinds, range=[ACCENT, CONTRAST]), legend=key),
    )
    _show(spans, dots, height=100 + 19 * len(rows))
