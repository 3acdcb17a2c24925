"""KML's placemarks. They are parsed here, so that no network link, schema or entity in the file is followed."""

import html
import re
from contextlib import suppress
from dataclasses import replace
from xml.etree import ElementTree

import geopandas as gpd
import pandas as pd
import shapely

from sae_core.ground import limits
from sae_core.ground.file import File, chosen_part, file_name
from sae_core.ground.messages import offer
from sae_core.ground.notices import InputError, Notices, listing, quoted
from sae_core.read.files import text
from sae_core.read.shapes.json_shapes import ring

# ArcGIS and the US Census Bureau also write the attributes as a table in the description.
_DESCRIBED = re.compile(r"(?i)<t[dh][^<>]*>([^<>]+)</t[dh]>\s*<td[^<>]*>([^<>]*)</td>")


def _points(element: ElementTree.Element) -> list[tuple[float, ...]]:
    places = re.sub(r"\s*,\s*", ",", element.findtext(".//{*}coordinates") or "").split()
    return [tuple(map(float, place.split(",")[:2])) for place in places]


def _shape(placemark: ElementTree.Element) -> shapely.Geometry | None:
    polygons = []
    for polygon in placemark.iterfind(".//{*}Polygon"):
        outer, inner = (
            [ring(points) for line in polygon.iterfind(f"{{*}}{side}/{{*}}LinearRing") if (points := _points(line))]
            for side in ("outerBoundaryIs", "innerBoundaryIs")
        )
        polygons += [shapely.Polygon(outer[0], inner)] if outer else []
    if polygons:  # a point beside them only places the label
        return polygons[0] if len(polygons) == 1 else shapely.MultiPolygon(polygons)
    points = [point for element in placemark.iterfind(".//{*}Point") for point in _points(element)]
    return None if not points else shapely.Point(points[0]) if len(points) == 1 else shapely.MultiPoint(points)


def _attributes(placemark: ElementTree.Element) -> dict[str, str]:
    described = _DESCRIBED.findall(placemark.findtext("{*}description") or "")
    found = {html.unescape(key).strip(): html.unescape(value).replace("<Null>", "") for key, value in described}
    found |= {item.get("name", ""): item.findtext("{*}value") or "" for item in placemark.iterfind(".//{*}Data")}
    found |= {item.get("name", ""): item.text or "" for item in placemark.iterfind(".//{*}SimpleData")}
    if (name := placemark.findtext("{*}name")) is not None:
        found["Name" if "name" not in map(str.lower, found) else "placemark"] = re.sub("<[^<>]*>", "", name)
    return found or {"id": placemark.get("id", "")}


def _decoded(file: File, content: bytes, notices: Notices) -> str:
    """In the encoding that it declares, unless it is plainly UTF-8, as files that declare another often are."""
    declared = re.match(rb"""\s*<\?xml[^>]*encoding\s*=\s*["']([\w.:-]+)""", content)
    if declared and file.encoding is None and content.decode("utf-8", "ignore").encode() != content:
        with suppress(InputError):
            return text.decode(content, replace(file, encoding=declared[1].decode()), notices)[0]
    return text.decode(content, file, notices)[0]


def _with_prefixes_bound(source: str) -> str:
    """Google Earth forgives a prefix such as xsi or gx that is never declared, so writers leave them out."""
    root = re.search(r"<(?:\w+:)?kml\b([^>]*)", source)
    if root is None:
        return source
    used = {*re.findall(r"<([A-Za-z_]\w*):\w", source), *re.findall(r"\s([A-Za-z_]\w{0,20}):\w+\s*=", source)}
    unbound = sorted(used - {*re.findall(r"xmlns:(\w+)", root[1])})
    bound = "".join(f' xmlns:{prefix}="{prefix}"' for prefix in unbound if not prefix.lower().startswith("xml"))
    return source[: root.start(1)] + bound + source[root.start(1) :]


def from_kml(file: File, content: bytes, notices: Notices) -> gpd.GeoDataFrame:
    name, source = file_name(file), _with_prefixes_bound(_decoded(file, content, notices))
    limits.require(source.count("Placemark") // 2, limits.AREAS, f"Shapes in {quoted(name)}", "Use a part of the map.")
    if "<!ENTITY" in source:
        raise InputError(f"{quoted(name)} defines XML entities, which are not read. Export the layer afresh.")
    layers: dict[str, list[ElementTree.Element]] = {}
    for folder in ElementTree.fromstring(source.lstrip()).iter():
        if placemarks := [child for child in folder if child.tag.rpartition("}")[2] == "Placemark"]:
            layers.setdefault((folder.findtext("{*}name") or "").strip() or "unnamed", []).extend(placemarks)
    if not layers:
        raise InputError(f"{quoted(name)} has no placemarks of its own; links to other files are not followed.")
    # Folders often only group the areas, by state or by colour; those of labels or roads are passed over.
    outlined = [key for key, items in layers.items() if any(i.find(".//{*}Polygon") is not None for i in items)]
    chosen = [chosen_part(file, "layer", list(layers))] if file.layer else outlined or list(layers)
    if len(layers) > 1 and not file.layer:
        notices.info(
            "kml-folders",
            f"The folders {listing(chosen)} of {quoted(name)} were read as one. One can be chosen"
            + offer("layer")
            + ".",
        )
    placemarks = [placemark for key in chosen for placemark in layers[key]]
    rows = [_attributes(placemark) for placemark in placemarks]
    limits.require_table(len(rows), len({key for row in rows for key in row}), name)
    cells = pd.DataFrame(rows, dtype=object).drop(columns="geometry", errors="ignore")
    return gpd.GeoDataFrame(cells, geometry=[_shape(placemark) for placemark in placemarks], crs=4326)
