"""Finding the table in a grid of cells: titles above it, labels under its header, notes below it."""

import re
from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from sae_core.ground import limits
from sae_core.ground.file import File, file_name
from sae_core.ground.notices import InputError, Notices, Question, counted, listing, quoted
from sae_core.read.numbers import MISSING_NUMBERS, is_number, share_of_numbers

Row = Sequence[Any]

_LOOKED_AT = 200
_NOTE = re.compile(
    r"(?i)((data )?sources?|(foot)?notes?|quelle|fuente|fonte|copyright)\s*[:.]|[*†‡©#]+\s|[(\[]\w[)\]]\s"
)


def _filled(row: Row) -> list[Any]:
    return [cell for cell in row if not isinstance(cell, str) or cell.strip()]


def find_header(rows: Sequence[Row], file: File) -> int:
    """The index of the header: the first row that is about as full as the fullest."""
    name = file_name(file)
    if file.header_row is not None:
        if file.header_row > len(rows) or not _filled(rows[file.header_row - 1]):
            raise InputError(
                f"Row {file.header_row} of {quoted(name)} is empty. Choose the row of column names (header_row).",
                Question("header_row", name),
            )
        return file.header_row - 1
    start = next((index for index, row in enumerate(rows) if _filled(row)), None)
    if start is None:
        raise InputError(f"{quoted(name)} holds no table. Check the file and its sheet.")
    head = [_filled(row) for row in rows[start : start + _LOOKED_AT]]
    counts = [len(row) for row in head]
    usual = np.quantile([count for count in counts if count], 0.75, method="higher")
    first = next(index for index, count in enumerate(counts) if count >= usual)
    if share_of_numbers(head[first]) > 0:
        # A row with numbers is data if a row of words, with gaps for unnamed columns, stands above it.
        above = [i for i in range(first) if counts[i] >= max(2, usual * 0.6) and not share_of_numbers(head[i])]
        first = above[-1] if above else first
    return start + first


def column_names(header: Row, name: str) -> list[str]:
    limits.require(len(header), limits.COLUMNS, f"Columns in {quoted(name)}", "Keep only those that you need.")
    return [" ".join(cell_text(cell).split()) or f"column {index}" for index, cell in enumerate(header, 1)]


def cell_text(cell: Any) -> str:
    """A typed cell as its user sees it: 1001.0 is 1001, and a date at midnight has no time."""
    if isinstance(cell, float) and cell.is_integer() and abs(cell) < 1e17:
        return str(int(cell))
    return cell if isinstance(cell, str) else str(cell).removesuffix(" 00:00:00")


def is_label_row(body: Sequence[Row]) -> bool:
    """Whether the first row has no numbers but words above the columns of numbers: several words, or one and no id."""
    if len(body) < 3 or not body[0]:
        return False
    rest = body[1:_LOOKED_AT]
    above = [
        cell
        for index, cell in enumerate(body[0])
        if share_of_numbers(row[index] for row in rest if index < len(row)) > 0.8
    ]
    words = [cell for cell in above if not is_number(cell) and str(cell).strip().lower() not in MISSING_NUMBERS]
    return len(words) >= (2 if str(body[0][0]).strip() else 1) and not any(map(is_number, above))


def notes_start(body: Sequence[Row], numbers: Sequence[int], width: int) -> int:
    """Where the footnotes begin. A last row with only an id is an unsampled area, not a note."""
    longest = max((len(str(row[0])) for row in body[:_LOOKED_AT] if len(_filled(row)) > 1), default=0)
    start = len(body)
    for index in range(len(body) - 1, max(0, len(body) - 50), -1):
        cells = _filled(body[index])
        text = str(cells[0]).strip()
        marked = bool(_NOTE.match(text)) or (len(cells) == 1 and not any(map(str.isalnum, text)))
        if not marked and (len(cells) > max(1, width // 3) or share_of_numbers(cells[1:]) > 0):
            break
        if marked and len(cells) > max(2, width // 2) and share_of_numbers(cells[1:]) > 0.5:
            break
        apart = numbers[index] > numbers[index - 1] + 1 and " " in text
        if marked or (
            width > 1 and len(cells) == 1 and (apart or (text.count(" ") >= 4 and len(text) > 1.5 * longest))
        ):
            start = index
    return start


def to_frame(
    rows: Sequence[Row], file: File, notices: Notices, unterminated: bool = False
) -> tuple[pd.DataFrame, list[int]]:
    """The table's cells, indexed by their row numbers in the file, and its columns' positions there."""
    name = file_name(file)
    top = find_header(rows, file)
    if any(_filled(row) for row in rows[:top]):
        notices.info("header", f"The column names of {quoted(name)} were taken from row {top + 1}.")
    header = list(rows[top])
    columns = column_names(header, name)
    numbers = [n for n, row in enumerate(rows[top + 1 :], top + 2) if (row and str(row[0]).strip()) or _filled(row)]
    body = [rows[number - 1] for number in numbers]
    if is_label_row(body):
        notices.info("labels", f"Row {numbers[0]} of {quoted(name)} holds labels, not data, and was left out.")
        body, numbers = body[1:], numbers[1:]
    end = notes_start(body, numbers, len(_filled(header)))
    if end < len(body):
        notes = [_filled(row)[0] for row in body[end:]]
        notices.info("footnotes", f"Notes under the table in {quoted(name)} were left out: {listing(notes, 3)}.")
        body, numbers, unterminated = body[:end], numbers[:end], False
    if not body:
        raise InputError(
            f"{quoted(name)} has column names in row {top + 1} but no rows under them. "
            "Check the file, or choose the row of column names (header_row).",
            Question("header_row", name),
        )
    limits.require(len(body) * len(header), limits.CELLS, f"Cells in {quoted(name)}", "Keep only what you need.")
    _square(body, numbers, header, name, notices, unterminated)
    frame = pd.DataFrame(body, index=numbers, columns=columns, dtype=object)
    used = [at for at, cell in enumerate(header) if _filled([cell]) or _filled(frame.iloc[:, at])]
    return frame.iloc[:, used], used


def _square(
    body: list[Row], numbers: Sequence[int], header: Row, name: str, notices: Notices, unterminated: bool
) -> None:
    """Pad short rows; refuse long ones, whose values may have slipped into the wrong columns."""
    width = len(header)
    named = max(index for index, cell in enumerate(header, 1) if _filled([cell]))
    short = []
    for index, row in enumerate(body):
        if len(row) == width:
            continue
        if _filled(row[width:]):
            raise InputError(
                f"Row {numbers[index]} of {quoted(name)} has {len(row)} values under {width} column names. Put quotes "
                "round values that contain the separator, or choose the separator or the row of column names.",
                Question("header_row", name),
            )
        if len(row) < named:
            short.append(numbers[index])
        body[index] = [*row[:width], *[""] * (width - len(row))]
    if unterminated and short == [numbers[-1]]:
        raise InputError(f"{quoted(name)} stops in the middle of row {short[0]}. Save or download it again.")
    if short:
        notices.warn(
            "short-rows",
            f"{quoted(name)} has {counted(len(short), 'row')} with too few values ({listing(short, quote=False)}); "
            "their last columns were read as missing.",
        )
