"""`sae fit`: from a job to a Result, for every area-level model and composite estimator."""

from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd

from sae_core.area.benchmarking import read_benchmark
from sae_core.area.bootstrap import bootstrap
from sae_core.area.composites import fit_composite
from sae_core.area.covariance import Covariance
from sae_core.area.design import Design
from sae_core.area.mixed import MixedFit, check_method, covariance_for, fit_mixed
from sae_core.area.publishing import Published, Publisher
from sae_core.area.smoothing import smoothed, variance_table
from sae_core.area.study import Study, load_study
from sae_core.area.variances import looks_like_rates
from sae_core.arrays import Floats
from sae_core.assess.selection import inflation_factors, select_terms
from sae_core.job import Job
from sae_core.notices import InputError, Notices, counted
from sae_core.parallel import Runner
from sae_core.result import Result
from sae_core.spec import BOOTSTRAPS, MIXED_MODELS, AreaSpec
from sae_core.support import Sampler, Support, fingerprint, result_table


@dataclass(frozen=True)
class Prepared:
    study: Study
    model: str
    covariance: Covariance  # fh's, for a composite
    design: Design
    details: dict[str, pd.DataFrame]


@dataclass(frozen=True)
class _Outcome:
    published: Published
    synthetic: Floats
    residuals: Floats  # standardised
    sampler: Sampler
    coefficients: pd.DataFrame
    parameters: dict[str, float]
    columns: dict[str, Floats]
    details: dict[str, pd.DataFrame] = field(default_factory=dict)
    converged: bool = True
    loglik: float | None = None
    estimated: int = 0  # parameters, for AIC


def default_model(job: Job) -> str:
    return "mml" if {"boundaries", "neighbours"} & set(job.inputs) else "fh"


def prepare(job: Job, spec: AreaSpec, runner: Runner) -> Prepared:
    """Everything up to the fit: read, join, choose covariates, smooth the variances."""
    runner.report("Reading the files")
    study = load_study(job, spec, Notices())
    model = spec.model or default_model(job)
    mixed = model if model in MIXED_MODELS else "fh"
    check_method(mixed, spec.method)
    runner.report("Finding the neighbours")
    covariance = covariance_for(mixed, study.locations, study.sampled)
    spare = 2 + bool(covariance.shape_name) + (spec.method == "adjusted")
    details = {}
    if spec.select != "none":
        terms, details["selection"] = select_terms(study, mixed, covariance, spec, spare, runner)
        study = replace(study, terms=terms)
    design = Design.of(study.terms, study.sampled, spare)
    if len(design.names) > 2:
        details["vif"] = inflation_factors(design, study.sampled, study.areas.notices)
    study = smoothed(study, spec, mixed, covariance, design.matrix, runner)
    return Prepared(study, model, covariance, design, details)


def fit_areas(job: Job, spec: AreaSpec, runner: Runner) -> Result:
    prepared = prepare(job, spec, runner)
    study, mixed = prepared.study, prepared.model in MIXED_MODELS
    areas, sampled, known = study.areas, study.sampled, study.known
    benchmark = read_benchmark(areas, spec, known) if spec.benchmarked else None
    publisher = Publisher(study.scale, spec.back_transform == "corrected", benchmark, spec.level, known)
    outcome = (_mixed if mixed else _direct if prepared.model == "direct" else _composite)(
        prepared, publisher, spec, runner
    )

    published, wanted = outcome.published, known & (spec.mse != "none")
    _check_range(study, published, spec)
    # A smoothed variance is shown as it was used, except where the slope back is zero.
    used = (np.nan if prepared.model == "direct" else study.psi) * study.scale.slope(study.direct) ** 2
    table = result_table(
        areas.ids,
        sampled=sampled | (~known & ~np.isnan(study.direct)),
        direct=study.direct,
        direct_se=np.sqrt(np.where(used > 0, used, np.where(np.isnan(study.direct), np.nan, study.variance))),
        estimate=np.where(known, published.estimate, np.nan),
        mse=np.where(wanted, published.mse, np.nan),
        lower=np.where(wanted, published.lower, np.nan),
        upper=np.where(wanted, published.upper, np.nan),
        name=areas.names(),
        n=study.n,
        truth=areas.numbers(spec.truth) if spec.truth else None,
        **{name: np.where(known, values, np.nan) for name, values in outcome.columns.items()},
    )
    residuals = {"area": areas.ids, "fitted": outcome.synthetic, "residual": study.y - outcome.synthetic}
    details = prepared.details | outcome.details
    details["coefficients"], details["variances"] = outcome.coefficients, variance_table(study)
    details["residuals"] = pd.DataFrame(
        {name: values[sampled] for name, values in (residuals | {"standardised": outcome.residuals}).items()}
    )
    key = ""
    if mixed and prepared.model != "sc" and spec.method in ("ml", "reml"):
        fixed = sorted(prepared.design.names) if spec.method == "reml" else None
        key = fingerprint(spec.method, fixed, study.y, study.psi)
    loglik = outcome.loglik
    return Result(
        model=prepared.model,
        method=spec.method if mixed else "direct" if prepared.model == "direct" else "composite",
        converged=outcome.converged,
        level=spec.level,
        notices=tuple(areas.notices),
        _table=table,
        _support=Support(job, areas.ids, areas.shapes, study.scale, key, sampler=outcome.sampler),
        _parameters=outcome.parameters,
        _details=details,
        loglik=loglik,
        aic=None if loglik is None else 2 * outcome.estimated - 2 * loglik,
        bic=None if loglik is None else float(np.log(sampled.sum())) * outcome.estimated - 2 * loglik,
    )


