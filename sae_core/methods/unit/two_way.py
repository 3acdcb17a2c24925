"""β and the area and time effects, with their errors, at the estimated variances.

With cov(u) = σ²Ω, write A for the weighted ZᵀZ, and Ã for what is left of it once X is regressed out.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from sae_core.ground.array_types import Floats
from sae_core.methods.unit.likelihood import Variances
from sae_core.methods.unit.means import Means


@dataclass(frozen=True)
class Solution:
    coefficients: Floats  # β, then the effects
    covariance: Floats  # of their errors: G1 + G2


class TwoWay:
    def __init__(self, means: Means, variances: Variances) -> None:
        self.count, self.variances = means.count, variances
        self.products = products = means.products(variances.interaction)
        self.zz = products.zz
        scale = np.sqrt(np.outer(products.xx.diagonal(), products.xx.diagonal()))
        self.xx_inverse = np.linalg.inv(products.xx / scale) / scale
        self.absorbed = self.xx_inverse @ products.zx.T
        self.left = self.zz - products.zx @ self.absorbed
        self.omega = np.zeros_like(self.zz)
        for part in variances.components:
            self.omega[part.effect.levels, part.effect.levels] = part.ratio * part.correlation()
        self._left_damping = self.damping(self.left)

    def damping(self, zz: Floats) -> Floats:
        """J = (I + ΩA)⁻¹."""
        return np.linalg.inv(np.eye(len(zz)) + self.omega @ zz)

    @cached_property
    def solution(self) -> Solution:
        products, posterior = self.products, self._left_damping @ self.omega
        effects = posterior @ (products.zy - self.absorbed.T @ products.xy)
        cross = -self.absorbed @ posterior
        covariance = np.block([[self.xx_inverse - cross @ self.absorbed.T, cross], [cross.T, posterior]])
        beta = self.xx_inverse @ products.xy - self.absorbed @ effects
        return Solution(np.concatenate([beta, effects]), self.variances.sigma2 * covariance)

    def second_order(self, zz: Floats) -> tuple[Floats, bool]:
        """The effects' G3 = σ² Σ B_kl·J Ω_k (AJ) Ω_l Jᵀ, with B the inverse of the REML information, and A = ``zz``.

        Where the expansion in the correlation parameters runs away, they count as known, and the flag is set.
        """
        parts, omega, projection = self.variances.components, self.omega, self.left @ self._left_damping
        variances = [(part.effect.levels, part.correlation()) for part in parts]
        shapes = [
            (part.effect.levels, part.ratio * (part.correlation(1e-4) - part.correlation(-1e-4)) / 2e-4)
            for part in parts
            if part.shape_free
        ]
        moves = variances + shapes
        pushed = [projection[:, levels] @ move for levels, move in moves]
        information = np.zeros((len(moves) + 1,) * 2)  # log σ² comes first
        information[0, 0] = self.count - len(self.products.xy)
        for k, (levels, _) in enumerate(moves):
            information[k + 1, 0] = information[0, k + 1] = np.trace(pushed[k][levels])
            for j, (others, _) in enumerate(moves):
                information[k + 1, j + 1] = np.sum(pushed[k][others] * pushed[j][levels].T)
        damping = self.damping(zz)
        middle = zz @ damping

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
        return self.variances.sigma2 * (plain if runaway else full), runaway
