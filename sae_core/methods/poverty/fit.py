"""`sae poverty`, from a job to a record."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import pandas as pd

from sae_core.ground import cautions
from sae_core.ground.array_types import Floats
from sae_core.ground.extras import Extras
from sae_core.ground.job import Job
from sae_core.ground.notices import Notices, counted, listing, quoted
from sae_core.ground.parallel import Runner
from sae_core.ground.record import Record
from sae_core.ground.references import reference_notices
from sae_core.ground.spec.poverty import MEASURES, PovertySpec
from sae_core.ground.streams import generator
from sae_core.methods.area.bootstrap import check_size
from sae_core.methods.poverty.fitting import Fitted, fit_survey
from sae_core.methods.poverty.inputs import Inputs, read_inputs
from sae_core.methods.poverty.likeness import Likeness
from sae_core.methods.poverty.measures import law_of, showing, stored_draws
from sae_core.methods.poverty.misfit import report_misfit
from sae_core.methods.poverty.predicting import Prediction, predict
from sae_core.methods.poverty.transform import observed
from sae_core.methods.poverty.uncertainty import Simulation


def _direct(inputs: Inputs, line: float, notices: Notices) -> Iterator[tuple[Floats, Floats]]:
    """Each measure by the survey alone, and its variance under the design."""
    survey = replace(inputs.survey, weight=inputs.survey.weight * inputs.size)
    for values in observed(survey.value, line):
        found = replace(survey, value=values).estimates(notices)
        yield found.direct, found.variance
    found = replace(survey, statistic="median").estimates(Notices())
    yield found.direct, found.variance

    domains, (order, reached) = survey.domains, survey.domains.ranked(survey.value)
    below, held = np.empty((2, len(order)))
    below[order] = reached - domains.shares[order] / 2
    mean = domains.mean(survey.value)
    mean[~(mean > 0) | (found.n < 2)] = np.nan
    gini = domains.mean(survey.value * (2 * below - 1)) / mean
    # Its variance is that of the mean of its influence function.
    relative = np.nan_to_num(survey.value / mean[survey.area])
    parts = (domains.shares * relative)[order]
    before = np.cumsum(domains.sum(domains.shares * relative)) - domains.sum(domains.shares * relative)
    held[order] = np.cumsum(parts) - parts / 2 - before[survey.area[order]]
    influence = relative * (2 * below - 1 - np.nan_to_num(gini)[survey.area]) - 2 * held
    yield gini, replace(survey, value=influence).estimates(Notices()).variance + 0 * gini


def _measures(
    inputs: Inputs, fitted: Fitted, prediction: Prediction, spec: PovertySpec, notices: Notices, runner: Runner
) -> tuple[pd.DataFrame, Extras]:
    """A row for each measure and area, and the arrays that hold their draws."""
    estimates, arrays = prediction.estimates, dict[str, Extras]()
    mse, lower, upper = np.full((3, *estimates.shape), np.nan)
    if spec.mse != "none":
        simulation = Simulation(
            fitted.sample, fitted.y, fitted.likelihood, prediction.population, prediction.shape, spec.seed
        )
        mse = simulation.mse(spec.replicates, runner, notices) + 0 * estimates
        random = generator(spec.seed, "ties")
        for at, (key, draws) in enumerate(zip(MEASURES, simulation.draws(spec.replicates, runner), strict=True)):
            law = law_of(
                estimates[at], mse[at], draws, spec.level, prediction.population.people if key == "head-count" else None
            )
            lower[at], upper[at] = law.limits(spec.level)
            arrays[key] = stored_draws(law, draws, random)
    direct, variance = map(np.array, zip(*_direct(inputs, fitted.line, notices), strict=True))
    figures = {"direct": direct, "direct_se": np.sqrt(variance), "estimate": estimates, "mse": mse}
    figures |= {"rmse": np.sqrt(mse), "lower": lower, "upper": upper}
    keys = {"measure": np.repeat(list(MEASURES), len(inputs.areas)), "area": np.tile(inputs.areas.ids, len(MEASURES))}
    return pd.DataFrame(keys | {name: values.ravel() for name, values in figures.items()}), {"parts": arrays}


def _parameters(fitted: Fitted, spec: PovertySpec) -> dict[str, float]:
    found = {"line": fitted.line, "sigma2_u": fitted.fit.sigma2_u, "sigma2_e": fitted.fit.sigma2_e}
    found |= {"cluster_share": fitted.sample.cluster_share} if fitted.sample.cluster_share else {}
    found |= {"shift": fitted.transform.shift} if spec.transform == "shifted-log" or spec.shift else {}
    found |= {"power": fitted.transform.power} if spec.transform == "box-cox" else {}
    found |= {"replicates": spec.replicates} if spec.mse != "none" else {}
    return {name: float(value) for name, value in found.items()}


def fit_poverty(job: Job, spec: PovertySpec, name: str, runner: Runner) -> Record:
    runner.report("Reading the files")
    inputs = read_inputs(job, spec, notices := Notices(), runner)
    areas, census = inputs.areas, inputs.census
    if spec.mse != "none":
        check_size(len(areas), spec.replicates)
    facts = {"name": areas.names(), "region": census.regions_of(inputs.places, areas.ids)}
    facts["truth"] = areas.numbers(spec.truth) if spec.truth else None
    fitted, likeness = fit_survey(inputs, spec, notices), Likeness(inputs)
    prediction = predict(inputs, fitted, likeness, spec, notices)
    people, fit = prediction.population.people, fitted.fit
    if (empty := np.isnan(people)).any():
        notices.care(
            "no-households",
            f"There is no estimate for {counted(int(empty.sum()), 'area')} with no complete household in "
            f"{quoted(census.name)}: {listing(areas.ids[empty])}.",
            cautions.NO_ESTIMATE,
        )
    if (unequal := np.isnan(prediction.estimates[-1]) & ~empty).any():
        notices.caution(
            "no-gini",
            f"There is no Gini for {counted(int(unequal.sum()), 'area')} whose mean income may be 0 or less: "
            f"{listing(areas.ids[unequal])}.",
        )
    details = {
        "coefficients": fitted.design.coefficients(fit.beta, fitted.likelihood.beta_covariance()),
        "covariates": likeness.table(notices),
        "incomes": pd.DataFrame([report_misfit(inputs, fitted, spec, notices)]),
    }
    details["measures"], arrays = _measures(inputs, fitted, prediction, spec, notices, runner)
    notices.merge(reference_notices(job))
    n = np.bincount(inputs.survey.area, minlength=len(areas))
    facts |= {"sampled": n > 0, "n": 1.0 * n, "population": people}
    table = pd.DataFrame({column: values for column, values in facts.items() if values is not None})
    method = "eb" if spec.link else "census-eb"
    parameters = _parameters(fitted, spec)
    record = Record(
        job,
        name,
        method,
        True,
        spec.level,
        tuple(notices),
        table,
        areas.ids,
        areas.shapes,
        parameters,
        details,
        arrays=arrays,
    )
    return showing(record, spec.measure)
