"""Shapes as they were read, checked and repaired, with their coordinate system."""

import re
from contextlib import suppress
from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from sae_core.ground.array_types import Geometries, Mask
from sae_core.ground.file import File, file_name
from sae_core.ground.geometry import globe
from sae_core.ground.messages import offer
from sae_core.ground.notices import InputError, Notices, Question, quoted
from sae_core.read.cells.column_facts import About
from sae_core.read.shapes import axes
from sae_core.read.tables.frames import from_frame
from sae_core.read.tables.table import Table

if TYPE_CHECKING:
    import geopandas as gpd
    from pyproj import CRS


ROW_NUMBERS = "row_numbers"  # in a frame's attrs: the column with which a database has merely numbered its rows


def looks_geographic(frame: "gpd.GeoDataFrame") -> bool:
    return axes.in_degrees(frame.total_bounds)


def checked_shapes(
    frame: "gpd.GeoDataFrame", file: File, notices: Notices
) -> tuple[Table, Geometries, "CRS | None", Mask]:
    """The attributes, the shapes, their coordinate system, and which of them were repaired."""
    import shapely

    name = file_name(file)
    if not hasattr(frame, "total_bounds"):
        raise InputError(f"{quoted(name)} holds a table but no shapes. Choose a layer of polygons.")
    geometry = shapely.force_2d(np.array(frame.geometry.array, dtype=object))
    with np.errstate(invalid="ignore"):
        if not (np.abs(shapely.get_coordinates(geometry)) < 1e10).all():
            raise InputError(f"{quoted(name)} has coordinates that are not real numbers. Export it again.")
    repaired = ~shapely.is_missing(geometry) & ~shapely.is_valid(geometry)
    if repaired.any() and looks_geographic(frame) and not (frame.crs and frame.crs.is_projected):
        # Taken the long way round, a sound ring across 180° crosses itself, and a repair would tear it.
        geometry[repaired] = globe.unwrapped(geometry[repaired])
        repaired[repaired] = ~shapely.is_valid(geometry[repaired])
    geometry[repaired] = shapely.make_valid(geometry[repaired], method="structure", keep_collapsed=False)
    outlined = (shapely.area(geometry) > 0).any()
    single, several = (3, 6) if outlined else (0, 4)  # the types of polygons, or else of points
    for index in np.flatnonzero(~np.isin(shapely.get_type_id(geometry), (-1, single, several))):
        parts = shapely.get_parts(shapely.get_parts(geometry[index]))
        geometry[index] = shapely.union_all(parts[shapely.get_type_id(parts) == single])
    if not shapely.get_num_coordinates(geometry).any():
        raise InputError(f"{quoted(name)} holds no polygons or points. Give the areas' outlines or centres, not lines.")
    if not outlined:
        notices.info("points", f"{quoted(name)} holds points, not outlines, so each area is drawn as a dot.")
    attributes = pd.DataFrame(frame.drop(columns=frame.geometry.name))
    if not attributes.shape[1] and attributes.index.name is None:
        raise InputError(f"{quoted(name)} has shapes but no columns. Add a column of area ids.")
    crs = _find_crs(frame, file, notices)
    described = {key: About(row_numbers=True)} if (key := frame.attrs.get(ROW_NUMBERS)) else {}
    return replace(from_frame(attributes, name), notices=notices, described=described), geometry, crs, repaired


def epsg(file: File) -> "CRS":
    """The coordinate system that the user gave for this file."""
    from pyproj import CRS
    from pyproj.exceptions import CRSError

    code = re.fullmatch(r"(?i)\s*(?:epsg:?)?\s*(\d{4,6})\s*", str(file.crs))
    with suppress(CRSError):
        if (crs := CRS.from_epsg(int(code[1]) if code else 0)).is_geographic or crs.is_projected:
            return crs
    raise InputError(
        f"{quoted(file.crs)} is not the EPSG code of a map's coordinates. Give one such as 4326" + offer("crs") + ".",
        Question("crs", file_name(file)),
    )


def _find_crs(frame: "gpd.GeoDataFrame", file: File, notices: Notices) -> "CRS | None":
    from pyproj import CRS

    name, crs = file_name(file), frame.crs if file.crs is None else epsg(file)
    if axes.look_swapped(frame.total_bounds, crs):
        axes.report_swapped(name, frame.total_bounds, notices)
        if not (looks_geographic(frame) or (crs is not None and crs.is_projected)):
            return None
    if crs is not None and crs.is_geographic and not looks_geographic(frame):
        raise InputError(
            f"{quoted(name)} is marked as longitude and latitude, but its coordinates are too large for that. Give "
            "its true EPSG code" + offer("crs") + ".",
            Question("crs", name),
        )
    if crs is not None and (crs.is_geographic or crs.is_projected):
        return crs
    if looks_geographic(frame):
        notices.info("crs-assumed", f"{quoted(name)} names no coordinate system; longitude and latitude are assumed.")
        return CRS.from_epsg(4326)
    notices.caution(
        "crs-unknown",
        f"{quoted(name)} names no coordinate system, so it is drawn flat and its units are taken as metres. Give its "
        "EPSG code" + offer("crs") + " if you know it.",
    )
    return None
