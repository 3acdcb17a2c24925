"""Fitting one Fay–Herriot variant to arrays. Inside, the data are centred and scaled."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from sae_core.ground.array_types import Floats
from sae_core.ground.notices import Notices
from sae_core.methods.area.covariances.covariance import Covariance, Independent, System
from sae_core.methods.area.model import Model, Regression, predict, regress
from sae_core.methods.area.mse import analytic_mse


@dataclass(frozen=True, eq=False)
class MixedFit:
    """The model is fitted to response = (y − design·shift)/unit."""

    model: Model
    response: Floats
    shift: Floats
    unit: float
    point: Floats
    converged: bool
    rounds: int

    @cached_property
    def system(self) -> System:
        return self.model.system(self.point)

    @cached_property
    def regression(self) -> Regression:
        return regress(self.system, self.model.design, self.response[:, None])

    @cached_property
    def prediction(self) -> tuple[Floats, Floats]:
        return predict(self.system, self.model.design, self.response[:, None])

    @property
    def sigma2(self) -> float:
        return self.system.sigma2 * self.unit**2

    @property
    def beta(self) -> Floats:
        return self.shift + self.unit * self.regression.beta[:, 0]

    @property
    def beta_covariance(self) -> Floats:
        return self.regression.covariance * self.unit**2

    @property
    def synthetic(self) -> Floats:
        return self.model.design @ self.beta

    @property
    def estimate(self) -> Floats:
        return self.model.design @ self.shift + self.unit * self.prediction[0][:, 0]

    @property
    def first_order_mse(self) -> Floats:
        return self.prediction[1] * self.unit**2

    @property
    def shape_at_bound(self) -> bool:
        lower, upper = self.model.bounds
        return len(self.point) == 2 and not lower[1] + 1e-6 < self.point[1] < upper[1] - 1e-6

    @property
    def head_start(self) -> tuple[float, float] | None:
        """σ² and the shape, for a fit to nearly the same data. On a small map that fit may peak elsewhere."""
        sound = self.converged and self.model.is_large and self.model.by_likelihood and not self.shape_at_bound
        return (self.sigma2, float(self.point[1])) if sound else None

    @property
    def loglik(self) -> float:
        """The full log-likelihood at the estimates, whichever method found them."""
        w = self.model.w[self.model.w > 0]
        constant = len(w) * np.log(2 * np.pi * self.unit**2) - np.log(w).sum()
        return -float(constant + self.system.logdet + self.regression.squares[0]) / 2

    def mse(self, notices: Notices) -> Floats:
        terms = self.regression.covariance, self.prediction[1], self.shape_at_bound
        return analytic_mse(self.model, self.system, *terms, notices) * self.unit**2

    def simulate(self, innovations: Floats, noise: Floats) -> tuple[Floats, Floats]:
        """Area effects, and responses about a regression of zero, from draws of variance 1."""
        effects = np.sqrt(self.system.sigma2) * self.model.covariance.correlate(self.system.shape, innovations)
        w = self.model.w[:, None]
        return effects, (effects + noise / np.sqrt(np.where(w > 0, w, 1))) * (w > 0)

    def draw_errors(self, random: np.random.Generator, count: int) -> Floats:
        effects, responses = self.simulate(*random.standard_normal((2, len(self.response), count)))
        return predict(self.system, self.model.design, responses)[0] - effects


def fit_mixed(
    covariance: Covariance,
    design: Floats,
    y: Floats,
    psi: Floats,
    method: str,
    tick: Callable[[], None] | None = None,
    fitter: type[Model] = Model,
    near: tuple[float, float] | None = None,
) -> MixedFit:
    """``y`` and ``psi`` are NaN where an area is unsampled. ``near`` is another fit's ``head_start``."""
    sampled = ~np.isnan(y)
    usual = np.median(psi[sampled])
    root = (psi[sampled] + usual) ** -0.5
    shift = np.linalg.lstsq(design.compress(sampled, axis=0) * root[:, None], y[sampled] * root)[0]
    residuals = np.where(sampled, y - design @ shift, 0)
    unit = float(np.sqrt(np.average(residuals[sampled] ** 2, weights=root**2) + usual))
    w = np.where(sampled, unit**2 / np.where(sampled, psi, 1), 0)
    model = fitter(covariance, design, w, method)
    start = None if near is None else np.array([np.log(near[0] / unit**2 + model.offset), near[1]])
    optimum = model.estimate(residuals / unit, start, tick)
    fit = MixedFit(model, residuals / unit, shift, unit, optimum.points[0], bool(optimum.converged[0]), optimum.rounds)
    if model.sigma2(fit.point) == 0:  # no area effects, so no pattern in them either
        return replace(fit, model=Model(Independent(), design, w, method), point=fit.point[:1])
    return fit