def _check_range(study: Study, published: Published, spec: AreaSpec) -> None:
    below = int((published.lower[study.known] < 0).sum())
    if below and spec.mse != "none" and looks_like_rates(study.direct, spec.outcome):
        study.areas.notices.info(
            "negative-rates",
            f"The values look like rates, yet the interval reaches below 0 in {counted(below, 'area')}. "
            "The arcsine transform keeps rates in range.",
        )


def _mixed(prepared: Prepared, publisher: Publisher, spec: AreaSpec, runner: Runner) -> _Outcome:
    study, covariance, notices = prepared.study, prepared.covariance, prepared.study.areas.notices
    fit = fit_mixed(
        prepared.model,
        covariance,
        prepared.design.matrix,
        study.y,
        study.psi,
        spec.method,
        lambda: runner.report("Fitting"),
    )
    parameters = {"sigma2_u": fit.sigma2}
    if covariance.shape_name:
        parameters[covariance.shape_name] = fit.system.shape
    elif prepared.model == "exponential" and spec.range_km:
        parameters["range_km"] = spec.range_km
    _report_outcome(fit, covariance, notices)

    runner.report("Finding the MSE")
    resample = spec.mse in BOOTSTRAPS or (spec.mse is None and spec.benchmarked)
    needed = not (resample or spec.mse == "none") or (spec.transform != "none" and publisher.corrected)
    mse = fit.mse(notices) if needed else fit.first_order_mse
    published = publisher.analytic(fit.estimate, mse, study.areas)
    if resample:
        published, failed = bootstrap(fit, mse, published.estimate, publisher, spec, runner, notices)
        parameters |= {"replicates": spec.replicates, "failed_replicates": failed}
    elif spec.benchmarked and spec.mse == "analytic":
        _report_rough_benchmark(notices)

    own = fit.model.w * fit.system.g1()
    columns = {"direct_weight": own}
    if prepared.model != "fh":
        columns["neighbour_weight"] = fit.system.smooth(np.ones((len(own), 1)))[:, 0] - own
    left = study.psi - fit.first_order_mse  # the variance of y − θ̂
    return _Outcome(
        published,
        fit.synthetic,
        (study.y - fit.estimate) / np.sqrt(np.where(left > 1e-7 * study.psi, left, np.nan)),
        fit.draw_errors,
        prepared.design.coefficients(fit.beta, fit.beta_covariance),
        parameters,
        columns,
        converged=fit.converged,
        loglik=fit.loglik,
        estimated=len(fit.beta) + 1 + bool(covariance.shape_name),
    )


def _report_outcome(fit: MixedFit, covariance: Covariance, notices: Notices) -> None:
    if not fit.converged:
        notices.warn(
            "not-converged",
            f"The fit did not converge in {fit.rounds} rounds. Do not rely on it: try a simpler model or fewer "
            "covariates.",
        )
    if fit.sigma2 == 0:
        notices.warn(
            "zero-variance",
            "The variance between areas was estimated as 0, so every estimate is the regression's alone"
            + (", the spatial parameter is unknown and shown as 0," if covariance.shape_name else "")
            + " and the intervals are likely too short. The method adjusted keeps the variance above 0.",
        )
    if fit.shape_at_bound:
        notices.warn(
            "at-bound",
            f"The spatial parameter stopped at its limit ({fit.system.shape:.4g}). The estimates hold, but the "
            "parameter itself says little; compare with fh, or add covariates.",
        )


def _report_rough_benchmark(notices: Notices) -> None:
    notices.info(
        "benchmark-mse", "Without a bootstrap, the square of each area's benchmarking move is added to its MSE."
    )


def _direct(prepared: Prepared, publisher: Publisher, spec: AreaSpec, runner: Runner) -> _Outcome:
    """The survey's own figures, so that they can be mapped, compared and exported like any fit."""
    study = prepared.study
    if spec.benchmarked or spec.mse in BOOTSTRAPS:
        raise InputError("The model direct can be neither benchmarked nor bootstrapped. Choose another model.")
    variance = study.psi if spec.smooth_variance != "none" else np.where(study.raw_psi > 0, study.raw_psi, np.nan)
    published = replace(publisher, corrected=False).analytic(study.scale.forward(study.direct), variance, study.areas)
    nothing = np.full(len(variance), np.nan)
    return _Outcome(
        replace(published, estimate=study.direct, mse=variance * study.scale.slope(study.direct) ** 2),
        nothing,
        nothing,
        lambda random, count: random.standard_normal((len(variance), count)),
        pd.DataFrame({"term": [], "estimate": [], "se": []}),
        {},
        {"direct_weight": np.where(np.isnan(study.direct), np.nan, 1.0)},
    )


def _composite(prepared: Prepared, publisher: Publisher, spec: AreaSpec, runner: Runner) -> _Outcome:
    study = prepared.study
    if spec.mse in BOOTSTRAPS[1:]:
        raise InputError(f"The model {prepared.model} has its own MSE, not {spec.mse}. Leave mse out.")
    fit = fit_composite(prepared.model, study, prepared.design.matrix, spec, runner)
    if spec.benchmarked:
        _report_rough_benchmark(study.areas.notices)
    residuals = (study.y - fit.synthetic) / np.sqrt(study.psi + fit.synthetic_bias)
    return _Outcome(
        publisher.analytic(fit.estimate, fit.mse, study.areas),
        fit.synthetic,
        residuals,
        fit.draw_errors,
        prepared.design.coefficients(fit.beta, fit.beta_covariance),
        fit.parameters,
        fit.columns,
        {"risk": fit.risk} if fit.risk is not None else {},
    )
