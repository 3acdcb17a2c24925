"""`sae fit`: the stages that lead from a job to a record, which every area-level method shares."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from functools import partial

import numpy as np
import pandas as pd

from sae_core.ground.array_types import Columns, Floats, Mask
from sae_core.ground.job import Job
from sae_core.ground.notices import InputError
from sae_core.ground.postponed import PatientNotices
from sae_core.ground.record import Details, Record, Sampler, result_table
from sae_core.ground.spec.area import AreaSpec
from sae_core.ground.spec.options import Names
from sae_core.ground.workers.parallel import Runner
from sae_core.methods.area import misfit
from sae_core.methods.area.benchmarking import read_benchmark
from sae_core.methods.area.bounded import held_to_bounds
from sae_core.methods.area.by_period import over_time
from sae_core.methods.area.covariances.covariance import Covariance, Independent
from sae_core.methods.area.mixed import MixedFit, fit_mixed
from sae_core.methods.area.publishing import Published, Publisher
from sae_core.methods.area.selection import inflation_factors, select_terms
from sae_core.methods.area.smoothing import smoothed, variance_columns
from sae_core.study.area_study import Study, load_study
from sae_core.study.covariates import Design
from sae_core.study.map_checks import check_with_the_map
from sae_core.study.periods.cells import AreaPeriods


@dataclass(frozen=True)
class Prepared:
    study: Study
    covariance: Covariance  # of the mixed model that chooses covariates and smooths variances
    design: Design
    details: dict[str, pd.DataFrame]


@dataclass(frozen=True)
class Outcome:
    published: Published
    synthetic: Floats
    residuals: Floats  # standardised
    sampler: Sampler | None  # none where the arrays hold the joint draws
    coefficients: Columns
    parameters: dict[str, float]
    columns: dict[str, Floats]
    method: str
    details: Mapping[str, pd.DataFrame | Columns] = field(default_factory=dict)
    converged: bool = True
    loglik: float | None = None
    estimated: int = 0  # parameters, for AIC
    likelihood_key: str = ""
    as_surveyed: bool = False  # show the survey's own standard errors, not the smoothed ones
    expected_variance: Floats | None = None  # of each direct estimate, where the fit has its own view of that


@dataclass(frozen=True)
class HeldOut:
    """Predictions of the areas that were hidden from a fit."""

    estimate: Floats
    mse: Floats
    converged: bool


class AreaMethod(ABC):
    """A method gives ``estimate``. Unless it says otherwise, fh chooses its covariates and smooths its variances."""

    methods: Names = ("reml", "ml", "moment", "adjusted")
    modelled = True
    own_scale = False  # whether it picks its working scale itself; its predictions are then on the data's own

    @abstractmethod
    def estimate(self, prepared: Prepared, publisher: Publisher, spec: AreaSpec, runner: Runner) -> Outcome: ...

    def covariance(self, study: Study) -> Covariance:
        return Independent()

    def refit(self, prepared: Prepared, spec: AreaSpec, psi: Floats) -> MixedFit:
        return fit_mixed(prepared.covariance, prepared.design.matrix, prepared.study.y, psi, spec.method)

    def held_out(
        self, prepared: Prepared, spec: AreaSpec, folds: list[tuple[Mask, Floats]]
    ) -> list[Callable[[], HeldOut]]:
        """For each fold's hidden areas and design, a task that a worker can run."""
        raise NotImplementedError

    def noise(self, prepared: Prepared, true_values: Floats) -> Floats:
        """The sampling variances, on the scale of ``held_out``, were these the true values."""
        return prepared.study.psi

    def check(self, name: str, spec: AreaSpec) -> None:
        if spec.method not in self.methods:
            raise InputError(f"The model {name} cannot be fitted by the method {spec.method}. Use reml or ml.")

    def prepare(self, job: Job, spec: AreaSpec, runner: Runner) -> Prepared:
        """Everything up to the fit: read, join, choose covariates, smooth the variances."""
        runner.report("Reading the files")
        study = load_study(job, spec, PatientNotices())
        runner.report("Finding the neighbours")
        covariance = self.covariance(study)
        spare = 2 + bool(covariance.shape_name) + {"adjusted": 1, "bayes": 2}.get(spec.method, 0)
        spare = spare if self.modelled else 0
        study, design, details = chosen_design(study, spec, spare, partial(_criterion, study, covariance), runner)
        prepared = Prepared(study, covariance, design, details)
        return replace(prepared, study=smoothed(study, spec, partial(self.refit, prepared, spec), runner))

    def __call__(self, job: Job, spec: AreaSpec, name: str, runner: Runner) -> Record:
        self.check(name, spec)
        prepared = self.prepare(job, spec, runner)
        study = prepared.study
        benchmark = read_benchmark(study.areas, spec, study.known) if spec.benchmarked else None
        publisher = Publisher(study.scale, spec.back_transform == "corrected", benchmark, spec.level, study.known)
        outcome = self.estimate(prepared, publisher, spec, runner)
        study.areas.notices.later(check_with_the_map, study, spec, prepared.design.matrix)
        if not self.own_scale:  # one that has its own scale has rows of its own too, and checks those
            if self.modelled:
                checked = misfit.against_the_survey(study, outcome.published, outcome.synthetic)
                outcome = replace(outcome, details={**outcome.details, **checked})
            study.areas.notices.later(misfit.check_plain_fit, study, outcome.published, spec, self.modelled)
        record = held_to_bounds(_record(job, spec, name, prepared, outcome), study.areas, self.modelled)
        return over_time(record, study.areas) if isinstance(study.areas, AreaPeriods) else record


