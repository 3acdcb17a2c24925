"""Finding the table in a grid of cells: titles above it, labels under its header, notes below it."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import chain, islice, repeat

import numpy as np
import pandas as pd

from sae_core.ground import limits
from sae_core.ground.file import File, file_name
from sae_core.ground.messages import offer
from sae_core.ground.notices import InputError, Notices, Question, counted, listing, quoted
from sae_core.ground.phrases import Phrase
from sae_core.read.cells.column_facts import About
from sae_core.read.cells.marks import is_missing
from sae_core.read.cells.numbers import is_figure, share_of_numbers
from sae_core.read.tables.twins import told_apart

Row = Sequence[object]

_LOOKED_AT = 200
_MOST_LABEL_ROWS, _LONGEST_CAPTION = 3, 1000
_NOTE = re.compile(
    r"(?i)((data )?sources?|(foot)?notes?|quelle|fuente|fonte|copyright)\s*[:.]|[*†‡©#]+\s|[(\[]\w[)\]]\s"
)


_HASHTAG = re.compile(r"#[a-z]\w*( ?\+\w+)*")  # of the Humanitarian Exchange Language
_LEGEND = re.compile(r"(?i).+:|(foot)?notes?|special values?|(available |observation )?flags|(symbol )?legend")


def _filled(row: Row) -> list[object]:
    return [cell for cell in row if not isinstance(cell, str) or cell.strip()]


def find_header(rows: Sequence[Row], file: File) -> int:
    """The index of the header: the first row that is about as full as the fullest."""
    name = file_name(file)
    if file.header_row is not None:
        if file.header_row > len(rows) or not _filled(rows[file.header_row - 1]):
            raise InputError(
                f"Row {file.header_row} of {quoted(name)} is empty. Choose the row of column names"
                + offer("header_row")
                + ".",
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


def column_names(header: Sequence[str]) -> list[str]:
    return told_apart([name or f"column {index}" for index, name in enumerate(header, 1)])


def cell_text(cell: object) -> str:
    """A typed cell as its user sees it: 1001.0 is 1001, and a date at midnight has no time."""
    if isinstance(cell, float) and cell.is_integer() and abs(cell) < 1e17:
        return str(int(cell))
    return cell if isinstance(cell, str) else str(cell).removesuffix(" 00:00:00")


def is_label_row(body: Sequence[Row]) -> bool:
    """Whether the first row has no numbers but words above the columns of numbers: several words, or one and no id."""
    if len(body) < 3 or not body[0]:
        return False
    cells = [str(cell).strip() for cell in _filled(body[0])]
    unnamed = not any(map(str.isalnum, str(body[0][0])))
    if all(map(_HASHTAG.fullmatch, cells)) or (unnamed and all(map(is_missing, cells))):  # dashes for no unit
        return True
    rest = body[1:_LOOKED_AT]
    if any(
        is_figure(cell) and share_of_numbers(row[at] for row in rest if at < len(row)) > 0.8
        for at, cell in enumerate(body[0])
    ):
        return False
    above = [
        cell
        for index, cell in enumerate(body[0][:_LOOKED_AT])
        if share_of_numbers(row[index] for row in rest if index < len(row)) > 0.8
    ]
    words = [cell for cell in above if not is_missing(str(cell))]
    return len(words) >= (1 if unnamed or "%" in cells else 2)


def notes_start(body: Sequence[Row], numbers: Sequence[int], width: int, longest: int) -> int:
    """Where the footnotes begin. A last row with only an id is an unsampled area, not a note."""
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
    return min(start, _legend_start(body, numbers))


def _legend_start(body: Sequence[Row], numbers: Sequence[int]) -> int:
    """A heading such as "Symbol legend:" after a gap, above rows that may have several cells but no figures."""
    start = len(body)
    for index in range(len(body) - 1, max(0, len(body) - _LOOKED_AT), -1):
        first, *others = _filled(body[index])
        if len(others) > 1 or any(map(is_figure, others)):
            break
        if not others and numbers[index] > numbers[index - 1] + 1 and _LEGEND.fullmatch(str(first).strip()):
            start = index
    return start


def _texts(row: Row, width: int) -> list[str]:
    return [*(" ".join(cell_text(cell).split()) for cell in row[:width]), *[""] * (width - len(row))]


def _repeats(names: Sequence[str]) -> bool:
    named = [name for name in names if name]
    return len(set(named)) < len(named)


def _spread(upper: Sequence[str], lower: Sequence[str]) -> list[str]:
    """A merged heading stands in its first cell only, and holds for the named columns after it."""
    spread: list[str] = []
    for at, name in enumerate(upper):
        spread.append(name or (spread[-1] if at and lower[at] and lower[at - 1] else ""))
    return spread


def _joined(upper: Sequence[str], lower: Sequence[str]) -> list[str]:
    link = "!!" if lower[0] == "Label" and not upper[0] else " "  # as in data.census.gov's CSV of the same table
    return [link.join(dict.fromkeys(filter(None, pair))) for pair in zip(_spread(upper, lower), lower, strict=True)]


def _completes_from_above(upper: Sequence[str], header: Sequence[str]) -> bool:
    if not any(upper[1:]) or _NOTE.match(upper[0]):
        return False
    if _repeats(header):
        return len(set(_joined(upper, header))) > len(set(header))
    return any(a and not b for a, b in zip(upper, header, strict=True)) and _spread(upper, header) != list(upper)


def _completes_from_below(header: Sequence[str], body: Sequence[Row]) -> bool:
    lower = _texts(body[0], len(header))
    years = not lower[0] and all(re.fullmatch(r"((19|20)\d\d)?", name) for name in lower)
    spans = _spread(header, lower) != list(header) or (_repeats(header) and not _repeats(_joined(header, lower)))
    return spans and (years or is_label_row(body))


@dataclass(frozen=True)
class Heading:
    """What the top of a file says about all of its rows."""

    names: list[str]
    named: list[bool]  # whether the file gave each name
    described: dict[str, About]
    start: int  # the index of the first row under it
    longest: int  # of the first cells of rows with data, which a footnote far exceeds


def find_heading(rows: Sequence[Row], file: File, notices: Notices) -> Heading:
    name, last = file_name(file), find_header(rows, file)
    width = len(rows[last])
    limits.require(width, limits.COLUMNS, f"Columns in {quoted(name)}", "Keep only those that you need.")
    first, header = last, _texts(rows[last], width)
    alone = column_names(header)
    below = list(islice((at for at in range(last + 1, len(rows)) if _filled(rows[at])), _LOOKED_AT))
    if below and below[0] == last + 1 and _completes_from_below(header, [rows[at] for at in below]):
        last = below.pop(0)
        width = max(width, len(rows[last]))
        header = _joined(_texts(header, width), _texts(rows[last], width))
    while first and file.header_row is None and _completes_from_above(upper := _texts(rows[first - 1], width), header):
        first, header = first - 1, _joined(upper, header)
    names, described, start = column_names(header), {}, last + 1
    if first < last:
        notices.info("header", f"The column names of {quoted(name)} were joined from rows {first + 1} to {last + 1}.")
        parts = zip(
            names, chain(alone, repeat("")), _texts(rows[first], width), _texts(rows[last], width), strict=False
        )
        described = {column: About(aliases=tuple(others)) for column, *others in parts}
    elif any(_filled(row) for row in rows[:first]):
        notices.info("header", f"The column names of {quoted(name)} were taken from row {first + 1}.")
    while start < last + 1 + _MOST_LABEL_ROWS and is_label_row([rows[at] for at in below]):
        start = below.pop(0) + 1
        notices.info("labels", f"Row {start} of {quoted(name)} holds labels, not data, and was left out.")
        titles = zip(names, _texts(rows[start - 1], width), strict=True)
        described = {
            column: About(title, aliases=(title,) if "!!" in title else ()) for column, title in titles
        } | described
    if caption := " ".join(cell_text(cell) for row in rows[:first] for cell in _filled(row))[:_LONGEST_CAPTION]:
        described = {column: replace(described.get(column, About()), caption=caption) for column in names}
    longest = max((len(str(rows[at][0])) for at in below if len(_filled(rows[at])) > 1), default=0)
    return Heading(names, [bool(column) for column in header], described, start, longest)


class Body:
    """Turns the rows under a heading into cells, all at once or a stretch at a time."""

    def __init__(self, heading: Heading, name: str, notices: Notices) -> None:
        self.heading, self.name, self.notices = heading, name, notices
        self.count = 0
        self._short: list[int] = []

    def cells(self, rows: Sequence[Row], first: int, last: bool, unterminated: bool = False) -> pd.DataFrame:
        """Indexed by row number, which is ``first`` for the first of ``rows``. The columns go by position."""
        numbers = [n for n, row in enumerate(rows, first) if (row and str(row[0]).strip()) or _filled(row)]
        body = [rows[number - first] for number in numbers]
        end = notes_start(body, numbers, sum(self.heading.named), self.heading.longest) if last else len(body)
        if end < len(body):
            notes = listing([_filled(row)[0] for row in body[end:]], 3)
            self.notices.info("footnotes", f"Notes under the table in {quoted(self.name)} were left out: {notes}.")
            body, numbers, unterminated = body[:end], numbers[:end], False
        width = len(self.heading.names)
        limits.require(len(body) * width, limits.CELLS, f"Cells in {quoted(self.name)}", "Keep only what you need.")
        self._square(body, numbers)
        self.count += len(body)
        if last:
            self._finish(numbers[-1] if unterminated and numbers else None)
        return pd.DataFrame(body, index=pd.Index(numbers, dtype=int), columns=range(width), dtype=object)

    def _square(self, body: list[Row], numbers: Sequence[int]) -> None:
        """Pad short rows; refuse long ones, whose values may have slipped into the wrong columns."""
        width = len(self.heading.names)
        named = width - self.heading.named[::-1].index(True)
        for index, row in enumerate(body):
            if len(row) == width:
                continue
            if _filled(row[width:]):
                raise InputError(
                    f"Row {numbers[index]} of {quoted(self.name)} has {len(row)} values under {width} column names. "
                    "Put quotes round values that contain the separator, or choose the separator or the row of column "
                    "names.",
                    Question("header_row", self.name),
                )
            if len(row) < named:
                self._short.append(numbers[index])
            body[index] = [*row[:width], *[""] * (width - len(row))]

    def _finish(self, unterminated_row: int | None) -> None:
        name = quoted(self.name)
        if not self.count:
            raise InputError(
                f"{name} has column names in row {self.heading.start} but no rows under them. Check the file, or "
                "choose the row of column names" + offer("header_row") + ".",
                Question("header_row", self.name),
            )
        if self._short == [unterminated_row]:
            raise InputError(f"{name} stops in the middle of row {unterminated_row}. Save or download it again.")
        if self._short:
            self.notices.care(
                "short-rows",
                f"{name} has {counted(len(self._short), 'row')} with too few values "
                f"({listing(self._short, quote=False)}); their last columns were read as missing.",
                Phrase("Some rows of the data were incomplete, and may have been misread."),
                question="Do the short rows lack only their last columns?",
            )


def named_cells(cells: pd.DataFrame, heading: Heading) -> tuple[pd.DataFrame, list[int]]:
    """Under their names, without the columns that have neither a name nor a value; and the others' positions."""
    used = [at for at, named in enumerate(heading.named) if named or _filled(cells[at].dropna().tolist())]
    cells = cells if len(used) == len(heading.names) else cells[used]
    return cells.set_axis([heading.names[at] for at in used], axis=1), used
