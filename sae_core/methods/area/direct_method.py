"""The survey's own figures, so that they can be mapped, compared and exported like any fit."""

from dataclasses import replace

import numpy as np
import pandas as pd

from sae_core.ground.notices import InputError
from sae_core.ground.spec.area import BOOTSTRAPS, AreaSpec
from sae_core.ground.workers.parallel import Runner
from sae_core.methods.area.publishing import Publisher
from sae_core.methods.area.stages import AreaMethod, Outcome, Prepared


class Direct(AreaMethod):
    modelled = False

    def estimate(self, prepared: Prepared, publisher: Publisher, spec: AreaSpec, runner: Runner) -> Outcome:
        study = prepared.study
        if spec.benchmarked or spec.mse in BOOTSTRAPS:
            raise InputError("The model direct can be neither benchmarked nor bootstrapped. Choose another model.")
        variance = study.psi if spec.smooth_variance != "none" else np.where(study.raw_psi > 0, study.raw_psi, np.nan)
        published = replace(publisher, corrected=False).analytic(
            study.scale.forward(study.direct), variance, study.areas
        )
        nothing = np.full(len(variance), np.nan)
        return Outcome(
            replace(published, estimate=study.direct, mse=variance * study.scale.slope(study.direct) ** 2),
            nothing,
            nothing,
            lambda random, count: random.standard_normal((len(variance), count)),
            pd.DataFrame({"term": [], "estimate": [], "se": []}),
            {},
            {"direct_weight": np.where(np.isnan(study.direct), np.nan, 1.0)},
            "direct",
            as_surveyed=True,
        )


DIRECT = Direct()
