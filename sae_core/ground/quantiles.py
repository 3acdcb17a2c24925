"""A posterior kept as quantiles, so that probabilities and draws need none of the fit's machinery.

A record's arrays hold ``scores``, on the normal scale, and ``quantiles``: a row for each row of its table, in root mean
squared errors from the estimate, which no change of units alters.
"""

from dataclasses import dataclass

import numpy as np
from scipy.special import ndtri

from sae_core.ground.array_types import Floats
from sae_core.ground.extras import Extras


@dataclass(frozen=True)
class Law:
    """Each area's posterior, on the data's own scale."""

    mean: Floats
    variance: Floats
    scores: Floats
    quantiles: Floats  # areas × scores
    counted: bool = False  # whether the values are counts of people over their number

    def at(self, score: float) -> Floats:
        return self.quantiles[:, np.abs(self.scores - score).argmin()]

    def limits(self, level: float) -> tuple[Floats, Floats]:
        """Equal tails. But where a count's limit is the least or most that it can be, the other tail takes its part."""
        lower, upper = (self.at(sign * ndtri((1 + level) / 2)) for sign in (-1, 1))
        if not self.counted or level <= 0.5:
            return lower, upper
        floored, capped = lower == self.quantiles[:, 0], upper == self.quantiles[:, -1]
        rung = self.scores[np.searchsorted(self.scores, ndtri(level))]
        return (
            np.where(capped & ~floored, np.minimum(self.at(-rung), np.maximum(self.mean, lower)), lower),
            np.where(floored & ~capped, np.maximum(self.at(rung), np.minimum(self.mean, upper)), upper),
        )

    def arrays(self) -> Extras:
        spread = np.sqrt(np.where(self.variance > 0, self.variance, np.inf))[:, None]
        return {"scores": self.scores, "quantiles": ((self.quantiles - self.mean[:, None]) / spread).astype(np.float32)}


def scores_for(limit: float) -> Floats:
    """An even ladder, with the interval's own two ends on it."""
    ladder = np.linspace(-4, 4, 33)
    return np.sort([*ladder[np.abs(np.abs(ladder) - limit) > 0.02], -limit, limit])


def interpolate_rows(x: Floats, known_x: Floats, known_y: Floats) -> Floats:
    """``np.interp`` along each row. Any of the three may have a single row, which then serves all."""
    rows = max(len(x), len(known_x), len(known_y))
    passed = np.zeros((rows, x.shape[1]), dtype=np.int16)
    for column in known_x.T[1:-1]:
        passed += x >= column[:, None]
    left_x, right_x, left_y, right_y = (
        np.take_along_axis(np.broadcast_to(known, (rows, known.shape[1])), passed + step, axis=1)
        for known in (known_x, known_y)
        for step in (0, 1)
    )
    width = right_x - left_x
    share = np.where(width > 0, np.clip((x - left_x) / np.where(width > 0, width, 1), 0, 1), x >= right_x)
    return left_y + share * (right_y - left_y)
