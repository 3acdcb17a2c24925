"""Reading a table from any supported format."""

import io
import re
import tempfile
import zipfile
from pathlib import Path
from typing import Any

import pandas as pd

from sae_core.ground import limits
from sae_core.ground.file import File, chosen_part, file_name, parsed_once, read_bytes, suffix
from sae_core.ground.notices import InputError, Notices, listing, quoted
from sae_core.read import layout, text
from sae_core.read.archives import damaged, open_zip, read_member, real_members
from sae_core.read.table import Table
from sae_core.read.tidy_text import TIDY_FROM, read_tidy

_TRIM = "Keep only the rows and columns that you need."
_CELL = re.compile(rb'<(?:\w+:)?c [^>]*?\br="([A-Z]{1,3})(\d{1,9})"[^>/]*>')  # one that holds something
_STATISTICAL = {".sav": "read_sav", ".zsav": "read_sav", ".sas7bdat": "read_sas7bdat", ".xpt": "read_xport"}


def read_table(source: File | pd.DataFrame, name: str = "the table") -> Table:
    if isinstance(source, File):
        return parsed_once(source, "table", _read)
    return from_frame(source, name)


def from_frame(frame: pd.DataFrame, name: str, decimal: str | None = None) -> Table:
    if any(level is not None and level not in frame.columns for level in frame.index.names):
        frame = frame.reset_index()
    _check_size(len(frame), frame.shape[1], name)
    if frame.empty:
        raise InputError(f"{quoted(name)} has no rows. Check the file.")
    frame = pd.DataFrame(frame).set_axis([str(column) for column in frame.columns], axis=1)
    return Table(
        name, frame.set_axis(pd.RangeIndex(1, len(frame) + 1)), decimal=decimal, positions=range(frame.shape[1])
    )


def _check_size(rows: int, columns: int, name: str) -> None:
    limits.require(columns, limits.COLUMNS, f"Columns in {quoted(name)}", _TRIM)
    limits.require(rows, limits.ROWS, f"Rows in {quoted(name)}", _TRIM)
    limits.require(rows * columns, limits.CELLS, f"Cells in {quoted(name)}", _TRIM)


def table_format(file: File) -> str:
    """By content where the content tells, since files are often misnamed."""
    start, ending = read_bytes(file, 16), suffix(file)
    if start.startswith(b"PAR1") or ending == ".parquet":
        return "parquet"
    if ending == ".dta" or start.startswith(b"<stata_dta>"):
        return "stata"
    if ending in _STATISTICAL:
        return "statistical"
    if start.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0")) or ending in (".xlsx", ".xlsm", ".ods"):
        return "workbook"
    return "text"


def _read(file: File) -> Table:
    name, kind, content = file_name(file), table_format(file), read_bytes(file)
    if kind == "text":
        return read_text(file, content)
    if kind == "workbook":
        return _read_workbook(file, content)
    with damaged(name, "a table"):
        reader = {"parquet": read_parquet, "stata": _read_stata, "statistical": _read_statistical}[kind]
        return from_frame(reader(content, name), name, file.decimal)


def read_text(file: File, content: bytes, whole: bool = True) -> Table:
    notices = Notices()
    decoded = text.decode(content, file, notices, whole)[0]
    if not whole:
        decoded = text.whole_lines(decoded)
    separator = text.find_separator(decoded, file)
    text.check_size(decoded, separator, file_name(file))
    if len(decoded) > TIDY_FROM and (tidy := read_tidy(decoded, separator, file)) is not None:
        return Table(file_name(file), tidy, notices, file.decimal, separator, positions=range(tidy.shape[1]))
    rows = text.split_rows(decoded, separator, file_name(file))
    cells, positions = layout.to_frame(rows, file, notices, unterminated=not decoded.endswith(("\n", "\r")))
    return Table(file_name(file), cells, notices, file.decimal, separator, positions=positions)


def parquet_size(content: Any, name: str) -> tuple[int, int]:
    """Rows and columns, from the footer alone."""
    import pyarrow.parquet as parquet

    facts = parquet.read_metadata(content)
    unpacked = sum(facts.row_group(group).total_byte_size for group in range(facts.num_row_groups))
    limits.require_bytes(unpacked, limits.UNPACKED_BYTES, f"The unpacked size of {quoted(name)}", _TRIM)
    return facts.num_rows, facts.num_columns


def read_parquet(content: bytes, name: str) -> pd.DataFrame:
    import pyarrow.parquet as parquet

    _check_size(*parquet_size(io.BytesIO(content), name), name)
    table = parquet.ParquetFile(io.BytesIO(content)).read()
    table.validate(full=True)
    return table.to_pandas(ignore_metadata=True).drop(columns="__index_level_0__", errors="ignore")


def _read_stata(content: bytes, name: str) -> pd.DataFrame:
    return pd.read_stata(io.BytesIO(content))


def _read_statistical(content: bytes, name: str) -> pd.DataFrame:
    try:
        import pyreadstat
    except ImportError:
        raise InputError(
            f'{quoted(name)} is an SPSS or SAS file. Install the extra (pip install ".[stats]"), or save it as CSV.'
        ) from None
    ending = Path(name).suffix.lower()
    with tempfile.TemporaryDirectory(prefix="sae-") as folder:
        path = Path(folder, f"table{ending}")
        path.write_bytes(content)
        reader = getattr(pyreadstat, _STATISTICAL[ending])
        facts = reader(str(path), metadataonly=True)[1]
        _check_size(facts.number_rows or 0, facts.number_columns, name)
        labels = {"apply_value_formats": True} if ending.endswith("sav") else {}
        return reader(str(path), **labels)[0]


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
            _check_size(sum(repeats[: used[-1] + 1]) if used else 0, width, name)
        elif "worksheets/" in member and member.endswith(".xml"):
            last_row, last_column = 0, b""
            for cell in _CELL.finditer(read_member(archive, member)):
                last_row, last_column = max(last_row, int(cell[2])), max(last_column, cell[1].rjust(3, b"@"))
            _check_size(
                last_row, sum((letter - 64) * 26**power for power, letter in enumerate(last_column[::-1])), name
            )


def _read_workbook(file: File, content: bytes) -> Table:
    from python_calamine import CalamineWorkbook

    name, notices = file_name(file), Notices()
    with damaged(name, "a workbook"):
        if content.startswith(b"PK"):
            archive = open_zip(content, name, "a workbook")
            if not {"[Content_Types].xml", "content.xml"} & set(archive.namelist()):
                raise InputError(
                    f"{quoted(name)} is a zip of {listing(real_members(archive), 4)}, not a table. "
                    "Unpack it and give the table itself."
                )
            _check_extent(archive, name)
        book = CalamineWorkbook.from_filelike(io.BytesIO(content))
        sheets = [sheet for sheet in book.sheet_names if book.get_sheet_by_name(sheet).height]
        if not sheets:
            raise InputError(f"{quoted(name)} has no sheet with anything on it. Check the file.")
        chosen = chosen_part(file, "sheet", sheets)
        rows = book.get_sheet_by_name(chosen).to_python(skip_empty_area=False)
    return Table(name, layout.to_frame(rows, file, notices)[0], notices, file.decimal, sheets=sheets)
