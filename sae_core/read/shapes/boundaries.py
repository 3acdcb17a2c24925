"""Boundaries: a layer that has been read and repaired, and its areas once an id column is chosen."""

from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from sae_core.ground import limits
from sae_core.ground.array_types import Geometries, Ints, Mask, Texts
from sae_core.ground.file import File, file_size, holds_shapes, in_memory, opened, parsed_once, read_bytes
from sae_core.ground.findings import Finding
from sae_core.ground.geometry.shapes import Shapes
from sae_core.ground.messages import offer
from sae_core.ground.notices import InputError, Notices, counted, listing, quoted
from sae_core.ground.remembering import Remembering
from sae_core.read.cells import ids
from sae_core.read.shapes import axes
from sae_core.read.shapes.geometry import checked_shapes
from sae_core.read.tables.table import Table

if TYPE_CHECKING:
    import geopandas as gpd
    from pyproj import CRS

_FOOTER_BYTES = 1_000_000


@dataclass(frozen=True, eq=False)
class Boundaries:
    """One shape and one row of attributes for each area, in canonical order."""

    ids: Texts
    shapes: Shapes
    attributes: Table
    notices: list[Finding]
    in_file_order: Texts  # the id of each shape


@dataclass(frozen=True, eq=False)
class Layer(Remembering):
    attributes: Table
    geometry: Geometries
    crs: "CRS | None"
    repaired: Mask
    _areas: dict[str, Boundaries] = field(default_factory=dict)

    def by(self, key: str) -> Boundaries:
        """``key`` names the id column, or several."""
        key = ids.key_of(ids.key_columns(self.attributes, key))
        if key not in self._areas:
            self._areas[key] = self._dissolved(key)
        return self._areas[key]

    @property
    def looks_swapped(self) -> bool:
        return any(found.code == axes.CODE for found in self.attributes.notices)

    def swapped(self) -> "Layer":
        """With x and y exchanged."""
        return self.once("swapped", self._swapped)

    def _swapped(self) -> "Layer":
        import shapely
        from pyproj import CRS

        geometry, crs = shapely.transform(self.geometry, lambda places: places[:, ::-1]), self.crs
        if axes.in_degrees(shapely.total_bounds(geometry)):
            crs = crs or CRS.from_epsg(4326)
        elif crs is not None and crs.is_geographic:
            raise InputError(
                f"With its axes swapped, {quoted(self.attributes.name)} would reach beyond the poles. Leave them as "
                "they are" + offer("swap_axes") + "."
            )
        settled = (axes.CODE, "crs-unknown") if crs else ()
        notices = Notices(found for found in self.attributes.notices if found.code not in settled)
        notices.info("axes-swapped", f"As chosen, the x and y of {quoted(self.attributes.name)} were exchanged.")
        return Layer(replace(self.attributes, notices=notices), geometry, crs, self.repaired)

    def _dissolved(self, key: str) -> Boundaries:
        import shapely

        column = ids.key_columns(self.attributes, key)[-1]
        table, notices = replace(self.attributes, id_column=column), Notices(self.attributes.notices)
        labels = ids.of(table, key)
        if (labels == "").all():
            raise InputError(
                f"The column {quoted(column)} of {quoted(table.name)} is empty. Choose another id"
                + offer("boundary_id")
                + "."
            )
        if blank := int((labels == "").sum()):
            notices.caution("no-id", f"Left out of {quoted(table.name)}: {counted(blank, 'shape')} with no id.")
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
            cells = _agreed(table.cells, places, first)
            notices.info("dissolved", f"Shapes with the same id were joined into one area: {listing(areas[split])}.")
        absent = shapely.is_missing(geometry) | shapely.is_empty(geometry)
        geometry[absent] = None
        if absent.any():
            notices.caution("no-shape", f"These areas have no shape, and are not on the map: {listing(areas[absent])}.")
        return Boundaries(areas, Shapes(geometry, self.crs), replace(table, cells=cells), notices, labels)


def _agreed(cells: pd.DataFrame, places: Ints, first: Ints) -> pd.DataFrame:
    """An attribute on which an area's parts disagree is unknown for the whole. An empty cell disagrees with none."""
    filled = cells.where(cells.notna() & (cells.map(str) != "")).set_axis(range(cells.shape[1]), axis=1)
    agreed = filled.map(str, na_action="ignore").groupby(places).nunique().loc[range(len(first))].to_numpy() <= 1
    return filled.groupby(places).transform("first").iloc[first].where(agreed).set_axis(cells.columns, axis=1)


def is_layer(source: object) -> bool:
    """Whether it has shapes, and is not a plain table. GeoParquet says so in its footer."""
    if not isinstance(source, File):
        return hasattr(source, "total_bounds")
    if read_bytes(source, 4) != b"PAR1":
        return holds_shapes(source)
    with opened(source) as stream:
        stream.seek(max(file_size(source) - _FOOTER_BYTES, 0))
        return b'"primary_column"' in stream.read()


def read_boundaries(source: "File | Layer | gpd.GeoDataFrame") -> Layer:
    if isinstance(source, Layer):
        return source
    if isinstance(source, File):
        return parsed_once(source, "layer", _read)
    if not hasattr(source, "total_bounds"):
        raise InputError("The boundaries have no geometry. Give a boundary file or a GeoDataFrame.")
    limits.require(len(source), limits.AREAS, "Shapes in the boundaries", "Use a part of the map.")
    return Layer(*checked_shapes(source, File("the boundaries"), Notices()))


def _read(file: File) -> Layer:
    from sae_core.read.shapes.vector import read_layer

    notices = Notices()
    return Layer(*checked_shapes(read_layer(in_memory(file), notices), file, notices))
