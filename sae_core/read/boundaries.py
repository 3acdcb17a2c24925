"""Boundaries: a layer that has been read and repaired, and its areas once an id column is chosen."""

from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from sae_core.ground import limits
from sae_core.ground.array_types import Ints, Mask, Texts
from sae_core.ground.file import File, in_memory, parsed_once
from sae_core.ground.notices import InputError, Notice, Notices, counted, listing, quoted
from sae_core.ground.shapes import Shapes
from sae_core.read import ids
from sae_core.read.geometry import checked_shapes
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
    return Layer(*checked_shapes(source, File("the boundaries"), Notices()))


def _read(file: File) -> Layer:
    from sae_core.read.vector import read_layer

    notices = Notices()
    return Layer(*checked_shapes(read_layer(in_memory(file), notices), file, notices))
