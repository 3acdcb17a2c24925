"""`auto` as an area-level method."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from sae_core.ground.array_types import Floats, Mask
from sae_core.ground.job import Job
from sae_core.ground.notices import Notices, counted, listing
from sae_core.ground.parallel import Runner
from sae_core.ground.spec.area import AreaSpec
from sae_core.methods.area.covariance import Independent
from sae_core.methods.area.publishing import Publisher, report_rough_benchmark
from sae_core.methods.area.stages import AreaMethod, HeldOut, Outcome, Prepared, chosen_design
from sae_core.methods.auto.averaging import Posterior, infer
from sae_core.methods.auto.effects import Effects, NoEffects, Smooth
from sae_core.methods.auto.evidence import Evidence
from sae_core.methods.auto.marginals import left_out_scores
from sae_core.methods.auto.setting import Setting
from sae_core.study import graph
from sae_core.study.area_study import Study, read_covariates
from sae_core.study.covariates import Design
from sae_core.study.figures import Figures, read_figures
from sae_core.study.locations import Locations
from sae_core.study.pooling import sizes_of
from sae_core.study.variances import refuse_values

_FAR_OUTSIDE = 1.0  # beyond the sampled areas' predictions, as a share of their range


@dataclass(frozen=True)
class _Prepared(Prepared):
    setting: Setting
    effects: Effects


def _evidence(figures: Figures, spec: AreaSpec, known: Mask) -> Evidence:
    survey, areas = figures.survey, figures.areas
    sample_mean = None
    if survey is not None and figures.n is not None:
        sample_mean = np.bincount(survey.area, survey.value, len(areas)) / np.maximum(figures.n, 1)
    return Evidence(
        areas.ids,
        np.where(known, figures.direct, np.nan),
        figures.variance,
        figures.n_eff,
        figures.n,
        sizes_of(figures.n, survey),
        figures.population,
        figures.exact,
        None if survey is None else survey.value,
        sample_mean,
        partial(refuse_values, column=spec.outcome, areas=areas),
    )


def smooth_effects(locations: Locations, notices: Notices) -> Effects:
    if locations.has_graph and locations.graph.nnz:
        return Smooth(locations.graph)
    if locations.has_points and not locations.has_graph:
        notices.info("nearest-neighbours", f"Each area's neighbours are its {locations.spec.k} nearest.")
        return Smooth(graph.nearest(locations.points, locations.spec.k))
    notices.info("no-map", "No area is known to neighbour another, so none borrows from its neighbours.")
    return NoEffects()


def report_unsettled(posterior: Posterior, notices: Notices) -> None:
    if not posterior.converged:
        notices.warn(
            "not-converged",
            "The fit did not converge. Do not rely on it: check the largest and smallest figures and their "
            "precision, or try fewer covariates.",
        )


def _criterion(setting: Setting, effects: Effects, design: Design, penalty: float) -> float:
    """From the evidence at the best β, as AIC and BIC are."""
    model, start = setting.model(design.matrix, effects)
    mode = infer(model, start, averaged=False).mode
    return penalty * (len(design.names) + len(start)) - 2 * (mode.log_evidence + mode.field.occam)


def _predict_hidden(setting: Setting, effects: Effects, design: Floats, hidden: Mask) -> HeldOut:
    posterior = infer(*setting.model(design, effects))
    law = setting.law(posterior, 0.95)
    return HeldOut(law.mean[hidden], law.variance[hidden], posterior.converged)


def _report_extrapolation(study: Study, synthetic: Floats) -> None:
    seen = synthetic[study.sampled]
    reach = _FAR_OUTSIDE * np.ptp(seen)
    if (far := study.known & ((synthetic > seen.max() + reach) | (synthetic < seen.min() - reach))).any():
        study.areas.notices.warn(
            "extrapolated",
            f"The covariates of {counted(int(far.sum()), 'unsampled area')} ({listing(study.areas.ids[far])}) lie far "
            "outside those of the sampled ones, so their estimates may be far off. Check them; a skewed covariate "
            "such as a population does better as its logarithm.",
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
        )
        runner.report("Finding the neighbours")
        effects = smooth_effects(figures.locations, notices)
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
        setting, study, design = prepared.setting, prepared.study, prepared.design
        posterior = infer(*setting.model(design.matrix, prepared.effects), lambda: runner.report("Fitting"))
        report_unsettled(posterior, study.areas.notices)
        runner.report("Finding the intervals")
        law = setting.law(posterior, spec.level)
        if spec.benchmarked:
            report_rough_benchmark(study.areas.notices)
        beta, covariance = setting.coefficients(posterior)
        _report_extrapolation(study, design.matrix @ beta)
        scores = np.full(len(study.y), np.nan)
        scores[study.sampled] = left_out_scores(posterior)
        own, borrowed = setting.weights(posterior)
        return Outcome(
            publisher.posterior(law, study.areas),
            design.matrix @ beta,
            scores,
            partial(setting.shared_errors, replace(posterior, states=[]), law),
            design.coefficients(beta, covariance),
            setting.parameters(posterior, prepared.effects.names),
            {"direct_weight": own} | ({"neighbour_weight": borrowed} if prepared.effects.names else {}),
            "bayes",
            converged=posterior.converged,
            as_surveyed=True,
            expected_variance=setting.noise(law.mean),
        )


AUTO = Auto()
