"""One place over time. It is laid out here alone, as marks that a page, a slide or a browser only has to ink."""

from collections.abc import Sequence
from html import escape
from itertools import groupby, pairwise
from typing import Literal, NamedTuple

import pandas as pd

from sae_core.present.charts.axis import Axis
from sae_core.present.charts.svg_charts import svg
from sae_core.present.view.colours import ACCENT, CONTRAST, GRID, SOFT
from sae_core.present.view.language import ENGLISH, Language
from sae_core.present.view.settings import printable

Point = tuple[float, float]  # in pixels, with y downwards
WIDTH, HEIGHT, LETTERING = 700, 174, 12
_LETTER = 7.2  # pixels; a browser's font is not known, so this is a wide one's


class Style(NamedTuple):
    colour: str
    width: float
    dashed: bool = False
    opacity: float = 1


STROKES = {
    "grid": Style(GRID, 1),
    "range": Style(ACCENT, 8, opacity=0.18),
    "line": Style(ACCENT, 2),
    "predicted": Style(ACCENT, 2, dashed=True),
}
BAND, DOTS = Style(ACCENT, 0, opacity=0.18), {"estimates": Style(ACCENT, 5), "survey": Style(CONTRAST, 6)}


class Mark(NamedTuple):
    kind: Literal["grid", "range", "line", "predicted", "band", "estimates", "survey", "start", "middle", "end"]
    points: Sequence[Point]
    text: str = ""  # for the last three kinds, which say how it lies to its point


class Series(NamedTuple):
    time: list[str]
    estimate: list[float]
    lower: list[float]
    upper: list[float]
    direct: list[float]
    predicted: list[bool]

    @classmethod
    def of(cls, rows: pd.DataFrame) -> "Series":
        """``rows`` come from ``Profiles.trend``."""
        return cls(*(rows[name].tolist() for name in cls._fields))

    def part(self, start: int, end: int) -> "Series":
        return Series._make(values[start:end] for values in self)


def _known(xs: Sequence[float], ys: Sequence[float]) -> list[list[Point]]:
    """The stretches between the periods that have no figure."""
    return [list(run) for known, run in groupby(zip(xs, ys, strict=True), lambda point: point[1] == point[1]) if known]


def _key(series: Series, x: float, say: Language) -> list[Mark]:
    entries = [Mark("line", [], say("Estimate and interval"))]
    entries += [Mark("predicted", [], say("Predicted"))] if any(series.predicted) else []
    entries += [Mark("survey", [], say("The survey alone"))] if any(value == value for value in series.direct) else []
    marks = []
    for kind, _, label in entries:
        marks += [Mark(kind, [(x + 9, 9)] if kind == "survey" else [(x, 9), (x + 16, 9)])]
        marks += [Mark("start", [(x + 21, 9)], label)]
        x += round(36 + _LETTER * len(label))
    return marks


def trend_marks(series: Series, say: Language, width: int = WIDTH, height: int = HEIGHT) -> list[Mark]:
    """A narrow one stands under a profile's bars, whose colours are its key."""
    keyed, count = width >= WIDTH, len(series.time)
    y = Axis.over([*series.estimate, *series.lower, *series.upper, *series.direct], height - 24, 24 if keyed else 8)
    ticks = [(float(at), label) for at, label in y.ticks(say)[:: 1 if keyed else 2]]
    left = round(12 + _LETTER * max((len(label) for _, label in ticks), default=0))
    xs = Axis(-0.5, count - 0.5, left, width - 4)(range(count)).tolist()
    estimate, lower, upper, direct = y([*series.estimate, *series.lower, *series.upper, *series.direct]).reshape(4, -1)
    marks = [Mark("grid", [(left, at), (width - 4, at)]) for at, _ in ticks]
    marks += [Mark("end", [(left - 6, at)], label) for at, label in ticks]
    for below, above in zip(_known(xs, lower.tolist()), _known(xs, upper.tolist()), strict=True):
        marks.append(Mark("band" if len(below) > 1 else "range", [*below, *above[::-1]]))
    predicted = dict(zip(xs, series.predicted, strict=True))
    for run in _known(xs, estimate.tolist()):
        for dashed, steps in groupby(pairwise(run), lambda step: predicted[step[0][0]] or predicted[step[1][0]]):
            first, *rest = steps
            marks.append(Mark("predicted" if dashed else "line", [*first, *(end for _, end in rest)]))
        marks += [Mark("estimates", run)] if len(run) == 1 else []
    marks += [Mark("survey", seen)] if (seen := [point for run in _known(xs, direct.tolist()) for point in run]) else []
    labels = [printable(label)[:24] for label in series.time]
    room = _LETTER * max(map(len, labels))
    every = int(count * (room + 12) / (width - left)) + 1
    for x, label in list(zip(xs, labels, strict=True))[::-every]:
        marks.append(Mark("middle", [(round(min(x, width - room / 2), 1), height - 10)], label))
    return marks + (_key(series, left, say) if keyed else [])


def svg_element(mark: Mark) -> tuple[str, str]:
    """The element, with {} before any other brace for its points, and those points. Many marks share the first."""
    kind, places = mark.kind, [f"{x:g} {y:g}" for x, y in mark.points]
    if kind in STROKES:
        colour, width, dashed, opacity = STROKES[kind]
        dashes = "5 4" if dashed else "none"
        ink = f'stroke="{colour}" stroke-width="{width}" opacity="{opacity}" stroke-dasharray="{dashes}"'
        return f'<polyline points="{{}}" fill="none" {ink}/>', " ".join(places)
    if kind in DOTS:  # the survey's are square, so that colour alone never tells them apart
        cap = "square" if kind == "survey" else "round"
        ink = f'stroke="{DOTS[kind].colour}" stroke-width="{DOTS[kind].width}" stroke-linecap="{cap}"'
        return f'<path d="{{}}" {ink}/>', "".join(f"M{place}h.01" for place in places)
    if kind == "band":
        return f'<polygon points="{{}}" fill="{BAND.colour}" opacity="{BAND.opacity}"/>', " ".join(places)
    text = f'<text transform="translate({{}})" dy=".35em" fill="{SOFT}" text-anchor="{kind}">{escape(mark.text)}</text>'
    return text, places[0]


def trend_svg(rows: pd.DataFrame, say: Language = ENGLISH) -> str:
    elements = map(svg_element, trend_marks(Series.of(rows), say))
    return svg(WIDTH, HEIGHT, (element.replace("{}", points, 1) for element, points in elements))
