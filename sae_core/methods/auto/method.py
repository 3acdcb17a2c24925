"""`auto` as an area-level method."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial

import numpy as np
import pandas as pd

from sae_core.ground import cautions
from sae_core.ground.array_types import Floats, Mask
from sae_core.ground.job import Job
from sae_core.ground.messages import offer
from sae_core.ground.notices import InputError, Notices, counted, listing
from sae_core.ground.spec.area import AreaSpec
from sae_core.ground.workers.parallel import Runner
from sae_core.methods.area.by_period import period_correlation
from sae_core.methods.area.covariances.covariance import Independent
from sae_core.methods.area.misfit import bias_in
from sae_core.methods.area.publishing import Publisher, report_rough_benchmark
from sae_core.methods.area.stages import AreaMethod, HeldOut, Outcome, Prepared, chosen_design
from sae_core.methods.auto.averaging import find_mode
from sae_core.methods.auto.calibration import calibrated
from sae_core.methods.auto.cells.everyone import evidence_of_cells, for_everyone, study_of_everyone
from sae_core.methods.auto.cells.gaps import with_varying_gaps
from sae_core.methods.auto.cells.layout import Cells, read_cells
from sae_core.methods.auto.evidence import Evidence
from sae_core.methods.auto.luck import bias_of_luck, report_luck
from sae_core.methods.auto.marginals import marginals
from sae_core.methods.auto.propagation import Model
from sae_core.methods.auto.setting import Setting
from sae_core.methods.auto.structure import Structure, many_covariates, structure_of, with_slopes
from sae_core.methods.auto.summary import Summary, infer, summarise
from sae_core.methods.rows import Rows
from sae_core.methods.weighted_figures import Mapped, check_adding_up, is_weighted, people_of, people_spoken_for
from sae_core.study.area_study import Study, read_covariates
from sae_core.study.bias import report_bias
from sae_core.study.covariates import Design
from sae_core.study.figures import read_figures
from sae_core.study.periods.cells import AreaPeriods

_FAR_OUTSIDE = 1.0  # beyond the sampled areas' predictions, as a share of their range


@dataclass(frozen=True)
class _Prepared(Prepared):
    """``study`` and ``design`` are of the places. The model's own rows are their cells, if they have any."""

    setting: Setting
    structure: Structure
    rows: Rows
    of_rows: Study
    matrix: Floats
    cells: Cells | None


def _report_unsettled(notices: Notices) -> None:
    notices.stop(
        "not-converged",
        "The fit did not converge. Do not rely on it: check the largest and smallest figures and their precision, or "
        "try fewer covariates.",
        cautions.UNSETTLED,
    )


def _criterion(setting: Setting, structure: Structure, design: Design, penalty: float) -> float:
    """From the evidence at the best β, as AIC and BIC are."""
    model, start = setting.model(design.matrix, structure)
    mode = find_mode(model, start)[0]
    return penalty * (len(design.names) + len(start)) - 2 * (mode.log_evidence + mode.field.occam)


def _predict_hidden(setting: Setting, structure: Structure, design: Floats, hidden: Mask) -> HeldOut:
    posterior = infer(*setting.model(design, structure))
    law = setting.law(marginals(posterior), 0.95)
    return HeldOut(law.mean[hidden], law.variance[hidden], posterior.converged)


def _report_extrapolation(study: Study, synthetic: Floats) -> None:
    seen = synthetic[study.sampled]
    reach = _FAR_OUTSIDE * np.ptp(seen)
    if (far := study.known & ((synthetic > seen.max() + reach) | (synthetic < seen.min() - reach))).any():
        study.areas.notices.care(
            "extrapolated",
            f"The covariates of {counted(int(far.sum()), 'unsampled area')} ({listing(study.areas.ids[far])}) lie far "
            "outside those of the sampled ones, so their estimates may be far off. Check them; a skewed covariate "
            "such as a population does better as its logarithm.",
            cautions.UNLIKE,
        )


def _inferred(model: Model, start: Floats, rows: Rows, runner: Runner) -> Summary:
    areas, tick = rows.areas, partial(runner.report, "Fitting")
    if not (isinstance(areas, AreaPeriods) and areas.timeline.between_steps):
        return summarise(infer(model, start, tick))
    if not rows.one_for_each_slot:
        raise InputError(
            "Errors that are correlated between periods can be allowed for in areas and their groups, but not in finer "
            "cells. Leave out the covariates that cut them, or the correlation" + offer("error_correlation") + "."
        )
    from sae_core.methods.auto.correlated import summarise_correlated  # scipy.optimize is slow to import

    return summarise_correlated(model, start, np.kron(areas.error_correlation, np.eye(rows.slots)), tick)


