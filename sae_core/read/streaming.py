"""Records of any number, a piece at a time. Each piece is a table, so it is read just as a small file is."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING

import pandas as pd

from sae_core.ground import limits
from sae_core.ground.file import File, file_name, file_size, parsed_once
from sae_core.ground.notices import Notices
from sae_core.read.files.faults import damaged
from sae_core.read.formats import Source, read_table, table_format, unpacked
from sae_core.read.tables.frames import from_arrow, from_frame
from sae_core.read.tables.table import Table
from sae_core.read.tables.text_table import TextTable

if TYPE_CHECKING:
    from pyarrow.parquet import ParquetFile

STREAMED_FROM = 2 * limits.MEGABYTE  # a smaller text file is simply held whole
_READ_WHOLE = 20_000_000  # bytes
_HEAD_ROWS, _PIECE_ROWS = 5000, 1_000_000


def _to_stream(source: Source) -> File | None:
    if not isinstance(source, File):
        return None
    file = unpacked(source)[0]
    kind = table_format(file)
    return file if kind == "parquet" or (kind == "text" and file_size(file) >= STREAMED_FROM) else None


def is_streamed(source: Source) -> bool:
    return _to_stream(source) is not None


def _parquet(file: File, coded: Sequence[str] = ()) -> "ParquetFile":
    import pyarrow
    import pyarrow.parquet as parquet

    source = pyarrow.OSFile(str(file.path)) if file.content is None else pyarrow.BufferReader(file.content)
    return parquet.ParquetFile(source, read_dictionary=list(coded), pre_buffer=False)


def head_of(source: Source, name: str = "the records") -> Table:
    """Enough of a source to know its columns: all of it, unless it is streamed."""
    if (file := _to_stream(source)) is None:
        return read_table(source, name)
    if table_format(file) == "text":
        head = replace(TextTable(file).head, name=file_name(source))
    else:
        with damaged(file_name(source), "Parquet"):
            batch = next(_parquet(file).iter_batches(_HEAD_ROWS), None)
            head = from_frame(pd.DataFrame() if batch is None else from_arrow(batch), file_name(source), file.decimal)
    return replace(head, whole=_WholeFile(file, head))


@dataclass
class _WholeFile:
    file: File  # unpacked, which is thus done only once
    head: Table
    _proven: dict[str, set[str]] = field(default_factory=dict)

    @property
    def marks_in_use(self) -> set[str]:
        return self.head.marks_in_use

    def proven_marks(self, column: str) -> set[str]:
        if column not in self._proven:
            tables = (replace(self.head, cells=cells) for cells in _frames(self.file, self.head, [column], Notices()))
            found = (piece.proven_marks(column) for piece in tables)
            self._proven[column] = next(filter(None, found), set())
        return self._proven[column]


def _frames(file: File, head: Table, names: list[str], notices: Notices) -> Iterator[pd.DataFrame]:
    # A column of few values comes as codes, which spares every later step from going through the text of each row.
    few = [name for name in names if head.cells[name].astype("str").nunique() <= len(head) / 2]
    if table_format(file) == "text":
        table, places = TextTable(file), [head.columns.index(name) for name in names]
        for cells in table.pieces(places, {head.columns.index(name) for name in few}):
            yield cells.set_axis(names, axis=1)
        notices.merge(table.notices)
        return
    texts, done = [name for name in few if isinstance(head.cells[name].dtype, pd.StringDtype)], 1
    with damaged(head.name, "Parquet"):
        for batch in _parquet(file, texts).iter_batches(_PIECE_ROWS, columns=names):
            yield from_arrow(batch).set_axis(pd.RangeIndex(done, done := done + len(batch)))


def pieces(source: Source, head: Table, wanted: Sequence[str], notices: Notices) -> Iterator[Table]:
    """Tables like ``head``, which is ``head_of(source)``, with at least these columns. Together they hold every row."""
    names = list(dict.fromkeys(map(head.column, wanted)))
    file = head.whole.file if isinstance(head.whole, _WholeFile) else _to_stream(source)
    if file is None:
        notices.merge(head.notices)
        yield head.holding(names)
        return
    for cells in _frames(file, head, names, notices):
        if len(cells):
            yield replace(head, cells=cells)


def first_rows(source: object, role: str) -> Table:
    """All of them, unless the file is very large. Its first rows are then enough to tell what its columns are."""
    if isinstance(source, File) and file_size(source) > _READ_WHOLE:
        return parsed_once(source, "head", head_of)
    return read_table(source, f"the {role.replace('_', ' ')}")
