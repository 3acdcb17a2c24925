"""Reading boundary files. GDAL sees only copies with our own names, whose type has been checked."""

import io
import json
import re
import sqlite3
import struct
import tempfile
import warnings
import zipfile
from collections.abc import Sequence
from contextlib import closing
from dataclasses import replace
from pathlib import Path, PurePosixPath
from typing import Any

import geopandas as gpd
import numpy as np
import pyogrio

from sae_core.ground import limits
from sae_core.ground.file import SHAPE_FILES, SHAPEFILE_PARTS, File, chosen_part, file_name, read_bytes
from sae_core.ground.notices import InputError, Notices, quoted
from sae_core.read.files import text
from sae_core.read.files.archives import decompressed, is_compressed, open_zip, read_member, real_members
from sae_core.read.files.faults import Damage, damaged
from sae_core.read.shapes import shapefiles
from sae_core.read.shapes.geometry import ROW_NUMBERS
from sae_core.read.shapes.json_shapes import from_geojson, from_topojson
from sae_core.read.shapes.kml import from_kml
from sae_core.read.tables.frames import parquet_size

_SINGLE_FILES = (*(ending for ending in SHAPE_FILES if ending != ".kmz"), ".json", ".parquet")
_SQLITE, _FLATGEOBUF = b"SQLite format 3\x00", b"fgb\x03fgb"
_GDB_PART = re.compile(r"a[0-9a-f]{8}\.gdbtabl[ex]")
_SPATIAL_INDEX = re.compile(
    r"""(?is)create virtual table ("[^"]*"|'[^']*'|`[^`]*`|\[[^]]*]|\w+)\s+using\s+rtree\s*\(.*"""
)
_AUTOMATIC_KEYS = ("fid", "ogc_fid", "objectid")


def read_layer(file: File, notices: Notices) -> gpd.GeoDataFrame:
    name, content = file_name(file), read_bytes(file)
    with damaged(name, "boundaries"), tempfile.TemporaryDirectory(prefix="sae-") as folder, warnings.catch_warnings():
        warnings.simplefilter("ignore")  # GDAL's remarks on shapes are made again, by name, when they are repaired
        if content.startswith(b"PK"):
            return _from_zip(file, content, Path(folder), notices)
        return _from_single(
            file, decompressed(content, name) if is_compressed(content) else content, Path(folder), notices
        )


def _choose_layer(file: File, layers: Sequence[str]) -> str:
    name = file_name(file)
    if not layers:
        raise InputError(f"{quoted(name)} holds no boundaries. A shapefile needs its .shp and .dbf parts together.")
    return chosen_part(file, "layer", layers)


def _check_count(count: int, file: File) -> None:
    limits.require(count, limits.AREAS, f"Shapes in {quoted(file_name(file))}", "Use a part of the map.")


def _through_gdal(path: Path, file: File, **options: Any) -> gpd.GeoDataFrame:
    """A database's primary key is a column like any other, though GDAL keeps it apart."""
    facts = pyogrio.read_info(path, **options)
    _check_count(facts["features"], file)
    limits.require_table(facts["features"], len(facts["fields"]), file_name(file))
    key = facts["fid_column"] if facts["fid_column"] not in facts["fields"] else ""
    most = {} if facts["features"] >= 0 else {"max_features": limits.AREAS + 1}
    frame = pyogrio.read_dataframe(path, force_2d=True, on_invalid="fix", fid_as_index=bool(key), **most, **options)
    _check_count(len(frame), file)
    if key:
        frame = frame.rename_axis(key).reset_index()
        if key.lower() in _AUTOMATIC_KEYS and np.max(frame[key].to_numpy(), initial=0) <= 1.1 * len(frame):
            frame.attrs[ROW_NUMBERS] = key
    return frame


def _from_zip(file: File, content: bytes, folder: Path, notices: Notices) -> gpd.GeoDataFrame:
    archive = open_zip(content, file_name(file))
    members = real_members(archive)
    layers = [member for member in members if member.lower().endswith(".shp")]
    if not layers and any(member.lower().endswith(".gdbtable") for member in members):
        return _from_geodatabase(file, archive, folder)
    if not layers:
        layers = [member for member in members if member.lower().endswith(_SINGLE_FILES)]
        if len(layers) == 1:
            return _from_single(file, read_member(archive, layers[0]), folder, notices)
    layer = _choose_layer(file, layers)
    if not layer.lower().endswith(".shp"):
        return _from_single(replace(file, layer=None), read_member(archive, layer), folder, notices)
    parts = {
        ending: read_member(archive, member)
        for member in members
        if (ending := PurePosixPath(member).suffix.lower()) in SHAPEFILE_PARTS
        and member[:-4].lower() == layer[:-4].lower()
    }
    return _from_shapefile(file, shapefiles.mended(file, parts, notices), folder, notices)


