"""The one reader of delimited text. It goes a stretch at a time, so a file of any size is read by the same rules.

The csv module says what the rows are. Arrow splits a stretch in its place only where the two cannot differ.
"""

from collections.abc import Collection, Iterator, Sequence
from functools import cached_property
from itertools import chain, repeat

import pandas as pd

from sae_core.ground import limits
from sae_core.ground.file import File, file_name, opened
from sae_core.ground.notices import InputError, Notices, quoted
from sae_core.read.files import text
from sae_core.read.tables import layout
from sae_core.read.tables.lazy_columns import Stored, is_wide
from sae_core.read.tables.table import Table

FIRST_BYTES, STRETCH_BYTES = 256 * 1024, 16 * limits.MEGABYTE
EDGE_LINES = 250  # the layout is found from so many lines at each end, which are therefore kept together
_MOST_BLANK_LINES = 100_000
_BLANK = b' \t\r\n,;|"'
_LONGEST_QUOTE = 128 * limits.MEGABYTE


def _cut(data: bytes) -> int:
    """A line's start that leaves the last lines behind, and is probably outside quotes; 0 if there is none."""
    newline, at, left = b"\n" if b"\n" in data else b"\r", len(data), EDGE_LINES
    for _ in range(_MOST_BLANK_LINES):
        if not left or not at:
            break
        before = max(data.rfind(newline, 0, at), 0)
        left -= bool(data[before:at].strip(_BLANK))
        at = before
    odd, sure = b'"' in data and data.count(b'"', 0, at) % 2, at
    for _ in range(EDGE_LINES):
        if odd and sure > 0:
            before = max(data.rfind(newline, 0, sure), 0)
            odd, sure = (odd + data.count(b'"', before, sure)) % 2, before
    at = at if odd or not sure else sure
    return at and at + 1


