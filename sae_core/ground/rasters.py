"""A raster among a job's files. It stays where it is, and carries the figures that were worked out from it."""

import hashlib
import os
import re
from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import NotRequired, TypedDict

from sae_core.ground.file import File, file_name, file_size, is_raster, opened, parsed_once
from sae_core.ground.notices import InputError, listing, quoted
from sae_core.ground.spec.places import POPULATION

_STAMPED_BYTES = 1 << 20


class Summary(TypedDict):
    """A raster under one way of reading it, as JSON can hold it."""

    areas: dict[str, list[float]]  # by a key of each shape
    assumed_crs: str
    suspects: list[float]  # values that look like an undeclared mark for no data
    classes: bool  # its values are the codes of a palette
    unit: NotRequired[str]  # as the file declares it


@dataclass(frozen=True, eq=False)
class Raster(File):
    """One from a project has empty content: only its summaries were kept."""

    column: str = field(kw_only=True)
    stamp: str = field(kw_only=True)  # tells it from another file of its name
    summaries: dict[str, Summary] = field(default_factory=dict, init=False, repr=False)

    @property
    def at_hand(self) -> bool:
        return self.content != b""


def column_for(file: File) -> str:
    """
    >>> column_for(File("rasters/night lights.v2.tif"))
    'night_lights_v2'
    """
    if isinstance(file, Raster):
        return file.column
    return re.sub(r"[\s,=().]+", "_", Path(file_name(file)).stem).strip("_") or "raster"


def named(entry: str) -> tuple[str, str]:
    """The two halves of NAME=FILE. A path alone has no name."""
    name, equals, path = entry.partition("=")
    return (name.strip(), path) if equals and not os.path.isfile(entry) else ("", entry)


def _made(file: File, column: str) -> Raster:
    if not is_raster(file):
        raise InputError(
            f"{quoted(file_name(file))} is not a GeoTIFF, the only kind of raster that is read. Convert it, with "
            "gdal_translate or a GIS, or unpack it if it is a zip."
        )
    with opened(file) as stream:
        start = stream.read(_STAMPED_BYTES)
        stream.seek(max(file_size(file) - _STAMPED_BYTES, 0))
        stamp = f"{file_size(file)}-{hashlib.sha256(start + stream.read()).hexdigest()[:16]}"
    return Raster(file.path, content=file.content, crs=file.crs, column=column, stamp=stamp)


def as_raster(source: object, column: str = "") -> Raster:
    if isinstance(source, str | os.PathLike):
        source = File(os.fspath(source))
    if not isinstance(source, File):
        raise InputError(f"A raster is a {type(source).__name__}. Give the path of a GeoTIFF, or a File.")
    column = column or column_for(source)
    if isinstance(source, Raster) and source.column == column:
        return source
    if re.search("[,=]", column):
        raise InputError(f"A raster cannot be called {quoted(column)}. Give a name without commas or equals signs.")
    return parsed_once(source, f"raster {column}", lambda file: _made(file, column))


def as_rasters(given: object) -> tuple[Raster, ...]:
    """From a mapping of names to files, or from one file or several, each perhaps written NAME=FILE."""
    if isinstance(given, Mapping):
        pairs = [(str(name).strip(), source) for name, source in given.items()]
    else:
        several = given if isinstance(given, list | tuple) else [given]
        pairs = [named(item) if isinstance(item, str) else ("", item) for item in several]
    rasters = tuple(as_raster(source, name) for name, source in pairs)
    columns = [raster.column.casefold() for raster in rasters]
    if twice := sorted({column for column in columns if columns.count(column) > 1}):
        raise InputError(f"Several rasters are called {listing(twice)}. Give each its own name, as NAME=FILE.")
    return rasters


def require_own_names(rasters: tuple[Raster, ...]) -> None:
    if any(raster.column.casefold() == POPULATION for raster in rasters):
        raise InputError(
            f"The population raster gives the column {quoted(POPULATION)}. Give the other raster another name, as "
            "NAME=FILE."
        )
