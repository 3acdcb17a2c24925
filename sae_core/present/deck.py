"""A PowerPoint deck for a meeting: the map, the extremes, how sure we are, and the method."""

import io
from collections.abc import Sequence
from typing import Any

import pandas as pd
from pptx import Presentation as Deck
from pptx.dml.color import RGBColor
from pptx.enum.text import MSO_ANCHOR, PP_ALIGN
from pptx.util import Inches, Pt

from sae_core.assess.periods import COMMON_TREND
from sae_core.ground.record import Record
from sae_core.present import explanations, figures, layers
from sae_core.present.settings import Presentation
from sae_core.present.showing import shown_period

_WIDTH, _HEIGHT, _MARGIN, _TOP, _BODY = 13.333, 7.5, 0.6, 1.35, 5.45  # inches
_INNER = _WIDTH - 2 * _MARGIN
_TITLE_ONLY = 5
_NOTICES_PER_SLIDE = 4


def _write(
    frame: Any,
    lines: Sequence[str],
    size: int,
    colour: str = figures.INK,
    bold: bool = False,
    align: Any = PP_ALIGN.LEFT,
) -> None:
    frame.word_wrap = True
    for at, line in enumerate(lines):
        paragraph = frame.add_paragraph() if at else frame.paragraphs[0]
        paragraph.alignment, paragraph.space_before = align, Pt(size * 0.7 if at else 0)
        run = paragraph.add_run()
        run.text, run.font.size, run.font.bold, run.font.color.rgb = (
            line,
            Pt(size),
            bold,
            RGBColor.from_string(colour[1:]),
        )


def _text(
    slide: Any, box: tuple[float, float, float, float], lines: Sequence[str], size: int, colour: str = figures.INK
) -> None:
    _write(slide.shapes.add_textbox(*map(Inches, box)).text_frame, lines, size, colour)


def _slide(deck: Any, title: str, footer: str, top: float = 0.35, size: int = 28) -> Any:
    slide = deck.slides.add_slide(deck.slide_layouts[_TITLE_ONLY])
    heading = slide.shapes.title
    heading.left, heading.top, heading.width, heading.height = map(Inches, (_MARGIN, top, _INNER, size / 32))
    _write(heading.text_frame, [title], size if len(title) < 1700 / size else size * 3 // 4, bold=True)
    _text(slide, (_MARGIN, _HEIGHT - 0.6, _INNER, 0.4), [footer], 12, figures.SOFT)
    return slide


def _map(slide: Any, record: Record, key: str, settings: Presentation, width: float = _INNER) -> None:
    image = figures.figure_bytes(figures.map_figure(record, key, settings, titled=False), "png")
    picture = slide.shapes.add_picture(io.BytesIO(image), 0, 0)
    scale = min(Inches(width) / picture.width, Inches(_BODY) / picture.height)
    picture.width, picture.height = int(picture.width * scale), int(picture.height * scale)
    picture.left = Inches(_MARGIN) + (Inches(width) - picture.width) // 2
    picture.top = Inches(_TOP) + (Inches(_BODY) - picture.height) // 2


def _map_and_words(slide: Any, record: Record, key: str | None, settings: Presentation, lines: Sequence[str]) -> None:
    left = 8.9 if key else _MARGIN
    if key:
        _map(slide, record, key, settings, left - _MARGIN - 0.2)
    _text(slide, (left, _TOP + 0.6, _WIDTH - _MARGIN - left, _BODY - 0.6), lines, 20 if len(lines) < 4 else 17)


def _table(slide: Any, table: pd.DataFrame, left: float) -> None:
    rows = [list(table.columns), *table.to_numpy().tolist()]
    grid = slide.shapes.add_table(len(rows), 3, *map(Inches, (left, _TOP + 0.2, 5.85, 0.7 * len(rows)))).table
    for column, width in zip(grid.columns, (2.7, 1.35, 1.8), strict=True):
        column.width = Inches(width)
    for row, values in enumerate(rows):
        for column, value in enumerate(values):
            cell = grid.cell(row, column)
            cell.vertical_anchor = MSO_ANCHOR.MIDDLE
            cell.fill.solid()
            cell.fill.fore_color.rgb = RGBColor.from_string(
                figures.ACCENT[1:] if row == 0 else "F5F7FA" if row % 2 else "FFFFFF"
            )
            _write(
                cell.text_frame,
                [value],
                16,
                figures.INK if row else "#ffffff",
                not row,
                PP_ALIGN.RIGHT if column else PP_ALIGN.LEFT,
            )


def deck_bytes(record: Record, settings: Presentation) -> bytes:
    deck, shown = Deck(), shown_period(record, settings)
    deck.slide_width, deck.slide_height = Inches(_WIDTH), Inches(_HEIGHT)
    deck.core_properties.title, deck.core_properties.last_modified_by = settings.title_of(record)[:250], ""
    deck.core_properties.comments = "Made with SAE Atlas"
    footer, indicator = f"Source: {settings.source}" if settings.source else "", settings.indicator_of(record)
    maps = layers.available(record) if record.shapes is not None else []

    when = "".join(f", {period}" for period in shown.part)
    cover = _slide(deck, settings.title_of(record), footer, top=2.5, size=44)
    _text(
        cover,
        (_MARGIN, 3.9, _INNER, 1),
        [f"{indicator}{when}: estimates for {shown.table['estimate'].count():,} areas"],
        24,
        figures.ACCENT,
    )
    if maps:
        _map(_slide(deck, f"{indicator}, area by area", footer), record, "estimate", settings)
    slide = _slide(deck, f"The highest and the lowest{when}", footer)
    for table, name, left in zip(
        explanations.extremes(shown, settings), ("Highest", "Lowest"), (_MARGIN + 0.1, 6.85), strict=True
    ):
        _table(slide, table.rename(columns={"Area": name}), left)
    _text(slide, (_MARGIN, 6.0, _INNER, 0.5), [explanations.RANKING_NOTE], 16, figures.SOFT)
    graded = "reliability" if "reliability" in maps else None
    _map_and_words(
        _slide(deck, "How sure we are", footer), record, graded, settings, explanations.how_sure(shown, settings)
    )
    if "probability" in maps:
        _map(_slide(deck, "Where it is likely to be high", footer), record, "probability", settings)
    if "change" in maps:
        _map_and_words(_slide(deck, "What has changed", footer), record, "change", settings, [COMMON_TREND.message])
    _text(
        _slide(deck, "How the estimates were made", footer),
        (_MARGIN, _TOP, _INNER, _BODY),
        explanations.method_in_words(shown),
        20,
    )
    cautions = [notice.message for notice in record.notices if notice.level == "warning"]
    for start in range(0, len(cautions), _NOTICES_PER_SLIDE):
        _text(
            _slide(deck, "Cautions", footer),
            (_MARGIN, _TOP, _INNER, _BODY),
            cautions[start : start + _NOTICES_PER_SLIDE],
            18,
        )
    buffer = io.BytesIO()
    deck.save(buffer)
    return buffer.getvalue()
