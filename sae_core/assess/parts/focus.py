"""One region of a fit, as a record of its own. Nothing is fitted again."""

from dataclasses import dataclass, field, fields
from functools import cached_property

import numpy as np
import pandas as pd

from sae_core.ground.array_types import Ints, Texts
from sae_core.ground.geometry.shapes import Shapes
from sae_core.ground.messages import offer
from sae_core.ground.notices import InputError, listing, nearest, quoted
from sae_core.ground.record import Record
from sae_core.read.cells import ids


@dataclass(frozen=True, eq=False, kw_only=True)
class Focused(Record):
    """The areas of one region, in one period or one change."""

    wider: Record = field(repr=False)
    places: Ints  # of its areas in the wider record
    region: str

    @cached_property
    def joint_errors(self) -> np.ndarray | None:
        errors = self.wider.joint_errors
        return None if errors is None else errors[self.places]


def unfocused(record: Record) -> Record:
    return record.wider if isinstance(record, Focused) else record


def region_labels(record: Record) -> Texts | None:
    """For each area, '' where it has none. A change takes them from its whole fit."""
    if isinstance(record, Focused):
        return np.full(len(record.areas), record.region, dtype=object)
    whole = record if "region" in record.table else record.whole
    if whole is None or "region" not in whole.table:
        return None
    return whole.table["region"].to_numpy(object)[:: len(whole.periods) or 1]


def region_names(record: Record) -> list[str]:
    def found() -> list[str]:
        labels = region_labels(unfocused(record))
        return [] if labels is None else ids.in_order(set(labels) - {""}).tolist()

    return record.once("region names", found)


def find_region(record: Record, wanted: str) -> str:
    names = region_names(record)
    if not names:
        raise InputError(
            f"This fit has no regions, so it cannot focus on {quoted(wanted)}. Give its column" + offer("region") + "."
        )
    if (place := int(ids.lookup([str(wanted)], np.array(names, dtype=object))[0])) >= 0:
        return names[place]
    close = nearest(str(wanted), names)
    raise InputError(
        f"There is no region {quoted(wanted)}. "
        + (f"Did you mean {listing(close)}?" if close else f"The regions are {listing(names)}.")
    )


def places_in(record: Record, region: str) -> Ints:
    return np.flatnonzero(region_labels(record) == find_region(record, region))


def shapes_in(record: Record, region: str | None) -> Shapes | None:
    shapes = record.shapes
    if shapes is None or not region:
        return shapes
    places = places_in(record, region)
    return shapes.once(("part", places.tobytes()), lambda: Shapes(shapes.geometry[places], shapes.crs))


def rows_in(record: Record, region: str | None) -> pd.DataFrame:
    """The region's rows of the table, in every period."""
    return record.table[record.table["area"].isin(record.areas[places_in(record, region)])] if region else record.table


def focused(record: Record, region: str | None) -> Record:
    if not region or isinstance(record, Focused):
        return record
    name = find_region(record, region)
    return record.once(("focus", name), lambda: _focused(record, name))


def _focused(record: Record, region: str) -> Focused:
    places, arrays = places_in(record, region), record.arrays
    own = {
        "table": record.table.iloc[places].reset_index(drop=True),
        "areas": record.areas[places],
        "shapes": shapes_in(record, region),
        "arrays": {"scores": arrays["scores"], "quantiles": arrays["quantiles"][places]}
        if "quantiles" in arrays
        else {},
    }
    shared = {item.name: getattr(record, item.name) for item in fields(Record) if item.init}
    return Focused(**shared | own, wider=record, places=places, region=region)
