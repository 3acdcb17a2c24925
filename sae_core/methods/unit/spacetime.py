"""`sae unit`: D'Alò, Falorsi and Solari's space-time EBLUP, from a job to a record."""

import numpy as np
import pandas as pd

from sae_core.ground import cautions, limits
from sae_core.ground.array_types import Floats
from sae_core.ground.job import Job
from sae_core.ground.messages import offer
from sae_core.ground.notices import InputError, Notices, listing, quoted
from sae_core.ground.record import Record, fingerprint, normal_quantile, result_table
from sae_core.ground.spec.unit import KERNELS, UnitSpec
from sae_core.ground.workers.parallel import Runner
from sae_core.methods.unit.effects import Effect, area_effect, time_effect
from sae_core.methods.unit.likelihood import Likelihood, Variances
from sae_core.methods.unit.means import Means
from sae_core.methods.unit.own_movement import fit_with_interaction
from sae_core.methods.unit.panel import Panel, read_panel
from sae_core.methods.unit.prediction import Estimator, Prediction, eblup, predict
from sae_core.methods.unit.survey_weights import pseudo_eblup
from sae_core.methods.unit.two_way import Solution
from sae_core.methods.unit.whole import benchmarked, report_adding_up
from sae_core.study.covariates import refuse_collinear


def _effects(data: Panel, spec: UnitSpec, notices: Notices) -> list[Effect]:
    areas, periods = (int(data.cells.n.any(axis=axis).sum()) for axis in (0, 1))
    effects = []
    if spec.area_effects != "none":
        if areas < 3:
            raise InputError(
                "Area effects need records from three areas or more. Add them, or do without"
                + offer(area_effects="none")
                + "."
            )
        effects.append(area_effect(spec.area_effects, data.locations))
    if spec.time_effects == "ar1" and periods < 3:
        raise InputError("ar1 needs a time column, and records from three periods or more. Use iid or none.")
    if spec.time_effects == "none" or not spec.time:
        return effects
    if spec.slopes == "per-period" or len(data.line.labels) == 1:
        notices.info("time-absorbed", "Each period has its own intercept, which leaves nothing for a time effect.")
        return effects
    if periods < 2:
        raise InputError(
            "A time effect needs records from two periods or more. Add them, or leave it out"
            + offer(time_effects="none")
            + "."
        )
    return [*effects, time_effect(spec.time_effects, data.sizes.shape[1], data.line.points)]


def _check_design(cross: Floats, names: list[str], where: str) -> None:
    """The same test as on a design matrix, from a square root of its cross-products."""
    length = np.sqrt(cross.diagonal())
    length[length == 0] = np.inf
    values, vectors = np.linalg.eigh(cross / np.outer(length, length))
    root = (vectors * np.sqrt(np.where(values > 1e-11, values, 0))).T
    refuse_collinear(root, names, where)


def _means(data: Panel, spec: UnitSpec) -> Means:
    cells, names, labels = data.cells, data.terms.names, data.line.labels
    if spec.slopes == "common":
        _check_design(cells.weighted.xx.sum(axis=0), names, "in the records")
    else:
        limits.require(len(labels) * len(names), limits.UNIT_COEFFICIENTS, "Coefficients", "Use common slopes.")
        if empty := [label for label, n in zip(labels, cells.n, strict=True) if not n.any()]:
            raise InputError(
                f"Slopes per period need records in every period; {listing(empty)} has none. Use common slopes."
            )
        for label, block in zip(labels, cells.weighted.xx, strict=True):
            _check_design(block, names, f"in the period {quoted(label)}")
    return Means.of(cells.weighted, int(cells.n.sum()), spec.slopes == "per-period")


def _coefficients(data: Panel, spec: UnitSpec, fit: Solution) -> pd.DataFrame:
    """With the shifts undone."""
    names, shifts = data.terms.names, data.terms.columns.shifts
    undo = np.eye(len(names))
    undo[0, 1 : len(shifts)] = -np.array(shifts[:-1])
    tables = []
    for at, label in enumerate(data.line.labels if spec.slopes == "per-period" else [""]):
        block = slice(at * len(names), (at + 1) * len(names))
        estimate = undo @ fit.coefficients[block]
        estimate[0] += shifts[-1]
        errors = np.sqrt((undo @ fit.covariance[block, block] @ undo.T).diagonal())
        tables.append(
            pd.DataFrame(
                {"term": [f"{n} @ {label}" if label else n for n in names], "estimate": estimate, "se": errors}
            )
        )
    return pd.concat(tables, ignore_index=True)


