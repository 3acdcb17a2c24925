"""Reading boundary files. GDAL sees only copies with our own names, whose type has been checked."""

import io
import json
import re
import sqlite3
import struct
import tempfile
import warnings
from collections.abc import Sequence
from contextlib import closing
from dataclasses import replace
from pathlib import Path, PurePosixPath
from typing import Any

import geopandas as gpd
import pandas as pd
import pyogrio
import shapely

from sae_core.ground import limits
from sae_core.ground.file import SHAPEFILE_PARTS, File, chosen_part, file_name, read_bytes
from sae_core.ground.notices import InputError, Notices, quoted
from sae_core.read import text
from sae_core.read.archives import open_zip, read_member, real_members
from sae_core.read.faults import damaged
from sae_core.read.frames import parquet_size

_SINGLE_FILES = (".gpkg", ".geojson", ".topojson", ".json", ".parquet")
_SHAPEFILE = b"\x00\x00\x27\x0a"
_SQLITE = b"SQLite format 3\x00"


def read_layer(file: File, notices: Notices) -> gpd.GeoDataFrame:
    name, content = file_name(file), read_bytes(file)
    with damaged(name, "boundaries"), tempfile.TemporaryDirectory(prefix="sae-") as folder, warnings.catch_warnings():
        warnings.simplefilter("ignore")  # GDAL's remarks on shapes are made again, by name, when they are repaired
        if content.startswith(b"PK"):
            return _from_zip(file, content, Path(folder), notices)
        return _from_single(file, content, Path(folder), notices)


def _choose_layer(file: File, layers: Sequence[str]) -> str:
    name = file_name(file)
    if not layers:
        raise InputError(f"{quoted(name)} holds no boundaries. A shapefile needs its .shp and .dbf parts together.")
    return chosen_part(file, "layer", layers)


def _check_count(count: int, file: File) -> None:
    limits.require(count, limits.AREAS, f"Shapes in {quoted(file_name(file))}", "Use a part of the map.")


def _through_gdal(path: str, file: File, **options: Any) -> gpd.GeoDataFrame:
    facts = pyogrio.read_info(path, **options)
    _check_count(facts["features"], file)
    limits.require(len(facts["fields"]), limits.COLUMNS, f"Columns in {quoted(file_name(file))}", "Keep fewer.")
    return pyogrio.read_dataframe(path, force_2d=True, on_invalid="fix", **options)


def _from_zip(file: File, content: bytes, folder: Path, notices: Notices) -> gpd.GeoDataFrame:
    archive = open_zip(content, file_name(file))
    members = real_members(archive)
    layers = [member for member in members if member.lower().endswith(".shp")]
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
    return _from_shapefile(file, parts, folder, notices)


