"""The Fay–Herriot model as an area-level method, with any covariance of its area effects."""

from collections.abc import Callable
from copy import copy
from dataclasses import dataclass
from functools import partial

import numpy as np

from sae_core.ground import cautions
from sae_core.ground.array_types import Floats, Mask
from sae_core.ground.messages import offer
from sae_core.ground.notices import InputError, Notices
from sae_core.ground.record import fingerprint
from sae_core.ground.spec.area import BOOTSTRAPS, AreaSpec
from sae_core.ground.spec.options import Names
from sae_core.ground.workers.parallel import Runner, one_blas_thread
from sae_core.methods.area.covariances.covariance import Covariance, Independent
from sae_core.methods.area.flat_bayes import FlatPosterior
from sae_core.methods.area.mixed import MixedFit, fit_mixed
from sae_core.methods.area.model import Model
from sae_core.methods.area.publishing import Publisher, report_rough_benchmark
from sae_core.methods.area.stages import AreaMethod, HeldOut, Outcome, Prepared
from sae_core.study.area_study import Study
from sae_core.study.geography.locations import Locations


@dataclass(frozen=True)
class Variant(AreaMethod):
    build: Callable[[Locations, Mask], Covariance]
    methods: Names = ("reml", "ml", "adjusted")
    fitter: type[Model] = Model
    follows_sample: bool = False  # whether the covariance depends on which areas are sampled

    def covariance(self, study: Study) -> Covariance:
        return self.build(study.locations, study.sampled)

    def refit(self, prepared: Prepared, spec: AreaSpec, psi: Floats) -> MixedFit:
        return fit_mixed(
            prepared.covariance, prepared.design.matrix, prepared.study.y, psi, spec.method, fitter=self.fitter
        )

    def held_out(
        self, prepared: Prepared, spec: AreaSpec, folds: list[tuple[Mask, Floats]]
    ) -> list[Callable[[], HeldOut]]:
        study = prepared.study
        shared = None if self.follows_sample else self.covariance(study)
        fits = [
            partial(
                fit_mixed,
                shared or self.build(study.locations, study.sampled & ~hidden),
                design,
                np.where(hidden, np.nan, study.y),
                np.where(hidden, np.nan, study.psi),
                spec.method,
                fitter=self.fitter,
            )
            for hidden, design in folds
        ]
        with one_blas_thread():
            first = fits[0]()  # the other folds start from it
            known = _held_out(first, folds[0][0])
        others = zip(fits[1:], folds[1:], strict=True)
        later = [partial(_predict_hidden, partial(fit, near=first.head_start), hidden) for fit, (hidden, _) in others]
        return [partial(copy, known), *later]

    def estimate(self, prepared: Prepared, publisher: Publisher, spec: AreaSpec, runner: Runner) -> Outcome:
        study, covariance, notices = prepared.study, prepared.covariance, prepared.study.areas.notices
        fit = fit_mixed(
            covariance,
            prepared.design.matrix,
            study.y,
            study.psi,
            spec.method,
            lambda: runner.report("Fitting"),
            self.fitter,
        )
        parameters = {"sigma2_u": fit.sigma2}
        if covariance.shape_name:
            parameters[covariance.shape_name] = fit.system.shape
        parameters |= covariance.fixed
        _report_outcome(fit, covariance, notices)

        runner.report("Finding the MSE")
        resample = spec.mse in BOOTSTRAPS or (spec.mse is None and spec.benchmarked)
        needed = not (resample or spec.mse == "none") or (spec.transform != "none" and publisher.corrected)
        mse = fit.mse(notices) if needed else fit.first_order_mse
        published = publisher.analytic(fit.estimate, mse, study.areas)
        if resample:
            from sae_core.methods.area.bootstrap import bootstrap

            published, failed = bootstrap(fit, mse, published.estimate, publisher, spec, runner, notices)
            parameters |= {"replicates": spec.replicates, "failed_replicates": failed}
        elif spec.benchmarked and spec.mse == "analytic":
            report_rough_benchmark(notices)

        own = fit.model.w * fit.system.g1()
        columns = {"direct_weight": own}
        if covariance.borrows:
            columns["neighbour_weight"] = fit.system.smooth(np.ones((len(own), 1)))[:, 0] - own
        key = ""
        if self.fitter is Model and spec.method in ("ml", "reml"):
            fixed = sorted(prepared.design.names) if spec.method == "reml" else None
            key = fingerprint(spec.method, fixed, study.y, study.psi)
        return Outcome(
            published,
            fit.synthetic,
            _standardised(study, fit),
            fit.draw_errors,
            prepared.design.coefficients(fit.beta, fit.beta_covariance),
            parameters,
            columns,
            spec.method,
            converged=fit.converged,
            loglik=fit.loglik,
            likelihood_key=key,
            estimated=len(fit.beta) + 1 + bool(covariance.shape_name),
        )


