"""The neighbours and centres that a specification asks for, from whichever inputs give them."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd
from scipy import sparse

from sae_core.ground import cautions, limits
from sae_core.ground.array_types import Ints, Texts
from sae_core.ground.geometry.distances import Points
from sae_core.ground.geometry.shapes import Shapes
from sae_core.ground.messages import offer
from sae_core.ground.notices import InputError, counted, listing, quoted
from sae_core.ground.spec.common import Geography
from sae_core.read.cells import ids
from sae_core.read.neighbour_lists import NeighbourList, ids_of_rows
from sae_core.study.geography import gaps, graph
from sae_core.study.joining.areas import Areas

_AGREEING = 0.6
_BY_ROW = "If the list gives row numbers and not ids, read it so" + offer(neighbours_by="row") + "."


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
                raise InputError("Coordinates need two columns, x and y in km" + offer("coords") + ".")
            points = Points(np.column_stack([self.areas.numbers(column) for column in self.spec.coords]), False)
        elif self.areas.shapes is not None:
            points = self.areas.shapes.centroids()
        else:
            raise InputError(
                "Distances need the areas' places. Give boundaries, or two columns of km" + offer("coords") + "."
            )
        if len(np.unique(points.km[points.known], axis=0)) < 2:
            raise InputError("All areas lie in one place, or have none. Check the coordinates.")
        if not points.known.all():
            self.areas.notices.caution(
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
                "This model needs to know which areas are neighbours. Give boundaries or a neighbour list; with "
                "coordinates alone, take the nearest areas" + offer(contiguity="knn") + " or those within a distance."
            )
        if self.listed is not None:
            links = self._from_list(self.listed)
        elif spec.contiguity == "knn":
            links = graph.nearest(self.points, spec.k)
        elif spec.contiguity == "distance":
            links = graph.within(self.points, spec.distance_km, areas.notices)
        else:
            assert areas.shapes is not None
            links = self._touching(areas.shapes)
        if spec.islands == "nearest":
            links = graph.join_islands(links, self.points, areas.ids, areas.notices)
        graph.report(links, areas.ids, areas.notices)
        return links

    @property
    def graph_if_found(self) -> sparse.csr_array | None:
        """For a check that is not worth the search for neighbours."""
        return vars(self).get("graph")

    def linked_graph(self) -> sparse.csr_array:
        """The graph, for a model that would be meaningless without a link."""
        if not self.graph.nnz:
            raise InputError(
                "No area has a neighbour, so there is no spatial pattern to fit. Take the nearest areas"
                + offer(contiguity="knn")
                + " or those within a distance, or use a model without neighbours."
            )
        return self.graph

    def _touching(self, shapes: Shapes) -> sparse.csr_array:
        if shapes.are_points:
            self.areas.notices.info(
                "point-neighbours",
                f"The areas are points, which cannot touch, so each has its {self.spec.k} nearest as neighbours"
                + offer("k")
                + ".",
            )
            return graph.nearest(self.points, self.spec.k)
        rook = self.spec.contiguity == "rook"
        links = graph.contiguity(shapes, rook)
        if self.spec.snap_m:
            return gaps.snapped(shapes, links, self.spec.snap_m, rook, self.areas.notices)
        gaps.report_gaps(shapes, graph.contiguity(shapes, rook=False), self.areas.ids, self.areas.notices)
        return links

    def _from_list(self, listed: NeighbourList) -> sparse.csr_array:
        areas = self.areas
        by_row, as_rows = self.spec.neighbours_by == "row", ids_of_rows(listed.ids, areas.in_file_order)
        if by_row and as_rows is None:
            raise InputError(
                f"{quoted(listed.name)} does not hold row numbers of {areas.origin}, which has "
                f"{counted(len(areas.in_file_order), 'row')}. Read it as area ids" + offer(neighbours_by="id") + "."
            )
        if by_row and as_rows is not None:
            areas.notices.info("id-columns", f"{quoted(listed.name)} was read as row numbers of {areas.origin}.")
            places = ids.lookup(as_rows, areas.ids)[listed.pairs]
        else:
            places = self._located(listed, as_rows is not None)
        focal, neighbour = places
        kept = (focal >= 0) & (neighbour >= 0) & (focal != neighbour)
        links = self._links(places)
        if one_way := links.nnz - len(pd.unique(focal[kept] * len(areas) + neighbour[kept])):
            areas.notices.info(
                "one-way", f"{counted(one_way, 'pair')} listed one way in {quoted(listed.name)} count both ways."
            )
        self._check_against_shapes(links, None if by_row else as_rows, listed)
        return links

    def _links(self, pairs: Ints) -> sparse.csr_array:
        focal, neighbour = pairs[:, (pairs >= 0).all(axis=0)]
        return graph.from_pairs(focal, neighbour, len(self.areas))

    def _located(self, listed: NeighbourList, may_be_rows: bool) -> Ints:
        areas = self.areas
        named = ids.corrected(listed.ids, areas.spec, listed.name, areas.notices)
        if ((places := ids.spelled_alike(named, areas.ids)) >= 0).all():
            return places[listed.pairs]
        try:
            return areas.locate(named[listed.pairs.ravel()], listed.name).reshape(2, -1)
        except InputError as error:
            if not may_be_rows:
                raise
            raise InputError(error.words + " " + _BY_ROW) from None

    def _check_against_shapes(self, links: sparse.csr_array, as_rows: Texts | None, listed: NeighbourList) -> None:
        shapes = self.areas.shapes
        if shapes is None or not links.nnz:
            return
        near = sparse.csr_array(links.shape) if shapes.are_points else graph.contiguity(shapes, rook=False)
        if near.nnz < len(self.areas):  # points, or shapes that are drawn apart
            near = graph.nearest(shapes.centroids(), self.spec.k)
        agreed = graph.agreement(links, near)
        by_row = 0.0
        if as_rows is not None:
            by_row = graph.agreement(self._links(ids.lookup(as_rows, self.areas.ids)[listed.pairs]), near)
        if agreed < _AGREEING or by_row > agreed + 0.05:
            remedy = (
                f"Read as row numbers, {by_row:.0%} do. " + _BY_ROW
                if by_row > max(agreed, _AGREEING)
                else "Check that it was made for these areas and ids, or whether it gives ids or rows"
                + offer("neighbours_by")
                + "."
            )
            self.areas.notices.stop(
                "neighbours-disagree",
                f"The neighbours in {quoted(listed.name)} disagree with the shapes: only "
                f"{(links * near).sum() / links.nnz:.0%} of its pairs lie side by side. " + remedy,
                cautions.WRONG_NEIGHBOURS,
                question="Does the list of neighbours give ids, or row numbers?",
            )
