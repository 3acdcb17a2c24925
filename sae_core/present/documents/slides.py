"""The kinds of slide that a PowerPoint deck is made of. They know nothing of fits."""

import io
from collections.abc import Sequence
from dataclasses import astuple, replace

import pandas as pd
from matplotlib.figure import Figure
from pptx import Presentation as Deck
from pptx.dml.color import RGBColor
from pptx.enum.shapes import MSO_SHAPE
from pptx.enum.text import MSO_ANCHOR, PP_ALIGN
from pptx.oxml.ns import qn
from pptx.shapes.shapetree import SlideShapes
from pptx.text.text import TextFrame
from pptx.util import Emu, Inches, Pt

from sae_core.present.charts import figures
from sae_core.present.charts.lettering import width_of
from sae_core.present.documents.sheet import Paragraph, fitting_scale, height_of
from sae_core.present.view.colours import ACCENT, ALERT, INK, SOFT
from sae_core.present.view.language import Language
from sae_core.present.view.settings import printable

WIDTH, HEIGHT, MARGIN, TOP, BODY = 40 / 3, 7.5, 0.6, 1.35, 5.45  # inches
INNER = WIDTH - 2 * MARGIN
_TABLE, _PADDING = 5.85, 0.2  # a table, and both insets of a box
_NUMBER_FIELD = {"id": "{B6F15528-21DE-4FAA-801E-634DDDAF4B2B}", "type": "slidenum"}
_LEGIBLE = 0.7  # of the usual size; text that would be smaller goes on to another slide
_TITLE_ONLY = 5
Box = tuple[float, float, float, float]  # left, top, width and height


def body(lines: Sequence[str], size: float = 20, colour: str = INK) -> list[Paragraph]:
    return [Paragraph(line, size, colour, gap=0.6 * size / 72) for line in lines if line]


def _scale(paragraphs: list[Paragraph], width: float, height: float) -> float:
    """PowerPoint shrinks text only when it is edited. The font measured is the widest that may stand in."""
    last = replace(paragraphs[-1], gap=0)
    return fitting_scale([*paragraphs[:-1], last], width - _PADDING, height - _PADDING / 2)


def _table_sizes(tables: Sequence[pd.DataFrame], height: float) -> tuple[float, list[float]]:
    """The size of type and the columns' widths at which the names fit their rows, and no figure breaks in two."""
    names = [name for table in tables for name in table.iloc[:, 0]]
    ems = [
        max(
            *(width_of(word, 1, True) for word in tables[0].columns[at].split()),
            *(width_of(text, 1) for table in tables for text in table.iloc[:, at]),
            0,
        )
        for at in (1, 2)
    ]
    for size in range(18, 7, -1):
        widths = [size * em + 1.5 * _PADDING for em in ems]
        room = _TABLE - sum(widths)
        if room > _TABLE / 3 and all(_scale([Paragraph(name, size)], room, height) == 1 for name in names):
            break
    widths = widths if room > _TABLE / 5 else [_TABLE / 2.5] * 2
    return size, [_TABLE - sum(widths), *widths]


