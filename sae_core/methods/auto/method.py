"""`auto` as an area-level method."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import numpy as np

from sae_core.ground import cautions
from sae_core.ground.array_types import Floats, Mask
from sae_core.ground.job import Job
from sae_core.ground.notices import InputError, Notices, counted, listing
from sae_core.ground.parallel import Runner
from sae_core.ground.spec.area import AreaSpec
from sae_core.methods.area.by_period import period_correlation
from sae_core.methods.area.covariance import Independent
from sae_core.methods.area.publishing import Publisher, report_rough_benchmark
from sae_core.methods.area.stages import AreaMethod, HeldOut, Outcome, Prepared, chosen_design
from sae_core.methods.auto.averaging import find_mode
from sae_core.methods.auto.effects import Effects, NoEffects, Smooth
from sae_core.methods.auto.evidence import Evidence
from sae_core.methods.auto.marginals import marginals
from sae_core.methods.auto.over_time import Lasting
from sae_core.methods.auto.setting import Setting
from sae_core.methods.auto.summary import infer, summarise
from sae_core.study.area_study import Study, read_covariates
from sae_core.study.covariates import Design
from sae_core.study.figures import Figures, read_figures
from sae_core.study.geography import graph
from sae_core.study.geography.locations import Locations
from sae_core.study.periods.cells import AreaPeriods
from sae_core.study.precision.pooling import sizes_of
from sae_core.study.precision.variances import refuse_values

_FAR_OUTSIDE = 1.0  # beyond the sampled areas' predictions, as a share of their range


@dataclass(frozen=True)
class _Prepared(Prepared):
    setting: Setting
    effects: Effects


def _evidence(figures: Figures, spec: AreaSpec, known: Mask) -> Evidence:
    survey, areas = figures.survey, figures.areas
    sample_mean, statistic = None, spec.statistic
    answers = survey.value if survey is not None and statistic == "mean" else None
    if survey is not None and answers is not None and figures.n is not None:
        sample_mean = np.bincount(survey.area, survey.value, len(areas)) / np.maximum(figures.n, 1)
    return Evidence(
        areas.ids,
        np.where(known, figures.direct, np.nan),
        figures.variance,
        figures.n_eff,
        figures.n,
        sizes_of(figures.n, survey),
        None if statistic == "total" else figures.population,
        figures.exact,
        answers,
        sample_mean,
        partial(refuse_values, column=spec.outcome, areas=areas),
    )


def _smooth_effects(locations: Locations, notices: Notices) -> Effects:
    if locations.has_graph and locations.graph.nnz:
        return Smooth(locations.graph)
    if locations.has_points and not locations.has_graph:
        notices.info("nearest-neighbours", f"Each area's neighbours are its {locations.spec.k} nearest.")
        return Smooth(graph.nearest(locations.points, locations.spec.k))
    notices.info("no-map", "No area is known to neighbour another, so none borrows from its neighbours.")
    return NoEffects()


def _over_time(smooth: Effects, cells: AreaPeriods, sampled: Mask) -> Effects:
    if sampled.reshape(cells.shape).sum(axis=1).max() < 2:
        raise InputError(
            "A fit over time needs some area with figures in two periods. Check that each period has estimates, "
            "their precision and the covariates, or fit one period."
        )
    return Lasting.over(smooth, cells.timeline.steps, len(cells.places))


def _report_unsettled(notices: Notices) -> None:
    notices.stop(
        "not-converged",
        "The fit did not converge. Do not rely on it: check the largest and smallest figures and their precision, or "
        "try fewer covariates.",
        cautions.UNSETTLED,
    )


def _criterion(setting: Setting, effects: Effects, design: Design, penalty: float) -> float:
    """From the evidence at the best β, as AIC and BIC are."""
    model, start = setting.model(design.matrix, effects)
    mode = find_mode(model, start)[0]
    return penalty * (len(design.names) + len(start)) - 2 * (mode.log_evidence + mode.field.occam)


def _predict_hidden(setting: Setting, effects: Effects, design: Floats, hidden: Mask) -> HeldOut:
    posterior = infer(*setting.model(design, effects))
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


class Auto(AreaMethod):
    own_scale = True

    def check(self, name: str, spec: AreaSpec) -> None:
        """It has no choice of method."""

    def prepare(self, job: Job, spec: AreaSpec, runner: Runner) -> Prepared:
        runner.report("Reading the files")
        figures = read_figures(job, spec, notices := Notices())
        terms, known = read_covariates(figures.areas, spec, figures.direct)
        Design.of(terms if spec.select == "none" else [], known & ~np.isnan(figures.direct))  # too few areas?
        setting = Setting.of(_evidence(figures, spec, known), spec, notices)
        scale, direct = setting.kind.scale, figures.direct
        rough, noise = setting.likelihood.as_normal()
        variance = setting.noise(direct) if figures.variance is None else figures.variance
        slope = scale.slope(direct)
        study = Study(
            areas=figures.areas,
            locations=figures.locations,
            scale=scale,
            direct=direct,
            variance=variance,
            y=rough * setting.link_unit,
            raw_psi=variance / np.where(slope > 0, slope, np.nan) ** 2,
            psi=np.where(np.isnan(rough), np.nan, noise * setting.link_unit**2),
            terms=terms,
            known=known,
            n=figures.n,
            population=figures.population,
            weight_sum=figures.weight_sum,
            survey=figures.survey,
            exact=figures.exact,
        )
        runner.report("Finding the neighbours")
        effects = _smooth_effects(figures.locations, notices)
        if isinstance(figures.areas, AreaPeriods):
            effects = _over_time(effects, figures.areas, study.sampled)
        study, design, details = chosen_design(study, spec, 2, partial(_criterion, setting, effects), runner)
        return _Prepared(study, Independent(), design, details, setting, effects)

    def noise(self, prepared: Prepared, true_values: Floats) -> Floats:
        assert isinstance(prepared, _Prepared)
        return prepared.setting.noise(true_values)

    def held_out(
        self, prepared: Prepared, spec: AreaSpec, folds: list[tuple[Mask, Floats]]
    ) -> list[Callable[[], HeldOut]]:
        assert isinstance(prepared, _Prepared)
        return [
            partial(_predict_hidden, prepared.setting.hiding(hidden), prepared.effects, design, hidden)
            for hidden, design in folds
        ]

    def estimate(self, prepared: Prepared, publisher: Publisher, spec: AreaSpec, runner: Runner) -> Outcome:
        assert isinstance(prepared, _Prepared)
        setting, study, design, effects = prepared.setting, prepared.study, prepared.design, prepared.effects
        areas, (model, start), tick = (
            study.areas,
            setting.model(design.matrix, effects),
            partial(runner.report, "Fitting"),
        )
        if isinstance(areas, AreaPeriods) and spec.error_correlation:
            from sae_core.methods.auto.correlated import summarise_correlated  # scipy.optimize is slow to import

            summary = summarise_correlated(model, start, areas.error_correlation, tick)
        else:
            summary = summarise(infer(model, start, tick))
        if not summary.converged:
            _report_unsettled(areas.notices)
        runner.report("Finding the intervals")
        law = setting.law(summary.marginals, spec.level)
        if spec.benchmarked:
            report_rough_benchmark(areas.notices)
        published = publisher.posterior(law, areas)
        if summary.period_covariance is not None:
            published.arrays.update(period_correlation(setting.period_covariance(summary, law)))
        beta, named = summary.beta * setting.link_unit, slice(len(design.names))
        beta[0] += model.offset * setting.link_unit
        _report_extrapolation(study, design.matrix @ beta[named])
        return Outcome(
            published,
            model.design @ beta,
            summary.scores,
            setting.sampler(summary, law),
            design.coefficients(beta[named], summary.beta_covariance[named, named] * setting.link_unit**2),
            setting.parameters(summary, effects),
            setting.weights(summary),
            "bayes",
            converged=summary.converged,
            as_surveyed=True,
            expected_variance=setting.noise(law.mean),
        )


AUTO = Auto()
