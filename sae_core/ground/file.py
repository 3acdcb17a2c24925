"""A file to read, with the choices that say how to read it."""

import io
import zipfile
import zlib
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any, BinaryIO, TypeVar
from weakref import WeakKeyDictionary

from sae_core.ground import limits
from sae_core.ground.messages import keyword, offer
from sae_core.ground.notices import InputError, Question, listing, quoted

Parsed = TypeVar("Parsed")

TABLE_CHOICES = {
    "sheet": "the workbook's sheet, or the table in a zip or an .rda file",
    "header_row": "the row that holds the column names, counted from 1",
    "encoding": "the text encoding, such as utf-8 or cp1250",
    "separator": "the character between columns",
    "decimal": "the decimal mark, . or ,",
}
BOUNDARY_CHOICES = {
    "layer": "the layer of a GeoPackage, TopoJSON, FileGDB or zip",
    "crs": "the EPSG code of the boundaries' coordinates",
    "encoding": "the encoding of a shapefile's attributes",
}
RASTER_CHOICES = {"crs": "the EPSG code of a raster that names no coordinate system"}
RASTER_ROLES = ("raster", "population_raster")
SHAPEFILE_PARTS = (".shp", ".shx", ".dbf", ".prj", ".cpg")
SHAPE_FILES = (".gpkg", ".geojson", ".topojson", ".kml", ".kmz", ".fgb")


@dataclass(frozen=True, eq=False)
class File:
    """A file with reading choices. A plain path does as well wherever no choice is needed.

    With ``content``, the bytes are held in memory and ``path`` is only their name.
    """

    path: str | Path
    content: bytes | None = field(default=None, repr=False, kw_only=True)
    sheet: str | None = field(default=None, kw_only=True)
    header_row: int | None = field(default=None, kw_only=True)
    encoding: str | None = field(default=None, kw_only=True)
    separator: str | None = field(default=None, kw_only=True)
    decimal: str | None = field(default=None, kw_only=True)
    layer: str | None = field(default=None, kw_only=True)
    crs: str | int | None = field(default=None, kw_only=True)

    def __post_init__(self) -> None:
        if self.decimal not in (None, ".", ","):
            raise InputError(f"decimal is {quoted(self.decimal)}. Use '.' or ','.")
        if self.header_row is not None and (not isinstance(self.header_row, int) or self.header_row < 1):
            raise InputError(keyword("header_row") + f" is {quoted(self.header_row)}. Rows are counted from 1.")


_PARSED: WeakKeyDictionary[File, dict[str, Any]] = WeakKeyDictionary()


def file_name(file: File) -> str:
    return str(file.path).replace("\\", "/").rsplit("/", 1)[-1]


def suffix(file: File) -> str:
    return Path(file_name(file)).suffix.lower()


def choices(file: File) -> dict[str, Any]:
    return {name: getattr(file, name) for name in TABLE_CHOICES | BOUNDARY_CHOICES if getattr(file, name) is not None}


def chosen_part(file: File, choice: str, parts: Sequence[str]) -> str:
    """The sheet or layer that the file's ``choice`` names, or its only one. Among several, none is guessed."""
    wanted, name = getattr(file, choice), file_name(file)
    if wanted is None and len(parts) == 1:
        return parts[0]
    for spell in (str, lambda part: Path(part).stem):
        for part in parts:
            if wanted is not None and spell(part).strip().casefold() == str(wanted).strip().casefold():
                return part
    problem = f"has several {choice}s" if wanted is None else f"has no {choice} {quoted(wanted)}"
    raise InputError(
        f"{quoted(name)} {problem}. Choose one" + offer(choice) + f": {listing(parts, 20)}.",
        Question(choice, name, parts),
    )


def parsed_once(file: File, key: str, parse: Callable[[File], Parsed]) -> Parsed:
    """Bytes in memory cannot change, so what is parsed from them is kept. A path is read afresh."""
    if file.content is None:
        return parse(file)
    kept = _PARSED.setdefault(file, {})
    if key not in kept:
        kept[key] = parse(file)
    return kept[key]