def _shape_index(shapes: bytes, file: File) -> bytes:
    """The .shx, rebuilt from the .shp: it may be missing, and the walk proves that the file is whole."""
    entries, offset = [], 100
    end = 2 * struct.unpack_from(">I", shapes, 24)[0]
    while offset < end:
        words = struct.unpack_from(">I", shapes, offset + 4)[0]
        entries.append(struct.pack(">II", offset // 2, words))
        offset += 8 + 2 * words
        _check_count(len(entries), file)
    if not shapes.startswith(_SHAPEFILE) or offset > len(shapes):
        raise ValueError("the .shp part is incomplete")
    return shapes[:24] + struct.pack(">I", 50 + 4 * len(entries)) + shapes[28:100] + b"".join(entries)


def _from_shapefile(file: File, parts: dict[str, bytes], folder: Path, notices: Notices) -> gpd.GeoDataFrame:
    if ".dbf" not in parts:
        raise InputError(f"{quoted(file_name(file))} has no .dbf part, which holds the area ids. Add it.")
    parts[".shx"] = _shape_index(parts[".shp"], file)
    count, start, length = struct.unpack_from("<IHH", parts[".dbf"], 4)
    if count != (len(parts[".shx"]) - 100) // 8 or start + count * length > len(parts[".dbf"]):
        raise ValueError("the .dbf part does not fit the .shp part")
    options = {}
    if file.encoding or (".cpg" not in parts and parts[".dbf"][29] in (0, 0x57)):
        records = parts[".dbf"][start:].replace(b"\0", b" ")
        options["encoding"] = text.decode(records, file, notices)[1].upper()
    for ending, content in parts.items():
        (folder / f"layer{ending}").write_bytes(content)
    return _through_gdal(str(folder / "layer.shp"), file, **options)


def _from_single(file: File, content: bytes, folder: Path, notices: Notices) -> gpd.GeoDataFrame:
    name = file_name(file)
    if content.startswith(_SQLITE):
        return _from_geopackage(file, content, folder)
    if content.startswith(b"PAR1"):
        _check_count(parquet_size(io.BytesIO(content), name)[0], file)
        return gpd.read_parquet(io.BytesIO(content))
    if content.startswith(_SHAPEFILE):
        raise InputError(f"{quoted(name)} is one part of a shapefile. Give its .dbf and .prj with it, or a zip of all.")
    if not content[:200].lstrip(b"\xef\xbb\xbf\xff\xfe\x00 \t\r\n").startswith(b"{"):
        raise InputError(
            f"{quoted(name)} is not a boundary file that can be read. "
            "Use a shapefile, GeoPackage, GeoJSON, TopoJSON or GeoParquet."
        )
    _check_count(content.count(b'"Feature"'), file)
    document = json.loads(text.decode(content, file, notices)[0])
    if document["type"] == "Topology":
        return _from_topojson(file, document, folder)
    return _from_geojson(document)


def _from_geopackage(file: File, content: bytes, folder: Path) -> gpd.GeoDataFrame:
    path = folder / "layer.gpkg"
    path.write_bytes(content)
    with closing(sqlite3.connect(path)) as database:
        schema = database.execute("select type, name, rootpage, sql from sqlite_master").fetchall()
        tables = {name.lower() for kind, name, page, _ in schema if kind == "table" and page}
        # Virtual tables and views can name other files, so only stored tables are read.
        virtual = [sql for kind, _, page, sql in schema if kind == "table" and not page]
        views = [name for kind, name, _, _ in schema if kind == "view" and name.lower().startswith("gpkg_")]
        if views or not all(
            re.fullmatch(r'(?is)create virtual table ("[^"]*"|\w+) using rtree\(.*', s) for s in virtual
        ):
            raise InputError(f"{quoted(file_name(file))} refers to data outside itself. Export the layer afresh.")
        listed = database.execute("select table_name from gpkg_geometry_columns").fetchall()
    layer = _choose_layer(file, [name for (name,) in listed if name.lower() in tables])
    return _through_gdal(str(path), file, layer=layer)


def _from_topojson(file: File, document: dict[str, Any], folder: Path) -> gpd.GeoDataFrame:
    layer = _choose_layer(file, list(document["objects"]))
    shapes = document["objects"][layer]
    kept = {key: document[key] for key in ("type", "transform", "arcs") if key in document}
    objects = {"layer": {"type": "GeometryCollection", "geometries": shapes.get("geometries", [shapes])}}
    path = folder / "layer.topojson"
    path.write_text(json.dumps({"type": "Topology", "objects": objects} | kept))
    return _through_gdal(f"TopoJSON:{path}", file).set_crs(None, allow_override=True)


def _from_geojson(document: dict[str, Any]) -> gpd.GeoDataFrame:
    """Parsed here, because GDAL would follow a link in the file's crs member."""
    features = document["features"] if document["type"] == "FeatureCollection" else [document]
    rows = [({"id": item["id"]} if "id" in item else {}) | (item.get("properties") or {}) for item in features]
    shapes = [shapely.geometry.shape(item["geometry"]) if item.get("geometry") else None for item in features]
    named = re.search(
        r"EPSG:[\d.]*:?(?<=:)(\d+)$", str(((document.get("crs") or {}).get("properties") or {}).get("name"))
    )
    frame = gpd.GeoDataFrame(
        pd.DataFrame(rows, dtype=object).drop(columns="geometry", errors="ignore"), geometry=shapes
    )
    if named:
        return frame.set_crs(int(named[1]))
    return frame.set_crs(4326) if looks_geographic(frame) else frame


def looks_geographic(frame: gpd.GeoDataFrame) -> bool:
    west, south, east, north = frame.total_bounds
    return bool(west >= -360.01 and east <= 360.01 and south >= -90.01 and north <= 90.01)
