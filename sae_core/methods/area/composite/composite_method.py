"""The composite estimators as area-level methods."""

from dataclasses import dataclass
from functools import partial

import numpy as np

from sae_core.ground.messages import offer
from sae_core.ground.notices import InputError
from sae_core.ground.spec.area import BOOTSTRAPS, AreaSpec
from sae_core.ground.workers.parallel import Runner
from sae_core.methods.area.composite import composites
from sae_core.methods.area.composite.composites import fit_composite
from sae_core.methods.area.publishing import Publisher, report_rough_benchmark
from sae_core.methods.area.stages import AreaMethod, Outcome, Prepared


@dataclass(frozen=True)
class Composite(AreaMethod):
    combine: composites.Combine
    needs_coverage: bool = False

    def estimate(self, prepared: Prepared, publisher: Publisher, spec: AreaSpec, runner: Runner) -> Outcome:
        study = prepared.study
        if spec.mse in BOOTSTRAPS[1:]:
            raise InputError(
                f"The model {spec.model} has its own MSE, not {spec.mse}. Leave that choice out" + offer("mse") + "."
            )
        fit = fit_composite(self.combine, self.needs_coverage, study, prepared.design.matrix, spec, runner)
        if spec.benchmarked:
            report_rough_benchmark(study.areas.notices)
        residuals = (study.y - fit.synthetic) / np.sqrt(study.psi + fit.synthetic_bias)
        return Outcome(
            publisher.analytic(fit.estimate, fit.mse, study.areas),
            fit.synthetic,
            residuals,
            fit.draw_errors,
            prepared.design.coefficients(fit.beta, fit.beta_covariance),
            fit.parameters,
            fit.columns,
            "composite",
            {"risk": fit.risk} if fit.risk is not None else {},
        )


SYNTHETIC = Composite(composites.regression_alone)
AREA_WEIGHT = Composite(composites.area_weight)
COMMON_WEIGHT = Composite(composites.common_weight)
SSD = Composite(composites.by_size, needs_coverage=True)
ADAPTIVE_SSD = Composite(partial(composites.by_size, tuned=True), needs_coverage=True)
RANK = Composite(composites.by_rank)
