"""A sheet of an Excel or OpenDocument workbook."""

import io
import re
import zipfile
from dataclasses import replace

import numpy as np
import pandas as pd

from sae_core.ground import limits
from sae_core.ground.file import File, chosen_part, file_name, read_bytes
from sae_core.ground.notices import InputError, Notices, counted, note, quoted
from sae_core.read.files.archives import open_zip, read_member
from sae_core.read.files.faults import damaged
from sae_core.read.tables import cell_formats, layout
from sae_core.read.tables.table import Table

_CELL = re.compile(rb'<(?:\w+:)?c [^>]*?\br="([A-Z]{1,3})(\d{1,9})"[^>/]*>')  # one that holds something


class _Percent(float):
    """A cell that shows a hundred times its value, with a per cent sign."""


def is_workbook(archive: zipfile.ZipFile) -> bool:
    return bool({"[Content_Types].xml", "content.xml"} & set(archive.namelist()))


def _check_extent(archive: zipfile.ZipFile, name: str) -> None:
    """A sheet is held as a full rectangle, so one stray far-off cell could ask for gigabytes."""
    for member in archive.namelist():
        if member == "content.xml":
            rows = re.findall(
                rb"(?s)<table:table-row([^>]*)>(.*?)(?=<table:table-row|\Z)", read_member(archive, member)
            )
            repeats = [int((re.findall(rb'rows-repeated="(\d+)"', head) or [1])[0]) for head, _ in rows]
            used = [index for index, (_, body) in enumerate(rows) if b"value-type" in body]
            spans = [rows[index][1].rpartition(b"value-type")[0] for index in used]
            width = max((sum(map(int, re.findall(rb'columns-repeated="(\d+)"', span))) for span in spans), default=0)
            limits.require_table(sum(repeats[: used[-1] + 1]) if used else 0, width, name)
        elif "worksheets/" in member and member.endswith(".xml"):
            last_row, last_column = 0, b""
            for cell in _CELL.finditer(read_member(archive, member)):
                last_row, last_column = max(last_row, int(cell[2])), max(last_column, cell[1].rjust(3, b"@"))
            limits.require_table(last_row, cell_formats.column_number(last_column), name)


def _mark(rows: list[list[object]], marks: cell_formats.Marks) -> set[int]:
    """Put the marks into the cells. Gives the columns that have per-cent cells."""
    columns = set()
    for row, column, mark in marks:
        if row >= len(rows) or column >= len(rows[row]):
            continue
        if mark != cell_formats.PERCENT:
            rows[row][column] = mark
        elif isinstance(cell := rows[row][column], int | float) and not isinstance(cell, bool):
            rows[row][column] = _Percent(cell)
            columns.add(column)
    return columns


def _on_one_scale(table: Table, column: str) -> Table:
    """Per-cent cells stay fractions, unless the column also has percentages that were typed out."""
    cells = table.cells[column].tolist()
    shown = [abs(cell) for cell in cells if isinstance(cell, _Percent)]
    if not shown:
        return table
    plain = [abs(cell) for cell in cells if type(cell) in (int, float) and cell]
    typed_out = any(isinstance(cell, str) and re.search(r"\d", cell) and "%" in cell for cell in cells)
    # Cells that have only lost their format are of the others' size, and not a hundred times it.
    fractions = not plain or np.median(plain) < max(10 * np.median(shown), max(shown))
    if fractions and not typed_out:
        return table.describing(column, fractions=True)
    scaled = (_Percent, int, float) if fractions else (_Percent,)
    cells = [float(f"{100 * cell:.15g}") if type(cell) in scaled else cell for cell in cells]
    notice = note(
        "percent-cells",
        f"The column {quoted(column)} of {quoted(table.name)} mixes {counted(len(shown), 'per-cent cell')} with "
        "percentages that were typed out. All were read as the sheet shows them: 14.8% is 14.8.",
    )
    frame = table.cells.copy(deep=False)
    frame[column] = pd.Series(cells, frame.index, dtype=object)
    return replace(table, cells=frame).describing(column, percentages=True, notices=(notice,))


def workbook_table(file: File) -> Table:
    from python_calamine import CalamineWorkbook

    name, content, notices = file_name(file), read_bytes(file), Notices()
    with damaged(name, "a workbook"):
        archive = open_zip(content, name, "a workbook") if content.startswith(b"PK") else None
        if archive:
            _check_extent(archive, name)
        book = CalamineWorkbook.from_filelike(io.BytesIO(content))
        sheets = [sheet for sheet in book.sheet_names if book.get_sheet_by_name(sheet).height]
        if not sheets:
            raise InputError(f"{quoted(name)} has no sheet with anything on it. Check the file.")
        chosen = chosen_part(file, "sheet", sheets)
        rows: list[list[object]] = list(map(list, book.get_sheet_by_name(chosen).to_python(skip_empty_area=False)))
        if archive is None:
            percent = _mark(rows, cell_formats.xls_marks(content, chosen))
        else:
            marks = cell_formats.ods_marks if "content.xml" in archive.namelist() else cell_formats.xlsx_marks
            percent = _mark(rows, marks(archive, chosen))
    heading = layout.find_heading(rows, file, notices)
    cells = layout.Body(heading, name, notices).cells(rows[heading.start :], heading.start + 1, last=True)
    cells, positions = layout.named_cells(cells, heading)
    table = Table(name, cells, notices, file.decimal, sheets=sheets, described=heading.described)
    for position, column in zip(positions, table.columns, strict=True):
        if position in percent:
            table = _on_one_scale(table, column)
    return table
