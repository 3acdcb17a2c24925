"""Records that are placed by their points, and rows that count people."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from sae_core.ground.messages import offer
from sae_core.ground.notices import InputError
from sae_core.ground.spec.options import Options, column, option

POPULATION = "population"  # the column that a population raster gives
PLACED_ID = "area"  # the id of records that name none


@dataclass(frozen=True)
class Places(Options):
    lon: str | None = column(
        "Longitude", "column of longitudes, which place each record in an area of the boundaries", of="data"
    )
    lat: str | None = column("Latitude", "column of latitudes", of="data")
    outside_km: float = option(
        "number",
        "Greatest distance outside the map (km)",
        "a point this far outside the map, or less, goes to the nearest area",
        10.0,
        between=(0, math.inf),
        after="lon",
    )

    def __post_init__(self) -> None:
        super().__post_init__()
        if bool(self.lon) != bool(self.lat) or (self.lon and self.lon == self.lat):
            raise InputError("Points need two columns, of longitudes and of latitudes" + offer("lon", "lat") + ".")


@dataclass(frozen=True)
class Counts(Options):
    trials: str | None = column(
        "Out of how many",
        "column of numbers of people, where each row's value counts the yeses among them",
        of="data",
    )


def with_area_id(options: Mapping[str, Any], points: object) -> dict[str, Any]:
    """Records that are placed by their points need name no id, since the boundaries give it."""
    placed = points is not None or options.get("lon") or options.get("lat")
    if placed and not options.get("id"):
        return {**options, "id": options.get("boundary_id") or PLACED_ID}
    return dict(options)
