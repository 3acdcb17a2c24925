"""A survey's points on the map of matches. No export draws them, since they could betray where people live."""

import numpy as np
import shapely

from sae_core.ground.geometry.shapes import Shapes
from sae_core.present.maps.outlines import Display
from sae_core.study.overlay.points import Placed, on_the_map

_MOST_DRAWN = 20_000


def drawn_points(points: Placed, shapes: Shapes, display: Display) -> list[list[float]]:
    """x, y, and 1 for a point off the map. Each moves as the outline of its nearest area did, into an inset too."""
    shown = np.flatnonzero(np.isfinite(points.km_outside))
    shown = shown[:: len(shown) // _MOST_DRAWN + 1]
    places, drawn = on_the_map(points.lon_lat[shown], shapes), np.zeros((len(shown), 3))
    which, nearest = shapely.STRtree(display.polygons).query_nearest(shapely.points(places), all_matches=False)
    corners, owner = shapely.get_coordinates(display.polygons, return_index=True)
    for area in np.unique(nearest):
        own, members = slice(*np.searchsorted(owner, [area, area + 1])), which[nearest == area]
        offsets = np.vstack([corners[own], places[members]]) - corners[own.start]
        if shapes.geographic:
            offsets[:, 0] = (offsets[:, 0] + 180) % 360 - 180
        known, wanted = np.split(np.column_stack([offsets, np.ones(len(offsets))]), [own.stop - own.start])
        drawn[members, :2] = wanted @ np.linalg.lstsq(known, display.points[own])[0]
    drawn[:, 2] = points.off_the_map[shown]
    return drawn[which].round().tolist()
