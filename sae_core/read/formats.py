"""Reading a table from any supported format."""

import re
from dataclasses import replace
from pathlib import PurePosixPath
from typing import TypeAlias

import pandas as pd

from sae_core.ground.file import File, chosen_part, file_name, holds_shapes, in_memory, parsed_once, read_bytes, suffix
from sae_core.ground.notices import InputError, Notices, listing, note, quoted
from sae_core.read.files.archives import decompressed, is_compressed, open_zip, read_member, real_members
from sae_core.read.files.faults import damaged
from sae_core.read.tables import r_data
from sae_core.read.tables.frames import from_frame, json_table, parquet_table
from sae_core.read.tables.labelled import READSTAT, readstat_table, stata_table
from sae_core.read.tables.published import as_published, one_figure_a_column
from sae_core.read.tables.table import Table
from sae_core.read.tables.text_table import read_text
from sae_core.read.tables.workbooks import is_workbook, workbook_table

Source: TypeAlias = File | pd.DataFrame  # of a table

_WORKBOOKS = (".xlsx", ".xlsm", ".ods")
_R_FILES = (".rds", ".rda", ".rdata")
_TABLES = (".csv", ".tsv", ".tab", ".xls", ".parquet", ".dta", *_WORKBOOKS, *_R_FILES, *READSTAT)
_PERHAPS_TABLES = (".txt", ".dat", ".json")
_COMPANION = re.compile(r"(?i)meta\W?data|table.notes|read.?me|codebook|licen[cs]e")


def read_table(source: Source, name: str = "the table") -> Table:
    if isinstance(source, File):
        return parsed_once(source, "table", _read)
    return one_figure_a_column(from_frame(source, name))


def table_format(file: File) -> str:
    """By content where the content tells, since files are often misnamed."""
    start, ending = read_bytes(file, 64), suffix(file)
    if is_compressed(start):
        return "compressed"
    if holds_shapes(file):
        return "shapes"
    if start.startswith(b"PAR1") or ending == ".parquet":
        return "parquet"
    if ending == ".dta" or start.startswith(b"<stata_dta>"):
        return "stata"
    if ending in READSTAT or start.startswith((b"$FL2", b"$FL3")):
        return "readstat"
    if ending in _R_FILES or start.startswith(r_data.STARTS):
        return "r"
    if start.startswith(b"\xd0\xcf\x11\xe0") or ending in _WORKBOOKS:
        return "workbook"
    if start.startswith(b"PK\x03\x04"):
        return "workbook" if is_workbook(open_zip(read_bytes(file), file_name(file))) else "zip"
    return "json" if re.match(rb"(\xef\xbb\xbf)?\s*(\[\s*(\[\s*\"|\{)|\{\s*\")", start) else "text"


def _from_zip(file: File) -> tuple[File, list[str]]:
    """The table in a zip. Notes and lists of variables beside it are passed over."""
    name = file_name(file)
    archive = open_zip(read_bytes(file), name)
    members = real_members(archive)
    tables = [m for m in members if m.lower().endswith(_TABLES)] or [
        m for m in members if m.lower().endswith(_PERHAPS_TABLES)
    ]
    tables = [member for member in tables if not _COMPANION.search(PurePosixPath(member).name)] or tables
    if not tables:
        raise InputError(f"{quoted(name)} is a zip of {listing(members, 4) or 'nothing'}, with no table in it.")
    member = tables[0] if len(tables) == 1 else chosen_part(file, "sheet", tables)
    with damaged(name, "a zip"):
        content = read_member(archive, member)
    return replace(file, path=member, content=content, sheet=file.sheet if len(tables) == 1 else None), tables


def unpacked(file: File) -> tuple[File, list[str]]:
    """What a zip or a compressed file holds, and the tables to choose from; any other file as it is."""
    return parsed_once(file, "unpacked", _unpacked) if table_format(file) in ("zip", "compressed") else (file, [])


def _unpacked(file: File) -> tuple[File, list[str]]:
    name, tables = file_name(file), list[str]()
    if table_format(file) == "zip":
        file, tables = _from_zip(file)
    if table_format(file) == "compressed":  # R compresses its files, in a zip too
        inner = re.sub(r"(?i)\.(gz|bz2|xz)$", "", file_name(file))
        file = replace(file, path=inner, content=decompressed(read_bytes(file), name))
    if table_format(file) in ("zip", "compressed"):
        raise InputError(f"{quoted(name)} holds another archive. Unpack it and give the table itself.")
    return file, tables


def _attributes(file: File) -> Table:
    from sae_core.read.shapes.vector import read_layer

    frame = read_layer(file, notices := Notices())
    cells = pd.DataFrame(frame.drop(columns=frame.geometry.name) if hasattr(frame, "total_bounds") else frame)
    return replace(from_frame(cells, file_name(file), file.decimal), notices=notices)


_READERS = {
    "text": read_text,
    "workbook": workbook_table,
    "parquet": parquet_table,
    "json": json_table,
    "stata": stata_table,
    "readstat": readstat_table,
    "r": r_data.r_table,
    "shapes": _attributes,
}


def _read(file: File) -> Table:
    outer = in_memory(file)
    try:
        file, members = unpacked(outer)
        table = as_published(_READERS[table_format(file)](file))
    except InputError as error:
        if error.question:  # the choice is made on the file that the user gave
            error.question = replace(error.question, file=file_name(outer))
        raise
    if members:
        notice = note("zip-member", f"From {quoted(file_name(outer))}, {quoted(file_name(file))} was read.")
        table = replace(table, notices=[notice, *table.notices], sheets=members if len(members) > 1 else table.sheets)
    return replace(table, name=file_name(outer)) if table.name != file_name(outer) else table
