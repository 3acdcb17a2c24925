"""The kinds of slide that a PowerPoint deck is made of. They know nothing of fits."""

import io
from collections.abc import Sequence
from typing import Any

import pandas as pd
from matplotlib.figure import Figure
from pptx import Presentation as Deck
from pptx.dml.color import RGBColor
from pptx.enum.text import MSO_ANCHOR, PP_ALIGN
from pptx.util import Inches, Pt

from sae_core.present.colours import ACCENT, ALERT, INK, SOFT
from sae_core.present.figures import figure_bytes
from sae_core.present.settings import printable

_WIDTH, _HEIGHT, _MARGIN, _TOP, _BODY = 13.333, 7.5, 0.6, 1.35, 5.45  # inches
_INNER = _WIDTH - 2 * _MARGIN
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


def _fitting(lines: Sequence[str], largest: int, width: float, height: float) -> int:
    """The largest type in which the lines stay inside a box. PowerPoint shrinks text only when it is edited."""

    def needed(size: int) -> float:
        rows = sum(1 + int(len(line) * size * 0.5 / 72 / (width - 0.2)) for line in lines)
        return size / 72 * (1.2 * rows + 0.7 * (len(lines) - 1))

    return next((size for size in range(largest, 10, -1) if needed(size) <= height), 10)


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
        _write(heading.text_frame, [title], _fitting([title], size, _INNER, height - 0.1), INK, bold=True)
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
        self._text((_MARGIN, 4.6, _INNER, 2.2), ["Read this first", *doubts] * bool(doubts), 18, ALERT)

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
        for table, left in zip(tables, (_MARGIN + 0.1, 6.85), strict=True):
            rows = [list(table.columns), *table.to_numpy().tolist()]
            height = min(0.7, 4.3 / len(rows))
            grid = self._shapes.add_table(
                len(rows), 3, *map(Inches, (left, _TOP + 0.1, 5.85, height * len(rows)))
            ).table
            widths = (2.75, 1.3, 1.8)
            for column, width in enumerate(widths):
                grid.columns[column].width = Inches(width)
                size = min(_fitting([row[column]], 16, width, height - 0.1 if column == 0 else 0.3) for row in rows)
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
