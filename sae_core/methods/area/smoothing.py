"""Applying the chosen way of smoothing sampling variances to a study."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from sae_core.ground import cautions
from sae_core.ground.array_types import Columns, Floats
from sae_core.ground.messages import keyword, offer
from sae_core.ground.notices import InputError, listing
from sae_core.ground.spec.area import AreaSpec
from sae_core.ground.streams import generator
from sae_core.ground.workers.parallel import Runner
from sae_core.methods.area.mixed import MixedFit
from sae_core.study.area_study import Study
from sae_core.study.precision import variances
from sae_core.study.precision.pooling import line_on_size, pooled_ratio, sizes_of


def _pooled(study: Study, spec: AreaSpec) -> Study:
    """One variance between units for the whole survey, or else the line of the variances on the populations."""
    if spec.statistic == "total" and spec.transform != "log":
        raise InputError("A total's variance grows with its sample, so it cannot be pooled. Use the log transform.")
    raw, sizes = np.where(study.sampled, study.raw_psi, np.nan), sizes_of(study.n, study.survey)
    exact = study.exact
    if sizes is not None:
        observed = sizes.unit_variances(np.where(exact, np.nan, raw))
        psi = pooled_ratio(observed, np.ones(len(raw)), sizes.freedom) / sizes.effective
    elif study.population is not None:
        psi = line_on_size(raw, study.population, study.sampled)
    else:
        raise InputError(
            "Pooling variances needs the areas' sample sizes"
            + offer("n")
            + " or their populations"
            + offer("population_size")
            + "."
        )
    if (lacking := study.sampled & ~exact & ~(psi > 0)).any():
        raise InputError(f"Smoothing variances needs the size of {listing(study.areas.ids[lacking])}. Fill it in.")
    return replace(study, psi=np.where(exact | ~study.sampled, study.psi, psi))


def smoothed(study: Study, spec: AreaSpec, refit: Callable[[Floats], MixedFit], runner: Runner) -> Study:
    """``refit`` fits the model with other sampling variances."""
    method, notices = spec.smooth_variance, study.areas.notices
    if method == "none":
        return study
    if method == "pooled":
        return _pooled(study, spec)
    sizes = study.sizes if method == "gvf" else study.n
    if sizes is None:
        needs = "n or " + keyword("population_size") if method == "gvf" else "n"
        raise InputError(f"Smoothing variances by {method} needs the areas' sizes. Give " + needs + ".")
    if (lacking := study.sampled & ~(sizes >= (1e-300 if method == "gvf" else 1))).any():
        raise InputError(f"Smoothing variances needs the size of {listing(study.areas.ids[lacking])}. Fill it in.")
    n = np.where(study.sampled, sizes, np.nan)

    def squared_error(psi: Floats) -> Floats:
        runner.report("Smoothing the sampling variances")
        fit = refit(psi)
        return (study.y - fit.estimate) ** 2 + fit.first_order_mse

    if method == "gvf":
        psi = variances.variance_function(study.raw_psi, n)
        if (shortfall := 1 - 1 / np.nanmean((study.raw_psi / psi)[study.raw_psi > 0])) > 0.2:
            notices.stop(
                "gvf-low",
                f"The raw variances scatter so widely that gvf, which fits their logs, runs {shortfall:.0%} below "
                "them on average. The intervals are likely too short; use the smoothing 'pooled'.",
                cautions.TOO_SMALL,
                cautions.USE_AUTO,
            )
    elif method == "bayes":
        psi = study.psi * (n + 1) / (n + 2)
    elif method == "distribution":
        # One respondent gives no variance of its own, so the smoothed one counts as one degree of freedom.
        psi = variances.with_the_model(study.psi, np.maximum(n, 2), squared_error, notices)
    elif study.survey is not None:
        random = generator(spec.seed, "variances")
        psi = study.psi * variances.resampled_ratio(study.survey.area, study.survey.value, len(n), random)
    else:
        psi = study.psi * np.where(n > 1, (n - 1) / n, 1)
        notices.info(
            "resampling-limit",
            "Without the records there is nothing to resample, so bootstrap smoothing used its exact limit, "
            "the variance times (n − 1)/n.",
        )
    return replace(study, psi=np.where(study.exact, study.psi, psi))


def variance_columns(study: Study) -> Columns:
    """Raw and used variances, on the working scale."""
    columns = {"area": study.areas.ids, "raw": study.raw_psi, "used": study.psi, "size": study.sizes}
    return {name: values for name, values in columns.items() if values is not None}