def _from_shapefile(file: File, parts: dict[str, bytes], folder: Path, notices: Notices) -> gpd.GeoDataFrame:
    encoding = shapefiles.encoding_of(file, parts, notices)
    for ending, content in parts.items():
        (folder / f"layer{ending}").write_bytes(content)
    if encoding is None:
        return _through_gdal(folder / "layer.shp", file)
    return shapefiles.recoded(_through_gdal(folder / "layer.shp", file, encoding=shapefiles.BYTE_FOR_BYTE), encoding)


def _from_geodatabase(file: File, archive: zipfile.ZipFile, folder: Path) -> gpd.GeoDataFrame:
    """Only the tables and their row offsets are unpacked, and those of one geodatabase."""
    members = {m: PurePosixPath(m.lower().replace("\\", "/")) for m in real_members(archive)}
    members = {member: path for member, path in members.items() if _GDB_PART.fullmatch(path.name)}
    if len({path.parent for path in members.values()}) > 1:
        raise InputError(f"{quoted(file_name(file))} holds several geodatabases. Zip the one that you need by itself.")
    (base := folder / "layer.gdb").mkdir()
    for member, path in members.items():
        (base / path.name).write_bytes(read_member(archive, member))
    layer = _choose_layer(file, [name for name, shapes in pyogrio.list_layers(base) if shapes])
    return _through_gdal(base, file, layer=layer)


def _field(buffer: bytes, table: int, number: int) -> int | None:
    """Where a FlatBuffers table's field points, if the table has it."""
    fields = table - struct.unpack_from("<i", buffer, table)[0]
    size = struct.unpack_from("<H", buffer, fields)[0]
    offset = struct.unpack_from("<H", buffer, fields + 4 + 2 * number)[0] if 4 + 2 * number < size else 0
    return table + offset + struct.unpack_from("<I", buffer, table + offset)[0] if offset else None


def _from_flatgeobuf(file: File, content: bytes, folder: Path) -> gpd.GeoDataFrame:
    if content[11]:  # which also keeps any other driver from finding its own signature in the header
        raise Damage("its header is too long")
    crs = _field(content, 12 + struct.unpack_from("<I", content, 12)[0], 10)
    # GDAL looks a coordinate system up by its authority and code, and would take an address for them.
    for at in filter(None, (crs and _field(content, crs, number) for number in (0, 5))):
        if not re.fullmatch(rb"\w*", content[at + 4 : at + 4 + struct.unpack_from("<I", content, at)[0]]):
            raise InputError(f"{quoted(file_name(file))} refers to data outside itself. Export the layer afresh.")
    (path := folder / "layer.fgb").write_bytes(content)
    return _through_gdal(path, file)


def _from_single(file: File, content: bytes, folder: Path, notices: Notices) -> gpd.GeoDataFrame:
    name = file_name(file)
    if content.startswith(_SQLITE):
        return _from_geopackage(file, content, folder)
    if content.startswith(_FLATGEOBUF):
        return _from_flatgeobuf(file, content, folder)
    if content.startswith(b"PAR1"):
        _check_count(parquet_size(io.BytesIO(content), name)[0], file)
        return gpd.read_parquet(io.BytesIO(content))
    if content.startswith(shapefiles.START):
        raise InputError(f"{quoted(name)} is one part of a shapefile. Give its .dbf and .prj with it, or a zip of all.")
    start = content[:4096].replace(b"\0", b"").lstrip(b"\xef\xbb\xbf\xff\xfe \t\r\n")
    if start.startswith(b"<") and re.search(rb"<(\w+:)?kml\b", start):
        return from_kml(file, content, notices)
    _check_count(content.count(b'"Feature"'), file)
    document = json.loads(text.decode(content, file, notices)[0]) if start.startswith(b"{") else {}
    if document.get("type") == "Topology":
        return from_topojson(document, _choose_layer(file, list(document["objects"])))
    if document.get("type") in ("FeatureCollection", "Feature"):
        return from_geojson(document)
    raise InputError(
        f"{quoted(name)} is not a boundary file that can be read. Use a shapefile, GeoPackage, GeoJSON, TopoJSON, "
        "GeoParquet, KML, FlatGeobuf or a zipped FileGDB."
    )


def _from_geopackage(file: File, content: bytes, folder: Path) -> gpd.GeoDataFrame:
    path = folder / "layer.gpkg"
    path.write_bytes(content)
    with closing(sqlite3.connect(path)) as database:
        schema = database.execute("select type, name, rootpage, sql from sqlite_master").fetchall()
        tables = {name.lower() for kind, name, page, _ in schema if kind == "table" and page}
        # Virtual tables and views can name other files, so only stored tables are read.
        virtual = [sql for kind, _, page, sql in schema if kind == "table" and not page]
        views = [name for kind, name, _, _ in schema if kind == "view" and name.lower().startswith("gpkg_")]
        if views or not all(map(_SPATIAL_INDEX.fullmatch, virtual)):
            raise InputError(f"{quoted(file_name(file))} refers to data outside itself. Export the layer afresh.")
        listed = database.execute("select table_name from gpkg_geometry_columns").fetchall()
    layer = _choose_layer(file, [name for (name,) in listed if name.lower() in tables])
    return _through_gdal(path, file, layer=layer)
