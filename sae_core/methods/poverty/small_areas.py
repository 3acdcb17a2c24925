"""The median and the Gini of areas with so few households that only simulating each one will do."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from sae_core.ground.array_types import Floats, Ints, Mask
from sae_core.methods.poverty.inequality import gini
from sae_core.methods.poverty.model import Parameters
from sae_core.methods.poverty.transform import Transform

_SMALL = 200  # households whose incomes are not known
_LUMPY = 0.1  # known incomes for each unknown one, from which their gaps and heaps show in a median
_DRAWN, _FEWEST_CENSUSES, _MOST_CENSUSES = 8_000_000, 50, 4000


@dataclass(frozen=True)
class Listed:
    """Households one by one. ``centre`` is the prediction on the transformed scale, or the income if it is known."""

    area: Ints
    centre: Floats
    size: Floats
    unknown: Floats  # 1 or 0


def are_small(households: Floats, known: Floats) -> Mask:
    return (households - known <= _SMALL) | (known > _LUMPY * (households - known))


def median_and_gini(incomes: Floats, sizes: Floats) -> Floats:
    """Of each row of incomes, over people. Between two middle incomes the median is halfway."""
    if np.ptp(sizes) == 0:
        incomes, shares = np.sort(incomes, axis=1), np.full((1, len(sizes)), 1 / len(sizes))
    else:
        order = np.argsort(incomes, axis=1)
        incomes, shares = np.take_along_axis(incomes, order, axis=1), (sizes / sizes.sum())[order]
    reached, rows = np.cumsum(shares, axis=1), np.arange(len(incomes))
    low, high = (incomes[rows, np.count_nonzero(reached < 0.5 + slack, axis=1)] for slack in (-1e-12, 1e-12))
    return np.array([(low + high) / 2, gini(incomes, shares)])


def simulated(
    listed: Listed, fit: Parameters, transform: Transform, random: np.random.Generator
) -> tuple[Ints, Floats, Floats]:
    """The areas; and, as 2 × those areas, the mean over censuses and the noise that households' own errors bring."""
    members = pd.Series(listed.area).groupby(listed.area).indices
    count = int(np.clip(_DRAWN // max(len(listed.area), 1), _FEWEST_CENSUSES, _MOST_CENSUSES)) // 2
    means, noise = np.zeros((2, 2, len(members)))
    for at, (area, rows) in enumerate(members.items()):
        rows = rows[np.lexsort([listed.size[rows], listed.centre[rows]])]  # whatever the order of the file
        errors = np.sqrt(fit.sigma2_e) * random.standard_normal((count, len(rows)))
        centre, unknown = listed.centre[rows], listed.unknown[rows] > 0
        incomes = transform.simulated(centre + fit.effects[area], np.vstack([errors, -errors]))
        median, unequal = median_and_gini(np.where(unknown, incomes, transform.inverse(centre)), listed.size[rows])
        # The doubt about the area's effect moves all its incomes together, and so needs no simulation.
        doubt = np.average(listed.unknown[rows], weights=listed.size[rows]) * np.sqrt(fit.doubt[area])
        middle = transform.forward(np.maximum(median, 1e-9 + transform.floor))
        means[:, at] = transform.blurred(middle, doubt).mean(), unequal.mean()
        noise[:, at] = median.std(), unequal.std()
    return np.array(list(members), dtype=int), means, noise
