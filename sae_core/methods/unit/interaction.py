"""The area × period effect. It never reaches beyond an area, so it is absorbed into the cells' means.

Variances are in units of σ². Arrays are areas × periods, and blocks have columns too. A cell's mean has precision
w without the effect; K is the covariance of an area's means with it.
"""

from abc import ABC, abstractmethod
from collections.abc import Sequence

import numpy as np
from scipy.linalg import lapack

from sae_core.ground.array_types import Floats

_TESTED_CORRELATION = 0.8  # the test for it has power against slower and faster drifts too


class Interaction(ABC):
    variance: float  # of the innovations
    rho: float
    logdet: float  # log|K| + Σ log w
    row_sums: Floats  # K⁻¹1
    total: Floats  # K⁻¹, summed over the areas

    @abstractmethod
    def weigh(self, block: Floats) -> Floats:
        """K⁻¹ block."""

    @abstractmethod
    def gain(self, block: Floats) -> Floats:
        """The effect's best predictor, from what the other terms leave of the cells' means."""

    @abstractmethod
    def with_weights(self, w: Floats) -> "Interaction":
        """The same effect, for means of another precision."""

    @abstractmethod
    def parameter_covariance(self, freedom: float) -> Floats:
        """Of its own parameters' estimates. It takes the area effects as fixed, which errs towards a larger one."""

    @abstractmethod
    def error(self, parameter_covariance: Floats) -> Floats:
        """Its predictor's g1 + 2·g3: by cell, or periods × periods for each area if it links them."""


def _inverse_information(freedom: float, traces: Sequence[float], products: Floats) -> Floats:
    """With log σ² as a further parameter, which is then left out."""
    information = np.block([[np.array([[freedom, *traces]])], [np.array(traces)[:, None], products]]) / 2
    scale = np.sqrt(np.maximum(np.outer(information.diagonal(), information.diagonal()), 1e-300))
    return (np.linalg.pinv(information / scale, 1e-10, hermitian=True) / scale)[1:, 1:]


class Fleeting(Interaction):
    """Independent from cell to cell. A variance of 0 gives the model without it."""

    rho = 0.0

    def __init__(self, w: Floats, variance: float) -> None:
        self.variance, self._kept = variance, 1 / (1 + variance * w)
        self.row_sums = w * self._kept
        self.logdet = float(np.log1p(variance * w).sum())
        self.total = np.diag(self.row_sums.sum(axis=0))

    def weigh(self, block: Floats) -> Floats:
        return self.row_sums[:, :, None] * block

    def gain(self, block: Floats) -> Floats:
        return self.variance * self.weigh(block)

    def with_weights(self, w: Floats) -> Interaction:
        return Fleeting(w, self.variance)

    def _traces(self, directions: Sequence[Floats]) -> tuple[list[float], Floats]:
        """tr(PA) and tr(PAPB), where P is K⁻¹ with each area's own level taken out."""
        w = self.row_sums[self.row_sums.any(axis=1)]
        shares = w / w.sum(axis=1, keepdims=True)
        pushed = [shares @ direction for direction in directions]
        levels = [np.sum(w * moved, axis=1) for moved in pushed]
        products = np.zeros((len(directions),) * 2)
        for j, k in np.ndindex(products.shape):
            through_level = levels[j] @ levels[k] - 2 * w.sum(axis=1) @ np.sum(w * pushed[j] * pushed[k], axis=1)
            products[j, k] = np.sum(w @ (directions[j] * directions[k]) * w) + through_level
        return [float(w.sum() - level.sum()) for level in levels], products

    def parameter_covariance(self, freedom: float) -> Floats:
        return _inverse_information(freedom, *self._traces([np.eye(len(self.total))]))

    def error(self, parameter_covariance: Floats) -> Floats:
        return self.variance * self._kept + 2 * parameter_covariance.item() * self._kept**2 * self.row_sums

    def persistence(self, residuals: Floats, lags: Floats) -> float:
        """The score test, as a normal deviate, that an area's movements carry over. ``residuals`` are in units of σ."""
        directions, w = [np.eye(len(lags)), _TESTED_CORRELATION**lags], self.row_sums
        level = np.sum(w * residuals, axis=1) / np.maximum(w.sum(axis=1), 1e-300)
        weighed, (traces, products) = w * (residuals - level[:, None]), self._traces(directions)
        scores = np.array([np.sum(weighed @ direction * weighed) for direction in directions]) - traces
        along = products[0, 1] / products[0, 0]
        information = products[1, 1] - along * products[0, 1]
        return (
            float((scores[1] - along * scores[0]) / np.sqrt(2 * information))
            if information > 1e-9 * products[1, 1]
            else 0.0
        )


class Lasting(Interaction):
    """An AR(1) within each area."""

    def __init__(self, w: Floats, variance: float, rho: float, lags: Floats) -> None:
        self.variance, self.rho, self._lags = variance, rho, lags
        self._omega = variance * rho**lags / (1 - rho**2)
        both = np.sqrt(w[:, :, None] * w[:, None, :])
        scaled, halves = np.eye(len(lags)) + both * self._omega, np.zeros(both.shape)
        seen = np.flatnonzero(w.any(axis=1))
        roots = np.linalg.cholesky(scaled[seen])
        self.logdet = 2 * float(np.log(np.einsum("dtt->dt", roots)).sum())
        halves[seen] = [lapack.dtrtri(root, lower=1)[0] for root in roots]  # several times as quick as numpy's inverse
        self._inverse = both * (halves.transpose(0, 2, 1) @ halves)
        self.row_sums, self.total = self._inverse.sum(axis=2), self._inverse.sum(axis=0)

    def weigh(self, block: Floats) -> Floats:
        return self._inverse @ block

    def gain(self, block: Floats) -> Floats:
        return self._omega @ self.weigh(block)

    def with_weights(self, w: Floats) -> Interaction:
        return Lasting(w, self.variance, self.rho, self._lags)

    def _pushed(self) -> tuple[list[Floats], list[Floats]]:
        """The directions in which the covariance moves, and P times each, with each area's own level taken out."""
        sums, lags = self.row_sums, self._lags
        level = sums[:, :, None] * sums[:, None, :] / np.maximum(sums.sum(axis=1), 1e-300)[:, None, None]
        directions = [self.rho**lags, lags * self.rho ** np.maximum(lags - 1, 0)]
        return directions, [(self._inverse - level) @ direction for direction in directions]

    def parameter_covariance(self, freedom: float) -> Floats:
        pushed = self._pushed()[1]
        products = np.array([[np.einsum("dst,dts->", one, other) for other in pushed] for one in pushed])
        return _inverse_information(freedom, [np.einsum("dtt->", block) for block in pushed], products)

    def error(self, parameter_covariance: Floats) -> Floats:
        (directions, pushed), left = self._pushed(), np.eye(len(self._lags)) - self._omega @ self._inverse
        moved = sum(parameter_covariance[j, k] * directions[j] @ pushed[k] for j, k in np.ndindex(2, 2))
        return left @ self._omega + 2 * left @ moved @ left.transpose(0, 2, 1)
