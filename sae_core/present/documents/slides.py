"""The kinds of slide that a PowerPoint deck is made of. They know nothing of fits."""

import io
import textwrap
from collections.abc import Sequence
from typing import Any

import pandas as pd
from matplotlib.figure import Figure
from pptx import Presentation as Deck
from pptx.dml.color import RGBColor
from pptx.enum.text import MSO_ANCHOR, PP_ALIGN
from pptx.util import Inches, Pt

from sae_core.present.charts.figures import figure_bytes
from sae_core.present.view.colours import ACCENT, ALERT, INK, SOFT
from sae_core.present.view.settings import printable

_WIDTH, _HEIGHT, _MARGIN, _TOP, _BODY = 13.333, 7.5, 0.6, 1.35, 5.45  # inches
_INNER = _WIDTH - 2 * _MARGIN
_TABLE, _NAMES, _PADDING = 5.85, 2.2, 0.2  # a table, the least for its first column, and both insets of a box
_TITLE_ONLY = 5
Box = tuple[float, float, float, float]  # left, top, width and height


def _write(frame: Any, lines: Sequence[str], size: int, colour: str, bold: bool = False, right: bool = False) -> None:
    frame.word_wrap = True
    for at, line in enumerate(lines):
        paragraph = frame.add_paragraph() if at else frame.paragraphs[0]
        paragraph.alignment = PP_ALIGN.RIGHT if right else PP_ALIGN.LEFT
        paragraph.space_before = Pt(size * 0.7 if at else 0)
        run = paragraph.add_run()
        run.text, run.font.size, run.font.bold = printable(line), Pt(size), bold
        run.font.color.rgb = RGBColor.from_string(colour[1:])


def _letter(size: int, bold: bool) -> float:
    """Its width in inches, in the wide font that stands in where the deck's own is not installed."""
    return size / 72 * (0.66 if bold else 0.54)


def _fitting(lines: Sequence[str], largest: int, width: float, height: float, bold: bool = False) -> int:
    """The largest type in which the lines stay inside a box. PowerPoint shrinks text only when it is edited."""

    def needed(size: int) -> float:
        rows = sum(len(textwrap.wrap(line, max(int((width - _PADDING) / _letter(size, bold)), 1))) for line in lines)
        return size / 72 * (1.2 * rows + 0.7 * (len(lines) - 1))

    return next((size for size in range(largest, 10, -1) if needed(size) <= height), 10)


def _figure_columns(tables: Sequence[pd.DataFrame]) -> tuple[int, list[float]]:
    """The size of type and the widths at which no figure, and no heading of figures, breaks over two lines."""
    letters = [max(len(text) for table in tables for text in (table.columns[at], *table.iloc[:, at])) for at in (1, 2)]
    for size in range(16, 9, -1):
        widths = [min((count + 0.5) * _letter(size, True) + _PADDING, _TABLE / 2.5) for count in letters]
        if _TABLE - sum(widths) >= _NAMES:
            break
    return size, widths


class Slides:
    def __init__(self, title: str) -> None:
        self._deck, self.footer = Deck(), ""
        self._deck.slide_width, self._deck.slide_height = Inches(_WIDTH), Inches(_HEIGHT)
        about = self._deck.core_properties
        about.title, about.last_modified_by, about.comments = printable(title)[:250], "", "Made with SAE Atlas"

    @property
    def _shapes(self) -> Any:
        return self._deck.slides[-1].shapes

    def _text(self, box: Box, lines: Sequence[str], size: int, colour: str = INK) -> None:
        if any(lines):
            frame = self._shapes.add_textbox(*map(Inches, box)).text_frame
            _write(frame, lines, _fitting(lines, size, *box[2:]), colour)

    def _begin(self, title: str, top: float = 0.35, size: int = 28, height: float = 0.9) -> None:
        heading = self._deck.slides.add_slide(self._deck.slide_layouts[_TITLE_ONLY]).shapes.title
        heading.left, heading.top, heading.width, heading.height = map(Inches, (_MARGIN, top, _INNER, height))
        _write(heading.text_frame, [title], _fitting([title], size, _INNER, height - 0.1, True), INK, bold=True)
        self._text((_MARGIN, _HEIGHT - 0.6, _INNER, 0.4), [self.footer], 12, SOFT)

    def _picture(self, figure: Figure, width: float, described: str) -> None:
        picture = self._shapes.add_picture(io.BytesIO(figure_bytes(figure, "png")), 0, 0)
        scale = min(Inches(width) / picture.width, Inches(_BODY) / picture.height, 1.3)
        picture.width, picture.height = int(picture.width * scale), int(picture.height * scale)
        picture.left = Inches(_MARGIN) + (Inches(width) - picture.width) // 2
        picture.top = Inches(_TOP) + (Inches(_BODY) - picture.height) // 2
        picture.element.xpath(".//p:cNvPr")[0].set("descr", printable(described))

    def cover(self, title: str, under: str, doubts: Sequence[str]) -> None:
        self._begin(title, 1.9, 44, 1.7)
        self._text((_MARGIN, 3.6, _INNER, 0.9), [under], 24, ACCENT)
        self._text((_MARGIN, 4.6, _INNER, 2.2), ["Read this first", *doubts] if doubts else [], 18, ALERT)

    def words(self, title: str, lines: Sequence[str]) -> None:
        self._begin(title)
        self._text((_MARGIN, _TOP, _INNER, _BODY), lines, 20)

    def figure(self, title: str, figure: Figure | None, lines: Sequence[str] = (), share: float = 0.67) -> None:
        """With words, the figure takes its share of the width."""
        if figure is None:
            self.words(title, lines)
            return
        self._begin(title)
        self._picture(figure, _INNER * share if lines else _INNER, title)
        left = _MARGIN + _INNER * share + 0.25
        self._text((left, _TOP, _WIDTH - _MARGIN - left, _BODY), lines, 20)
        if lines:
            self._shapes[-1].text_frame.vertical_anchor = MSO_ANCHOR.MIDDLE

    def tables(self, title: str, tables: Sequence[pd.DataFrame], note: str) -> None:
        """Two, side by side, each of three columns of text."""
        self._begin(title)
        largest, figures = _figure_columns(tables)
        for table, left in zip(tables, (_MARGIN + 0.1, 6.85), strict=True):
            rows = [list(table.columns), *(table.to_numpy().tolist() or [["No area", "", ""]])]
            height = min(0.7, 4.3 / (1 + max(1, *map(len, tables))))
            box = (left, _TOP + 0.1, _TABLE, height * len(rows))
            grid = self._shapes.add_table(len(rows), 3, *map(Inches, box)).table
            for column, width in enumerate((_TABLE - sum(figures), *figures)):
                grid.columns[column].width = Inches(width)
                size = min(_fitting([row[column]], largest, width, height - 0.1, row is rows[0]) for row in rows)
                for at, row in enumerate(rows):
                    cell = grid.cell(at, column)
                    cell.vertical_anchor = MSO_ANCHOR.MIDDLE
                    cell.fill.solid()
                    cell.fill.fore_color.rgb = RGBColor.from_string(
                        ACCENT[1:] if not at else "F5F7FA" if at % 2 else "FFFFFF"
                    )
                    _write(cell.text_frame, [row[column]], size, INK if at else "#ffffff", not at, column > 0)
        self._text((_MARGIN, 5.95, _INNER, 0.9), [note], 16, SOFT)

    def content(self) -> bytes:
        self._deck.save(buffer := io.BytesIO())
        return buffer.getvalue()
