"""Data frames in R's .rds and .rda files. Only plain vectors are taken out; nothing of R's is evaluated."""

import warnings
from dataclasses import replace
from typing import TYPE_CHECKING, Any
from zoneinfo import available_timezones

import numpy as np
import pandas as pd

from sae_core.ground import limits
from sae_core.ground.file import File, chosen_part, file_name, read_bytes
from sae_core.ground.notices import InputError, counted, note, quoted
from sae_core.read.cells.column_facts import About
from sae_core.read.files.faults import damaged
from sae_core.read.tables.frames import from_frame
from sae_core.read.tables.table import Table
from sae_core.read.tables.twins import told_apart

if TYPE_CHECKING:
    from rdata.parser._parser import AltRepConstructor, RObject, RObjectInfo

STARTS = (b"RDX2\n", b"RDX3\n", b"RDA2\n", b"RDA3\n", b"X\n\0\0\0")
_LATIN_1 = 1 << 2  # a flag of R's strings


def _pairs(node: "RObject | None") -> dict[str, "RObject"]:
    """A pairlist, which holds an object's attributes or a file's objects."""
    pairs = {}
    while node is not None and node.info.type.name == "LIST":
        if node.tag is not None:
            pairs[_text((node.tag.referenced_object or node.tag).value) or ""] = node.value[0]
        node = node.value[1]
    return pairs


def _text(node: "RObject") -> str | None:
    if node.value is None:
        return None
    try:
        return node.value.decode("cp1252" if node.info.gp & _LATIN_1 else "utf-8")
    except UnicodeDecodeError:
        return node.value.decode("latin-1")


def _vector(node: "RObject | None") -> Any:
    """None for what is not a plain vector, such as a column of shapes."""
    if node is None:
        return None
    kind = node.info.type.name
    if kind == "STR":
        return np.array([_text(item) for item in node.value], dtype=object)
    if kind not in ("LGL", "INT", "REAL"):
        return None
    values = np.ma.asarray(node.value)
    if values.mask.any() or kind == "LGL":
        return np.ma.filled(values.astype(float), np.nan)
    return values.data


def _texts(node: "RObject | None") -> list[str]:
    values = _vector(node)
    return [] if values is None else [str(value) for value in values]


def _local_times(seconds: np.ndarray, zone: str) -> pd.DatetimeIndex:
    """Without a known zone, midnight somewhere is taken to the nearest day."""
    times = pd.to_datetime(seconds, unit="s", errors="coerce", utc=True)
    if zone in available_timezones():
        return times.tz_convert(zone).tz_localize(None)
    midnights = len(set(times.dropna().time)) <= 2  # summer and winter
    return (times.round("D") if midnights else times).tz_localize(None)


def _declared_missing(values: np.ndarray, attributes: dict[str, "RObject"]) -> np.ndarray | None:
    """As haven keeps SPSS's missing values."""
    listed, ends = (_vector(attributes.get(name)) for name in ("na_values", "na_range"))
    if values is None or (listed is None and ends is None):
        return None
    coded = np.isin(values, [] if listed is None else listed)
    return coded if ends is None else coded | ((ends[0] <= values) & (values <= ends[-1]))


def _column(name: str, node: "RObject") -> tuple[Any, About]:
    values, attributes = _vector(node), _pairs(node.attributes)
    classes, about = _texts(attributes.get("class")), About(" ".join(_texts(attributes.get("label"))))
    if "factor" in classes:
        values = np.array([None, *_vector(attributes["levels"])], dtype=object)[np.nan_to_num(values).astype(int)]
    elif "Date" in classes:
        values = pd.to_datetime(values, unit="D", errors="coerce")
    elif "POSIXct" in classes:
        values = _local_times(values, "".join(_texts(attributes.get("tzone"))[:1]))
    elif "integer64" in classes:
        whole = values.astype(float).view(np.int64)
        values = pd.arrays.IntegerArray(whole, whole == np.iinfo(np.int64).min)
    elif (codes := _vector(attributes.get("labels"))) is not None:  # as haven keeps Stata's and SPSS's
        names = _texts(_pairs(attributes["labels"].attributes).get("names"))
        about = replace(about, labels=dict(zip(codes.tolist(), names, strict=False)))
    if values is not None and values.dtype.kind == "f":
        # R's NA is a NaN of the kind that makes numpy warn at every step.
        values = np.where(np.isnan(values), np.nan, values)
    if (coded := _declared_missing(values, attributes)) is not None and coded.any():
        said = f"{counted(int(coded.sum()), 'cell')} of {quoted(name)} had a code that the file declares missing."
        values, about = pd.Series(values).mask(coded).to_numpy(), replace(about, notices=(note("missing-codes", said),))
    return values, about


def _parsed(content: bytes, name: str) -> "RObject":
    from rdata import parser

    spare = [limits.CELLS]

    def checked(expand: "AltRepConstructor") -> "AltRepConstructor":
        def sequence(state: "RObject") -> "tuple[RObjectInfo, object]":  # 1:1e12 is stored as three numbers
            spare[0] -= int(abs(state.value[0]))
            limits.require(limits.CELLS - spare[0], limits.CELLS, f"Cells in {quoted(name)}", "Keep fewer.")
            return expand(state)

        return sequence

    expanders = {
        kind: checked(expand) if kind.startswith(b"compact") else expand
        for kind, expand in parser.DEFAULT_ALTREP_MAP.items()
    }
    extension = ".rda" if content.startswith(b"RD") else ".rds"
    with warnings.catch_warnings(action="ignore"):
        return parser.parse_data(content, extension=extension, altrep_constructor_dict=expanders).object


def r_table(file: File) -> Table:
    name = file_name(file)
    with damaged(name, "an R file"):
        top = _parsed(read_bytes(file), name)
        objects = _pairs(top) or {name: top}
        frames = [key for key, node in objects.items() if "data.frame" in _texts(_pairs(node.attributes).get("class"))]
        if not frames:
            raise InputError(f"{quoted(name)} holds no data frame. Save one with saveRDS or save.")
        node = objects[chosen_part(file, "sheet", frames)]
        attributes = _pairs(node.attributes)
        names = told_apart(_texts(attributes["names"]))
        columns = {key: _column(key, column) for key, column in zip(names, node.value, strict=True)}
        cells = {key: values for key, (values, _) in columns.items() if values is not None}
        rows = min(map(len, cells.values()), default=0)
        cells = {key: values for key, values in cells.items() if len(values) == rows}  # a matrix is no column
        if (row_names := _vector(attributes.get("row.names"))) is not None and row_names.dtype == object:
            cells.setdefault("row.names", row_names)
        table = from_frame(pd.DataFrame(cells), name, file.decimal)
    return replace(
        table,
        sheets=frames if len(frames) > 1 else (),
        described={key: columns[key][1] for key in cells if key in columns},
    )
