"""A mixed model ready to fit: everything but the direct estimates, so that replicates can share it."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import ClassVar

import numpy as np

from sae_core.ground.array_types import Floats, Ints
from sae_core.ground.optimise import TOLERANCE, Optimum, maximise
from sae_core.methods.area.covariances.covariance import Covariance, System

# (points: n × k, the replicate of each: n) -> statistics: n × q
Evaluate = Callable[[Floats, Ints], Floats]

_LARGEST_VARIANCE = 1e6  # the data are scaled to a variance near 1
_LARGE = 1000  # areas, from which a round of the search is worth saving
_LARGE_TOLERANCE = 1.2e-3  # it leaves the parameters within about 1e-6
_HUGE, _HUGE_TOLERANCE = 50_000, 7e-3  # and this within 7e-5, which is about a hundredth of their standard errors


@dataclass(frozen=True)
class Regression:
    """Generalised least squares for each column of a block of responses."""

    beta: Floats  # p × columns
    covariance: Floats  # p × p
    squares: Floats  # the weighted residual sum of squares of each column
    logdet: float  # log|XᵀV⁻¹X|


def regress(system: System, design: Floats, responses: Floats) -> Regression:
    if responses.shape[1] == 1:
        both = system.weigh(np.hstack([design, responses]))
        weighed, total = both[:, :-1], responses[:, 0] @ both[:, -1:]
    else:
        weighed, total = system.weigh(design), system.quadratic(responses)
    information, scores = design.T @ weighed, weighed.T @ responses
    covariance = np.linalg.inv(information)
    beta = covariance @ scores
    return Regression(beta, covariance, total - (beta * scores).sum(axis=0), np.linalg.slogdet(information)[1])


def predict(system: System, design: Floats, responses: Floats) -> tuple[Floats, Floats]:
    """The BLUP of θ for each column of responses, and its MSE g1 + g2."""
    weighed = system.weigh(design)
    covariance = np.linalg.inv(design.T @ weighed)
    unexplained = design - system.smooth(design)
    estimates = system.smooth(responses)
    estimates += unexplained @ (covariance @ (weighed.T @ responses))
    return estimates, system.g1() + np.einsum("ij,ij->i", unexplained @ covariance, unexplained)


@dataclass(frozen=True, eq=False)
class Model:
    """A point is (log(σ² + offset), t). The offset makes σ² = 0 an ordinary wall of the box."""

    covariance: Covariance
    design: Floats  # areas × p
    w: Floats
    method: str
    by_likelihood: ClassVar[bool] = True  # whether ``statistics`` is the criterion

    @cached_property
    def offset(self) -> float:
        if self.method == "adjusted":
            return 0.0
        low, middle = self._usual_variances
        return max(0.1 * low, 1e-4 * middle)

    @cached_property
    def _usual_variances(self) -> list[float]:
        """The lowest tenth, and the median."""
        return np.quantile(1 / self.w[self.w > 0], [0.1, 0.5]).tolist()

    @cached_property
    def bounds(self) -> tuple[Floats, Floats]:
        shape = [self.covariance.bounds] if self.covariance.shape_name else []
        lower, upper = np.array([(np.log(self.offset or 1e-12), np.log(_LARGEST_VARIANCE)), *shape]).T
        return lower, upper

    def sigma2(self, point: Floats) -> float:
        return float(np.exp(point[0]) - self.offset) if point[0] > self.bounds[0][0] + 1e-9 else 0.0

    def sigma2s(self, points: Floats) -> Floats:
        return np.where(points[:, 0] > self.bounds[0][0] + 1e-9, np.exp(points[:, 0]) - self.offset, 0.0)

    def system(self, point: Floats) -> System:
        return self.covariance.system(self.sigma2(point), self.covariance.natural(point[-1]), self.w)

    def criterion(self, system: System, responses: Floats, method: str) -> Floats:
        """What the method maximises, up to a constant."""
        fitted = regress(system, self.design, responses)
        if method == "moment":
            freedom = np.count_nonzero(self.w) - self.design.shape[1]
            return -freedom * np.log(np.maximum(fitted.squares, 1e-300) / freedom) ** 2
        return self.likelihood(system.sigma2, system.logdet + fitted.squares, fitted.logdet, method)

    @staticmethod
    def likelihood(sigma2: float | Floats, deviance: Floats, information: float | Floats, method: str) -> Floats:
        """``deviance`` is log|V| plus the weighted squares, and ``information`` is log|XᵀV⁻¹X|."""
        value = -(deviance + (0 if method == "ml" else information)) / 2
        return value + np.log(np.maximum(sigma2, 1e-300)) if method == "adjusted" else value

    def statistics(self, system: System, responses: Floats) -> Floats:
        """All that ``solve`` needs to know of each column at this point; smooth in the point."""
        return self.criterion(system, responses, self.method)[:, None]

    def _statistics_at(self, point: Floats, block: Floats) -> Floats:
        """Of one response, which follows the design in ``block``. On a large map it needs no whole system."""
        if len(self.w) < _LARGE or not self.by_likelihood or self.method == "moment":
            return self.statistics(self.system(point), block[:, -1:])
        sigma2, shape = self.sigma2(point), self.covariance.natural(point[-1])
        logdet, products = self.covariance.logdet_and_products(sigma2, shape, self.w, block)
        information, scores = products[:-1, :-1], products[:-1, -1]
        deviance = logdet + products[-1:, -1:] - scores @ np.linalg.solve(information, scores)
        return self.likelihood(sigma2, deviance, np.linalg.slogdet(information)[1], self.method)

    @property
    def is_large(self) -> bool:
        return len(self.w) >= _LARGE and bool(self.covariance.shape_name)

    def solve(self, evaluate: Evaluate, start: Floats, lower: Floats, upper: Floats) -> Optimum:
        tolerance = TOLERANCE
        if self.is_large:
            tolerance = _HUGE_TOLERANCE if len(self.w) >= _HUGE else _LARGE_TOLERANCE
        return maximise(lambda points, which: evaluate(points, which)[:, 0], start, lower, upper, tolerance)

    def starts(self, response: Floats) -> Floats:
        """A rough σ² from least squares, tried with several shapes."""
        sampled = self.w > 0
        design, variances, usual = self.design.compress(sampled, axis=0), 1 / self.w[sampled], self._usual_variances[1]
        root = (variances + usual) ** -0.5
        beta = np.linalg.lstsq(design * root[:, None], response[sampled] * root)[0]
        excess = np.average((response[sampled] - design @ beta) ** 2 - variances, weights=root**4)
        sigma2 = max(float(excess), 0.1 * usual)
        if not self.covariance.shape_name:
            return np.log(np.array([[sigma2], [sigma2 / 10], [sigma2 * 10]]) + self.offset)
        shares = [self.covariance.variance_share(self.covariance.natural(t)) for t in self.covariance.starts]
        return np.column_stack([np.log(sigma2 * np.array(shares) + self.offset), self.covariance.starts])

    def _start_from_patches(self, response: Floats) -> Floats | None:
        """A fit to a small part of a very large map costs about one step on the whole, and saves many."""
        patches = self.covariance.patches() if self.by_likelihood else None
        if patches is None or np.count_nonzero(self.w[patches[0]]) < _LARGE / 2:
            return None
        areas, covariance = patches
        small = Model(covariance, np.ones((len(areas), 1)), self.w[areas], self.method)  # the response is a residual
        optimum = small.estimate(response[areas])
        point, (lower, upper) = optimum.points[0], small.bounds
        inside = optimum.converged[0] and np.all((point > lower + 0.5) & (point < upper - 0.5))
        return np.array([np.log(small.sigma2(point) + self.offset), point[1]]) if inside else None

    def estimate(
        self, response: Floats, start: Floats | None = None, tick: Callable[[], None] | None = None
    ) -> Optimum:
        """Estimate the variance parameters exactly, for one response."""
        known: dict[bytes, Floats] = {}
        block = np.vstack([self.design.T, response]).T  # each column in one piece, which is far quicker to weigh

        def evaluate(points: Floats, _: Ints) -> Floats:
            if points.tobytes() not in known:
                if tick:
                    tick()
                known[points.tobytes()] = self._statistics_at(points[0], block)
            return known[points.tobytes()]

        start = self._start_from_patches(response) if start is None else start
        starts = self.starts(response) if start is None else start[None]
        if len(starts) > 1:
            starts = starts[[int(np.argmax([evaluate(point[None], np.zeros(1, int))[0, 0] for point in starts]))]]
        return self.solve(evaluate, starts, *self.bounds)
