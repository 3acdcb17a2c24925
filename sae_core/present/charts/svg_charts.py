"""Small charts as SVG, for reports and briefs."""

from collections.abc import Iterable
from dataclasses import dataclass
from html import escape
from itertools import groupby

import numpy as np
import pandas as pd

from sae_core.assess.plot import Plot
from sae_core.ground.array_types import Floats
from sae_core.present.view.colours import ACCENT, CONTRAST, FAINT, INK, SOFT
from sae_core.present.view.numbers import chance_text
from sae_core.present.view.settings import printable


@dataclass(frozen=True)
class _Axis:
    low: float
    high: float
    start: float  # pixels
    end: float
    logged: bool = False

    @classmethod
    def over(cls, values: Iterable[float], start: float, end: float, logged: bool = False) -> "_Axis":
        known = np.log10(np.array(values, float)) if logged else np.array(values, float)
        known = known[np.isfinite(known)] if np.isfinite(known).any() else np.zeros(1)
        margin = 0.04 * np.ptp(known) or 0.1 * abs(known[0]) or 1
        return cls(known.min() - margin, known.max() + margin, start, end, logged)

    def __call__(self, values: Iterable[float]) -> Floats:
        placed = np.log10(np.array(values, float)) if self.logged else np.array(values, float)
        return (self.start + (placed - self.low) / (self.high - self.low) * (self.end - self.start)).round(1)

    def ticks(self) -> list[tuple[float, str]]:
        """
        >>> [label for _, label in _Axis(0.3, 9, 0, 100).ticks()], len(_Axis(-0.1, 3.1, 0, 100, True).ticks())
        (['2', '4', '6', '8'], 4)
        """
        low, high = (10**self.low, 10**self.high) if self.logged else (self.low, self.high)
        if self.logged and self.high - self.low > 0.8:
            powers = 10.0 ** np.arange(np.floor(self.low), self.high, 1 + (self.high - self.low) // 7)
            values = np.outer(powers, [1] if self.high - self.low > 2 else [1, 2, 5]).ravel()
        else:
            power = 10 ** np.floor(np.log10((high - low) / 6))
            step = power * next(step for step in (1, 2, 5, 10) if step * power >= (high - low) / 6.001)
            values = step * np.arange(np.ceil(low / step), high / step)
        values = values[(values >= low) & (values <= high)]
        return [(at, f"{value:z,.8g}".replace("-", "−")) for at, value in zip(self(values), values, strict=True)]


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


def _grid(x: _Axis, y: _Axis) -> str:
    lines = (
        _line((x.start, x.end), (at, at), "#e4e7eb") + _text(x.start - 6, at, label, "end") for at, label in y.ticks()
    )
    return "".join(lines)


def _svg(width: float, height: float, parts: Iterable[str]) -> str:
    return (
        f'<svg xmlns="http://www.w3.org/2000/svg" width="{width}" height="{height}" viewBox="0 0 {width} {height}" '
        f'font-family="sans-serif" font-size="12" fill="{INK}">{"".join(parts)}</svg>'
    )


def plot_svg(plot: Plot) -> str:
    points = plot.drawable()
    heights = [*points["y"], *([] if plot.level is None else [plot.level])]
    x, y = _Axis.over(points["x"], 74, 450, plot.log_x), _Axis.over(heights, 250, 22, plot.log_y)
    parts = [_grid(x, y), _line((x.start, x.end), (y.start, y.start), SOFT)]
    parts += [_text(at, 262, label) for at, label in x.ticks()]
    parts += [_text(262, 282, plot.x_label[:64]), _text(-136, 9, plot.y_label[:44], more='transform="rotate(-90)"')]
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
    return _svg(460, 292, parts)


def ranking_svg(rows: pd.DataFrame, label: str, chance_label: str) -> str:
    """``rows`` are the first of ``layers.ranked``."""
    names, sampled = [name[:44] for name in rows["label"]], rows["sampled"].to_numpy()
    left, ys = 26 + 6.6 * max(map(len, names)), 38 + 20 * np.arange(len(rows), dtype=float)
    x, foot = _Axis.over([*rows["lower"], *rows["upper"], *rows["estimate"]], left, 690), ys[-1] + 12
    parts = [_line((at, at), (26, foot), "#e4e7eb") + _text(at, foot + 10, text) for at, text in x.ticks()]
    for name, y, low, high, chance in zip(names, ys, x(rows["lower"]), x(rows["upper"]), rows["chance"], strict=True):
        parts += [_text(left - 8, y, name, "end"), _line((low, high), (y, y), SOFT)]
        parts.append(_text(756, y, "" if np.isnan(chance) else chance_text(chance / 100), "end"))
    kinds = [kind for kind in ((sampled, "Sampled", ACCENT), (~sampled, "Model-only", CONTRAST)) if kind[0].any()]
    parts += [_dots(x(rows["estimate"])[chosen], ys[chosen], colour, 8) for chosen, _, colour in kinds]
    parts += [_key(4, [kind[1:] for kind in kinds]), _text(756, 9, chance_label, "end", f'fill="{SOFT}"')]
    return _svg(760, foot + 38, [*parts, _text((left + 690) / 2, foot + 29, label[:70])])


def trend_svg(rows: pd.DataFrame) -> str:
    """``rows`` come from ``Profiles.trend``."""
    estimate, lower, upper, direct = (rows[name].to_numpy() for name in ("estimate", "lower", "upper", "direct"))
    x = _Axis(-0.5, len(rows) - 0.5, 56, 690)
    y, xs = _Axis.over(np.concatenate([estimate, lower, upper, direct]), 150, 24), x(range(len(rows)))
    band = _line([*xs, *xs[::-1]], [*y(lower), *y(upper)[::-1]], "none").replace('fill="none"', f'fill="{ACCENT}30"')
    parts, ys, predicted = [_grid(x, y), band], y(estimate), rows["predicted"].tolist()
    for dashed, steps in groupby(range(1, len(rows)), lambda at: predicted[at] or predicted[at - 1]):
        ends = list(steps)
        stretch = slice(ends[0] - 1, ends[-1] + 1)
        parts.append(
            _line(xs[stretch], ys[stretch], ACCENT, 'stroke-width="2"' + (' stroke-dasharray="5 4"' if dashed else ""))
        )
    labels = rows["time"].tolist()
    every = int(np.ceil(len(rows) * (7 * max(map(len, labels)) + 12) / 634))
    parts += [_text(at, 164, label) for at, label in list(zip(xs, labels, strict=True))[::-every]]
    key = [
        ("Estimate and interval" + (" (dashed: predicted)" if any(predicted) else ""), ACCENT),
        ("The survey alone", CONTRAST),
    ]
    parts += [_dots(xs, y(direct), CONTRAST, 6), _line((56, 690), (150, 150), FAINT)]
    return _svg(700, 174, [*parts, _key(56, key[: 1 + bool(np.isfinite(direct).any())])])
