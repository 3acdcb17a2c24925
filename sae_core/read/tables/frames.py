"""Tables from formats whose columns are typed: data frames, Parquet and JSON."""

import io
import json
import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from typing import TYPE_CHECKING

import pandas as pd

from sae_core.ground import limits
from sae_core.ground.file import File, file_name, read_bytes
from sae_core.ground.notices import InputError, Notices, quoted
from sae_core.read.cells.column_facts import About
from sae_core.read.files import text
from sae_core.read.files.faults import damaged
from sae_core.read.tables.lazy_columns import WHOLE_UP_TO, Stored, is_wide
from sae_core.read.tables.table import Table
from sae_core.read.tables.twins import told_apart

if TYPE_CHECKING:
    import pyarrow

_CENSUS_LEVELS = ("state", "county", "county subdivision", "place", "tract", "block group", "block")


def _numbered(frame: pd.DataFrame) -> pd.DataFrame:
    return frame.set_axis(pd.RangeIndex(1, len(frame) + 1))


def _holds(cells: pd.Series) -> str:
    return pd.api.types.infer_dtype(cells) if cells.dtype == object else ""


def _plain(cells: pd.Series) -> pd.Series:
    """Decimals as the numbers that they are, and periods and intervals as their labels."""
    if _holds(cells) == "decimal" or str(cells.dtype).startswith("decimal"):
        whole = all(cell == int(cell) and abs(cell) < 2**63 for cell in cells.dropna() if cell.is_finite())
        return cells.astype(object).map(int, "ignore").astype("Int64") if whole else cells.astype(float)
    if isinstance(cells.dtype, pd.CategoricalDtype) and _is_special(cells.cat.categories.dtype):
        return cells.cat.rename_categories(list(map(str, cells.cat.categories)))
    return cells.map(str, "ignore").astype("str") if _is_special(cells.dtype) else cells


def _is_special(kind: object) -> bool:
    return isinstance(kind, pd.PeriodDtype | pd.IntervalDtype)


def plain_frame(frame: pd.DataFrame) -> pd.DataFrame:
    """With its named index among its columns, a name of its own for each, and only types that any file can hold."""
    frame = pd.DataFrame(frame)
    if own := [level for level in frame.index.names if level is not None and level not in frame.columns]:
        frame = frame.reset_index(own)
    given = frame.columns.tolist()
    if (names := told_apart(list(map(str, given)))) != given or frame.columns.dtype != "str" or frame.columns.name:
        frame = frame.set_axis(names, axis=1)
    for column, kind in zip(names, frame.dtypes.tolist(), strict=True):
        if kind.kind == "O" and (plain := _plain(cells := frame[column])) is not cells:
            frame[column] = plain
    return frame


def from_frame(frame: pd.DataFrame, name: str, decimal: str | None = None) -> Table:
    frame = plain_frame(frame)
    limits.require_table(len(frame), frame.shape[1], name, whole=False)
    if frame.empty:
        raise InputError(f"{quoted(name)} has no rows. Check the file.")
    return Table(name, _numbered(frame), decimal=decimal)


