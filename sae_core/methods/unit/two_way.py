"""REML and ML for the two-way mixed model, from cross-products alone.

With cov(u) = σ²Ω, write A = ZᵀWZ, and Ã for what is left of it once X is regressed out. If Ã = RᵀR, the
records reduce to one vector z with covariance σ²(I + RΩRᵀ) and a sum of squares that no effect can touch.
Ω is never inverted, so a singular kernel or a variance of 0 needs no special case.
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


@dataclass(frozen=True)
class CrossProducts:
    """All weighted by W."""

    count: int
    xx: Floats
    xy: Floats
    yy: float
    zx: Floats
    zy: Floats
    zz: Floats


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
class TwoWayFit:
    components: list[Component]
    sigma2: float
    coefficients: Floats  # β, then the effects
    error_covariance: Floats  # of the coefficients: G1 + G2
    second_order: Floats  # of the effects: G3
    shapes_taken_as_known: bool
    loglik: float
    converged: bool


class _Reduced:
    """R with RᵀR = ``matrix``, and the factor of I + RΩRᵀ."""

    def __init__(self, matrix: Floats, size: float) -> None:
        used = np.flatnonzero(matrix.diagonal() > 1e-11 * size)
        values, vectors = np.linalg.eigh(matrix[np.ix_(used, used)])
        kept = values > 1e-11 * size
        self.values = values[kept]
        self.root = np.zeros((kept.sum(), len(matrix)))
        self.root[:, used] = (vectors[:, kept] * np.sqrt(self.values)).T
        self._projected = lru_cache(maxsize=10)(self._project)

    def _project(self, matrix: Callable[[float], Floats], shape: float, start: int, stop: int) -> Floats:
        used = np.flatnonzero(self.root[:, start:stop].any(axis=0))
        block = self.root[:, start + used]
        return block @ matrix(shape)[np.ix_(used, used)] @ block.T

    def factor(self, components: Sequence[Component]) -> Floats:
        total = np.eye(len(self.root))
        for part in components:
            effect = part.effect
            total += part.ratio * self._projected(
                effect.matrix, effect.natural(part.t), effect.levels.start, effect.levels.stop
            )
        return linalg.cholesky(total.T, lower=True, overwrite_a=True, check_finite=False)


class TwoWayModel:
    def __init__(self, products: CrossProducts, effects: Sequence[Effect], method: str) -> None:
        self.products, self.effects, self.method = products, effects, method
        scale = np.sqrt(np.outer(products.xx.diagonal(), products.xx.diagonal()))
        self.xx_inverse = np.linalg.inv(products.xx / scale) / scale
        self.absorbed = self.xx_inverse @ products.zx.T
        self.left = products.zz - products.zx @ self.absorbed
        self.scores = products.zy - self.absorbed.T @ products.xy
        size = products.zz.diagonal().max()
        self.reduced = _Reduced(self.left, size)
        self.whole = _Reduced(products.zz, size) if method == "ml" else None
        self.z = self.reduced.root @ self.scores / self.reduced.values
        self.within = products.yy - products.xy @ self.xx_inverse @ products.xy - self.z @ self.z
        self.freedom = products.count - (len(products.xy) if method == "reml" else 0)
        if products.count <= len(products.xy) + len(self.z) or self.within <= 1e-12 * products.yy:
            raise InputError(
                "The records do not vary within areas and periods once the covariates are allowed for: there are too "
                "few, or the value is constant. Use more records or fewer covariates, or an area-level model."
            )
        weights = [products.zz.diagonal()[effect.levels] for effect in effects]
        self.offsets = [0.01 / w[w > 0].mean() for w in weights]

    def _components(self, point: Floats) -> list[Component]:
        values, parts = iter(point), []
        for effect, offset in zip(self.effects, self.offsets, strict=True):
            level = next(values)
            ratio = float(np.exp(level) - offset) if level > np.log(offset) + 1e-9 else 0.0
            parts.append(Component(effect, ratio, next(values) if effect.shape_name else 0.0))
        return parts

    def _profile(self, parts: Sequence[Component]) -> tuple[float, float]:
        """The log-likelihood less a constant, and the sum of squares between areas and periods."""
        factor = self.reduced.factor(parts)
        half = linalg.solve_triangular(factor, self.z, lower=True, check_finite=False)
        logdet = 2 * np.log((self.whole.factor(parts) if self.whole else factor).diagonal()).sum()
        return -float(logdet + self.freedom * np.log1p(half @ half / self.within)) / 2, float(half @ half)

    def _maximum(self, tick: Callable[[], None]) -> tuple[list[Component], bool]:
        def objective(points: Floats, _: Ints) -> Floats:
            tick()
            try:
                return np.array([self._profile(self._components(points[0]))[0]])
            except np.linalg.LinAlgError:  # the logistic kernel is not positive definite on every map
                return np.array([-np.inf])

        axes: list[Sequence[float]] = []
        bounds = []
        for effect, offset in zip(self.effects, self.offsets, strict=True):
            axes.append(np.log(np.array([0.002, 0.1]) + offset).tolist())
            bounds.append((np.log(offset), np.log(1e6)))
            if effect.shape_name:
                axes.append(effect.starts)
                bounds.append(effect.bounds)
        start = max(
            (np.array([point]) for point in product(*axes)), key=lambda point: objective(point, np.zeros(1, int))[0]
        )
        optimum = maximise(objective, start, *np.array(bounds).T)
        return self._components(optimum.points[0]), bool(optimum.converged[0])

    def fit(self, with_mse: bool, tick: Callable[[], None]) -> TwoWayFit:
        products = self.products
        parts, converged = self._maximum(tick) if self.effects else ([], True)
        profile, between = self._profile(parts)
        sigma2 = (self.within + between) / self.freedom
        constant = self.freedom * (1 + np.log(2 * np.pi * self.within / self.freedom))
        constant += np.linalg.slogdet(products.xx)[1] if self.method == "reml" else 0

        omega = np.zeros_like(products.zz)
        for part in parts:
            omega[part.effect.levels, part.effect.levels] = part.ratio * part.correlation()
        damping = np.linalg.inv(np.eye(len(omega)) + omega @ self.left)
        posterior = damping @ omega
        effects = posterior @ self.scores
        cross = -self.absorbed @ posterior
        g3, runaway = self._second_order(parts, omega, self.left @ damping) if with_mse else (0 * omega, False)
        return TwoWayFit(
            parts,
            sigma2,
            np.concatenate([self.xx_inverse @ products.xy - self.absorbed @ effects, effects]),
            sigma2 * np.block([[self.xx_inverse - cross @ self.absorbed.T, cross], [cross.T, posterior]]),
            sigma2 * g3,
            runaway,
            profile - float(constant) / 2,
            converged,
        )

    def _second_order(self, parts: Sequence[Component], omega: Floats, projection: Floats) -> tuple[Floats, bool]:
        """G3/σ² = Σ B_kl·J Ω_k (AJ) Ω_l Jᵀ, with J = (I + ΩA)⁻¹ and B the inverse of the REML information.

        Where the expansion in the correlation parameters runs away, they count as known, and the flag is set.
        """
        variances = [(part.effect.levels, part.correlation()) for part in parts]
        shapes = [
            (part.effect.levels, part.ratio * (part.correlation(1e-4) - part.correlation(-1e-4)) / 2e-4)
            for part in parts
            if part.shape_free
        ]
        moves = variances + shapes
        pushed = [projection[:, levels] @ move for levels, move in moves]
        information = np.zeros((len(moves) + 1,) * 2)  # log σ² comes first
        information[0, 0] = self.products.count - len(self.products.xy)
        for k, (levels, _) in enumerate(moves):
            information[k + 1, 0] = information[0, k + 1] = np.trace(pushed[k][levels])
            for j, (others, _) in enumerate(moves):
                information[k + 1, j + 1] = np.sum(pushed[k][others] * pushed[j][levels].T)
        damping = np.linalg.inv(np.eye(len(omega)) + omega @ self.products.zz)
        middle = self.products.zz @ damping

        def g3(count: int) -> Floats:
            used = information[: count + 1, : count + 1]
            scale = np.sqrt(np.maximum(np.outer(used.diagonal(), used.diagonal()), 1e-300))
            spread, inner = 2 * np.linalg.pinv(used / scale, 1e-10, hermitian=True) / scale, np.zeros_like(omega)
            for k, (levels, move) in enumerate(moves[:count]):
                moved = move @ middle[levels]
                for j, (others, other_move) in enumerate(moves[:count]):
                    inner[levels, others] += spread[k + 1, j + 1] * moved[:, others] @ other_move
            return damping @ inner @ damping.T

        plain = g3(len(variances))
        full = g3(len(moves)) if shapes else plain
        runaway = bool(np.any((full - plain).diagonal() > np.einsum("ij,ji->i", damping, omega) + 1e-15))
        return plain if runaway else full, runaway
