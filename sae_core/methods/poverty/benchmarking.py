"""Meeting a national figure. Every area's effect moves by one amount, so the six measures stay in step and in range."""

from dataclasses import dataclass

import numpy as np

from sae_core.ground import cautions
from sae_core.ground.array_types import Floats
from sae_core.ground.messages import offer
from sae_core.ground.notices import InputError, Notices
from sae_core.ground.spec.poverty import MEASURES, PovertySpec
from sae_core.ground.streams import generator
from sae_core.methods.poverty.moving import moved

_FARTHEST, _HALVINGS = 12.0, 48  # a step on the unbounded scale, for the area that moves fastest
_BEYOND_CHANCE = 4.0  # standard errors


def check_benchmark(spec: PovertySpec) -> None:
    """Before the census is read."""
    if spec.benchmark is None:
        return
    measure = MEASURES[spec.measure]
    if not measure.averages:
        raise InputError(
            f"A nation's {measure.label.lower()} is not the mean of its areas', so it cannot be a benchmark. Give the "
            "figure of the head count, gap, severity or mean, and the others move with it"
            + offer("benchmark", "measure")
            + "."
        )
    if spec.measure != "mean" and not 0 < spec.benchmark < 1:
        raise InputError(
            f"The benchmark is {spec.benchmark:g}, but the {spec.outcome} lies between 0 and 1. Write 20% as 0.2"
            + offer("benchmark")
            + "."
        )


@dataclass(frozen=True)
class Benchmark:
    spec: PovertySpec
    slopes: Floats  # measures × areas
    people: Floats

    @property
    def _at(self) -> int:
        return list(MEASURES).index(self.spec.measure)

    def _whole(self, values: np.ndarray, steps: Floats) -> Floats:
        """Of the chosen measure, from its areas × columns, after each column's step."""
        after = moved(values, self.slopes[self._at][:, None] * steps, self.spec.measure != "mean")
        return np.asarray(np.nan_to_num(self.people) @ np.nan_to_num(after) / np.nansum(self.people))

    def _met(self, measures: np.ndarray, targets: Floats) -> np.ndarray:
        """Measures × areas × columns, each column moved to its target, or as near as it can go."""
        reach = _FARTHEST / max(np.abs(self.slopes[self._at]).max(), 1e-9)
        steps, rising = np.zeros(len(targets)), 1 if self.spec.measure == "mean" else -1
        for _ in range(_HALVINGS if len(targets) == 1 else _HALVINGS // 2):
            reach /= 2
            steps += rising * reach * np.sign(targets - self._whole(measures[self._at], steps))
        columns = [moved(measures[..., at], self.slopes * step) for at, step in enumerate(steps)]
        return np.stack(columns, -1, dtype=measures.dtype)

    def estimates(self, estimates: Floats, survey_se: float, notices: Notices) -> Floats:
        target, own_se = self.spec.benchmark or 0.0, self.spec.benchmark_se or 0.0
        after = self._met(estimates[..., None], np.array([target]))
        before, reached = (self._whole(one[self._at], np.zeros(1))[0] for one in (estimates[..., None], after))
        if not np.isclose(reached, target, rtol=1e-6, atol=0):
            raise InputError(
                f"The {self.spec.outcome} of the whole map is {before:.5g}, and cannot be moved to {target:.5g}. Check "
                "that the benchmark is in the same units" + offer("benchmark") + "."
            )
        said = f"All areas were moved together, which took the {self.spec.outcome} from {before:.5g} to {target:.5g}."
        if (distance := abs(target - before) / max(np.hypot(survey_se, own_se), 1e-300)) > _BEYOND_CHANCE:
            notices.stop(
                "benchmark-far",
                f"{said} That is {distance:,.1f} standard errors. Check that the figure is for the same line and the "
                "same people, and that the model suits these incomes" + offer("benchmark", "transform") + ".",
                cautions.MOVED_FAR,
                cautions.NO_BENCHMARK,
            )
        else:
            exact = (
                " The intervals take it as exact; if it is not, give its standard error" + offer("benchmark_se") + "."
            )
            notices.info("benchmarked", said if own_se else said + exact)
        return after[..., 0]

    def draws(self, draws: np.ndarray) -> np.ndarray:
        errors = (self.spec.benchmark_se or 0.0) * generator(self.spec.seed, "benchmark").standard_normal(
            draws.shape[-1]
        )
        return self._met(draws, np.add(errors, self.spec.benchmark or 0.0))
