"""REML and ML for the two-way mixed model, from the cells' means.

The covariance, in units of σ², is taken apart from the inside: the interaction, the area effects, then the time
effects. No covariance is ever inverted, so a singular kernel or a variance of 0 needs no special case.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import lru_cache
from itertools import product

import numpy as np
from scipy import linalg

from sae_core.ground.array_types import Floats, Ints
from sae_core.ground.notices import InputError
from sae_core.ground.optimise import maximise
from sae_core.methods.unit.effects import Effect
from sae_core.methods.unit.interaction import Fleeting, Interaction, Lasting
from sae_core.methods.unit.means import Means

_LARGEST_RATIO, _EDGE = 1e6, float(np.arctanh(0.999))
_KEPT = 4  # of the large intermediate results, which differences in the other parameters use again


@dataclass(frozen=True)
class Component:
    effect: Effect
    ratio: float  # its variance over σ²
    t: float

    @property
    def shape_free(self) -> bool:
        low, high = self.effect.bounds
        return self.ratio > 0 and low + 1e-6 < self.t < high - 1e-6

    def correlation(self, step: float = 0.0) -> Floats:
        return self.effect.matrix(self.effect.natural(self.t + step))


@dataclass(frozen=True)
class Variances:
    """The likelihood's maximum."""

    components: list[Component]
    interaction: Interaction
    sigma2: float
    loglik: float
    converged: bool
    point: Floats


def _ratio(level: float, offset: float) -> float:
    return float(np.exp(level) - offset) if level > np.log(offset) + 1e-9 else 0.0


def _less_regression(gram: Floats, count: int) -> tuple[Floats, float]:
    """The cross-products of the later columns once the first ``count`` are regressed out, and log|theirs|."""
    root = linalg.cholesky(gram[:count, :count], lower=True, check_finite=False)
    half = linalg.solve_triangular(root, gram[:count, count:], lower=True, check_finite=False)
    return gram[count:, count:] - half.T @ half, 2 * float(np.log(root.diagonal()).sum())


