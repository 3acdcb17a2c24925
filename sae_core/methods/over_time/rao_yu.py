"""`rao-yu` and `st` as area-level methods."""

from dataclasses import dataclass, replace
from functools import partial

import numpy as np
from scipy.special import chdtrc

from sae_core.ground import cautions
from sae_core.ground.array_types import Floats
from sae_core.ground.messages import offer
from sae_core.ground.notices import InputError, Notices, quoted
from sae_core.ground.record import fingerprint
from sae_core.ground.spec.area import AreaSpec
from sae_core.ground.workers.parallel import Runner
from sae_core.methods.area.by_period import period_correlation
from sae_core.methods.area.covariances.covariance import Covariance, Independent
from sae_core.methods.area.covariances.graph_covariance import Sar
from sae_core.methods.area.publishing import Publisher
from sae_core.methods.area.stages import AreaMethod, Outcome, Prepared
from sae_core.methods.over_time import mse
from sae_core.methods.over_time.reml import Search
from sae_core.methods.over_time.system import Layout, PanelSystem, cross
from sae_core.study.periods.cells import AreaPeriods
from sae_core.study.periods.timeline import shared_years

_FEWEST_AREAS = 4
_BEYOND_CHANCE = 1e-3


@dataclass(frozen=True)
class _Scaled:
    """The model is fitted to response = (y − design·shift)/unit."""

    layout: Layout
    response: Floats
    shift: Floats
    unit: float

    @classmethod
    def of(cls, prepared: Prepared, cells: AreaPeriods, covariance: Covariance) -> "_Scaled":
        study, design = prepared.study, prepared.design.matrix
        seen, y, psi = study.sampled, study.y[study.sampled], study.psi[study.sampled]
        root = (psi + np.median(psi)) ** -0.5
        shift = np.linalg.lstsq(design[seen] * root[:, None], y * root)[0]
        residuals = np.where(seen, study.y - design @ shift, 0)
        unit = float(np.sqrt(np.average(residuals[seen] ** 2, weights=root**2) + np.median(psi)))
        errors = np.sqrt(np.where(seen, study.psi, 0)).reshape(cells.shape) / unit
        noise = errors[:, :, None] * errors[:, None, :] * cells.error_correlation
        layout = Layout(covariance, design.reshape(*cells.shape, -1), errors > 0, noise, cells.timeline.lags)
        return cls(layout, residuals.reshape(cells.shape) / unit, shift, unit)


def _is_autoregressive(layout: Layout, spec: AreaSpec, notices: Notices) -> bool:
    """Two variances and a correlation need areas that were seen at two different lags."""
    lags = set(layout.lags[layout.pairs.any(axis=0)].tolist()) - {0}
    if not lags or layout.seen.any(axis=1).sum() < _FEWEST_AREAS:
        raise InputError(
            f"A fit over time needs figures for {_FEWEST_AREAS} areas or more, and some area with figures in two "
            "periods. Check that each period has estimates, variances and covariates, or fit one period."
        )
    if spec.time_effects == "ar1" and len(lags) == 1:
        notices.info(
            "two-periods",
            "Two periods cannot show how an area's movements carry over, so they were taken as independent.",
        )
    return spec.time_effects == "ar1" and len(lags) > 1


def _parameters(system: PanelSystem, search: Search, unit: float, notices: Notices) -> dict[str, float]:
    areas, within = system.areas, system.within
    parameters = {"sigma2_u": areas.sigma2 * unit**2, "sigma2_time": within.sigma2 * unit**2}
    if search.spatial:
        parameters["rho"] = areas.shape if areas.sigma2 else 0.0
    if search.autoregressive:
        parameters["rho_time"] = within.rho if within.sigma2 else 0.0
    if not within.sigma2:
        notices.stop(
            "zero-variance",
            "The areas' own movement over time was estimated as 0, so an area changes only through its covariates, and "
            "the intervals of changes may be too short. The model auto allows for movement too small to measure.",
            cautions.TOO_SMALL,
            cautions.USE_AUTO,
        )
    elif not areas.sigma2:
        notices.info("no-lasting-effect", "The areas' movements over time account for all that sets them apart.")
    for name in ("rho", "rho_time"):
        if abs(parameters.get(name, 0)) > 0.9989:
            notices.info("at-bound", f"The correlation {name} stopped at its limit. The estimates hold.")
    return parameters


