"""One pass over the records, through DuckDB, into sums that add up across files."""

import glob
import io
import shutil
import tempfile
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from sae_core.ground import limits
from sae_core.ground.file import File, file_name, file_size, read_bytes
from sae_core.ground.notices import InputError, Notices, Question, listing, quoted
from sae_core.ground.spec.unit import UnitSpec
from sae_core.methods.unit.record_sql import Columns, aggregation, selection
from sae_core.read import ids, layout, text
from sae_core.read.archives import damaged
from sae_core.read.formats import from_frame, read_table, read_text, table_format
from sae_core.read.table import Table

STREAMED_FROM = 2 * limits.MEGABYTE  # a smaller text file is read whole, with every repair that tables get
_HEAD_BYTES = 256 * 1024
_HEAD_ROWS = 5000


@dataclass(frozen=True)
class Sums:
    """A row for each combination of keys k0, k1, … and ``fault``, the first numeric column missing (from 1).

    Its sums are n, w, inverse_w, log_w, squares (of the value), and for numeric columns i ≤ j: s_i, w_i and w_i_j.
    """

    groups: pd.DataFrame

    def __add__(self, other: "Sums") -> "Sums":
        keys = [column for column in self.groups if column == "fault" or column.startswith("k")]
        return Sums(pd.concat([self.groups, other.groups]).groupby(keys, as_index=False, sort=False).sum())


def is_streamed(source: Any) -> str | None:
    kind = table_format(source) if isinstance(source, File) else None
    return kind if kind == "parquet" or (kind == "text" and file_size(source) >= STREAMED_FROM) else None


def head_of(source: Any) -> Table:
    """Enough of a source to know its columns: all of it, unless it is streamed."""
    kind = is_streamed(source)
    if kind == "text":
        return read_text(source, read_bytes(source, _HEAD_BYTES), whole=False)
    if kind is None:
        return read_table(source, "the records")
    import pyarrow
    import pyarrow.parquet as parquet

    with damaged(file_name(source), "Parquet"):
        opened = parquet.ParquetFile(source.path if source.content is None else pyarrow.BufferReader(source.content))
        frame = next(opened.iter_batches(_HEAD_ROWS)).to_pandas(ignore_metadata=True)
        return from_frame(frame, file_name(source), source.decimal)


def find_columns(head: Table, spec: UnitSpec) -> Columns:
    covariates = list(dict.fromkeys(head.column(name) for name in (*spec.covariates, *spec.categorical)))
    limits.require(len(covariates), 60, "Covariates of the unit-level model", "Use fewer.")
    coded = {ids.folded(name) for name in spec.categorical}
    categorical = [name for name in covariates if ids.folded(name) in coded or not head.is_numeric(name)]
    numeric = [name for name in covariates if name not in categorical] + [head.column(spec.value)]
    shifts = [float(np.nan_to_num(pd.Series(head.numbers(name, Notices())).median())) for name in numeric]
    keys = [head.column(name) for name in (spec.id, spec.time) if name]
    return Columns(keys + categorical, categorical, numeric, spec.weight and head.column(spec.weight), shifts)


def _on_disk(file: File, folder: Path, encoding: str | None) -> str:
    """A path that DuckDB can read: text must be UTF-8, and an upload must be written out."""
    if file.content is None and encoding in (None, "utf-8", "utf-8-sig"):
        return glob.escape(str(Path(file.path).absolute()))
    copy = folder / "records"
    with open(file.path, "rb") if file.content is None else io.BytesIO(file.content) as stream:
        if encoding is None:
            copy.write_bytes(stream.read())
        else:
            with open(copy, "w", encoding="utf-8", newline="") as target:
                shutil.copyfileobj(io.TextIOWrapper(stream, encoding), target)
    return glob.escape(str(copy))


def _text_reader(file: File, head: Table, folder: Path) -> tuple[str, list[Any]]:
    start, encoding = text.decode(read_bytes(file, _HEAD_BYTES), file, Notices(), whole=False)
    rows = text.split_rows(text.whole_lines(start), head.separator or ",", head.name)
    names = ", ".join(f"'c{at}': 'varchar'" for at in range(len(rows[layout.find_header(rows, file)])))
    reader = (
        f"read_csv($1, delim = $2, skip = {int(head.cells.index[0]) - 1}, header = false, auto_detect = false, "
        f"columns = {{{names}}}, quote = '\"', escape = '\"', null_padding = true, hive_partitioning = false, "
        "compression = 'none')"
    )
    return reader, [_on_disk(file, folder, encoding), head.separator]


