"""The records as their cells' means, and the cross-products of what is left within the cells."""

from dataclasses import dataclass, replace

import numpy as np
from scipy import linalg

from sae_core.ground.array_types import Floats
from sae_core.methods.unit.cells import Weighted
from sae_core.methods.unit.interaction import Interaction


@dataclass(frozen=True)
class CrossProducts:
    """Weighted by the inverse covariance of the errors and the interaction. Z has the areas, then the periods."""

    xx: Floats
    xy: Floats
    between_yy: float  # the part within the cells never changes, and is far larger
    zx: Floats
    zy: Floats
    row_sums: Floats  # ZᵀZ between the areas and the periods
    periods: Floats  # and among the periods

    @property
    def zz(self) -> Floats:
        return np.block([[np.diag(self.row_sums.sum(axis=1)), self.row_sums], [self.row_sums.T, self.periods]])


@dataclass(frozen=True)
class Means:
    """Means are areas × periods, and 0 where there is no record. The sums within cells are by period."""

    count: int
    w: Floats
    x: Floats
    y: Floats
    within_xx: Floats
    within_xy: Floats
    within_yy: float
    per_period: bool  # whether each period has its own coefficients

    @classmethod
    def of(cls, sums: Weighted, count: int, per_period: bool) -> "Means":
        divisor = np.where(sums.w > 0, sums.w, 1)
        x, y = sums.x / divisor[..., None], sums.y / divisor
        return cls(
            count,
            sums.w.T.copy(),
            x.transpose(1, 0, 2).copy(),
            y.T.copy(),
            sums.xx - sums.x.transpose(0, 2, 1) @ x,
            sums.xy - np.einsum("tdi,td->ti", sums.x, y),
            float(sums.yy.sum() - np.sum(sums.y * y)),
            per_period,
        )

    def fitted(self, beta: Floats) -> Floats:
        return np.einsum("dti,ti->dt", self.x, self._by_period(beta))

    def _by_period(self, beta: Floats) -> Floats:
        return np.broadcast_to(beta.reshape(-1, self.x.shape[2]), self.x.shape[1:])

    def less(self, beta: Floats) -> "Means":
        """With the residuals of this regression for values."""
        slopes = self._by_period(beta)
        xy = self.within_xy - np.einsum("tij,tj->ti", self.within_xx, slopes)
        yy = self.within_yy - float(np.sum(slopes * (self.within_xy + xy)))
        return replace(self, y=self.y - self.fitted(beta), within_xy=xy, within_yy=yy)

    def products(self, own: Interaction) -> CrossProducts:
        """Slopes per period need an interaction that does not link the periods."""
        x, y, terms = own.weigh(self.x), own.weigh(self.y[:, :, None])[:, :, 0], self.x.shape[2]
        xy = self.within_xy + np.einsum("dti,dt->ti", self.x, y)
        if self.per_period:
            xx = linalg.block_diag(*(self.within_xx + self.x.transpose(1, 2, 0) @ x.transpose(1, 0, 2)))
            xy, zx = xy.ravel(), np.vstack([x.reshape(len(x), -1), linalg.block_diag(*x.sum(axis=0))])
        else:
            xx = self.within_xx.sum(axis=0) + self.x.reshape(-1, terms).T @ x.reshape(-1, terms)
            xy, zx = xy.sum(axis=0), np.vstack([x.sum(axis=1), x.sum(axis=0)])
        zy = np.concatenate([y.sum(axis=1), y.sum(axis=0)])
        return CrossProducts(xx, xy, float(np.sum(self.y * y)), zx, zy, own.row_sums, own.total)