def file_size(file: File) -> int:
    if file.content is not None:
        return len(file.content)
    if not Path(file.path).is_file():
        raise InputError(f"There is no file at {quoted(file.path)}. Check its name and folder.")
    return Path(file.path).stat().st_size


def read_bytes(file: File, most: int | None = None) -> bytes:
    """The whole file, within the size limit, or its first ``most`` bytes."""
    size = file_size(file)
    if size == 0:
        raise InputError(f"{quoted(file_name(file))} is empty. Save or download it again.")
    if most is None:
        limits.require_bytes(
            size, limits.FILE_BYTES, f"The size of {quoted(file_name(file))}", "Keep only the parts that you need."
        )
    if file.content is not None:
        return file.content if most is None else file.content[:most]
    try:
        with open(file.path, "rb") as stream:
            return stream.read(most)
    except OSError as error:
        raise InputError(f"{quoted(file.path)} cannot be read: {error.strerror}.") from None


def opened(file: File) -> BinaryIO:
    """A stream of the file, whatever its size."""
    read_bytes(file, 1)
    return open(file.path, "rb") if file.content is None else io.BytesIO(file.content)


def holds_shapes(file: File) -> bool:
    """Whether this is a boundary file, which may serve as a table as well."""
    start = read_bytes(file, 4096)
    if start.startswith(b"PK") and suffix(file) not in (".xlsx", ".xlsm", ".ods"):
        try:
            with opened(file) as stream:
                names = [name.lower() for name in zipfile.ZipFile(stream).namelist()]
        except (zipfile.BadZipFile, NotImplementedError, ValueError):
            return False
        return any(name.endswith((".shp", ".gdbtable", *SHAPE_FILES)) for name in names)
    start = start.lstrip(b"\xef\xbb\xbf \t\r\n")
    is_json = start.startswith(b"{") and any(word in start for word in (b'"Feature', b'"features"', b'"Topology"'))
    return is_json or start.startswith((b"SQLite format 3", b"fgb\x03")) or suffix(file) in (".shp", *SHAPE_FILES)


def is_raster(file: File) -> bool:
    """Whether this is a TIFF, of the classic or the big kind."""
    return read_bytes(file, 4) in (b"II*\0", b"MM\0*", b"II+\0", b"MM\0+")


def _shrinks(content: bytes) -> bool:
    """Random draws, and files that are compressed already, would take most of the time and gain next to nothing."""
    probe = b"".join(content[at : at + 8192] for at in range(0, len(content), len(content) // 8 + 8192))
    return len(zlib.compress(probe, 1)) < 0.9 * len(probe)


def zipped(parts: Mapping[str, bytes]) -> bytes:
    """A zip whose bytes depend on its parts alone."""
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w") as archive:
        for name, content in parts.items():
            kind = zipfile.ZIP_DEFLATED if _shrinks(content) else zipfile.ZIP_STORED
            archive.writestr(zipfile.ZipInfo(name), content, kind, compresslevel=1)
    return buffer.getvalue()


def bundled(files: Iterable[File]) -> File:
    """The loose parts of a shapefile as one zip, under the name of the .shp."""
    files = sorted(files, key=lambda file: (suffix(file) != ".shp", file_name(file)))
    parts = {file_name(file): read_bytes(file) for file in files if file_size(file)}
    return replace(files[0], content=zipped(parts))


def with_shapefile_parts(file: File) -> File:
    """A shapefile on disk together with the parts that lie beside it; any other file as it is."""
    if file.content is not None or suffix(file) not in SHAPEFILE_PARTS:
        return file
    file_size(file)
    path = Path(file.path)
    return bundled(
        replace(file, path=part)
        for part in path.parent.iterdir()
        if part.stem.lower() == path.stem.lower() and part.suffix.lower() in SHAPEFILE_PARTS
    )


def in_memory(file: File) -> File:
    """The file as it is now, so that a later change on disk cannot part a result from its input."""
    file = with_shapefile_parts(file)
    return file if file.content is not None else replace(file, content=read_bytes(file))