def _clean_frame(table: Table, columns: Columns, notices: Notices) -> pd.DataFrame:
    frame = {f"k{at}": pd.Categorical(table.texts(name)) for at, name in enumerate(columns.keys)}
    values = {f"x{at}": table.numbers(name, notices) for at, name in enumerate(columns.parsed)}
    if columns.weight:
        table.refuse(
            values[f"x{len(columns.numeric)}"] <= 0, columns.weight, "a weight that is not positive", "Correct it."
        )
    return pd.DataFrame(frame | values)


def summarise(source: Any, head: Table, columns: Columns, notices: Notices) -> Sums:
    import duckdb

    notices.merge(head.notices)
    kind, head = is_streamed(source), replace(head, id_column=head.column(columns.keys[0]))
    with tempfile.TemporaryDirectory(prefix="sae-") as folder, damaged(head.name, "records"):
        settings: dict[str, Any] = {
            "temp_directory": folder,
            "autoinstall_known_extensions": False,
            "autoload_known_extensions": False,
        }
        with duckdb.connect(config=settings) as database:
            database.execute("set enable_progress_bar = false; set enable_external_file_cache = false")
            parameters: list[Any] = []
            if kind is None:
                database.register("records", _clean_frame(head, columns, notices))
                rows = "select * from records"
            else:
                if kind == "text":
                    reader, parameters = _text_reader(source, head, Path(folder))
                else:
                    aliases = ", ".join(f"c{at}" for at in range(len(head.columns)))
                    reader = f"read_parquet($1, hive_partitioning = false) as records({aliases})"
                    parameters = [_on_disk(source, Path(folder), None)]
                rows = selection(head, columns, reader, kind == "text")
            try:
                groups = (
                    database.sql(aggregation(columns, rows), params=parameters or None).to_arrow_table().to_pandas()
                )
            except (duckdb.InvalidInputException, UnicodeDecodeError) as error:
                raise _unreadable(head.name, error) from None
            if (groups["fault"] < 0).any():
                at = -int(groups["fault"][groups["fault"] < 0].max()) - 1
                name = head.column(columns.parsed[at])
                cell = f"c{head.positions[head.columns.index(name)]}"
                weight = f" or x{at} <= 0" if at == len(columns.numeric) else ""
                found = database.execute(
                    f"select {cell}, k0 from ({rows}) where abs(x{at}) > 1e100{weight} limit 5", parameters
                )
                raise _bad_values(head.name, name, found.fetchall())
    for at in range(len(columns.keys)):
        codes, cells = pd.factorize(groups[f"k{at}"])
        labels = pd.Categorical([*(layout.cell_text(cell).strip() for cell in cells.tolist()), ""])
        groups[f"k{at}"] = labels.take(codes)
    return Sums(groups)


def _unreadable(name: str, error: Exception) -> InputError:
    lines = [line for line in str(error).splitlines() if line.strip() and not line.startswith("Original")]
    detail = "; ".join(map(quoted, lines[:2]))
    if "unicode" in str(error).lower() or isinstance(error, UnicodeDecodeError):
        return InputError(
            f"{quoted(name)} changes encoding part-way ({detail}). Choose its encoding (encoding).",
            Question("encoding", name, text.ENCODINGS),
        )
    return InputError(f"{quoted(name)} has a row that does not fit its columns, or is damaged ({detail}). Mend it.")


def _bad_values(name: str, column: str, examples: Sequence[tuple[Any, Any]]) -> InputError:
    places = listing((f"{quoted(cell)} in area {quoted(area)}" for cell, area in examples), quote=False)
    commas = any("," in str(cell) for cell, _ in examples)
    return InputError(
        f"The column {quoted(column)} of {quoted(name)} has text, an infinite value or an impossible weight among its "
        f"numbers: {places}. Correct or empty those cells"
        + (", or choose the decimal mark (decimal)." if commas else "."),
        Question("decimal", name, (".", ",")) if commas else None,
    )
