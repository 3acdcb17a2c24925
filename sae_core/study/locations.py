"""The neighbours and centres that a specification asks for, from whichever inputs give them."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import sparse

from sae_core.ground import limits
from sae_core.ground.distances import Points
from sae_core.ground.notices import InputError, counted, listing, quoted
from sae_core.ground.spec.common import Geography
from sae_core.read import ids
from sae_core.read.neighbour_lists import NeighbourList
from sae_core.study import graph
from sae_core.study.areas import Areas


@dataclass
class Locations:
    areas: Areas
    spec: Geography
    listed: NeighbourList | None = None

    @property
    def has_points(self) -> bool:
        return bool(self.spec.coords) or self.areas.shapes is not None

    @property
    def has_graph(self) -> bool:
        by_distance = self.spec.contiguity in ("knn", "distance")
        return self.listed is not None or self.areas.shapes is not None or (by_distance and self.has_points)

    @cached_property
    def points(self) -> Points:
        if self.spec.coords:
            if len(self.spec.coords) != 2:
                raise InputError("coords needs two columns, x and y in km.")
            points = Points(np.column_stack([self.areas.numbers(column) for column in self.spec.coords]), False)
        elif self.areas.shapes is not None:
            points = self.areas.shapes.centroids()
        else:
            raise InputError("Distances need the areas' places. Give boundaries, or two columns of km (coords).")
        if len(np.unique(points.km[points.known], axis=0)) < 2:
            raise InputError("All areas lie in one place, or have none. Check the coordinates.")
        if not points.known.all():
            self.areas.notices.warn(
                "no-place",
                "These areas have no known place, and count as far from all: "
                f"{listing(self.areas.ids[~points.known])}.",
            )
        return points

    def distances(self, model: str, instead: str) -> np.ndarray:
        limits.require(len(self.areas), limits.DENSE_AREAS, f"Areas for the dense model {model}", instead)
        return self.points.distances()

    @cached_property
    def graph(self) -> sparse.csr_array:
        areas, spec = self.areas, self.spec
        if not self.has_graph:
            raise InputError(
                "This model needs to know which areas are neighbours. Give boundaries or a neighbour list; "
                "with coords alone, set contiguity to knn or distance."
            )
        if self.listed is not None:
            links = self._from_list(self.listed)
        elif spec.contiguity == "knn":
            links = graph.nearest(self.points, spec.k)
        elif spec.contiguity == "distance":
            links = graph.within(self.points, spec.distance_km, areas.notices)
        else:
            assert areas.shapes is not None
            links = graph.contiguity(areas.shapes, rook=spec.contiguity == "rook")
        if spec.islands == "nearest":
            links = graph.join_islands(links, self.points, areas.ids, areas.notices)
        graph.report(links, areas.ids, areas.notices)
        return links

    def linked_graph(self) -> sparse.csr_array:
        """The graph, for a model that would be meaningless without a link."""
        if not self.graph.nnz:
            raise InputError(
                "No area has a neighbour, so there is no spatial pattern to fit. Use contiguity knn or distance, "
                "or a model without neighbours."
            )
        return self.graph

    def _from_list(self, listed: NeighbourList) -> sparse.csr_array:
        areas = self.areas
        both = ids.corrected(np.concatenate([listed.focal, listed.neighbour]), areas.spec, listed.name, areas.notices)
        focal, neighbour = areas.locate(both, listed.name).reshape(2, -1)
        kept = (focal >= 0) & (neighbour >= 0) & (focal != neighbour)
        links = graph.from_pairs(focal[kept], neighbour[kept], len(areas))
        if one_way := links.nnz - len(np.unique(focal[kept] * len(areas) + neighbour[kept])):
            areas.notices.info(
                "one-way", f"{counted(one_way, 'pair')} listed one way in {quoted(listed.name)} count both ways."
            )
        return links
