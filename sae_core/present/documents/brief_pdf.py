"""A brief on one sheet of A4. The lettering shrinks until it fits."""

import textwrap

from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from sae_core.present.charts import figures
from sae_core.present.documents.brief_page import Brief
from sae_core.present.view.colours import ALERT, FAINT, INK, SOFT

_WIDTH, _HEIGHT, _MARGIN = 8.27, 11.69, 0.7  # inches
_INNER, _LABEL = _WIDTH - 2 * _MARGIN, 1.2
_LETTER, _LEADING = 0.555, 1.35  # of the type size
_PICTURES, _TREND = 3.7, 1.75


class _Sheet:
    """Writes down the page. Without a figure it only measures, which takes no time."""

    def __init__(self, scale: float, figure: Figure | None = None) -> None:
        self.figure, self.top, self.scale = figure, _MARGIN, scale

    def write(self, text: str, size: float, colour: str = INK, bold: bool = False, indent: float = 0) -> float:
        """Returns the height, and leaves it to the caller to move on."""
        size *= self.scale
        lines = textwrap.wrap(text, int(72 * (_INNER - indent) / (size * _LETTER * (1.15 if bold else 1))))
        for at, line in enumerate(lines):
            place = (_MARGIN + indent) / _WIDTH, 1 - (self.top + (at * _LEADING + 1) * size / 72) / _HEIGHT
            if self.figure:
                weight = "bold" if bold else None
                self.figure.text(*place, line, size=size, color=colour, weight=weight, parse_math=False)
        return len(lines) * size * _LEADING / 72

    def add(self, text: str, size: float, colour: str = INK, bold: bool = False, gap: float = 0.08) -> None:
        self.top += self.write(text, size, colour, bold) + gap * self.scale

    def box(self, left: float, down: float, width: float, height: float) -> tuple[float, float, float, float]:
        return (_MARGIN + left) / _WIDTH, 1 - (self.top + down + height) / _HEIGHT, width / _WIDTH, height / _HEIGHT


def _bare_axes(figure: Figure, box: tuple[float, float, float, float]) -> Axes:
    """Ticks are slow to make, even where they are never drawn."""
    return figure.add_axes(box, xticks=[], yticks=[])


def _pictures(sheet: _Sheet, brief: Brief) -> None:
    bars, scene, half = brief.profile.bars, brief.scene, _INNER / 2 - 0.15
    high = 0.5 * len(bars)
    room = _PICTURES * sheet.scale if scene else high
    if bars and sheet.figure:
        box = sheet.box(0, (room - high) / 3, half if scene else _INNER, high)
        figures.draw_bars(_bare_axes(sheet.figure, box), bars, 9.5, 25 if scene else 70)
    if scene and sheet.figure:
        axes = _bare_axes(sheet.figure, sheet.box(half + 0.3, 0, half, room - 1))
        handles = figures.draw_map(axes, scene, half, brief.marked)
        left, bottom, _, height = sheet.box(half + 0.25, room - 0.97, half, 0.95)
        figures.add_legend(sheet.figure, handles, scene.key.title, 8, 48, "upper left", (left, bottom + height), 3)
    sheet.top += room + 0.1


def _lay_out(brief: Brief, sheet: _Sheet) -> float:
    """Returns how far down the page it reaches."""
    profile, scale = brief.profile, sheet.scale
    sheet.add(profile.name[:150], 21, bold=True, gap=0)
    sheet.add(brief.subject[:300], 10.5, SOFT, gap=0.18)
    if brief.doubts:
        sheet.add(" ".join(["Read this first.", *brief.doubts]), 10, ALERT, gap=0.14)
    sheet.add(profile.headline, 12.5, gap=0.22)
    _pictures(sheet, brief)
    for label, text in profile.facts:
        sheet.write(label, 10, bold=True)
        sheet.top += sheet.write(text, 10, indent=_LABEL) + 0.07 * scale
    if brief.trend is not None:
        if sheet.figure:
            box = sheet.box(0.5, 0.3, _INNER - 0.5, _TREND * scale - 0.55)
            figures.draw_trend(sheet.figure.add_axes(box), brief.trend, 8)
        sheet.top += _TREND * scale
    sheet.top += 0.15
    rule = 1 - sheet.top / _HEIGHT
    if sheet.figure:
        sheet.figure.add_artist(Line2D([_MARGIN / _WIDTH, 1 - _MARGIN / _WIDTH], [rule, rule], color=FAINT, lw=0.6))
    sheet.top += 0.08
    for paragraph in brief.small_print:
        sheet.add(paragraph, 8, SOFT)
    return sheet.top


def pdf_bytes(brief: Brief) -> bytes:
    for scale in (1.12, 1, 0.92, 0.84, 0.72, 0.6, 0.45):
        if _lay_out(brief, _Sheet(scale)) <= _HEIGHT - _MARGIN / 2:
            break
    _lay_out(brief, _Sheet(scale, figure := Figure((_WIDTH, _HEIGHT))))
    return figures.figure_bytes(figure, "pdf", cropped=False, title=f"{brief.profile.name}: {brief.subject}")