def by_columns(
    file: File,
    kind: str,
    names: Sequence[str],
    rows: int,
    read: Callable[[list[str], int], pd.DataFrame],
    described: Mapping[str, About],
) -> Table:
    """``read`` gives the named columns of the first so many rows. A wide table asks only for those in use."""
    name = file_name(file)
    limits.require_table(rows, len(names), name, whole=False)

    def columns(positions: Sequence[int], count: int = rows) -> pd.DataFrame:
        wanted = [names[at] for at in positions]
        with damaged(name, kind):
            frame = read(wanted, count)
            return _numbered(frame if list(frame.columns) == wanted else frame[wanted])

    if not is_wide(rows, len(names)):
        return replace(from_frame(columns(range(len(names))), name, file.decimal), described=described)
    head = columns(range(len(names)), min(rows, WHOLE_UP_TO // (5 * len(names))))
    stored = Stored(names, head, rows, columns)
    return replace(from_frame(columns([0]), name, file.decimal), described=described, stored=stored)


def parquet_size(content: io.BytesIO, name: str) -> tuple[int, int]:
    """Rows and columns, from the footer alone."""
    import pyarrow.parquet as parquet

    facts = parquet.read_metadata(content)
    unpacked = sum(facts.row_group(group).total_byte_size for group in range(facts.num_row_groups))
    remedy = "Keep only the rows and columns that you need."
    limits.require_bytes(unpacked, limits.UNPACKED_BYTES, f"The unpacked size of {quoted(name)}", remedy)
    return facts.num_rows, facts.num_columns


def from_arrow(cells: "pyarrow.Table | pyarrow.RecordBatch") -> pd.DataFrame:
    cells.validate(full=True)
    frame = cells.to_pandas(ignore_metadata=True, split_blocks=cells.num_columns < 100)
    for column in cells.schema:
        # Whether Arrow knows pandas' periods depends on what was imported before.
        facts = column.metadata or {}
        if facts.get(b"ARROW:extension:name") == b"pandas.period":
            frequency = json.loads(facts[b"ARROW:extension:metadata"])["freq"]
            ordinals = frame[column.name].astype("Int64").to_numpy("int64", na_value=pd.NaT.value)
            frame[column.name] = pd.PeriodIndex.from_ordinals(ordinals, freq=frequency)
    return plain_frame(frame)


def _with_range_index(table: Table, schema: "pyarrow.Schema") -> Table:
    """pandas writes an index such as 1 to 40 as its two ends alone."""
    for index in (schema.pandas_metadata or {}).get("index_columns", []):
        if isinstance(index, dict) and index["name"] is not None and str(index["name"]) not in table.columns:
            values = range(index["start"], index["stop"], index["step"])
            if len(values) == len(table):
                table = replace(table, cells=table.cells.copy(deep=False))
                table.cells.insert(0, str(index["name"]), values)
    return table


def read_parquet(content: bytes, name: str) -> pd.DataFrame:
    import pyarrow.parquet as parquet

    limits.require_table(*parquet_size(io.BytesIO(content), name), name)
    cells = parquet.ParquetFile(io.BytesIO(content)).read()
    cells.validate(full=True)
    return cells.to_pandas(ignore_metadata=True).drop(columns="__index_level_0__", errors="ignore")


def parquet_table(file: File) -> Table:
    import pyarrow
    import pyarrow.parquet as parquet

    content = read_bytes(file)

    def read(wanted: list[str], count: int) -> pd.DataFrame:
        source = parquet.ParquetFile(pyarrow.BufferReader(content))
        return from_arrow(source.read(wanted) if count == rows else next(source.iter_batches(count, columns=wanted)))

    with damaged(file_name(file), "Parquet"):
        rows = parquet_size(io.BytesIO(content), file_name(file))[0]
        schema = parquet.read_schema(io.BytesIO(content))
        names = [name for name in schema.names if name != "__index_level_0__"]
        return _with_range_index(by_columns(file, "Parquet", names, rows, read, {}), schema)


def json_table(file: File) -> Table:
    """A list of rows under a row of names, as the Census API gives; or a list of records."""
    name, notices, content = file_name(file), Notices(), read_bytes(file)
    limits.require(content.count(b","), limits.CELLS, f"Cells in {quoted(name)}", "Keep only what you need.")
    with damaged(name, "a JSON table"):
        source = text.decode(content, file, notices)[0].strip()
        by_line = source.startswith("{") and re.search(r"}\r?\n{", source)
        rows = [json.loads(line) for line in source.split("\n") if line.strip()] if by_line else json.loads(source)
    if isinstance(rows, list) and all(isinstance(row, dict) for row in rows):
        limits.require_table(len(rows), len({key for row in rows for key in row}), name)
        frame = pd.DataFrame(rows, dtype=object)
    elif isinstance(rows, list) and all(isinstance(row, list) and len(row) == len(rows[0]) for row in rows):
        frame = pd.DataFrame(rows[1:], columns=list(map(str, rows[0])), dtype=object)
        frame = frame.loc[:, ~frame.columns.duplicated()]  # the API repeats a column that is asked for twice
        levels = [level for level in _CENSUS_LEVELS if level in frame]
        if len(levels) > 1 and "GEOID" not in frame:
            frame["GEOID"] = ["".join(map(str, parts)) for parts in frame[levels].to_numpy()]
            notices.info("geoid", f"{quoted(name)} was given a column 'GEOID', which joins {' + '.join(levels)}.")
    else:
        raise InputError(
            f"{quoted(name)} is JSON, but neither a list of records nor a list of equally long rows. Save it as CSV."
        )
    return replace(from_frame(frame, name, file.decimal), notices=notices)