class Slides:
    def __init__(self, title: str, say: Language) -> None:
        self._deck, self._say, self.footer = Deck(), say, ""
        self._widen()
        about = self._deck.core_properties
        about.title, about.last_modified_by, about.language = printable(title)[:250], "", say.code
        about.comments = say("Made with SAE Atlas.")

    def _widen(self) -> None:
        """The master and its layouts too, so that a slide which the user adds is laid out for the wide screen."""
        deck = self._deck
        stretch = Inches(WIDTH) / (deck.slide_width or 1)
        deck.slide_width, deck.slide_height = Inches(WIDTH), Inches(HEIGHT)
        deck.element.sldSz.attrib.pop("type", None)
        for page in (deck.slide_master, *deck.slide_layouts):
            for frame in page.element.xpath(".//p:spPr/a:xfrm"):
                frame.x, frame.cx = Emu(round(frame.x * stretch)), Emu(round(frame.cx * stretch))

    @property
    def _shapes(self) -> SlideShapes:
        return self._deck.slides[-1].shapes

    def _write(self, frame: TextFrame, paragraphs: Sequence[Paragraph], scale: float, right: bool = False) -> None:
        frame.word_wrap = True
        for at, (text, size, colour, bold, gap) in enumerate(map(astuple, paragraphs)):
            paragraph = frame.add_paragraph() if at else frame.paragraphs[0]
            paragraph.alignment = PP_ALIGN.RIGHT if right else PP_ALIGN.LEFT
            paragraph.space_after = Pt(72 * gap * scale if at < len(paragraphs) - 1 else 0)
            run = paragraph.add_run()
            run.text, run.font.size, run.font.bold = printable(text), Pt(int(2 * size * scale) / 2), bold
            run.font.color.rgb = RGBColor.from_string(colour[1:])

    def text(self, box: Box, paragraphs: list[Paragraph], centred: bool = False) -> None:
        if paragraphs:
            frame = self._shapes.add_textbox(*map(Inches, box)).text_frame
            frame.vertical_anchor = MSO_ANCHOR.MIDDLE if centred else MSO_ANCHOR.TOP
            self._write(frame, paragraphs, _scale(paragraphs, *box[2:]))

    def _begin(self, title: str, top: float = 0.35, size: int = 28, height: float = 0.9) -> None:
        heading = self._deck.slides.add_slide(self._deck.slide_layouts[_TITLE_ONLY]).shapes.title
        heading.left, heading.top, heading.width, heading.height = map(Inches, (MARGIN, top, INNER, height))
        words = [Paragraph(title, size, bold=True)]
        self._write(heading.text_frame, words, _scale(words, INNER, height))
        self.text((MARGIN, HEIGHT - 0.6, INNER - 0.8, 0.45), body([self.footer], 12, SOFT))
        if (number := len(self._deck.slides)) > 1:
            frame = self._shapes.add_textbox(*map(Inches, (WIDTH - MARGIN - 0.8, HEIGHT - 0.6, 0.8, 0.45))).text_frame
            self._write(frame, body([str(number)], 12, SOFT), 1, right=True)
            (run,) = self._shapes[-1].element.xpath(".//a:r")
            run.tag = qn("a:fld")  # so that it follows when slides are moved
            run.attrib.update(_NUMBER_FIELD)

    def _picture(self, figure: Figure, width: float, described: str) -> None:
        picture = self._shapes.add_picture(io.BytesIO(figures.figure_bytes(figure, "png")), Emu(0), Emu(0))
        scale = min(Inches(width) / picture.width, Inches(BODY) / picture.height, 1.3)
        picture.width, picture.height = Emu(int(picture.width * scale)), Emu(int(picture.height * scale))
        picture.left = Emu(Inches(MARGIN) + (Inches(width) - picture.width) // 2)
        picture.top = Emu(Inches(TOP) + (Inches(BODY) - picture.height) // 2)
        picture.element.xpath(".//p:cNvPr")[0].set("descr", printable(described))

    def note(self, lines: Sequence[str]) -> None:
        """For the speaker, under the latest slide."""
        if frame := self._deck.slides[-1].notes_slide.notes_text_frame:
            frame.text = "\n".join(map(printable, lines))

    def cover(self, title: str, under: str, lead: Sequence[str], doubts: Sequence[str], figure: str = "") -> None:
        self._begin(title, 0.6, 44, 1.6)
        band = self._shapes.add_shape(MSO_SHAPE.RECTANGLE, *map(Inches, (0, 0, MARGIN / 2, HEIGHT)))
        band.fill.solid()
        band.fill.fore_color.rgb, band.shadow.inherit = RGBColor.from_string(ACCENT[1:]), False
        band.line.fill.background()
        self.text((MARGIN, 2.1, INNER, 0.7), body([under], 24, SOFT))
        first = [Paragraph(self._say("Read this first"), 18, ALERT, True), *body(doubts, 18, ALERT)] if doubts else []
        large = [Paragraph(figure, 60, ACCENT, True, 0.05)] if figure else []
        self.text((MARGIN, 2.95, INNER, 3.85), [*first, *large, *body(lead, 22)], centred=True)

    def words(self, title: str, paragraphs: list[Paragraph]) -> None:
        """On as many slides as they need. A heading, which is bold, stays with what follows it."""
        while paragraphs:
            count = len(paragraphs)
            while count > 1 and (
                height_of(paragraphs[:count], INNER - _PADDING, _LEGIBLE) > BODY - _PADDING
                or paragraphs[count - 1].bold
            ):
                count -= 1
            self._begin(title)
            self.text((MARGIN, TOP, INNER, BODY), paragraphs[:count])
            paragraphs = paragraphs[count:]

    def figure(self, title: str, figure: Figure | None, beside: Sequence[Paragraph] = (), share: float = 0.67) -> None:
        """With words, the figure takes its share of the width."""
        self._begin(title)
        left = MARGIN if figure is None else MARGIN + INNER * share + 0.25
        if figure is not None:
            self._picture(figure, INNER * share if beside else INNER, title)
        self.text((left, TOP, WIDTH - MARGIN - left, BODY), list(beside), centred=figure is not None)

    def tables(self, title: str, tables: Sequence[pd.DataFrame], note: str) -> None:
        """Two, side by side, each of three columns of text."""
        self._begin(title)
        height = min(0.72, 4.4 / (1 + max(1, *map(len, tables))))
        size, widths = _table_sizes(tables, height)
        heading = size * min(
            _scale([Paragraph(text, size, bold=True)], width, height)
            for table in tables
            for text, width in zip(table.columns, widths, strict=True)
        )
        for table, left in zip(tables, (MARGIN + 0.1, 6.85), strict=True):
            rows = [list(table.columns), *(table.to_numpy().tolist() or [[self._say("No area"), "", ""]])]
            box = (left, TOP + 0.1, _TABLE, height * len(rows))
            grid = self._shapes.add_table(len(rows), 3, *map(Inches, box)).table
            for column, width in enumerate(widths):
                grid.columns[column].width = Inches(width)
                for at, row in enumerate(rows):
                    words = [Paragraph(row[column], size) if at else Paragraph(row[column], heading, "#ffffff", True)]
                    cell = grid.cell(at, column)
                    cell.vertical_anchor = MSO_ANCHOR.MIDDLE
                    cell.fill.solid()
                    cell.fill.fore_color.rgb = RGBColor.from_string(
                        ACCENT[1:] if not at else "F5F7FA" if at % 2 else "FFFFFF"
                    )
                    self._write(cell.text_frame, words, _scale(words, width, height), column > 0)
        self.text((MARGIN, 5.9, INNER, 0.95), body([note], 16, SOFT))

    def content(self) -> bytes:
        for slide in self._deck.slides:
            for run in slide.element.xpath(".//a:rPr"):  # or PowerPoint underlines every word as misspelt
                run.set("lang", self._say.tag)
        self._deck.save(buffer := io.BytesIO())
        return buffer.getvalue()
