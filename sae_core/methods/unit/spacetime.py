"""`sae unit`: D'Alò, Falorsi and Solari's space-time EBLUP, from a job to a record."""

from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from scipy import linalg

from sae_core.ground import limits
from sae_core.ground.array_types import Floats
from sae_core.ground.job import Job
from sae_core.ground.notices import InputError, Notices, listing, quoted
from sae_core.ground.parallel import Runner
from sae_core.ground.record import Record, fingerprint, normal_quantile, result_table
from sae_core.ground.spec.unit import KERNELS, UnitSpec
from sae_core.methods.unit.effects import Effect, area_effect, time_effect
from sae_core.methods.unit.errors import Predictor
from sae_core.methods.unit.panel import Panel, read_panel
from sae_core.methods.unit.two_way import CrossProducts, TwoWayFit, TwoWayModel
from sae_core.study.covariates import refuse_collinear


def _effects(data: Panel, spec: UnitSpec, notices: Notices) -> list[Effect]:
    areas, periods = (int(data.cells.n.any(axis=axis).sum()) for axis in (0, 1))
    effects = []
    if spec.area_effects != "none":
        if areas < 3:
            raise InputError("Area effects need records from three areas or more. Set area_effects to none.")
        effects.append(area_effect(spec.area_effects, data.locations))
    if spec.time_effects == "ar1" and periods < 3:
        raise InputError("ar1 needs a time column, and records from three periods or more. Use iid or none.")
    if spec.time_effects == "none" or not spec.time:
        return effects
    if spec.slopes == "per-period" or len(data.line.labels) == 1:
        notices.info("time-absorbed", "Each period has its own intercept, which leaves nothing for a time effect.")
        return effects
    if periods < 2:
        raise InputError("A time effect needs records from two periods or more. Add them, or set time_effects to none.")
    return [*effects, time_effect(spec.time_effects, data.sizes.shape[1], data.line.points)]


def _check_design(cross: Floats, names: list[str], where: str) -> None:
    """The same test as on a design matrix, from a square root of its cross-products."""
    length = np.sqrt(cross.diagonal())
    length[length == 0] = np.inf
    values, vectors = np.linalg.eigh(cross / np.outer(length, length))
    root = (vectors * np.sqrt(np.where(values > 1e-11, values, 0))).T
    refuse_collinear(root, names, where)


def _cross_products(data: Panel, spec: UnitSpec) -> CrossProducts:
    cells, names, labels = data.cells, data.terms.names, data.line.labels
    zz = np.block([[np.diag(cells.w.sum(axis=0)), cells.w.T], [cells.w, np.diag(cells.w.sum(axis=1))]])
    zy = np.concatenate([cells.wy.sum(axis=0), cells.wy.sum(axis=1)])
    if spec.slopes == "common":
        xx, xy, zx = (
            cells.wxx.sum(axis=0),
            cells.wxy.sum(axis=0),
            np.vstack([cells.wx.sum(axis=0), cells.wx.sum(axis=1)]),
        )
        _check_design(xx, names, "in the records")
    else:
        limits.require(len(labels) * len(names), limits.UNIT_COEFFICIENTS, "Coefficients", "Use common slopes.")
        if empty := [label for label, n in zip(labels, cells.n, strict=True) if not n.any()]:
            raise InputError(
                f"Slopes per period need records in every period; {listing(empty)} has none. Use common slopes."
            )
        for label, block in zip(labels, cells.wxx, strict=True):
            _check_design(block, names, f"in the period {quoted(label)}")
        xx, xy = linalg.block_diag(*cells.wxx), cells.wxy.ravel()
        zx = np.vstack([np.hstack(list(cells.wx)), linalg.block_diag(*cells.wx.sum(axis=1))])
    return CrossProducts(int(cells.n.sum()), xx, xy, cells.wyy, zx, zy, zz)


def _coefficients(data: Panel, spec: UnitSpec, fit: TwoWayFit) -> pd.DataFrame:
    """With the shifts undone."""
    names, shifts = data.terms.names, data.terms.columns.shifts
    undo = np.eye(len(names))
    undo[0, 1 : len(shifts)] = -np.array(shifts[:-1])
    tables = []
    for at, label in enumerate(data.line.labels if spec.slopes == "per-period" else [""]):
        block = slice(at * len(names), (at + 1) * len(names))
        estimate = undo @ fit.coefficients[block]
        estimate[0] += shifts[-1]
        errors = np.sqrt((undo @ fit.error_covariance[block, block] @ undo.T).diagonal())
        tables.append(
            pd.DataFrame(
                {"term": [f"{n} @ {label}" if label else n for n in names], "estimate": estimate, "se": errors}
            )
        )
    return pd.concat(tables, ignore_index=True)


