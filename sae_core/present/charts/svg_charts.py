"""Small charts as SVG, for reports and briefs."""

from collections.abc import Iterable
from html import escape

import numpy as np
import pandas as pd

from sae_core.assess.checks.plot import Plot
from sae_core.ground.array_types import Floats
from sae_core.present.charts.axis import Axis
from sae_core.present.view.colours import ACCENT, CONTRAST, GRID, INK, SOFT
from sae_core.present.view.language import ENGLISH, Language
from sae_core.present.view.numbers import chance_text
from sae_core.present.view.settings import printable


def _cut(text: str, most: int) -> str:
    return text if len(text) <= most else text[: most - 1] + "…"


def _text(x: float, y: float, words: str, anchor: str = "middle", more: str = "") -> str:
    return f'<text x="{x}" y="{y}" dy=".35em" text-anchor="{anchor}" {more}>{escape(printable(words))}</text>'


def _line(xs: Iterable[float], ys: Iterable[float], colour: str, more: str = "") -> str:
    points = " ".join(f"{x},{y}" for x, y in zip(xs, ys, strict=True) if x == x and y == y)
    return f'<polyline points="{points}" fill="none" stroke="{colour}" {more}/>'


def _dots(xs: Floats, ys: Floats, colour: str, size: float, opacity: float = 1) -> str:
    """Dots of the second colour are square, so that colour alone never tells them apart."""
    marks = "".join(f"M{x} {y}h.01" for x, y in zip(xs.tolist(), ys.tolist(), strict=True) if x == x and y == y)
    cap = "square" if colour == CONTRAST else "round"
    return f'<path d="{marks}" stroke="{colour}" stroke-width="{size}" stroke-linecap="{cap}" opacity="{opacity}"/>'


def _key(x: float, entries: Iterable[tuple[str, str]]) -> str:
    parts = []
    for label, colour in entries:
        parts += [_dots(np.array([x + 4]), np.array([9]), colour, 7), _text(x + 13, 9, label, "start")]
        x += 32 + 6.6 * len(label)
    return "".join(parts)


def _grid(x: Axis, y: Axis, say: Language) -> str:
    lines = (
        _line((x.start, x.end), (at, at), GRID) + _text(x.start - 6, at, label, "end") for at, label in y.ticks(say)
    )
    return "".join(lines)


def svg(width: float, height: float, parts: Iterable[str]) -> str:
    return (
        f'<svg xmlns="http://www.w3.org/2000/svg" width="{width}" height="{height}" viewBox="0 0 {width} {height}" '
        f'font-family="sans-serif" font-size="12" fill="{INK}">{"".join(parts)}</svg>'
    )


def plot_svg(plot: Plot, say: Language = ENGLISH) -> str:
    points = plot.drawable()
    heights = [*points["y"], *([] if plot.level is None else [plot.level])]
    x, y = Axis.over(points["x"], 74, 450, plot.log_x), Axis.over(heights, 250, 22, plot.log_y)
    parts = [_grid(x, y, say), _line((x.start, x.end), (y.start, y.start), SOFT)]
    parts += [_text(at, 262, label) for at, label in x.ticks(say)]
    parts += [
        _text(262, 282, _cut(plot.x_label, 64)),
        _text(-136, 9, _cut(plot.y_label, 44), more='transform="rotate(-90)"'),
    ]
    size = 5 if len(points) < 500 else 2.6
    if plot.chosen is not None:
        parts += [_line(x(points["x"]), y(points["y"]), ACCENT), _line(x([plot.chosen] * 2), (250, 22), CONTRAST)]
    elif "series" in points:
        series = list(zip(points.groupby("series"), (CONTRAST, ACCENT), strict=False))
        parts += [_dots(x(rows["x"]), y(rows["y"]), colour, size, 0.6) for (_, rows), colour in series]
        parts.append(_key(74, [(str(name), colour) for (name, _), colour in series]))
    else:
        parts.append(_dots(x(points["x"]), y(points["y"]), ACCENT, size, 0.6))
    ends = [max(points["x"].min(), points["y"].min()), min(points["x"].max(), points["y"].max())]
    if plot.diagonal and ends[0] < ends[1]:
        parts.append(_line(x(ends), y(ends), SOFT))
    if plot.level is not None:
        parts.append(_line((x.start, x.end), y([plot.level] * 2), SOFT))
    return svg(460, 292, parts)


def ranking_svg(rows: pd.DataFrame, label: str, chance_label: str, say: Language = ENGLISH) -> str:
    """``rows`` are the first of ``layers.ranked``."""
    names, sampled = [_cut(name, 44) for name in rows["label"]], rows["sampled"].to_numpy()
    left, ys = 26 + 6.6 * max(map(len, names)), 38 + 20 * np.arange(len(rows), dtype=float)
    x, foot = Axis.over([*rows["lower"], *rows["upper"], *rows["estimate"]], left, 670), ys[-1] + 12
    parts = [_line((at, at), (26, foot), GRID) + _text(at, foot + 10, text) for at, text in x.ticks(say)]
    for name, y, low, high, chance in zip(names, ys, x(rows["lower"]), x(rows["upper"]), rows["chance"], strict=True):
        parts += [_text(left - 8, y, name, "end"), _line((low, high), (y, y), SOFT)]
        parts.append(_text(756, y, "" if np.isnan(chance) else chance_text(chance / 100, say), "end"))
    both = (sampled, say("Sampled"), ACCENT), (~sampled, say("Model-only"), CONTRAST)
    kinds = [kind for kind in both if kind[0].any()]
    parts += [_dots(x(rows["estimate"])[chosen], ys[chosen], colour, 8) for chosen, _, colour in kinds]
    parts += [_key(4, [kind[1:] for kind in kinds]), _text(756, 9, chance_label, "end", f'fill="{SOFT}"')]
    return svg(760, foot + 38, [*parts, _text((left + 670) / 2, foot + 29, _cut(label, 70))])
