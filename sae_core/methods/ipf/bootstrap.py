"""Moretti and Whitworth's parametric bootstrap. The weights do not depend on y, so nothing is raked again."""

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from sae_core.ground.array_types import Floats, Ints
from sae_core.ground.streams import generator
from sae_core.methods.ipf.nested_error import NestedError

_DRAWN_AT_ONCE = 2_000_000


@dataclass(frozen=True)
class Simulation:
    model: NestedError
    fitted: Floats  # xβ of each record
    population_fitted: Floats  # x̄β of each area
    synthetic_fitted: Floats  # the same, over the synthetic population
    population: Floats  # infinite where the margins are shares
    area: Ints
    averaging: sparse.csr_array  # cells × records: weighted means within cells
    shares: Floats  # areas × cells
    logged: bool

    def batches(self, replicates: int, seed: int) -> list[tuple[int, int, int]]:
        step = max(1, min(_DRAWN_AT_ONCE // len(self.area), 500))
        return [(seed, done, min(step, replicates - done)) for done in range(0, replicates, step)]

    def run(self, batch: tuple[int, int, int]) -> tuple[Floats, Floats]:
        seed, done, count = batch
        return self.draw(generator(seed, f"ipf {done}"), count)

    def errors(self, random: np.random.Generator, count: int) -> Floats:
        return np.hstack([np.subtract(*self.draw(random, size)) for _, _, size in self.batches(count, 0)])

    def draw(self, random: np.random.Generator, count: int) -> tuple[Floats, Floats]:
        """IPF estimates and true means: areas × count."""
        sigma2_e = self.model.sigma2_e
        effects = np.sqrt(self.model.sigma2_u) * random.standard_normal((len(self.shares), count))
        y = np.sqrt(sigma2_e) * random.standard_normal((len(self.area), count))
        y += self.fitted[:, None] + effects[self.area]
        # An area's own people's errors do not quite average out.
        spread = np.log1p(np.expm1(min(sigma2_e, 50)) / self.population) if self.logged else sigma2_e / self.population
        effects += np.sqrt(spread)[:, None] * random.standard_normal(effects.shape)
        if not self.logged:
            return self.shares @ (self.averaging @ y), self.population_fitted[:, None] + effects
        level = self.shares @ (self.averaging @ np.exp(self.fitted))
        shift = self.population_fitted - self.synthetic_fitted + (sigma2_e - spread) / 2
        return self.shares @ (self.averaging @ np.exp(y)), level[:, None] * np.exp(shift[:, None] + effects)
