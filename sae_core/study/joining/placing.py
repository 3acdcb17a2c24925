"""Giving each record the area in which its point lies. No notice holds a coordinate, since reports repeat notices."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from sae_core.ground import cautions
from sae_core.ground.array_types import Floats, Ints, Mask, Texts
from sae_core.ground.findings import Answer
from sae_core.ground.geometry import globe
from sae_core.ground.job import Job
from sae_core.ground.messages import Message, offer
from sae_core.ground.notices import InputError, Notices, counted, listing, quoted
from sae_core.ground.phrases import Phrase
from sae_core.ground.spec.common import Spec
from sae_core.read.cells import ids
from sae_core.read.formats import read_table
from sae_core.read.shapes.boundaries import Boundaries, is_layer, read_boundaries
from sae_core.read.tables import selection
from sae_core.read.tables.table import Table
from sae_core.study.joining.point_checks import report_rough_places, report_scattered_strata
from sae_core.study.keys.id_choice import best_key
from sae_core.study.overlay.points import Placed, place

PLACE = "(place)"  # a column that tells the points apart, where no clusters are named
_MANY = 0.05  # of the points


@dataclass(frozen=True)
class Placing:
    """The distinct points of a survey. ``of_row`` gives each record's."""

    points: Placed
    names: Texts
    of_row: Ints
    noun: str


def _from_columns(table: Table, spec: Spec) -> Floats:
    columns = [table.column(str(name)) for name in (spec.lon, spec.lat)]
    # What a column's check would quote are coordinates, and codes for a missing one fall off the map anyway.
    return np.column_stack([table.numbers(column, Notices()) for column in columns])


def _point_file(source: object, spec: Spec) -> tuple[Table, Floats]:
    import shapely

    if not is_layer(source):
        table = selection.with_missing(read_table(source, "the points"), spec.missing)
        if not spec.lon:
            raise InputError(
                f"{quoted(table.name)} is a table. Name its columns of longitudes and latitudes"
                + offer("lon", "lat")
                + f". They are among {listing(table.columns, 12)}."
            )
        return table, _from_columns(table, spec)
    layer = read_boundaries(source)
    if shapely.area(layer.geometry[~shapely.is_missing(layer.geometry)]).any():
        raise InputError(f"{quoted(layer.attributes.name)} holds outlines, not points. Give it as the boundaries.")
    if spec.lon and layer.attributes.find(spec.lon):
        return layer.attributes, _from_columns(layer.attributes, spec)
    centres = shapely.centroid(layer.geometry)
    centres[shapely.is_empty(centres)] = None
    places = np.column_stack([shapely.get_x(centres), shapely.get_y(centres)])
    if layer.crs is None or layer.crs.is_geographic:
        return layer.attributes, places
    return layer.attributes, np.where(places.any(axis=1, keepdims=True), globe.lon_lat(places, layer.crs), 0)


def _joined(job: Job, table: Table, notices: Notices) -> Floats:
    """Each record's point, from the file of points. A cluster that it lacks has none."""
    spec = job.spec
    if not spec.psu:
        raise InputError("The points are joined to the records by cluster. Name that column" + offer("psu") + ".")
    held, places = _point_file(job.inputs["points"], spec)
    codes, clusters = pd.factorize(table.texts(spec.psu))
    key = held.find(spec.psu) or best_key(held, clusters, spec.psu, None, notices)[0]
    rows = pd.DataFrame(places).assign(key=ids.of(held, key)).query("key != ''").drop_duplicates()
    if len(torn := rows["key"][rows["key"].duplicated()].unique()):
        raise InputError(
            f"In {quoted(held.name)}, {counted(len(torn), 'value')} of {quoted(key)} have more than one point: "
            f"{listing(torn)}. Keep one point for each cluster, and call their column {quoted(spec.psu)}."
        )
    found = ids.lookup(clusters, rows["key"].to_numpy(object))
    if (found >= 0).mean() < 0.5:
        raise InputError(
            f"No column of {quoted(held.name)} holds most of the clusters of {quoted(table.name)}, such as "
            f"{listing(clusters[:3])}. Check that both are of one survey, and the column of clusters"
            + offer("psu")
            + "."
        )
    notices.info("points-joined", f"The clusters were joined to the column {quoted(key)} of {quoted(held.name)}.")
    return np.vstack([rows[[0, 1]].to_numpy(), [np.nan, np.nan]])[found[codes]]


def find_places(job: Job, table: Table, areas: Boundaries, swapped: bool, notices: Notices) -> Placing:
    spec, shapes = job.spec, areas.shapes
    if shapes.are_points or shapes.crs is None:
        raise InputError(
            "Points are placed in outlines whose place on the Earth is known, and the boundaries "
            + ("have no outlines." if shapes.are_points else "name no coordinate system. Give it" + offer("crs") + ".")
        )
    lon_lat = _joined(job, table, notices) if "points" in job.inputs else _from_columns(table, spec)
    named = table.texts(spec.psu) if spec.psu else table.cells.index.astype(str).to_numpy(object)
    keys = pd.DataFrame(lon_lat).assign(cluster=named if spec.psu else "")
    of_row = keys.groupby([0, 1, "cluster"], dropna=False).ngroup().to_numpy()
    first = np.unique(of_row, return_index=True)[1]
    points = place(lon_lat[first, :: -1 if swapped else 1], shapes, spec.outside_km)
    placing = Placing(points, named[first], of_row, "cluster" if spec.psu else "point")
    _report(placing, areas, job, notices)
    report_rough_places(points, shapes, bool(spec.psu), notices)
    if spec.strata and "points" in job.inputs:
        report_scattered_strata(points, pd.factorize(table.texts(spec.strata))[0][first], spec.strata, notices)
    return placing


