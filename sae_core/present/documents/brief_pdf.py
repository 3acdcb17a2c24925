"""A brief on one sheet of A4. The lettering shrinks until it fits."""

from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from sae_core.present.charts import figures, trend
from sae_core.present.charts.lettering import width_of
from sae_core.present.documents.brief_page import Brief
from sae_core.present.documents.sheet import Paragraph, Sheet
from sae_core.present.view.colours import ALERT, FAINT, SOFT

_WIDTH, _HEIGHT, _MARGIN = 8.27, 11.69, 0.7  # inches
_INNER = _WIDTH - 2 * _MARGIN
_PICTURES, _BAR, _TREND = 3.7, 0.5, 1.7


def _pictures(sheet: Sheet, brief: Brief) -> None:
    bars, scene, half = brief.profile.bars, brief.scene, _INNER / 2 - 0.15
    high, width = _BAR * len(bars) * min(sheet.scale, 1), half if scene else _INNER
    room = max(_PICTURES * sheet.scale, high) if scene else high
    if bars and sheet.figure:
        figures.draw_bars(sheet.axes(0, (room - high) / 3, width, high), bars, 9.5 * min(sheet.scale, 1), width)
    if scene and sheet.figure:
        sheet.map(scene, half + 0.3, half, room, 8, brief.marked)
    sheet.top += room + 0.1


def _lay_out(brief: Brief, scale: float, figure: Figure | None = None) -> float:
    """Returns how far down the page it reaches."""
    profile, say, sheet = brief.profile, brief.say, Sheet((_WIDTH, _HEIGHT), _MARGIN, _MARGIN, _INNER, scale, figure)
    sheet.add(Paragraph(profile.name[:150], 21, bold=True, gap=0), Paragraph(brief.subject[:300], 10.5, SOFT, gap=0.18))
    if brief.doubts:
        sheet.add(Paragraph(" ".join([f"{say('Read this first')}.", *brief.doubts]), 10, ALERT, gap=0.14))
    sheet.add(Paragraph(profile.headline, 12.5, gap=0.22))
    _pictures(sheet, brief)
    indent = max((width_of(label, 10 * scale, bold=True) for label, _ in profile.facts), default=0) + 0.2
    for label, text in profile.facts:
        sheet.write(Paragraph(label, 10, bold=True))
        sheet.top += sheet.write(Paragraph(text, 10), indent) + 0.07 * scale
    if brief.trend is not None:
        if figure:
            figures.draw_trend(sheet.axes(0, 0.1, _INNER, _TREND * scale), brief.trend, say, _INNER, trend.WIDTH + 100)
        sheet.top += _TREND * scale
    sheet.top += 0.15
    rule = 1 - sheet.top / _HEIGHT
    if figure:
        figure.add_artist(Line2D([_MARGIN / _WIDTH, 1 - _MARGIN / _WIDTH], [rule, rule], color=FAINT, lw=0.6))
    sheet.top += 0.08
    sheet.add(*(Paragraph(text, 7.5, SOFT, gap=0.05) for text in brief.small_print))
    return sheet.top


def pdf_bytes(brief: Brief) -> bytes:
    scales = (1.12, 1, 0.95, 0.9, 0.85, 0.8, 0.75, 0.7, 0.6, 0.5, 0.4)
    scale = next((scale for scale in scales if _lay_out(brief, scale) <= _HEIGHT - _MARGIN / 2), scales[-1])
    _lay_out(brief, scale, figure := Figure((_WIDTH, _HEIGHT)))
    return figures.figure_bytes(figure, "pdf", cropped=False, title=f"{brief.profile.name}: {brief.subject}")