class TextTable:
    def __init__(self, file: File) -> None:
        self.file, self.name = file, file_name(file)
        self.notices = Notices()
        stretches, data, rows = self._stretches(), b"", None
        for stretch, last in stretches:
            data += stretch
            start = data.decode()
            self.separator = text.find_separator(start, file)
            rows = self._rows(data, last)
            wanted = EDGE_LINES + (file.header_row or 0)
            if rows is not None and (last or sum(map(any, rows)) > wanted or len(rows) > wanted + _MOST_BLANK_LINES):
                break
        assert rows is not None
        if text.has_hint(start):
            rows[0] = []
        self.heading = layout.find_heading(rows, file, self.notices)
        self._first = rows, len(data), last, not data.endswith((b"\n", b"\r"))

    def _stretches(self) -> Iterator[tuple[bytes, bool]]:
        """Whole lines of UTF-8, and whether they are the last."""
        held = b""
        with opened(self.file) as stream:
            sizes = chain([FIRST_BYTES, FIRST_BYTES, 4 * FIRST_BYTES], repeat(STRETCH_BYTES))
            for count, chunk in enumerate(text.utf8_chunks(stream, sizes, self.file, self.notices)):
                held += chunk
                if (count or len(chunk) >= FIRST_BYTES) and (cut := _cut(held)):
                    yield held[:cut], False
                    held = held[cut:]
                remedy = "Check that it is a table, with a row on each line."
                limits.require_bytes(
                    len(held), 2 * _LONGEST_QUOTE, f"The length of {EDGE_LINES} lines of {quoted(self.name)}", remedy
                )
        yield held, True

    def _rows(self, data: bytes, last: bool) -> list[list[str]] | None:
        """None asks for more text."""
        rows = text.split_rows(data.decode(), self.separator)
        if rows is None and (last or len(data) > _LONGEST_QUOTE):
            raise InputError(
                f"{quoted(self.name)} has a quotation mark that never closes. Mend it, or save the file again."
            )
        return rows

    def _split_quickly(
        self, data: bytes, positions: Sequence[int], few: Collection[int], first: int
    ) -> tuple[pd.DataFrame, int] | None:
        """The cells and the number of rows, blank ones included. None if a row is ragged, or spaces could matter."""
        import pyarrow
        from pyarrow import compute, csv

        names, separator, quoting = [str(at) for at in range(len(self.heading.names))], self.separator, b'"' in data
        spaced = separator == " " and (b"  " in data or b"\n " in data or b"\r " in data or data.startswith(b" "))
        if spaced or not separator.isascii() or (quoting and separator != "\t" and b' "' in data and separator != " "):
            return None
        coded = pyarrow.dictionary(pyarrow.int32(), pyarrow.string())
        types = {name: coded if at in few else pyarrow.large_string() for at, name in enumerate(names)}
        if quoting:
            data += separator.join([text.END] * len(names)).encode()

        def parsed(wanted: Sequence[int]) -> pyarrow.Table:
            return csv.read_csv(
                pyarrow.BufferReader(data),
                csv.ReadOptions(column_names=names, block_size=4 * limits.MEGABYTE),
                csv.ParseOptions(delimiter=separator, newlines_in_values=quoting, ignore_empty_lines=False),
                csv.ConvertOptions(column_types=types, include_columns=[names[at] for at in wanted], check_utf8=False),
            )

        def blank(cells: pyarrow.ChunkedArray) -> pyarrow.ChunkedArray:
            return compute.equal(compute.utf8_trim_whitespace(cells.cast(pyarrow.large_string())), "")

        try:
            cells = parsed(sorted({0, *positions}))
            if quoting and cells[0][-1].as_py() != text.END:
                return None
            count = len(cells) - quoting
            index = pd.RangeIndex(first, first + count)
            starts = pyarrow.chunked_array([c.dictionary for c in cells[0].chunks]) if 0 in few else cells[0]
            if compute.any(blank(starts)).as_py():
                empty = blank(cells[0])
                others = parsed(range(len(names))).filter(empty)
                empty = empty.to_numpy().copy()
                empty[empty] = pd.DataFrame({at: blank(column) for at, column in enumerate(others)}).all(axis=1)
                cells, index = cells.filter(~empty), index[~empty[:count]]
        except pyarrow.ArrowInvalid:
            return None
        frame = cells.select([names[at] for at in positions]).slice(0, len(index)).to_pandas()
        return frame.set_axis(list(positions), axis=1).set_axis(index), count

    def pieces(self, positions: Sequence[int], few: Collection[int] = ()) -> Iterator[pd.DataFrame]:
        """The columns at these positions, by row number. Those in ``few`` may come as categories."""
        body, (rows, skipped, last, unterminated) = layout.Body(self.heading, self.name, self.notices), self._first
        start, number, data = self.heading.start, len(rows) + 1, b""
        yield body.cells(rows[start:], start + 1, last, unterminated)[list(positions)]
        for stretch, final in () if last else self._stretches():
            if skipped:
                skipped -= len(stretch)
                continue
            data += stretch
            if not final and (quick := self._split_quickly(data, positions, few, number)):
                cells, count = quick
                body.count += len(cells)
            elif (careful := self._rows(data, final)) is not None:
                cells = body.cells(careful, number, final, not data.endswith((b"\n", b"\r")))[list(positions)]
                count = len(careful)
            else:
                continue
            number, data = number + count, b""
            yield cells

    def _columns(self, positions: Sequence[int]) -> pd.DataFrame:
        first, *others = self.pieces(positions)
        # Few long columns are quickest as Arrow's text, and many short ones as one block of objects.
        kind = "str" if len(positions) <= 200 and (others or len(first) > 1000) else object
        return pd.concat([piece.astype(kind) for piece in (first, *others)])

    def _table(self, cells: pd.DataFrame, stored: Stored | None = None) -> Table:
        described = self.heading.described
        return Table(
            self.name, cells, self.notices, self.file.decimal, self.separator, described=described, stored=stored
        )

    @cached_property
    def head(self) -> Table:
        """The first stretch, with every column."""
        return self._table(next(self.pieces(range(len(self.heading.names)))).set_axis(self.heading.names, axis=1))

    def whole(self, lines: int) -> Table:
        names = self.heading.names
        if not is_wide(lines, len(names)):
            return self._table(layout.named_cells(self._columns(range(len(names))), self.heading)[0])
        cells = self._columns([0]).set_axis(names[:1], axis=1)
        return self._table(cells, Stored(names, self.head.cells, len(cells), self._columns))


def read_text(file: File) -> Table:
    """``file`` is in memory."""
    content = file.content or b""
    lines = max(content.count(b"\n"), content.count(b"\r") if b"\r" in content else 0)
    limits.require_table(lines, 0, file_name(file))
    if not content[:FIRST_BYTES].strip(_BLANK):  # no header is in sight, so no column can be picked out
        limits.require_table(lines, len(content) // (lines + 1), file_name(file))
    return TextTable(file).whole(lines)