def _parameters(fit: TwoWayFit, spec: UnitSpec, notices: Notices) -> dict[str, float]:
    parameters = {"sigma2_u": 0.0, "sigma2_e": fit.sigma2}
    if spec.range_km and spec.area_effects in KERNELS:
        parameters["range_km"] = spec.range_km
    if not fit.converged:
        notices.warn("not-converged", "The fit did not converge. Do not rely on it: try simpler effects.")
    if fit.shapes_taken_as_known:
        notices.info(
            "mse-simplified", "The MSE treats the correlation parameters as known, since the data do not pin them down."
        )
    for part in fit.components:
        effect, between = part.effect, "periods" if part.effect.levels.start else "areas"
        parameters[effect.variance_name] = part.ratio * fit.sigma2
        if effect.shape_name:
            parameters[effect.shape_name] = float(effect.natural(part.t)) if part.ratio else 0.0
        if not part.ratio:
            notices.warn(
                "zero-variance", f"The variance between {between} was estimated as 0; intervals may be too short."
            )
        elif effect.shape_name and not part.shape_free:
            notices.warn("at-bound", f"The correlation between {between} ({effect.shape_name}) stopped at its limit.")
    return parameters


def fit_spacetime(job: Job, spec: UnitSpec, name: str, runner: Runner) -> Record:
    data = read_panel(job, spec, runner, notices := Notices())
    areas, cells, periods = data.locations.areas, data.cells, len(data.line.labels)
    products, effects = _cross_products(data, spec), _effects(data, spec, notices)
    fit = TwoWayModel(products, effects, spec.method).fit(spec.mse != "none", lambda: runner.report("Fitting"))
    parameters = _parameters(fit, spec, notices)
    if spec.weight:
        notices.info(
            "precision-weights",
            f"{quoted(spec.weight)} was used as a precision (error variance σ²/w), not as a survey weight. "
            "The people outside the sample are taken to have the sample's mean 1/w.",
        )

    runner.report("Finding the MSE")
    sizes, shift = np.where(data.sizes > 0, data.sizes, np.nan), data.terms.columns.shifts[-1]
    covariance = fit.error_covariance.copy()
    covariance[len(products.xy) :, len(products.xy) :] += 2 * fit.second_order
    g4 = fit.sigma2 * cells.mean_inverse_w * np.maximum(sizes - cells.n, 0) / sizes**2
    predictor = Predictor((data.totals - cells.x) / sizes[..., None], covariance, g4)
    estimate = shift + cells.y / sizes + [predictor.apply(at, fit.coefficients[:, None])[:, 0] for at in range(periods)]
    mse = np.maximum([predictor.cross_product(at, at) for at in range(periods)], 0) * (
        np.nan if spec.mse == "none" else 1
    )
    margin = normal_quantile(spec.level) * np.sqrt(mse)
    n = np.where(cells.n > 0, cells.n, np.nan)
    spread = np.maximum(cells.yy - cells.y**2 / n, 0) / np.where(n > 1, n - 1, np.nan)
    names = areas.names()
    by_cell: dict[str, Any] = {
        "sampled": cells.n > 0,
        "direct": shift + cells.y / n,
        "direct_se": np.sqrt(spread * np.maximum(1 / n - 1 / sizes, 0)),
        "estimate": estimate,
        "mse": mse,
        "lower": estimate - margin,
        "upper": estimate + margin,
        "name": None if names is None else np.tile(names, (periods, 1)),
        "n": cells.n,
        "population": data.sizes,
        "total": estimate * sizes,
        "total_rmse": np.sqrt(mse) * sizes,
        "total_lower": (estimate - margin) * sizes,
        "total_upper": (estimate + margin) * sizes,
    }
    table = result_table(
        np.repeat(areas.ids, periods),
        time=np.tile(np.array(data.line.labels, dtype=object), len(areas)) if spec.time else None,
        **{name: values.T.ravel() for name, values in by_cell.items() if values is not None},
    )
    loglik = fit.loglik + cells.log_weights / 2
    estimated = len(products.xy) + 1 + sum(1 + bool(effect.shape_name) for effect in effects)
    fixed = (sorted(data.terms.names), spec.slopes) if spec.method == "reml" else None
    arrays = {"periods": np.array(data.line.labels), "loadings": predictor.loadings, "covariance": covariance, "g4": g4}
    return Record(
        job=job,
        model=name,
        method=spec.method,
        converged=fit.converged,
        level=spec.level,
        notices=tuple(notices),
        table=table,
        areas=areas.ids,
        shapes=areas.shapes,
        likelihood_key=fingerprint("unit", spec.method, fixed, spec.value, cells.n[cells.n > 0], spec.weight),
        arrays=arrays if spec.time else {},
        sampler=None if spec.time else partial(predictor.draw, {0: 1}),
        parameters=parameters,
        details={"coefficients": _coefficients(data, spec, fit)},
        loglik=loglik,
        aic=2 * estimated - 2 * loglik,
        bic=float(np.log(products.count)) * estimated - 2 * loglik,
    )
