"""A raster's figures for each shape, read window by window, with each cell counted by its share inside."""

from collections.abc import Iterator
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from sae_core.ground import limits
from sae_core.ground.array_types import Floats
from sae_core.ground.geometry import globe
from sae_core.ground.geometry.shapes import Shapes
from sae_core.ground.notices import quoted
from sae_core.read.rasters.geotiff import Grid, Window
from sae_core.study.overlay.coverage import coverage, edges_of

if TYPE_CHECKING:
    from pyproj import CRS
    from shapely import Geometry

_WINDOW_CELLS = 1 << 21
_WINDOW_ROWS = 512  # few enough that GDAL's cache holds them, in a file of long strips
_STEPS = np.stack(np.meshgrid(*[np.linspace(0, 1, 5)] * 2), axis=-1).reshape(-1, 2)  # across a window
_ALIGNED = 1e-3  # of a cell: two files of one grid differ by rounding
_MUCH_FINER = 16  # cells to one
_BENDS = 16  # points along the width of a shape, whose straight edges are curves in another coordinate system


class Zonal(NamedTuple):
    """One value for each shape; NaN where it has no valid cell."""

    total: Floats
    mean: Floats
    weighted: Floats  # NaN too where nobody lives
    within: Floats  # the share of the shape that lies on the raster
    valid: Floats  # the share of its people, or else of its ground, that has a value


class _Piece(NamedTuple):
    area: int
    polygon: "Geometry"  # in the grid's columns and rows
    window: Window


def _change_of_system(first: "CRS | None", second: "CRS | None") -> tuple["CRS", "CRS"] | None:
    """None if there is none to make. Longitudes of different datums lie far closer together than a cell is wide."""
    if first is None or second is None or (first.is_geographic and second.is_geographic) or first == second:
        return None
    return first, second


def _in_system_of(grid: Grid, shapes: Shapes) -> Shapes:
    import shapely

    if not (change := _change_of_system(shapes.crs, grid.crs)):
        return shapes
    parts, owner = shapes.parts()
    bent = shapely.segmentize(parts, shapely.length(parts) / (4 * _BENDS))
    moved = shapely.transform(bent, lambda places: globe.transformed(places, *change))
    reached = np.isfinite(shapely.bounds(moved)).all(axis=1)
    whole = np.full(len(shapes.geometry), None)
    if reached.any():
        shapely.multipolygons(moved[reached], indices=owner[reached], out=whole)
    return Shapes(whole, grid.crs)


def _pieces(grid: Grid, shapes: Shapes) -> tuple[list[_Piece], Floats]:
    """In the order of the file's rows; and each shape's size in cells."""
    import shapely

    parts, owner = _in_system_of(grid, shapes).parts()
    pieces = []
    for turn in grid.turns:
        drawn = shapely.transform(parts, lambda places, turn=turn: grid.cells(places + np.array([turn, 0])))
        for area, polygon, bounds in zip(owner, drawn, shapely.bounds(drawn), strict=True):
            if np.isfinite(bounds).all() and (window := grid.within(bounds.reshape(2, 2))):
                pieces.append(_Piece(area, polygon, window))
    limits.require(
        sum(piece.window.height * piece.window.width for piece in pieces),
        limits.RASTER_CELLS,
        f"Cells of {quoted(grid.name)} in the boxes around the areas",
        "Use a coarser raster, or a part of the map.",
    )
    sizes = np.bincount(owner, shapely.area(drawn), len(shapes.geometry))
    return sorted(pieces, key=lambda piece: piece.window), sizes


def _covered(piece: _Piece, finer: float) -> Iterator[tuple[Window, Floats]]:
    """``finer`` is how many cells of another grid are read for each of these."""
    edges, (top, left, height, width) = edges_of(piece.polygon), piece.window
    across = int(_WINDOW_CELLS / max(finer, 1)) // min(height, _WINDOW_ROWS)
    for row in range(top, top + height, _WINDOW_ROWS):
        for column in range(left, left + width, across):
            window = Window(row, column, min(_WINDOW_ROWS, top + height - row), min(across, left + width - column))
            if (shares := coverage(edges - [column, row], window.height, window.width)).any():
                yield window, shares


def _corners_on(source: Grid, target: Grid, window: Window) -> Floats:
    """Points all over the target's window, in the source's coordinates."""
    places = target.places(_STEPS * [window.width, window.height] + [window.column, window.row])
    if change := _change_of_system(target.crs, source.crs):
        places = globe.transformed(places, *change)
        places = places[np.isfinite(places).all(axis=1)]
        if len(source.turns) > 1 and len(places) and np.ptp(places[:, 0]) > 180:
            places[:, 0] %= 360
    return places


def _resampled(source: Grid, target: Grid, window: Window) -> Floats:
    """The source's mean over each cell of the target's window."""
    from rasterio import warp

    if source is target:
        return source.read(window)
    change = _change_of_system(source.crs, target.crs)
    values, places = np.full((window.height, window.width), np.nan), _corners_on(source, target, window)
    systems = [crs.to_wkt() for crs in change] if change else ["EPSG:3857"] * 2  # any flat one, for one plane
    for turn in source.turns if len(places) else ():
        cells = source.cells(places + np.array([turn, 0]))
        corner = cells[0].round().astype(int)
        if not change and np.abs(cells - corner - _STEPS * [window.width, window.height]).max() < _ALIGNED:
            if read := source.within(corner + np.array([[0, 0], [window.width, window.height]])):
                left, top = np.array([read.column, read.row]) - corner
                values[top : top + read.height, left : left + read.width] = source.read(read)
        elif read := source.within(cells, margin=2):
            warp.reproject(
                source.read(read),
                values,
                src_transform=source.transform_of(read, -turn),
                dst_transform=target.transform_of(window),
                src_crs=systems[0],
                dst_crs=systems[1],
                src_nodata=np.nan,
                dst_nodata=np.nan,
                init_dest_nodata=False,
                resampling=warp.Resampling.average,
            )
    return values


def zonal(shapes: Shapes, grid: Grid, people: Grid | None = None) -> Zonal:
    """With ``people``, the raster is averaged onto their grid; or they onto its grid, if that is much finer."""
    fine, (pieces, sizes), finer = grid, _pieces(grid, shapes), 1.0
    if people is not None and sizes.sum() < _MUCH_FINER * (other := _pieces(people, shapes))[1].sum():
        fine, (pieces, sizes), finer = people, other, sizes.sum() / other[1].sum()
    sums = np.zeros((len(shapes.geometry), 6))
    for piece in pieces:
        for window, shares in _covered(piece, finer):
            values = _resampled(grid, fine, window)
            absent = np.isnan(values)
            values[absent] = 0
            counted = np.where(absent, 0, shares)
            sums[piece.area, :3] += shares.sum(), counted.sum(), np.vdot(counted, values)
            if people is not None:
                weights = np.fmax(_resampled(people, fine, window), 0)  # no data counts as nobody
                counted *= weights
                sums[piece.area, 3:] += np.vdot(shares, weights), counted.sum(), np.vdot(counted, values)
    ground, valid_ground, total, everyone, valid_people, weighted = sums.T
    with np.errstate(invalid="ignore", divide="ignore"):
        within = np.minimum(ground / sizes, 1)
        valid = within * np.where(everyone > 0, valid_people / everyone, valid_ground / ground)
        total = np.where(valid_ground > 0, total, np.nan)
        return Zonal(total, total / valid_ground, weighted / valid_people, within, valid)