class Likelihood:
    """A point has each effect's variance and shape, then those of the interaction, on scales for the optimiser."""

    def __init__(self, means: Means, effects: Sequence[Effect], method: str, lags: Floats) -> None:
        plain = means.products(Fleeting(means.w, 0))
        scale = np.sqrt(plain.xx.diagonal())
        # Residuals keep the digits that differences of the likelihood need, however many records there are.
        self.means = means.less(np.linalg.solve(plain.xx / np.outer(scale, scale), plain.xy / scale) / scale)
        self.effects, self.method, self.lags = effects, method, lags
        self.freedom = means.count - (len(plain.xy) if method == "reml" else 0)
        self._plain_between = float(np.sum(means.w * self.means.y**2))
        self._seen = np.flatnonzero(means.w.any(axis=1))
        totals = np.concatenate([means.w.sum(axis=1), means.w.sum(axis=0)])
        self._offsets = [0.01 / w[w > 0].mean() for w in (totals[effect.levels] for effect in effects)]
        self._cell_offset = 0.1 / means.w[means.w > 0].mean()
        self._matrix = lru_cache(_KEPT)(lambda effect, t: effect(t)[np.ix_(self._seen, self._seen)])
        self._by_area = lru_cache(2 * _KEPT)(self._absorb_interaction)
        self._beyond_areas = lru_cache(2 * _KEPT)(self._absorb_areas)
        self._require_variation(means.within_yy + plain.between_yy)

    def _require_variation(self, total: float) -> None:
        gram = self._by_area(())[0]
        scale = np.sqrt(gram.diagonal() + np.sum(self._by_area(())[1] ** 2, axis=0))[:-1]
        scale[scale == 0] = np.inf
        values, axes = np.linalg.eigh(gram[:-1, :-1] / np.outer(scale, scale))
        free = values > 1e-11
        explained = np.sum((axes[:, free].T @ (gram[:-1, -1] / scale)) ** 2 / values[free])
        left = self.means.within_yy + gram[-1, -1] - explained
        if self.means.count <= len(self._seen) + free.sum() or left <= 1e-12 * total:
            raise InputError(
                "The records do not vary within areas and periods once the covariates are allowed for: there are too "
                "few, or the value is constant. Use more records or fewer covariates, or an area-level model."
            )

    def _parts(self, point: Floats) -> tuple[list[Component], tuple[float, ...]]:
        values, parts = iter(point.tolist()), []
        for effect, offset in zip(self.effects, self._offsets, strict=True):
            parts.append(Component(effect, _ratio(next(values), offset), next(values) if effect.shape_name else 0.0))
        return parts, tuple(values)

    def _interaction(self, own: tuple[float, ...]) -> Interaction:
        ratio = _ratio(own[0], self._cell_offset) if own else 0.0
        if len(own) < 2:
            return Fleeting(self.means.w, ratio)
        rho = float(np.tanh(own[1]))  # the ratio is half the variance of a step, which the data fix whatever ρ is
        return Lasting(self.means.w, ratio * (1 + rho), rho, self.lags)

    def _absorb_interaction(self, own: tuple[float, ...]) -> tuple[Floats, Floats, Floats, float]:
        """For the columns (periods, X, y): their cross-products within areas, and their areas' whitened means."""
        interaction = self._interaction(own)
        found, areas = self.means.products(interaction), len(self.means.w)
        sums = np.column_stack([np.vstack([found.row_sums, found.periods]), found.zx, found.zy])
        rest = np.block([[found.xx, found.xy[:, None]], [found.xy[None], np.array([[found.between_yy]])]])
        gram = np.vstack([sums[areas:], np.hstack([sums[areas:, len(found.periods) :].T, rest])])
        root = np.sqrt(found.row_sums[self._seen].sum(axis=1))
        whitened = sums[self._seen] / root[:, None]
        return gram - whitened.T @ whitened, whitened, root, interaction.logdet

    def _absorb_areas(self, own: tuple[float, ...], ratio: float, shape: float) -> tuple[Floats, float]:
        gram, whitened, root, logdet = self._by_area(own)
        if not ratio or self.effects[0].independent:
            pivots = np.sqrt(1 + ratio * root**2)
            half = whitened / pivots[:, None]
        else:
            total = self._matrix(self.effects[0].matrix, shape) * np.outer(ratio * root, root)
            total[np.diag_indices(len(root))] += 1
            factor = linalg.cholesky(total.T, lower=True, overwrite_a=True, check_finite=False)
            half, pivots = linalg.solve_triangular(factor, whitened, lower=True, check_finite=False), factor.diagonal()
        return gram + half.T @ half, logdet + 2 * float(np.log(pivots).sum())

    def _profile(self, point: Floats) -> tuple[float, float]:
        """The log-likelihood less a constant, and the sum of squares as a share of the plain regression's, less 1."""
        (parts, own), periods = self._parts(point), len(self.lags)
        area = next(((p.ratio, float(p.effect.natural(p.t))) for p in parts if not p.effect.levels.start), (0.0, 0.0))
        gram, logdet = self._beyond_areas(own, *area)
        if timed := [part for part in parts if part.effect.levels.start]:
            root = np.sqrt(timed[0].ratio) * np.linalg.cholesky(timed[0].correlation())
            side = root.T @ gram[:periods, periods:]
            corner = np.eye(periods) + root.T @ gram[:periods, :periods] @ root
            gram, more = _less_regression(np.block([[corner, side], [side.T, gram[periods:, periods:]]]), periods)
            logdet += more
        else:
            gram = gram[periods:, periods:]
        between, of_design = _less_regression(gram, len(gram) - 1)
        gain = (between.item() - self._plain_between) / (self.means.within_yy + self._plain_between)
        if gain <= -1:
            raise np.linalg.LinAlgError("Nothing is left of the sum of squares.")
        return -float(logdet + of_design * (self.method == "reml") + self.freedom * np.log1p(gain)) / 2, gain

    def maximum(self, interaction: str, tick: Callable[[], None], start: Floats | None = None) -> Variances:
        """``interaction`` is none, iid or ar1. For ar1, ``start`` may be the maximum under iid."""

        def objective(points: Floats, _: Ints) -> Floats:
            tick()
            try:
                return np.array([self._profile(points[0])[0]])
            except np.linalg.LinAlgError:  # the logistic kernel is not positive definite on every map
                return np.array([-np.inf])

        axes: list[Sequence[float]] = []
        bounds = []
        for effect, offset in zip(self.effects, self._offsets, strict=True):
            axes.append(np.log(np.array([0.002, 0.1]) + offset).tolist())
            bounds.append((np.log(offset), np.log(_LARGEST_RATIO)))
            if effect.shape_name:
                axes.append(effect.starts)
                bounds.append(effect.bounds)
        if interaction != "none":
            axes.append(np.log(self._cell_offset * np.array([1.5, 10])).tolist())
            bounds.append((np.log(self._cell_offset), np.log(_LARGEST_RATIO)))
        if interaction == "ar1":
            axes.append((0.5, 1.3, 2.1))
            bounds.append((0.0, _EDGE))
        if start is not None:
            axes[: len(start)] = [[value] for value in start.tolist()]
            # Movements that carry over take smaller steps to go as far.
            axes[-2] = np.log(self._cell_offset + _ratio(start[-1], self._cell_offset) * np.array([1, 0.2])).tolist()
        point, converged = np.empty(0), True
        if axes:
            first = max((np.array([p]) for p in product(*axes)), key=lambda p: objective(p, np.zeros(1, int))[0])
            optimum = maximise(objective, first, *np.array(bounds).T)
            point, converged = optimum.points[0], bool(optimum.converged[0])
        (parts, own), (profile, gain) = self._parts(point), self._profile(point)
        plain = (self.means.within_yy + self._plain_between) / self.freedom
        loglik = profile - self.freedom * (1 + float(np.log(2 * np.pi * plain))) / 2
        return Variances(parts, self._interaction(own), plain * (1 + gain), loglik, converged, point)
