"""The weights of Čiginas's generalised composite: who would hold each area's rank, and how often."""

import numpy as np
from scipy import sparse

from sae_core.ground.array_types import Floats

_MOST_DRAWS, _FEWEST_DRAWS, _DRAWN_NUMBERS = 2000, 100, 400_000


class RankWeights:
    """For the sampled areas. The draws are made once, so that the risk is smooth in θ."""

    def __init__(self, synthetic: Floats, psi: Floats, random: np.random.Generator) -> None:
        size = len(synthetic)
        # Areas with one synthetic value are interchangeable, so they share their positions.
        steps = np.diff(np.sort(synthetic)) > 1e-9 * np.sqrt(np.median(psi))
        self.group = np.empty(size, dtype=int)
        self.group[np.argsort(synthetic)] = np.concatenate([[0], np.cumsum(steps)])
        self.order = np.lexsort((psi, self.group))
        self.centres = (np.bincount(self.group, synthetic) / np.bincount(self.group))[self.group[self.order]]
        draws = int(np.clip(_DRAWN_NUMBERS // size, _FEWEST_DRAWS, _MOST_DRAWS))
        self.noise = random.standard_normal((draws, size)) * np.sqrt(psi[self.order])

    def at(self, theta: float) -> tuple[sparse.csr_array, sparse.csr_array]:
        """The weights a on synthetic and b on direct estimates, with a row for each group; see (17)."""
        draws, size = self.noise.shape
        values = np.empty((draws, 2 * size))
        values[:, ::2], values[:, 1::2] = self.centres + np.sqrt(theta) * self.noise, self.centres
        holder = np.argsort(values, axis=1, kind="stable")[:, 1::2].ravel()
        rows = np.tile(self.group[self.order], draws)
        shares = 1 / (draws * np.bincount(self.group))[rows]
        place = (rows, self.order[holder // 2])
        on_direct = shares * np.sqrt(theta) * (holder % 2 == 0)
        shape = (self.group.max() + 1, size)
        return sparse.csr_array((shares - on_direct, place), shape), sparse.csr_array((on_direct, place), shape)
