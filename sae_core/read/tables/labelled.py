"""Stata, SPSS and SAS files. A code stays the value, and its label is kept beside it."""

import io
import struct
import subprocess
import sys
import tempfile
import warnings
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import pandas as pd
from pandas.api.typing import StataReader

from sae_core.ground.file import File, file_name, read_bytes, suffix
from sae_core.ground.notices import InputError, counted, note, quoted
from sae_core.read.cells.column_facts import About
from sae_core.read.files.faults import Damage, damaged
from sae_core.read.tables.frames import by_columns
from sae_core.read.tables.table import Table

READSTAT = {".sav": "read_sav", ".zsav": "read_sav", ".sas7bdat": "read_sas7bdat", ".xpt": "read_xport"}


def _labels(labels: Mapping[Any, object]) -> dict[float | str, str]:
    return {
        code if isinstance(code, str) else float(code): str(label).strip()
        for code, label in labels.items()
        if str(label).strip()
    }


def _stata_facts(content: bytes, columns: int) -> tuple[int, list[str]]:
    """The number of rows, and each column's set of labels. pandas reads both, and gives out neither."""
    if content.startswith(b"<stata_dta>"):
        older, order = b"<release>117" in content[:50], "<" if b"LSF" in content[:80] else ">"
        rows = struct.unpack_from(order + ("I" if older else "Q"), content, content.index(b"</K><N>") + 7)[0]
        start, width = content.index(b"<value_label_names>") + 19, 33 if older else 129
    else:
        version, order = content[0], "<" if content[1] == 2 else ">"
        rows = struct.unpack_from(order + "I", content, 6)[0]
        width, form = 33 if version > 108 else 9, 49 if version > 113 else 12 if version > 104 else 7
        start = 10 + (81 if version > 105 else 32) + 18 * (version > 104) + columns * (1 + width + 2 + form) + 2
    names = [content[at : at + width].partition(b"\0")[0] for at in range(start, start + columns * width, width)]
    if rows * columns > len(content):
        raise Damage("it holds fewer rows than it declares")
    return rows, [name.decode("utf-8" if width == 129 else "latin-1", "replace") for name in names]


def stata_table(file: File) -> Table:
    content, kind = read_bytes(file), "a Stata file"

    def reader(dates: bool = True) -> StataReader:
        return pd.read_stata(io.BytesIO(content), iterator=True, convert_categoricals=False, convert_dates=dates)

    def read(wanted: list[str], count: int) -> pd.DataFrame:
        with warnings.catch_warnings(action="ignore"):  # of text that it had to read as Latin-1
            try:
                return reader().read(count or None, columns=wanted)
            except (ValueError, OverflowError):  # a date out of range, perhaps in a column that is not even used
                return reader(dates=False).read(count or None, columns=wanted)

    with damaged(file_name(file), kind), warnings.catch_warnings(action="ignore"):
        titles = reader().variable_labels()
        rows, label_sets = _stata_facts(content, len(titles))
        labels = {name: _labels(codes) for name, codes in reader().value_labels().items()}
    described = {
        column: About(title, labels=labels.get(label_set, {}))
        for (column, title), label_set in zip(titles.items(), label_sets, strict=True)
        if title or label_set in labels
    }
    return by_columns(file, kind, list(titles), rows, read, described)


def _try_apart(function: str, content: bytes) -> None:
    """A faulty dictionary of variables can crash ReadStat, and with it a server. So another process tries it first."""
    script = (
        "import sys, pyreadstat as p; getattr(p, sys.argv[1])(sys.argv[2], metadataonly=True, output_format='dict')"
    )
    with tempfile.TemporaryDirectory(prefix="sae-") as folder:
        (path := Path(folder, "table")).write_bytes(content)
        ended = subprocess.run([sys.executable, "-P", "-c", script, function, path], capture_output=True).returncode
    if ended not in (0, 1):  # an ordinary error is raised again, with its cause, by the real reading
        raise Damage("its list of variables stopped the reader")


def readstat_table(file: File) -> Table:
    name, content, kind = file_name(file), read_bytes(file), "an SPSS or SAS file"
    try:
        import pyreadstat
    except ImportError:
        raise InputError(
            f'{quoted(name)} is {kind}. Install the extra (pip install ".[stats]"), or save it as CSV.'
        ) from None
    function = READSTAT.get(suffix(file), "read_sav")

    def parsed(**options: Any) -> tuple[pd.DataFrame, Any]:
        options |= {"user_missing": True} if function == "read_sav" else {}
        with tempfile.TemporaryDirectory(prefix="sae-") as folder:
            (path := Path(folder, "table")).write_bytes(content)
            try:
                return getattr(pyreadstat, function)(str(path), encoding=file.encoding, **options)
            except (OverflowError, ValueError):  # as for Stata
                return getattr(pyreadstat, function)(
                    str(path), encoding=file.encoding, disable_datetime_conversion=True, **options
                )

    def read(wanted: list[str], count: int) -> pd.DataFrame:
        frame = parsed(usecols=wanted, row_limit=count)[0]
        for column in set(wanted) & set(facts.missing_ranges):
            coded = pd.concat(
                [frame[column].between(ends["lo"], ends["hi"]) for ends in facts.missing_ranges[column]], axis=1
            ).any(axis=1)
            if count == rows and coded.any():
                message = (
                    f"In column {quoted(column)} of {quoted(name)}, {counted(int(coded.sum()), 'cell')} had a code "
                    "that the file itself declares missing."
                )
                known = described[column]
                described[column] = About(known.title, labels=known.labels, notices=(note("missing-codes", message),))
            frame[column] = frame[column].mask(coded)
        return frame

    with damaged(name, kind):
        _try_apart(function, content)
        facts = parsed(metadataonly=True)[1]
        rows = facts.number_rows or len(parsed(usecols=facts.column_names[:1])[0])
    described = {
        column: About(title or "", labels=_labels(facts.variable_value_labels.get(column, {})))
        for column, title in zip(facts.column_names, facts.column_labels, strict=True)
    }
    return by_columns(file, kind, facts.column_names, rows, read, described)