def _parameters(fit: Variances, interaction: str, spec: UnitSpec, notices: Notices) -> dict[str, float]:
    parameters = {"sigma2_u": 0.0, "sigma2_e": fit.sigma2}
    if spec.range_km and spec.area_effects in KERNELS:
        parameters["range_km"] = spec.range_km
    if not fit.converged:
        notices.stop(
            "not-converged", "The fit did not converge. Do not rely on it: try simpler effects.", cautions.UNSETTLED
        )
    for part in fit.components:
        effect, between = part.effect, "periods" if part.effect.levels.start else "areas"
        parameters[effect.variance_name] = part.ratio * fit.sigma2
        if effect.shape_name:
            parameters[effect.shape_name] = float(effect.natural(part.t)) if part.ratio else 0.0
        if not part.ratio and between == "areas" and fit.interaction.variance and fit.interaction.rho:
            notices.info("no-lasting-effect", "The areas' movements over time account for all that sets them apart.")
        elif not part.ratio:
            notices.stop(
                "zero-variance",
                f"The variance between {between} was estimated as 0; intervals may be too short.",
                cautions.TOO_SMALL,
            )
        elif effect.shape_name and not part.shape_free:
            notices.caution(
                "at-bound", f"The correlation between {between} ({effect.shape_name}) stopped at its limit."
            )
    if interaction != "none":
        parameters["sigma2_area_time"] = fit.interaction.variance * fit.sigma2
    if interaction == "ar1":
        parameters["rho_area_time"] = fit.interaction.rho if fit.interaction.variance else 0.0
    return parameters


def _report_weights(spec: UnitSpec, notices: Notices) -> None:
    if spec.weight:
        notices.info(
            "precision-weights",
            f"{quoted(spec.weight)} was used as a precision (error variance σ²/w), not as a survey weight"
            + offer("survey_weight")
            + ". The people outside the sample are taken to have the sample's mean 1/w.",
        )
    if spec.survey_weight:
        notices.info(
            "survey-weights",
            f"The estimates and the coefficients use the survey weights {quoted(spec.survey_weight)} (You and Rao's "
            "pseudo-EBLUP). The variances and the likelihood are those of the unweighted model, and the intervals do "
            "not allow for clusters within an area.",
        )


def _table(data: Panel, spec: UnitSpec, estimator: Estimator, prediction: Prediction) -> pd.DataFrame:
    areas, periods, shift = data.locations.areas, len(data.line), data.terms.columns.shifts[-1]
    estimate, sizes, n = shift + prediction.estimate.ravel(), data.populated.T.ravel(), data.cells.n.T.ravel()
    mse = np.maximum(prediction.mse.ravel(), 0) * (np.nan if spec.mse == "none" else 1)
    margin, names = normal_quantile(spec.level) * np.sqrt(mse), areas.names()
    return result_table(
        np.repeat(areas.ids, periods),
        time=np.tile(np.array(data.line.labels, dtype=object), len(areas)) if spec.time else None,
        sampled=n > 0,
        direct=shift + estimator.direct.ravel(),
        direct_se=np.sqrt(estimator.direct_variance.ravel()),
        estimate=estimate,
        mse=mse,
        lower=estimate - margin,
        upper=estimate + margin,
        name=None if names is None else np.repeat(names, periods),
        n=n,
        population=data.sizes.T.ravel(),
        total=estimate * sizes,
        total_rmse=np.sqrt(mse) * sizes,
        total_lower=(estimate - margin) * sizes,
        total_upper=(estimate + margin) * sizes,
    )


def fit_spacetime(job: Job, spec: UnitSpec, name: str, runner: Runner) -> Record:
    data = read_panel(job, spec, runner, notices := Notices())
    areas, cells, means = data.locations.areas, data.cells, _means(data, spec)
    likelihood = Likelihood(means, _effects(data, spec, notices), spec.method, data.line.lags)
    model, interaction = fit_with_interaction(likelihood, means, data.line, spec, runner, notices)
    variances = model.variances
    parameters = _parameters(variances, interaction, spec, notices)
    _report_weights(spec, notices)

    runner.report("Finding the MSE")
    estimator = pseudo_eblup(data, *cells.surveyed, model) if cells.surveyed else eblup(data, means, model)
    prediction = predict(estimator, model, interaction != "none", spec.mse != "none")
    if prediction.shapes_taken_as_known:
        notices.info(
            "mse-simplified", "The MSE treats the correlation parameters as known, since the data do not pin them down."
        )
    if spec.benchmark is None:
        report_adding_up(data, prediction, spec, notices)
    else:
        prediction = benchmarked(data, prediction, spec)
    loglik = variances.loglik + cells.log_weights / 2
    estimated = len(model.products.xy) + 1 + len(variances.point)
    fixed = (sorted(data.terms.names), spec.slopes) if spec.method == "reml" else None
    return Record(
        job=job,
        model=name,
        method=spec.method,
        converged=variances.converged,
        level=spec.level,
        notices=tuple(notices),
        table=_table(data, spec, estimator, prediction),
        areas=areas.ids,
        shapes=areas.shapes,
        likelihood_key=fingerprint("unit", spec.method, fixed, spec.value, cells.n[cells.n > 0], spec.weight),
        arrays={"periods": np.array(data.line.labels), **prediction.arrays} if spec.time else {},
        sampler=None if spec.time and interaction != "ar1" else prediction.sampler,
        parameters=parameters,
        details={"coefficients": _coefficients(data, spec, estimator.solution)},
        loglik=loglik,
        aic=2 * estimated - 2 * loglik,
        bic=float(np.log(means.count)) * estimated - 2 * loglik,
    )
