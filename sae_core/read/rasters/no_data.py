"""A mark for no data that a raster does not declare, such as −9999, as the values themselves betray it."""

import re
from dataclasses import dataclass, field

import numpy as np

from sae_core.ground.array_types import Floats

_ENDS_OF_TYPES = {sign * 2.0**bits - less for bits in (7, 8, 15, 16, 31, 32) for sign in (1, -1) for less in (0, 1, -1)}
_LOOKED_AT = 4096  # cells of a window, beside its least and its greatest
_KEPT = 4  # values at each end


def _looks_like_a_code(value: float) -> bool:
    """
    >>> [_looks_like_a_code(value) for value in (-9999.0, -999.9, 65535.0, -3.4e38, 8848.0)]
    [True, True, True, True, False]
    """
    return abs(value) > 1e19 or value in _ENDS_OF_TYPES or bool(re.fullmatch(r"(99|88)[89.]*", f"{abs(value):.7g}"))


@dataclass
class Extremes:
    """The few least and greatest of the values that were read."""

    ends: Floats = field(default_factory=lambda: np.empty(0))
    negative: int = 0  # cells, among those looked at
    zeros_over_rest: int = 0

    def add(self, values: Floats) -> None:
        flat = values.ravel()
        some = flat[:: len(flat) // _LOOKED_AT + 1]
        self.negative += int((some < 0).sum())
        self.zeros_over_rest += int((some == 0).sum() - (some > 0).sum())
        seen = np.unique(np.concatenate([self.ends, some, [np.fmin.reduce(flat), np.fmax.reduce(flat)]]))
        seen = seen[~np.isnan(seen)]
        self.ends = seen if len(seen) <= 2 * _KEPT else np.concatenate([seen[:_KEPT], seen[-_KEPT:]])

    def suspects(self) -> list[float]:
        """Codes further from the other values than those lie from each other, and one negative among positives."""
        ends = self.ends.tolist()
        plain = [value for value in ends if not _looks_like_a_code(value)]
        if len(plain) < 2:
            return [value for value in ends if value < -90 and value not in plain]
        low, high = plain[0], plain[-1]
        found = [value for value in ends if value < 2 * low - high or value > 2 * high - low]
        if not found and len(ends) > _KEPT and ends[0] <= -1 and ends[1] >= 0 and self.negative > 3:
            return ends[:1]
        return found or self._ends_apart()

    def _ends_apart(self) -> list[float]:
        """A 0, or the largest that a type holds, a good way off from values that lie close together.

        Most of a raster of lights or of buildings is truly 0.
        """
        if len(self.ends) < 2 * _KEPT:
            return []
        steps, span = np.diff(self.ends), self.ends[-2] - self.ends[1]
        low = self.ends[0] == 0 and self.zeros_over_rest < 0 and steps[0] > max(span / 2, 5 * steps[1])
        high = self.ends[-1] in _ENDS_OF_TYPES and steps[-1] > max(span / 10, 5 * steps[-2])
        return self.ends[[0, -1]][[low, high]].tolist()
