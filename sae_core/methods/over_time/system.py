"""Rao and Yu's model, and its spatial form, at one value of the variance parameters.

θ = Xβ + u + v, where u lasts and v is an AR(1) within each area. An area's v and sampling errors have a small dense
covariance K. Solving with K leaves one figure for each area, of precision w = 1ᵀK⁻¹1, and for those the model is Fay
and Herriot's: so the only large matrix is the sparse one of the areas. Blocks are areas × periods × columns.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from sae_core.ground.array_types import Floats, Mask
from sae_core.methods.area.covariances.covariance import Covariance


@dataclass(frozen=True)
class Layout:
    """All that is known before the figures are."""

    covariance: Covariance  # of u
    design: Floats
    seen: Mask  # areas × periods
    noise: Floats  # areas × periods × periods: the sampling covariance, 0 in the rows and columns not seen
    lags: Floats

    @cached_property
    def pairs(self) -> Mask:
        return self.seen[:, :, None] & self.seen[:, None, :]

    @cached_property
    def padded_noise(self) -> Floats:
        """A 1 stands for each cell not seen, so that all areas' matrices have one size and an inverse."""
        return self.noise + np.eye(len(self.lags)) * ~self.seen[:, :, None]


def cross(left: Floats, right: Floats) -> Floats:
    """The columns' inner products."""
    return left.reshape(-1, left.shape[2]).T @ right.reshape(-1, right.shape[2])


def outer(left: Floats, right: Floats) -> Floats:
    """For each area, periods × periods, summed over the columns."""
    return left @ right.transpose(0, 2, 1)


class Within:
    """The part of the model that does not reach beyond an area. ``sigma2`` is the variance of v's innovations."""

    def __init__(self, layout: Layout, sigma2: float, rho: float) -> None:
        self.sigma2, self.rho = sigma2, rho
        self.shape = rho**layout.lags / (1 - rho**2)
        self.omega = sigma2 * self.shape
        padded = layout.padded_noise + self.omega * layout.pairs
        self.root = np.linalg.cholesky(padded)
        self.logdet = 2 * float(np.log(np.einsum("dtt->dt", self.root)).sum())
        self.inverse = np.linalg.inv(padded) * layout.pairs
        self.row_sums = self.inverse.sum(axis=2)
        self.w = self.row_sums.sum(axis=1)


class PanelSystem:
    def __init__(self, layout: Layout, within: Within, sigma2: float, shape: float) -> None:
        self.layout, self.within = layout, within
        self.areas = layout.covariance.system(sigma2, shape, within.w)
        self.logdet = within.logdet + self.areas.logdet

    def _solved(self, block: Floats) -> tuple[Floats, Floats]:
        """V⁻¹ block, and the best predictor of u from it."""
        within = self.within
        means = (within.row_sums[:, None, :] @ block)[:, 0] / np.where(within.w > 0, within.w, 1)[:, None]
        lasting = self.areas.smooth(means)[:, None, :]
        return within.inverse @ (block - lasting), lasting

    def weigh(self, block: Floats) -> Floats:
        """V⁻¹ block, which ignores and zeroes the cells not seen."""
        return self._solved(block)[0]

    def smooth(self, block: Floats) -> Floats:
        """The best predictor of u + v in all cells, from residuals."""
        weighed, lasting = self._solved(block)
        return lasting + self.within.omega @ weighed

    def restricted_loglik(self, response: Floats) -> float:
        block = np.concatenate([self.layout.design, response[:, :, None]], axis=2)
        pivots = np.linalg.cholesky(cross(block, self.weigh(block)) + 1e-12 * np.eye(block.shape[2])).diagonal()
        return -float(self.logdet + 2 * np.log(pivots[:-1]).sum() + pivots[-1] ** 2) / 2

    @cached_property
    def weighed_design(self) -> Floats:
        return self.weigh(self.layout.design)

    @cached_property
    def beta_covariance(self) -> Floats:
        return np.linalg.inv(cross(self.layout.design, self.weighed_design))

    def beta(self, block: Floats) -> Floats:
        return self.beta_covariance @ cross(self.weighed_design, block)

    def project(self, block: Floats) -> Floats:
        """P block: V⁻¹ times the residuals of its regression."""
        return self.weigh(block - self.layout.design @ self.beta(block))

    def predict(self, block: Floats) -> Floats:
        synthetic = self.layout.design @ self.beta(block)
        return synthetic + self.smooth(block - synthetic)

    @cached_property
    def _lasting_error(self) -> tuple[Floats, Floats]:
        """var(u | y), and the share of u's error that v's predictor leaves in each cell."""
        return self.areas.g1(), 1 - self.within.row_sums @ self.within.omega

    def first_order(self) -> Floats:
        """g1 + g2, for each area: periods × periods."""
        omega, (variance, left) = self.within.omega, self._lasting_error
        g1 = omega - omega @ self.within.inverse @ omega + variance[:, None, None] * left[:, :, None] * left[:, None, :]
        unexplained = self.layout.design - self.smooth(self.layout.design)
        return g1 + outer(unexplained @ self.beta_covariance, unexplained)

    def own_weights(self) -> Floats:
        """Each estimate's weight on the figure of its own area and period, with β taken as known."""
        variance, left = self._lasting_error
        within = self.within
        return np.einsum("st,dts->ds", within.omega, within.inverse) + variance[:, None] * left * within.row_sums

    def lasting_effects(self, innovations: Floats) -> Floats:
        """u, from independent columns of variance 1."""
        return np.sqrt(self.areas.sigma2) * self.layout.covariance.correlate(self.areas.shape, innovations)[:, None, :]

    def simulate(self, random: np.random.Generator, count: int) -> tuple[Floats, Floats]:
        """True values and survey figures, about a regression of zero."""
        layout, size = self.layout, (*self.layout.seen.shape, count)
        moving = np.sqrt(self.within.sigma2) * np.linalg.cholesky(self.within.shape) @ random.standard_normal(size)
        truth = self.lasting_effects(random.standard_normal((size[0], count))) + moving
        figures = truth + np.linalg.cholesky(layout.padded_noise) @ random.standard_normal(size)
        return truth, figures * layout.seen[:, :, None]
