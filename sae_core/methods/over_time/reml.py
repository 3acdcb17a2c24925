"""Finding the variance parameters over time by REML. The figures come centred and scaled."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import lru_cache, partial
from itertools import product

import numpy as np

from sae_core.ground.array_types import Floats, Ints
from sae_core.ground.optimise import maximise
from sae_core.methods.over_time.system import Layout, PanelSystem, Within

_EDGE = float(np.arctanh(0.999))
_FLOOR = 0.05  # of the usual sampling variance: below it a variance moves on a straight scale, so it can reach 0
_RHO_STARTS = (0.0, 0.6, 1.3)
_KEPT = 4  # factors of the areas' own matrices, which differences in the other parameters use again


@dataclass(frozen=True)
class Search:
    """A point is (u's variance, v's variance, v's correlation, u's spatial parameter), on scales for the optimiser.

    The last two are there only if they are estimated.
    """

    layout: Layout
    autoregressive: bool

    @property
    def floors(self) -> Floats:
        seen = self.layout.seen
        usual = max(float(np.median(np.einsum("dtt->dt", self.layout.noise)[seen])), 1e-4)
        return _FLOOR * usual * np.array([seen.any(axis=1).sum() / seen.sum(), 1])

    @property
    def bounds(self) -> Floats:
        # A negative correlation has no meaning at a lag that is not whole.
        temporal = (-_EDGE if (self.layout.lags % 1 == 0).all() else 0.0, _EDGE)
        shapes = ([temporal] if self.autoregressive else []) + ([self.layout.covariance.bounds] if self.spatial else [])
        return np.array([*((np.log(floor) / 2, 10.0) for floor in self.floors), *shapes]).T

    @property
    def spatial(self) -> bool:
        return self.layout.covariance.shape_name is not None

    def systems(self) -> Callable[[Floats], PanelSystem]:
        covariance, floors = self.layout.covariance, self.floors
        within = lru_cache(_KEPT)(partial(Within, self.layout))

        def system(point: Floats) -> PanelSystem:
            lasting, moving = np.where(point[:2] > np.log(floors) / 2 + 1e-9, np.exp(2 * point[:2]) - floors, 0)
            rho = float(np.tanh(point[2])) if self.autoregressive else 0.0
            shape = covariance.natural(point[-1]) if self.spatial else 0.0
            # `moving` is half the variance of a step, which the data fix whatever the correlation is.
            return PanelSystem(self.layout, within(float(moving * (1 + rho)), rho), float(lasting), shape)

        return system

    def starts(self) -> Floats:
        shapes = ([_RHO_STARTS] if self.autoregressive else []) + ([(0.5,)] if self.spatial else [])
        variances = np.log(np.array([[0.3, 0.1], [0.3, 0.01]]) + self.floors) / 2
        return np.array([[*pair, *rest] for pair in variances for rest in product(*shapes)])

    def climb(
        self, response: Floats, start: Floats | None = None, tick: Callable[[], None] | None = None
    ) -> tuple[Floats, bool]:
        """The best point, and whether the search settled there."""
        system, (lower, upper) = self.systems(), self.bounds

        def loglik(point: Floats) -> float:
            if tick:
                tick()
            try:
                return system(point).restricted_loglik(response)
            except np.linalg.LinAlgError:
                return -np.inf

        def objective(points: Floats, _: Ints) -> Floats:
            return np.array([loglik(point) for point in points])

        found = maximise(objective, (max(self.starts(), key=loglik) if start is None else start)[None], lower, upper)
        point, converged = found.points[0], bool(found.converged[0])
        # Where a variance is 0 the likelihood is flat in its correlation, and may rise again at another value of it.
        for variance, shape in ([(1, 2)] if self.autoregressive else []) + (
            [(0, len(point) - 1)] if self.spatial else []
        ):
            if point[variance] <= lower[variance] + 1e-9:
                tried = np.tile(point, (6, 1))
                tried[:, variance] += 0.02
                tried[:, shape] = np.clip([-1.3, -0.6, 0, 0.6, 1.3, 2], lower[shape], upper[shape])
                if loglik(best := max(tried, key=loglik)) > loglik(point):
                    found = maximise(objective, best[None], lower, upper)
                    point, converged = found.points[0], bool(found.converged[0])
        return point, converged
