"""The column that groups the areas into regions, where the map bears that out."""

from contextlib import suppress

import numpy as np

from sae_core.assess.places.memberships import Source, nesting_columns
from sae_core.ground.notices import InputError
from sae_core.study.geography.locations import Locations

_TOGETHER = 0.5  # of the way from labels that are dealt at random to labels that all neighbours share


def likely_region(locations: Locations) -> str | None:
    """Every area has one, and neighbours mostly share it, as they do not share a class such as town or country."""
    with suppress(InputError):
        if not locations.has_graph or not (links := locations.graph.tocoo()).nnz:
            return None
        for table, places in locations.areas.tables:
            for column in nesting_columns([Source("areas", table, places)]):
                labels = np.full(len(locations.areas), "", dtype=object)
                labels[places[places >= 0]] = table.texts(column)[places >= 0]
                by_chance = ((np.unique(labels, return_counts=True)[1] / len(labels)) ** 2).sum()
                shared = (labels[links.row] == labels[links.col]).mean()
                if (labels != "").all() and shared - by_chance > _TOGETHER * (1 - by_chance):
                    return column
    return None
