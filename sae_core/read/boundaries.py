"""Boundaries: a layer that has been read and repaired, and its areas once an id column is chosen."""

import re
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from sae_core.ground import limits
from sae_core.ground.array_types import Ints, Mask, Texts
from sae_core.ground.file import File, file_name, in_memory, parsed_once
from sae_core.ground.notices import InputError, Notice, Notices, Question, counted, listing, quoted
from sae_core.ground.shapes import Shapes
from sae_core.read import ids
from sae_core.read.formats import from_frame
from sae_core.read.table import Table

if TYPE_CHECKING:
    import geopandas as gpd


@dataclass(frozen=True, eq=False)
class Boundaries:
    """One shape and one row of attributes for each area, in canonical order."""

    ids: Texts
    shapes: Shapes
    attributes: Table
    notices: list[Notice]


@dataclass(frozen=True, eq=False)
class Layer:
    attributes: Table
    geometry: Any  # shapely polygons, or None
    crs: Any
    repaired: Mask
    _areas: dict[str, Boundaries] = field(default_factory=dict)

    def best_id_column(self, areas: Texts, hint: str = "") -> str:
        """The column that shares the most ids with the survey; among equals, a unique one, then a namesake."""
        keys = {ids.loose_key(area) for area in pd.unique(areas)[:5000]}

        def merit(column: str) -> tuple[int, bool, int]:
            values = set(self.attributes.texts(column))
            return (len(keys & {ids.loose_key(v) for v in values}), ids.folded(column) == ids.folded(hint), len(values))

        columns = self.attributes.columns
        return columns[0] if len(columns) == 1 else max(columns, key=merit)

    def by(self, column: str) -> Boundaries:
        column = self.attributes.column(column)
        if column not in self._areas:
            self._areas[column] = self._dissolved(column)
        return self._areas[column]

    def _dissolved(self, column: str) -> Boundaries:
        import shapely

        table, notices = replace(self.attributes, id_column=column), Notices(self.attributes.notices)
        labels = table.texts(column)
        if (labels == "").all():
            raise InputError(f"The column {quoted(column)} of {quoted(table.name)} is empty. Choose another id.")
        if blank := int((labels == "").sum()):
            notices.warn("no-id", f"Left out of {quoted(table.name)}: {counted(blank, 'shape')} with no id.")
        if self.repaired.any():
            notices.info("repaired", f"Invalid shapes were repaired: {listing(ids.in_order(labels[self.repaired]))}.")
        areas = ids.in_order(labels[labels != ""])
        places = ids.lookup(labels, areas)
        first: Ints = np.unique(places, return_index=True)[1][-len(areas) :]
        geometry, cells = self.geometry[first], table.cells.iloc[first]
        split = np.flatnonzero(np.bincount(places[places >= 0]) > 1)
        if len(split):
            parts = pd.Series(np.arange(len(places))).groupby(places).indices
            for place in split:
                geometry[place] = shapely.union_all(self.geometry[parts[place]])
            # An attribute on which the parts disagree is unknown for the whole.
            agreed = table.cells.map(str).groupby(places).nunique().loc[range(len(areas))].to_numpy() == 1
            cells = cells.where(agreed)
            notices.info("dissolved", f"Shapes with the same id were joined into one area: {listing(areas[split])}.")
        absent = shapely.is_missing(geometry) | shapely.is_empty(geometry)
        geometry[absent] = None
        if absent.any():
            notices.warn("no-shape", f"These areas have no shape, and are not on the map: {listing(areas[absent])}.")
        return Boundaries(areas, Shapes(geometry, self.crs), replace(table, cells=cells), notices)


def read_boundaries(source: "File | gpd.GeoDataFrame") -> Layer:
    if isinstance(source, File):
        return parsed_once(source, "layer", _read)
    if not hasattr(source, "total_bounds"):
        raise InputError("The boundaries have no geometry. Give a boundary file or a GeoDataFrame.")
    limits.require(len(source), limits.AREAS, "Shapes in the boundaries", "Use a part of the map.")
    return _layer(source, File("the boundaries"), Notices())


def _read(file: File) -> Layer:
    from sae_core.read.vector import read_layer

    notices = Notices()
    return _layer(read_layer(in_memory(file), notices), file, notices)


def _layer(frame: "gpd.GeoDataFrame", file: File, notices: Notices) -> Layer:
    import shapely

    name = file_name(file)
    if not hasattr(frame, "total_bounds"):
        raise InputError(f"{quoted(name)} holds a table but no shapes. Choose a layer of polygons.")
    geometry = shapely.force_2d(np.array(frame.geometry.array, dtype=object))
    with np.errstate(invalid="ignore"):
        if not (np.abs(shapely.get_coordinates(geometry)) < 1e10).all():
            raise InputError(f"{quoted(name)} is damaged: some coordinates are not real. Export it again.")
    repaired = ~shapely.is_missing(geometry) & ~shapely.is_valid(geometry)
    geometry[repaired] = shapely.make_valid(geometry[repaired], method="structure", keep_collapsed=False)
    for index in np.flatnonzero(~np.isin(shapely.get_type_id(geometry), (-1, 3, 6))):
        parts = shapely.get_parts(shapely.get_parts(geometry[index]))
        geometry[index] = shapely.union_all(parts[shapely.get_type_id(parts) == 3])
    if not (shapely.area(geometry) > 0).any():
        raise InputError(f"{quoted(name)} holds no polygons. Give the areas' outlines, not points or lines.")
    attributes = pd.DataFrame(frame.drop(columns=frame.geometry.name))
    if not attributes.shape[1] and attributes.index.name is None:
        raise InputError(f"{quoted(name)} has shapes but no columns. Add a column of area ids.")
    crs = _find_crs(frame, file, notices)
    return Layer(replace(from_frame(attributes, name), notices=notices), geometry, crs, repaired)


def _find_crs(frame: "gpd.GeoDataFrame", file: File, notices: Notices) -> Any:
    from pyproj import CRS
    from pyproj.exceptions import CRSError

    from sae_core.read.vector import looks_geographic

    name, crs = file_name(file), frame.crs
    if file.crs is not None:
        code = re.fullmatch(r"(?i)\s*(?:epsg:?)?\s*(\d{4,6})\s*", str(file.crs))
        try:
            crs = CRS.from_epsg(int(code[1]) if code else 0)
        except CRSError:
            crs = None
        if crs is None or not (crs.is_geographic or crs.is_projected):
            raise InputError(
                f"{quoted(file.crs)} is not the EPSG code of a map's coordinates. Give one such as 4326 (crs).",
                Question("crs", name),
            )
    if crs is not None and crs.is_geographic and not looks_geographic(frame):
        raise InputError(
            f"{quoted(name)} is marked as longitude and latitude, but its coordinates are too large for that. "
            "Give its true EPSG code (crs).",
            Question("crs", name),
        )
    if crs is not None and (crs.is_geographic or crs.is_projected):
        return crs
    if looks_geographic(frame):
        notices.info("crs-assumed", f"{quoted(name)} names no coordinate system; longitude and latitude are assumed.")
        return CRS.from_epsg(4326)
    notices.warn(
        "crs-unknown",
        f"{quoted(name)} names no coordinate system, so it is drawn flat and its units are taken as metres. "
        "Give its EPSG code (crs) if you know it.",
    )
    return None