def _check_common_movement(system: PanelSystem, response: Floats, time: str, notices: Notices) -> None:
    """A score test of a level for each period, which these models lack unless it is a covariate."""
    areas, periods = response.shape
    levels = np.broadcast_to(np.eye(periods), (areas, periods, periods))
    projected = system.project(levels)
    values, axes = np.linalg.eigh(cross(levels, projected))
    free = values > 1e-7 * cross(levels, system.weigh(levels)).diagonal().max()
    scores = axes[:, free].T @ cross(projected, response[:, :, None])[:, 0]
    if free.any() and chdtrc(free.sum(), scores**2 @ (1 / values[free])) < _BEYOND_CHANCE:
        # A period with no survey can have no level of its own.
        how = "a categorical covariate" if system.layout.seen.any(axis=0).all() else "a covariate, for a straight line"
        notices.stop(
            "common-movement",
            "The areas rise and fall together from period to period, which this model does not expect, so it "
            f"understates their changes. Use the model auto, or add {quoted(time)} as {how}.",
            cautions.MOVED_TOGETHER,
            cautions.USE_AUTO,
        )


@dataclass(frozen=True)
class RaoYu(AreaMethod):
    """With ``spatial`` the lasting effects are SAR, which is Marhuenda, Molina and Morales's model."""

    spatial: bool

    def check(self, name: str, spec: AreaSpec) -> None:
        if not spec.time:
            raise InputError(
                f"The model {name} follows areas over time. Name the column of periods" + offer("time") + "."
            )
        if spec.mse not in (None, "analytic", "bootstrap", "none"):
            raise InputError(f"The model {name} has no MSE {quoted(spec.mse)}. Use analytic or bootstrap.")
        if spec.mse == "bootstrap" and spec.transform != "none":
            raise InputError(f"The bootstrap of {name} does not follow a transform. Use the analytic MSE.")

    def estimate(self, prepared: Prepared, publisher: Publisher, spec: AreaSpec, runner: Runner) -> Outcome:
        study, cells = prepared.study, prepared.study.areas
        assert isinstance(cells, AreaPeriods)
        notices = cells.notices
        data = _Scaled.of(prepared, cells, Sar(study.locations.linked_graph()) if self.spatial else Independent())
        search, unit = Search(data.layout, _is_autoregressive(data.layout, spec, notices)), data.unit
        point, converged = search.climb(data.response, tick=lambda: runner.report("Fitting"))
        if not converged:
            notices.stop(
                "not-converged",
                "The fit did not converge. Do not rely on it: try fewer covariates.",
                cautions.UNSETTLED,
                cautions.USE_AUTO,
            )
        system, response = search.systems()(point), data.response[:, :, None]
        parameters = _parameters(system, search, unit, notices)
        _check_common_movement(system, data.response, str(spec.time), notices)
        if cells.timeline.between_steps and shared_years(cells.timeline.labels):
            notices.stop(
                "own-trends",
                "Averages over windows that overlap move more smoothly than this model expects, so its intervals of "
                "changes over several periods are too short. Use the model auto.",
                cautions.OWN_TRENDS,
                cautions.USE_AUTO,
            )

        runner.report("Finding the MSE")
        first_order = system.first_order()
        if spec.mse == "bootstrap":
            covariance, failed = mse.bootstrap(search, point, spec.replicates, spec.seed, runner)
            parameters |= {"replicates": spec.replicates, "failed_replicates": failed}
            if failed > spec.replicates / 20:
                notices.care(
                    "failed-replicates",
                    f"{failed} bootstrap refits did not converge, and were left out.",
                    cautions.ROUGH,
                )
        elif spec.mse == "none" and spec.transform == "none":
            covariance = first_order
        else:
            covariance = first_order + 2 * mse.g3(system, search)
        variance, least = (
            unit**2 * np.maximum(np.einsum("dtt->dt", matrix).ravel(), 0) for matrix in (covariance, first_order)
        )
        design, beta = prepared.design, data.shift + unit * system.beta(response)[:, 0]
        estimate = design.matrix @ data.shift + unit * system.predict(response).ravel()
        left = study.psi - least  # the variance of y − θ̂
        squares = cross(response, system.project(response)).item()
        return Outcome(
            replace(publisher.analytic(estimate, variance, cells), arrays=period_correlation(covariance)),
            design.matrix @ beta,
            (study.y - estimate) / np.sqrt(np.where(left > 1e-7 * study.psi, left, np.nan)),
            partial(mse.draw_errors, system),
            design.coefficients(beta, system.beta_covariance * unit**2),
            parameters,
            {"direct_weight": system.own_weights().ravel()},
            "reml",
            converged=converged,
            loglik=-float(study.sampled.sum() * np.log(2 * np.pi * unit**2) + system.logdet + squares) / 2,
            estimated=len(beta) + len(point),
            likelihood_key=fingerprint("reml", sorted(design.names), study.y, study.psi, cells.error_correlation),
        )


RAO_YU, SPACE_TIME = RaoYu(spatial=False), RaoYu(spatial=True)
