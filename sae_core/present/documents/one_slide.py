"""A fit on a single slide, to paste into someone else's talk: as a deck of one, or as a picture."""

from dataclasses import replace

from matplotlib.figure import Figure

from sae_core.ground.record import Record
from sae_core.present.charts import figures
from sae_core.present.documents.sheet import Paragraph, Sheet, fitting_scale
from sae_core.present.documents.slides import BODY, HEIGHT, INNER, MARGIN, TOP, WIDTH, Slides
from sae_core.present.maps.scene import Scene
from sae_core.present.view.colours import ACCENT, ALERT, SOFT
from sae_core.present.view.for_readers import shown_period
from sae_core.present.view.settings import Presentation
from sae_core.present.words.judgement import speakers_notes
from sae_core.present.words.overview import Overview, overview

_MAP_SHARE, _LEGEND = 0.56, 12  # of the width; points
_DPI = 144  # 1920 × 1080


def _column(words: Overview, settings: Presentation) -> list[Paragraph]:
    say, column = settings.say, [Paragraph(" ".join(words.doubts), 14, ALERT)]
    if words.figure:
        column += [Paragraph(say.labelled(words.name, words.figure.replace(" ", "\xa0")), 20, ACCENT, True, 0.03)]
    column += [Paragraph(" ".join(words.notes), 13, SOFT, gap=0.12)]
    for table in (table for table in words.tables if len(table)):
        rows = [say.labelled(name, f"{value} ({span})") for name, value, span in table.to_numpy()]
        column += [Paragraph(table.columns[0], 15, bold=True, gap=0.01), *(Paragraph(row, 15, gap=0) for row in rows)]
        column[-1] = replace(column[-1], gap=0.12)
    column += [Paragraph(words.sure_heading, 15, bold=True, gap=0.01), Paragraph(" ".join(words.sure), 14)]
    return [paragraph for paragraph in column if paragraph.text]


def _picture(words: Overview, column: list[Paragraph], scene: Scene | None) -> bytes:
    figure, left = Figure(size := (WIDTH, HEIGHT)), MARGIN + INNER * _MAP_SHARE + 0.3 if scene else MARGIN
    for paragraphs, x, y, height in (
        ([Paragraph(words.title, 28, bold=True)], MARGIN, 0.45, 0.85),
        (column, left, TOP, BODY),
        ([Paragraph(words.footnote, 12, SOFT)], MARGIN, HEIGHT - 0.55, 0.5),
    ):
        width = WIDTH - MARGIN - x
        Sheet(size, x, y, width, fitting_scale(paragraphs, width, height), figure).add(*paragraphs)
    if scene:
        Sheet(size, MARGIN, TOP, INNER, figure=figure).map(scene, 0, INNER * _MAP_SHARE, BODY, _LEGEND)
    return figures.figure_bytes(figure, "png", _DPI, cropped=False, title=words.title)


def slide_bytes(record: Record, kind: str, settings: Presentation, layer: str) -> bytes:
    words, scene = overview(record, settings), None if record.shapes is None else Scene.of(record, layer, settings)
    if kind == "png":
        return _picture(words, _column(words, settings), scene)
    deck, figure = Slides(words.title, settings.say), None
    if scene:
        figure = Figure(size := (INNER * _MAP_SHARE, BODY))
        Sheet(size, 0, 0, size[0], figure=figure).map(scene, 0, *size, _LEGEND)
    deck.footer = words.footnote
    deck.figure(words.title, figure, _column(words, settings), _MAP_SHARE)
    deck.note(speakers_notes(shown_period(record, settings), settings))
    return deck.content()
