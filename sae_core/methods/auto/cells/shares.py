"""Each cell's share of its place's people: counted, or else estimated from the survey."""

from dataclasses import dataclass

import numpy as np

from sae_core.ground.array_types import Floats, Ints

_ALIKE, _UNLIKE = 0.002, 0.9  # the least and the most that two people of one place can be correlated in their class
_RAKINGS = 20


@dataclass(frozen=True)
class Shares:
    share: Floats  # 0 in a place with nobody
    people: Floats | None
    firmness: Floats  # the concentration of its place's Dirichlet law; infinite where the shares were counted
    unlikeness: float = 0.0  # of the places, from 0 to 1

    @classmethod
    def counted(cls, people: Floats, place: Ints) -> "Shares":
        return cls(people / np.maximum(np.bincount(place, people), 1e-300)[place], people, np.full(len(place), np.inf))

    def drawn(self, random: np.random.Generator, count: int) -> Floats:
        """In proportion to the shares, within each place."""
        share, firmness = self.share[:, None], self.firmness[:, None]
        if np.isinf(firmness).all():
            return share
        shape = share * np.where(np.isinf(firmness), 1, firmness)
        return np.where(np.isinf(firmness), share, np.maximum(random.gamma(shape, size=(len(shape), count)), 1e-200))


def estimated_shares(weights: Floats, units: Floats, people: Floats | None) -> Shares:
    """From the survey's ``weights`` in places × classes, which rest on so many independent ``units`` in each place.

    A place's own shares are drawn towards the whole survey's, as far as places are found to be alike.
    """
    overall, totals = weights.sum(axis=0) / weights.sum(), weights.sum(axis=1)
    own, units = weights / np.maximum(totals, 1e-300)[:, None], np.where(totals > 0, np.maximum(units, 1), 0)
    seen = units > 0
    scatter = ((own[seen] - overall) ** 2).sum(axis=1) / (1 - overall @ overall)
    beyond = (scatter - 1 / units[seen]).sum() / max((1 - 1 / units[seen]).sum(), 1e-9)
    unlikeness = float(np.clip(beyond, _ALIKE, _UNLIKE))
    firmness = 1 / unlikeness - 1 + units
    share = ((1 / unlikeness - 1) * overall + units[:, None] * own) / firmness[:, None]
    # A survey that favours one class finds too much of it in the places where it has few clusters.
    for _ in range(_RAKINGS if people is not None and np.isfinite(people).all() and people.any() else 0):
        share *= overall / np.maximum(np.average(share, axis=0, weights=people), 1e-300)
        share /= share.sum(axis=1, keepdims=True)
    counts = None if people is None else (people[:, None] * share).ravel()
    return Shares(share.ravel(), counts, firmness.repeat(weights.shape[1]), unlikeness)
