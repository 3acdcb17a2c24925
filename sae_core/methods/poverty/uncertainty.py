"""The bootstrap of the MSE (González-Manteiga et al., 2008), and joint draws of the true measures."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from sae_core.ground.array_types import Floats
from sae_core.ground.notices import Notices
from sae_core.ground.streams import generator
from sae_core.ground.workers.parallel import Runner
from sae_core.methods.poverty.model import Likelihood, Parameters, Sample, with_drawn_effects
from sae_core.methods.poverty.moving import moved, slopes, unbounded
from sae_core.methods.poverty.population import Population, Shape
from sae_core.methods.poverty.ranks import Ranks

_BATCH = 10
_DRAWN_AREAS = 1_000_000  # areas × draws, up to which a map gets two draws for each replicate
_MOST_UNEVENNESS, _MOST_SWAY = 0.5, 2.0

Batch = tuple[int, int]  # where it starts, and its size


def _batches(count: int, step: int) -> list[Batch]:
    return [(done, min(step, count - done)) for done in range(0, count, step)]


def mean_squares(draws: np.ndarray, estimates: Floats) -> Floats:
    return np.array(
        [((own - estimate[:, None]) ** 2).mean(axis=1) for own, estimate in zip(draws, estimates, strict=True)]
    )


@dataclass(frozen=True)
class Simulation:
    sample: Sample
    y: Floats
    likelihood: Likelihood
    population: Population
    shape: Shape
    seed: int

    def _squared_errors(self, task: tuple[Parameters, Batch]) -> Floats:
        model, (done, count) = task
        random, squares = generator(self.seed, f"bootstrap {done}"), []
        for _ in range(count):
            truth = with_drawn_effects(model, random)
            y = self.sample.simulate(truth, random)
            predicted = self.population.predicted(self.sample.likelihood(y).fit(), y, self.shape)
            squares.append((predicted - self.population.drawn(truth, y, self.shape, random)) ** 2)
        return np.sum(squares, axis=0)

    def mse(self, replicates: int, runner: Runner, notices: Notices) -> Floats:
        """Measures × areas."""
        fit = self.likelihood.not_too_alike()
        if fit.sigma2_u > self.likelihood.fit().sigma2_u:
            notices.info(
                "little-variance",
                "The fit found little or no variance between areas, but the survey cannot rule out more. The "
                "bootstrap used the lower quartile of its plausible values, so that the MSEs are not too small.",
            )
        model = replace(fit, effects=np.zeros(len(fit.effects)), doubt=np.full(len(fit.effects), fit.sigma2_u))
        tasks = [(model, batch) for batch in _batches(replicates, _BATCH)]
        return np.asarray(sum(runner.map("Bootstrap", self._squared_errors, tasks))) / replicates

    def _sway(self) -> Floats:
        """How far each measure moves, on its unbounded scale, in an area whose errors spread more than most do."""
        fit = self.likelihood.fit()
        unevenness = min(self.sample.unevenness(self.sample.errors(self.y, fit)), _MOST_UNEVENNESS)
        narrow, wide = (
            unbounded(self.population.predicted(replace(fit, sigma2_e=fit.sigma2_e * times**2), self.y, self.shape))
            for times in (0.9, 1 / 0.9)
        )
        with_spread = np.nan_to_num((wide - narrow) / -np.log(0.9**2))
        sway = with_spread * unevenness
        if isinstance(ranks := self.population.transform, Ranks):
            # An area's incomes may differ from the others' in any way, and what counts is how near each measure's cut.
            # That is best measured at the median, and no line is taken to be safer than it.
            median = self._departure(fit, ranks.median, Likelihood.not_too_alike)
            line = max(self._departure(fit, self.population.line, Likelihood.fit), median)
            cuts = np.array([[line], [line], [line], [0], [median], [0]])
            own = np.abs(cuts * slopes(self.population, fit, self.y, self.shape))
            in_all = np.hypot(unevenness, self.sample.uneven_slopes(self.y, fit))  # the Gini has no cut
            own[-1] = np.abs(with_spread[-1]) * min(in_all, _MOST_UNEVENNESS)
            sway = np.copysign(np.maximum(np.abs(sway), own), sway)
        return sway.clip(-_MOST_SWAY, _MOST_SWAY)

    def _departure(self, fit: Parameters, cut: float, estimate: Callable[[Likelihood], Parameters]) -> float:
        """How much the areas' shares below this income differ beyond what their effects explain, as an effect."""
        transform, (centre, spread) = self.population.transform, self.sample.from_the_others(self.y, fit)
        step = np.sqrt(fit.sigma2_e) / 4
        poorer, chance, richer = (
            transform.shortfalls(centre + move, spread, cut, (0,))[0] for move in (-step, 0, step)
        )
        slope = (poorer - richer) / (2 * step)
        unexplained = (transform.inverse(self.y) < cut) - chance + slope * (self.y - centre)
        if not (typical := np.average(slope, weights=self.sample.counts)) > 1e-6:
            return 0.0
        return float(np.sqrt(estimate(self.sample.between_areas(unexplained)).sigma2_u) / typical)

    def _drawn(self, task: tuple[Floats, Batch]) -> np.ndarray:
        sway, batch = task
        random = generator(self.seed, f"draws {batch[0]}")
        drawn = [
            self.population.redrawn(random).drawn(one, self.y, self.shape, random)
            for one in self.likelihood.draws(random, batch[1])
        ]
        return np.stack(
            [moved(one, sway * random.standard_normal(sway.shape[1])) for one in drawn], -1, dtype=np.float32
        )

    def draws(self, replicates: int, runner: Runner) -> np.ndarray:
        """What the census may truly hold, given the survey: measures × areas × draws."""
        count = max(replicates, min(2 * replicates, _DRAWN_AREAS // len(self.population.people)))
        sway = self._sway()
        batches = [(sway, batch) for batch in _batches(count, _BATCH)]
        return np.concatenate(list(runner.map("Drawing the intervals", self._drawn, batches)), axis=-1)
