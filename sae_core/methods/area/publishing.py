"""From the working scale to the figures that are published: back-transform, then benchmark."""

from dataclasses import dataclass, field

import numpy as np

from sae_core.ground.array_types import Floats, Mask
from sae_core.ground.extras import Extras
from sae_core.ground.notices import Notices
from sae_core.ground.quantiles import Law
from sae_core.ground.record import normal_quantile
from sae_core.ground.scale import Scale
from sae_core.methods.area.benchmarking import Benchmark
from sae_core.study.joining.areas import Areas


@dataclass(frozen=True)
class Published:
    estimate: Floats
    mse: Floats
    lower: Floats
    upper: Floats
    arrays: Extras = field(default_factory=Extras)  # the posterior, where there is one


@dataclass(frozen=True)
class Publisher:
    scale: Scale
    corrected: bool
    benchmark: Benchmark | None
    level: float
    known: Mask

    def back(self, working: Floats, variance: Floats) -> Floats:
        return self.scale.mean(working, variance) if self.corrected else self.scale.inverse(working)

    def centre(self, working: Floats, before: Floats, after: Floats) -> Floats:
        """The working estimate, moved as far as benchmarking moved the published one."""
        if self.benchmark is None:
            return working
        with np.errstate(invalid="ignore"):
            return working + np.nan_to_num(self.scale.forward(after) - self.scale.forward(before), posinf=0, neginf=0)

    def analytic(self, working: Floats, variance: Floats, areas: Areas) -> Published:
        """Figures with normal intervals on the working scale."""
        before = estimate = self.back(working, variance)
        mse = self.scale.squared_error(before, working, variance)
        if self.benchmark is not None:
            estimate = self.benchmark.adjust(before, self.known, self.scale, areas)
            mse = mse + (estimate - before) ** 2
        centre = self.centre(working, before, estimate)
        margin = normal_quantile(self.level) * np.sqrt(variance + (centre - working) ** 2)
        return Published(estimate, mse, self.scale.inverse(centre - margin), self.scale.inverse(centre + margin))

    def benchmarked(self, law: Law, before: Floats, after: Floats) -> Law:
        """Moved as the areas' estimates were, and widened by the move and by the benchmark's own error."""
        if self.benchmark is None:
            return law
        stretch = self.benchmark.stretch(before)
        estimate = after + (law.mean - before) * stretch
        mse = stretch**2 * law.variance + (estimate - law.mean) ** 2 + self.benchmark.target_se**2
        own = (law.quantiles - law.mean[:, None]) * stretch[:, None]
        added = np.sqrt(mse - stretch**2 * law.variance)[:, None] * law.scores
        middle = own[:, [len(law.scores) // 2]]
        quantiles = estimate[:, None] + middle + np.sign(law.scores) * np.hypot(own - middle, added)
        floor = 0.0 if (law.quantiles[self.known] >= 0).all() else -np.inf
        return Law(estimate, mse, law.scores, np.clip(quantiles, floor, self.scale.bounds[1]))

    def posterior(self, law: Law, areas: Areas) -> Published:
        if self.benchmark is not None:
            law = self.benchmarked(law, law.mean, self.benchmark.adjust(law.mean, self.known, self.scale, areas))
        return Published(law.mean, law.variance, *law.limits(self.level), law.arrays())


def report_rough_benchmark(notices: Notices) -> None:
    notices.info(
        "benchmark-mse", "Without a bootstrap, the square of each area's benchmarking move is added to its MSE."
    )