def _named(placing: Placing, which: Mask) -> str:
    names = listing(ids.in_order(placing.names[which]), quote=False)
    return f"{counted(int(which.sum()), placing.noun)} ({'' if placing.noun == 'cluster' else 'first in rows '}{names})"


def _report(placing: Placing, areas: Boundaries, job: Job, notices: Notices) -> None:
    points, reach = placing.points, f"{job.spec.outside_km:g} km"
    if points.unknown.all():
        raise InputError("Every point is empty or 0, 0. Check the columns of coordinates" + offer("lon", "lat") + ".")
    placed = int((points.area >= 0).sum())
    notices.info("points-placed", f"{placed:,} of {counted(len(points.area), placing.noun)} were placed in the areas.")
    if points.moved.any():
        notices.info(
            "points-moved",
            f"Just outside the map, and given to the nearest area within {reach}"
            + offer("outside_km")
            + f": {_named(placing, points.moved)}.",
        )
    if points.shared.any():
        notices.info("points-shared", f"On a border, and counted in one area only: {_named(placing, points.shared)}.")
    if points.unknown.any():
        text = f"Left out, since the place is unknown (empty, or 0, 0): {_named(placing, points.unknown)}."
        if (share := float(points.unknown.mean())) > 2 * _MANY:
            words = Phrase("{share:.0%} of the survey's places are unknown, and were left out.", share=share)
            notices.care("points-unknown", text, words)
        else:
            notices.caution("points-unknown", text)
    if points.off_the_map.any():
        _report_strays(placing, areas, job, notices)


def _report_strays(placing: Placing, areas: Boundaries, job: Job, notices: Notices) -> None:
    points, spec = placing.points, job.spec
    off, placed = points.off_the_map, int((points.area >= 0).sum())
    mended = int((place(points.lon_lat[off, ::-1], areas.shapes, spec.outside_km).area >= 0).sum())
    text = Message.of(f"More than {spec.outside_km:g} km from every area: {_named(placing, off)}. ")
    changes: dict[str, object] = {"lon": spec.lat, "lat": spec.lon} if spec.lon else {"swap_axes": not spec.swap_axes}
    answers = [Answer("Exchange longitude and latitude", changes)] if mended > placed else []
    if mended:
        text += f"With longitude and latitude swapped, {mended:,} of them would lie on the map"
        text += offer(**changes) if answers and spec.lon else offer("swap_axes") if answers else ": correct those"
        text += "."
    elif np.isinf(points.km_outside[off]).mean() > 0.5:
        text += "Their coordinates are not degrees of longitude and latitude. Convert them, or give a file of points."
    else:
        text += (
            "Check that the boundaries are of the surveyed country, and their coordinate system" + offer("crs") + "."
        )
    if not placed:
        raise InputError("No point lies on the map. " + text)
    share = float(off.sum() / (~points.unknown).sum())
    if share <= _MANY:
        notices.caution("points-off-map", text + " They were left out.")
        return
    notices.stop(
        "points-off-map",
        text + " They were left out.",
        Phrase("{share:.0%} of the survey's places lie off the map, so the rest may be misplaced too.", share=share),
        *answers,
        question="Are longitude and latitude swapped?" if mended else "Do the points and the map belong together?",
    )


def with_areas(table: Table, placing: Placing, areas: Boundaries, spec: Spec, notices: Notices) -> Table:
    """The records, with their areas in the column that ``spec.id`` names."""
    found, own = np.append(areas.ids, "")[placing.points.area[placing.of_row]], table.find(spec.id)
    if own and own in map(table.find, spec.columns_of("psu", "value", "lon", "lat", "weight", "trials")):
        raise InputError(
            f"With points, the area id is a column of the boundaries, and not {quoted(own)}. Name one"
            + offer("id")
            + "."
        )
    if own:
        stated = ids.lookup(table.texts(own), areas.ids)
        if differing := int(((stated >= 0) & (found != "") & (areas.ids[stated] != found)).sum()):
            said = (
                f"The points put {counted(differing, 'record')} in another area than the column {quoted(own)} does, "
                "and were believed. Points are often moved for privacy, so if that column is right, use it instead."
            )
            if differing <= 2 * _MANY * len(table):
                notices.caution("points-disagree", said)
            else:
                by_column = [Answer(f"Use {quoted(own)}", {"lon": None, "lat": None})] if spec.lon else []
                question = "Which is right, the points or the column of areas?"
                notices.care("points-disagree", said, cautions.WRONG_AREAS, *by_column, question=question)
    places = np.array(["" if lost else f"place {at}" for at, lost in enumerate(placing.points.unknown)], dtype=object)
    return with_columns(table, {own or spec.id: found} | ({} if spec.psu else {PLACE: places[placing.of_row]}))


def with_columns(table: Table, columns: dict[str, np.ndarray]) -> Table:
    """In place of any of those names, and of what the file said about them."""
    cells = table.cells.drop(columns=list(columns), errors="ignore").assign(**columns)
    described = {name: about for name, about in table.described.items() if name not in columns}
    return replace(table, cells=cells, described=described)