def chosen_design(
    study: Study, spec: AreaSpec, spare: int, scored: Callable[[Design, float], float], runner: Runner
) -> tuple[Study, Design, dict[str, pd.DataFrame]]:
    """The study with the covariates that were kept, their design, and the tables that describe the choice."""
    details = {}
    if spec.select != "none":
        terms, details["selection"] = select_terms(study, spec, spare, scored, runner)
        study = replace(study, terms=terms)
    design = Design.of(study.terms, study.sampled, spare)
    if len(design.names) > 2:
        details["vif"] = inflation_factors(design, study.sampled, study.areas.notices)
    return study, design, details


def _criterion(study: Study, covariance: Covariance, design: Design, penalty: float) -> float:
    # Always by maximum likelihood, which the iteration of sc does not reach.
    fit = fit_mixed(covariance, design.matrix, study.y, study.psi, "ml")
    return penalty * (len(design.names) + 1 + bool(covariance.shape_name)) - 2 * fit.loglik


def _record(job: Job, spec: AreaSpec, name: str, prepared: Prepared, outcome: Outcome) -> Record:
    study = prepared.study
    areas, sampled, known = study.areas, study.sampled, study.known
    published, wanted = outcome.published, known & (spec.mse != "none")
    # A smoothed variance is shown as it was used, except where the slope back is zero.
    used = (np.nan if outcome.as_surveyed else study.psi) * study.scale.slope(study.direct) ** 2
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
        **({"truth": areas.numbers(spec.truth)} if spec.truth else {})
        | {name: np.where(known | (name == "population"), own, np.nan) for name, own in outcome.columns.items()},
    )
    residuals = {"area": areas.ids, "fitted": outcome.synthetic, "residual": study.y - outcome.synthetic}
    variances = variance_columns(study)
    if outcome.expected_variance is not None:
        variances["expected"] = outcome.expected_variance
    by_area = {"variances": variances, "residuals": residuals | {"standardised": outcome.residuals}}
    details = Details(
        {**prepared.details, **outcome.details, "coefficients": outcome.coefficients}
        | {table: {name: values[sampled] for name, values in columns.items()} for table, columns in by_area.items()}
    )
    loglik = outcome.loglik
    return Record(
        job=job,
        model=name,
        method=outcome.method,
        converged=outcome.converged,
        level=spec.level,
        notices=areas.notices.complete(),
        table=table,
        areas=areas.ids,
        shapes=areas.shapes,
        parameters=outcome.parameters,
        details=details,
        scale=study.scale,
        likelihood_key=outcome.likelihood_key,
        arrays=published.arrays,
        sampler=outcome.sampler,
        loglik=loglik,
        aic=None if loglik is None else 2 * outcome.estimated - 2 * loglik,
        bic=None if loglik is None else float(np.log(sampled.sum())) * outcome.estimated - 2 * loglik,
    )