class FayHerriot(Variant):
    """It alone can also be fitted by hierarchical Bayes."""

    def check(self, name: str, spec: AreaSpec) -> None:
        super().check(name, spec)
        if spec.method == "bayes" and spec.mse in BOOTSTRAPS:
            raise InputError(
                "The method bayes takes its MSE from the posterior, not from a bootstrap. Leave it out"
                + offer("mse")
                + "."
            )

    def estimate(self, prepared: Prepared, publisher: Publisher, spec: AreaSpec, runner: Runner) -> Outcome:
        if spec.method != "bayes":
            return super().estimate(prepared, publisher, spec, runner)
        runner.report("Fitting")
        study, design = prepared.study, prepared.design
        posterior = FlatPosterior(fit_mixed(prepared.covariance, design.matrix, study.y, study.psi, "reml"))
        beta, covariance = posterior.coefficients()
        if spec.benchmarked:
            report_rough_benchmark(study.areas.notices)
        return Outcome(
            publisher.posterior(posterior.law(study.scale, publisher.corrected, spec.level), study.areas),
            design.matrix @ beta,
            _standardised(study, posterior.fit),
            posterior.draw_errors,
            design.coefficients(beta, covariance),
            {"sigma2_u": posterior.sigma2},
            {"direct_weight": posterior.own_weights()},
            spec.method,
        )


def _standardised(study: Study, fit: MixedFit) -> Floats:
    """These are also each figure's distance from what the other areas predict, in standard errors."""
    left = study.psi - fit.first_order_mse  # the variance of y − θ̂
    return (study.y - fit.estimate) / np.sqrt(np.where(left > 1e-7 * study.psi, left, np.nan))


def _held_out(fit: MixedFit, hidden: Mask) -> HeldOut:
    return HeldOut(fit.estimate[hidden], fit.mse(Notices())[hidden], fit.converged)


def _predict_hidden(fit: Callable[[], MixedFit], hidden: Mask) -> HeldOut:
    return _held_out(fit(), hidden)


def _report_outcome(fit: MixedFit, covariance: Covariance, notices: Notices) -> None:
    if not fit.converged:
        notices.stop(
            "not-converged",
            f"The fit did not converge in {fit.rounds} rounds. Do not rely on it: try a simpler model or fewer "
            "covariates.",
            cautions.UNSETTLED,
            cautions.USE_AUTO,
        )
    if fit.sigma2 == 0:
        notices.stop(
            "zero-variance",
            "The variance between areas was estimated as 0, so every estimate is the regression's alone"
            + (", the spatial parameter is unknown and shown as 0," if covariance.shape_name else "")
            + " and the intervals are likely too short. The method adjusted keeps the variance above 0.",
            cautions.TOO_SMALL,
            cautions.USE_AUTO,
        )
    if fit.shape_at_bound:
        notices.caution(
            "at-bound",
            f"The spatial parameter stopped at its limit ({fit.system.shape:.4g}). The estimates hold, but the "
            "parameter itself says little; compare with fh, or add covariates.",
        )


FH = FayHerriot(lambda *_: Independent(), ("reml", "ml", "moment", "adjusted", "bayes"))
