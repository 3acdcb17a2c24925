"""Counts that the boundaries hold, where an area is drawn as several shapes, or a shape belongs to no area."""

from dataclasses import replace

import numpy as np
import pandas as pd

from sae_core.ground import cautions
from sae_core.ground.messages import offer
from sae_core.ground.notices import Notices, counted, listing, quoted
from sae_core.ground.phrases import Phrase
from sae_core.read.cells import ids
from sae_core.read.shapes.boundaries import Layer
from sae_core.study.joining.areas import Areas

_COVERED_TWICE = 1.3  # the parts' surfaces, over that of the ground that they cover


def _overlap(layer: Layer, parts: pd.Series) -> bool:
    import shapely

    shapes = layer.geometry[parts.to_numpy()]
    return bool(np.nansum(shapely.area(shapes)) > _COVERED_TWICE * shapely.area(shapely.union_all(shapes)))


def with_parts_added(areas: Areas, layer: Layer) -> Areas:
    """Parts that all give one count repeat the area's, and an empty part, such as its water, adds nothing."""
    table, places = areas.tables[0]
    if len(areas.in_file_order) != len(layer.attributes) or len(layer.attributes) == len(areas):
        return areas
    wanted = areas.spec.columns_of("base", "population_size", "benchmark_weight", "weight_sum")
    area = ids.lookup(areas.in_file_order, areas.ids)
    for column in dict.fromkeys(filter(None, map(table.find, wanted))):
        counts = pd.Series(layer.attributes.numbers(column, Notices()))
        if (lost := counts[areas.in_file_order == ""].sum()) > 0:
            areas.notices.care(
                "no-id-base",
                f"The shapes of {quoted(table.name)} that have no id hold {lost:,.0f} of {quoted(column)}, which no "
                "total includes. Give them ids.",
                Phrase("Some areas have no count, so the totals are too low."),
            )
        parts = counts[area >= 0].groupby(area[area >= 0])
        if not (differing := (parts.nunique() > 1).to_numpy()).any():
            continue
        repeated = counts.mask(counts == 0)[area >= 0].groupby(area[area >= 0]).nunique() <= 1
        if stacked := [at for at in repeated.index[~repeated] if _overlap(layer, (area == at) & (counts > 0))]:
            areas.notices.stop(
                "parts-overlap",
                f"In {counted(len(stacked), 'area')} ({listing(areas.ids[stacked], 4)}), several shapes of "
                f"{quoted(table.name)} cover the same ground, and their {quoted(column)} was added up. They may be one "
                "place in several years, or for several groups. Keep one shape for each" + offer("where") + ".",
                cautions.COUNTED_TWICE,
                question="Do the shapes of one area hold different people?",
            )
        whole = parts.max().where(repeated, parts.sum()).to_numpy()
        table = replace(table, cells=table.cells.assign(**{column: whole[places]}))
        areas.notices.info(
            "parts-added",
            f"In {counted(int(np.sum(differing)), 'area')} of several shapes, the shapes differ in {quoted(column)}, "
            f"so theirs were added up: {listing(areas.ids[differing])}.",
        )
    return replace(areas, tables=[(table, places), *areas.tables[1:]])