def _against_the_survey(
    prepared: _Prepared, summary: Summary, synthetic: Floats
) -> tuple[Summary, dict[str, pd.DataFrame]]:
    """The posterior, calibrated if the design calls for it, and the tables that hold it against the survey."""
    setting, study, rows, spec = prepared.setting, prepared.of_rows, prepared.rows, prepared.rows.areas.spec
    (mean, variance), eta = setting.moments(summary.marginals), synthetic / setting.link_unit
    noise, notices, details = setting.noise(mean), study.areas.notices, {}
    bias = bias_in(study, mean, variance, noise)
    gap = float(bias["estimate"][0] - bias["survey"][0])
    luck = 0.0 if spec.benchmarked else bias_of_luck(setting, summary, study, eta, gap, variance)
    if is_weighted(study):
        people = people_of(study, rows, prepared.cells.shares.share if prepared.cells else 1.0)
        mapped = Mapped(mean, np.sqrt(variance), noise, people_spoken_for(study, people, rows.period, synthetic))
        if not spec.benchmarked and (
            moved := calibrated(setting, summary, study, rows, mapped, prepared.matrix, eta, bool(luck))
        ):
            summary, mapped, luck = moved, replace(mapped, estimate=setting.moments(moved.marginals)[0]), 0.0
            # The direct estimates may share the design's bias, so agreeing with them before calibration will do too.
            if bias["biased"].any():
                bias = bias_in(study, mapped.estimate, variance, noise)
        details["survey"] = check_adding_up(study, mapped, rows, prepared.study.survey)
    if luck:
        report_luck(luck, notices)
    report_bias(bias, spec, "Add the logarithm of the areas' population as a covariate.", notices)
    return summary, {"bias": pd.DataFrame(bias)} | details


class Auto(AreaMethod):
    own_scale = True

    def check(self, name: str, spec: AreaSpec) -> None:
        """It has no choice of method."""

    def prepare(self, job: Job, spec: AreaSpec, runner: Runner) -> Prepared:
        runner.report("Reading the files")
        notices, cells = Notices(), None
        if spec.by or "population" in job.inputs:
            cells = read_cells(job, spec, notices)
            figures, rows, terms, known = cells.figures, cells.rows, cells.terms, cells.known
            evidence = evidence_of_cells(cells, spec)
        else:
            figures = read_figures(job, spec, notices)
            rows, (terms, known) = Rows.plain(figures.areas), read_covariates(figures.areas, spec, figures.direct)
            evidence = Evidence.of(figures, spec, known)
        surveyed, chosen = known & ~np.isnan(figures.direct), terms if spec.select == "none" else []
        shrunk = many_covariates(chosen, len(np.unique(rows.area[surveyed])))
        Design.of(chosen, surveyed, shrunk=shrunk)  # too few areas?
        setting = Setting.of(evidence, spec, notices)
        study = setting.study(figures, terms, known)
        runner.report("Finding the neighbours")
        survey = cells.everyone.survey if cells else figures.survey
        structure = structure_of(rows, figures.locations, survey, study.sampled, shrunk)
        if cells:
            kind = cells.kind_of_place if evidence.clustered else 0 * rows.group
            structure = with_slopes(structure, rows, kind, chosen, study.sampled)
        details: dict[str, pd.DataFrame] = {}
        if shrunk:
            design = Design.of(terms, study.sampled, shrunk=shrunk)
        else:
            study, design, details = chosen_design(study, spec, 2, partial(_criterion, setting, structure), runner)
        if cells:
            setting = with_varying_gaps(cells, setting, structure, design.matrix, partial(runner.report, "Fitting"))
        whole, by_place = study_of_everyone(cells, setting, design) if cells else (study, design)
        return _Prepared(whole, Independent(), by_place, details, setting, structure, rows, study, design.matrix, cells)

    def noise(self, prepared: Prepared, true_values: Floats) -> Floats:
        assert isinstance(prepared, _Prepared)
        return prepared.setting.noise(true_values)

    def held_out(
        self, prepared: Prepared, spec: AreaSpec, folds: list[tuple[Mask, Floats]]
    ) -> list[Callable[[], HeldOut]]:
        assert isinstance(prepared, _Prepared)
        return [
            partial(_predict_hidden, prepared.setting.hiding(hidden), prepared.structure, design, hidden)
            for hidden, design in folds
        ]

    def estimate(self, prepared: Prepared, publisher: Publisher, spec: AreaSpec, runner: Runner) -> Outcome:
        assert isinstance(prepared, _Prepared)
        setting, study, design = prepared.setting, prepared.study, prepared.design
        model, start = setting.model(prepared.matrix, prepared.structure)
        summary = _inferred(model, start, prepared.rows, runner)
        if not summary.converged:
            _report_unsettled(study.areas.notices)
        beta, named = summary.beta * setting.link_unit, slice(len(design.names))
        beta[0] += model.offset * setting.link_unit
        _report_extrapolation(study, design.matrix @ beta[named])
        runner.report("Finding the intervals")
        synthetic = model.design @ beta
        summary, details = _against_the_survey(prepared, summary, synthetic)
        if spec.benchmarked:
            report_rough_benchmark(study.areas.notices)
        outcome = partial(
            Outcome,
            coefficients=design.coefficients(beta[named], summary.beta_covariance[named, named] * setting.link_unit**2),
            parameters=setting.parameters(summary, prepared.structure),
            method="bayes",
            details=details,
            converged=summary.converged,
            as_surveyed=True,
        )
        if prepared.cells:
            return for_everyone(outcome, details, prepared.cells, setting, summary, synthetic, publisher, runner)
        law = setting.law(summary.marginals, spec.level)
        published = publisher.posterior(law, study.areas)
        if summary.period_covariance is not None:
            published.arrays.update(period_correlation(setting.period_covariance(summary, law)))
        return outcome(
            published,
            synthetic,
            summary.scores,
            setting.sampler(summary, law),
            columns=setting.weights(summary),
            expected_variance=setting.noise(law.mean),
        )


AUTO = Auto()
