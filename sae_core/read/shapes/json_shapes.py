"""GeoJSON and TopoJSON. They are parsed here, because GDAL follows links in them and takes some ids for dates."""

import re
from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

from sae_core.ground import limits
from sae_core.ground.array_types import Floats
from sae_core.read.shapes.geometry import looks_geographic


def ring(points: Any) -> Any:
    """One that is too short to be a ring is padded, so that it is repaired and named like any invalid shape."""
    return points if len(points) >= 4 else [*points, *[points[0]] * (4 - len(points))]


def _shape(geometry: dict[str, Any] | None) -> shapely.Geometry | None:
    if not geometry or not geometry.get("type"):
        return None
    if geometry["type"] == "GeometryCollection":
        return shapely.GeometryCollection([s for s in map(_shape, geometry.get("geometries") or ()) if s is not None])
    parts = geometry.get("coordinates")
    if parts is None or not len(parts):
        return None
    if geometry["type"] not in ("Polygon", "MultiPolygon"):
        return shapely.geometry.shape(geometry)
    polygons = [
        shapely.Polygon(ring(rings[0]), [ring(hole) for hole in rings[1:] if len(hole)])
        for rings in ([parts] if geometry["type"] == "Polygon" else parts)
        if len(rings) and len(rings[0])
    ]
    return polygons[0] if polygons and geometry["type"] == "Polygon" else shapely.MultiPolygon(polygons)


def _frame(features: list[dict[str, Any]], shapes: list[shapely.Geometry | None]) -> gpd.GeoDataFrame:
    rows = [({"id": item["id"]} if "id" in item else {}) | (item.get("properties") or {}) for item in features]
    limits.require(
        len({key for row in rows for key in row}), limits.COLUMNS, "Columns in the boundaries", "Keep fewer."
    )
    return gpd.GeoDataFrame(pd.DataFrame(rows, dtype=object).drop(columns="geometry", errors="ignore"), geometry=shapes)


def from_geojson(document: dict[str, Any]) -> gpd.GeoDataFrame:
    features = document["features"] if document["type"] == "FeatureCollection" else [document]
    frame = _frame(features, [_shape(item.get("geometry")) for item in features])
    named = re.search(
        r"EPSG:[\d.]*:?(?<=:)(\d+)$", str(((document.get("crs") or {}).get("properties") or {}).get("name"))
    )
    if named:
        return frame.set_crs(int(named[1]))
    return frame.set_crs(4326) if looks_geographic(frame) else frame


class _Topology:
    def __init__(self, document: dict[str, Any]) -> None:
        transform = document.get("transform") or {}
        self.scale, self.shift = np.array(transform.get("scale", 1.0)), np.array(transform.get("translate", 0.0))
        arcs = [np.array([point[:2] for point in arc], float).reshape(-1, 2) for arc in document.get("arcs") or ()]
        self.arcs = [self._placed(arc.cumsum(axis=0)) for arc in arcs] if transform else arcs
        self.vertices = 0

    def _placed(self, points: Floats) -> Floats:
        return np.array(points, float)[..., :2] * self.scale + self.shift

    def _line(self, arcs: list[int]) -> Floats:
        parts = [self.arcs[at] if at >= 0 else self.arcs[~at][::-1] for at in arcs]
        self.vertices += sum(map(len, parts))  # a small file can use one long arc any number of times
        limits.require(self.vertices, limits.VERTICES, "Vertices in the boundaries", "Simplify the shapes.")
        return np.concatenate([*parts[:1], *(part[1:] for part in parts[1:])]) if parts else np.empty((0, 2))

    def geometry(self, item: dict[str, Any]) -> dict[str, Any] | None:
        """As GeoJSON has it."""
        kind, arcs = item.get("type"), item.get("arcs") or ()
        if kind == "GeometryCollection":
            return {"type": kind, "geometries": [self.geometry(part) for part in item.get("geometries") or ()]}
        if kind in ("Point", "MultiPoint") and item.get("coordinates"):
            return {"type": kind, "coordinates": self._placed(item["coordinates"]).tolist()}
        if kind not in ("Polygon", "MultiPolygon"):
            return None
        try:
            polygons = [[self._line(line) for line in rings] for rings in ([arcs] if kind == "Polygon" else arcs)]
        except IndexError:  # an arc that the file lacks leaves the area without a shape
            return None
        return {"type": kind, "coordinates": polygons[0] if kind == "Polygon" else polygons}


def from_topojson(document: dict[str, Any], layer: str) -> gpd.GeoDataFrame:
    shapes, topology = document["objects"][layer], _Topology(document)
    items = shapes.get("geometries", [shapes])
    limits.require(len(items), limits.AREAS, "Shapes in the boundaries", "Use a part of the map.")
    return _frame(items, [_shape(topology.geometry(item)) for item in items])
