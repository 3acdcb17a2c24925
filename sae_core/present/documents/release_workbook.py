"""A release as a workbook: a cover, one table a sheet, and notes. No cell is merged, and numbers stay numbers."""

import io
import math
from collections.abc import Iterable
from functools import cache

from xlsxwriter import Workbook
from xlsxwriter.format import Format

from sae_core.ground.notices import InputError
from sae_core.ground.record import Record
from sae_core.present.documents import release
from sae_core.present.view.colours import ACCENT
from sae_core.present.view.for_readers import shown_period
from sae_core.present.view.settings import Presentation, printable
from sae_core.present.view.shown import subject_of
from sae_core.present.words import explanations
from sae_core.present.words.judgement import Section, judgement, methods_note, stopped
from sae_core.present.words.overview import overall

_PROSE, _FIGURES, _LINE = 72, 16, 15  # two widths in digits, and a row's height in points
_LETTERS = 1.05  # of prose, at the least, in the width of a digit
_HEADINGS = 2  # their row: under the title and one line of notes


def _style(book: Workbook, **more: object) -> Format:
    return book.add_format({"valign": "top", **more})


def _prose(book: Workbook, name: str, title: str, sections: Iterable[Section]) -> None:
    sheet, plain = book.add_worksheet(name), _style(book, text_wrap=True)
    large, bold = (_style(book, bold=True, font_size=size, font_color=ACCENT, text_wrap=True) for size in (16, 12))
    cells = [(title, large, 1.6)]
    for heading, lines in sections:
        cells += [(heading, bold, 1.2)] if heading and lines else []
        cells += [(line, plain, 1.0) for line in (*lines, "")] if lines else []
    sheet.set_column(0, 0, _PROSE)
    for row, (text, style, size) in enumerate(cells):
        if text:  # Excel does not fit a row to its text when it opens a file
            sheet.set_row(row, _LINE * size * math.ceil(size * len(text) / _PROSE / _LETTERS) + 2)
            sheet.write_string(row, 0, printable(text), style)
    sheet.hide_gridlines(2)
    sheet.set_paper(9)
    sheet.fit_to_pages(1, 0)


def _table(book: Workbook, table: release.Table, note: str) -> None:
    if (count := len(table.columns[0].cells)) > release.EXCEL_ROWS - _HEADINGS:
        raise InputError(f"{count:,} rows do not fit in an Excel sheet. Focus on a region, or write CSV.")
    sheet = book.add_worksheet(table.name)
    sheet.write_string(0, 0, printable(table.title), _style(book, bold=True, font_size=14, font_color=ACCENT))
    sheet.write_string(1, 0, printable(note), _style(book))

    @cache
    def style(decimals: int | None, indent: bool, bold: bool) -> Format:
        digits = "@" if decimals is None else f"#,##0.{'0' * decimals}".rstrip(".")
        return _style(book, align="left" if decimals is None else "right", num_format=digits, indent=+indent, bold=bold)

    sheet.set_row(0, 1.6 * _LINE)
    sheet.set_row(1, 1.6 * _LINE)
    for at, (heading, cells, decimals) in enumerate(table.columns):
        indent, side = at > 0 and not decimals, "right" if decimals else "left"
        top = _style(book, bold=True, font_color="#ffffff", bg_color=ACCENT, text_wrap=True, align=side, indent=+indent)
        sheet.write_string(_HEADINGS, at, printable(heading), top)
        for row, cell in enumerate(cells):
            own = style(decimals[row] if decimals else None, indent, table.larger[row])
            if not isinstance(cell, str):
                sheet.write_number(_HEADINGS + 1 + row, at, cell, own)
            elif cell:  # as text, so that nothing is taken for a formula
                sheet.write_string(_HEADINGS + 1 + row, at, printable(cell), own)
        longest = max(len(cell) for cell in (*heading.split(), *cells) if isinstance(cell, str))
        sheet.set_column(at, at, min(max(1.1 * longest + 3, _FIGURES if decimals else 0), 60))
    sheet.set_row(_HEADINGS, _LINE * max(math.ceil(len(c.heading) / _FIGURES + 0.2) for c in table.columns) + 3)
    sheet.freeze_panes(_HEADINGS + 1, 0)
    sheet.repeat_rows(_HEADINGS)
    sheet.set_landscape()
    sheet.set_paper(9)
    sheet.fit_to_pages(1, 0)


def publication_bytes(record: Record, settings: Presentation) -> bytes:
    say, shown, tables = settings.say, shown_period(record, settings), release.tables(record, settings)
    judged, whole, notes = judgement(shown, settings), overall(record, settings), say("Notes")
    opening = [subject_of(record, settings), settings.source_line, whole.headline if whole.bars else ""]
    cover = [
        ("", list(filter(None, opening))),
        (judged.headline, judged.reasons or [""]),
        judged.reading,
        *judged.checks,
        (say("Contents"), [say.labelled(table.name, table.title) for table in tables]),
    ]
    key = say("The sheet {notes} has the key to the letters and signs.", notes=notes)
    rounding = say("Figures are rounded to the precision that they have, so counts may not add up to their totals.")
    explained = [
        (say("Key"), [f"{sign}   {meaning}" for sign, meaning in release.key(settings)]),
        (say("How sure we are"), [*explanations.how_sure(shown, settings, mapped=False), rounding]),
        *methods_note(record, settings, in_full=False),
    ]
    with Workbook(buffer := io.BytesIO(), {"in_memory": True}) as book:
        book.set_properties({"title": settings.title_of(record), "comments": say("Made with SAE Atlas.")})
        _prose(book, say("Cover"), settings.title_of(record), cover)
        for table in tables:
            _table(book, table, " ".join(filter(None, [*stopped(shown, say), settings.source_line, key])))
        _prose(book, notes, notes, explained)
    return buffer.getvalue()
