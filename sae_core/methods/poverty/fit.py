"""`sae poverty`, from a job to a record."""

from dataclasses import replace

import numpy as np
import pandas as pd

from sae_core.ground import cautions
from sae_core.ground.array_types import Floats
from sae_core.ground.extras import Extras
from sae_core.ground.job import Job
from sae_core.ground.messages import offer
from sae_core.ground.notices import Notices, counted, listing, quoted
from sae_core.ground.record import Record
from sae_core.ground.references import reference_notices
from sae_core.ground.spec.poverty import MEASURES, PovertySpec
from sae_core.ground.streams import generator
from sae_core.ground.workers.parallel import Runner
from sae_core.methods.area.bootstrap import check_size
from sae_core.methods.poverty.benchmarking import Benchmark, check_benchmark
from sae_core.methods.poverty.fitting import Fitted, fit_survey
from sae_core.methods.poverty.inputs import Inputs, read_inputs
from sae_core.methods.poverty.likeness import Likeness
from sae_core.methods.poverty.measures import law_of, showing, stored_draws
from sae_core.methods.poverty.misfit import refits, report_misfit
from sae_core.methods.poverty.moving import slopes
from sae_core.methods.poverty.predicting import Prediction, predict
from sae_core.methods.poverty.survey_figures import direct_measures, overall_measures
from sae_core.methods.poverty.transform import Power, observed
from sae_core.methods.poverty.uncertainty import Simulation, mean_squares
from sae_core.study.survey.adding_up import Sum, report_sums


def _sums(inputs: Inputs, estimates: Floats, mse: Floats, spec: PovertySpec) -> dict[str, Sum]:
    """Of the head count, and of the chosen measure if it adds up."""
    sums, people = {}, inputs.people
    for key, values, estimate, squares in zip(
        MEASURES, observed(people.value, inputs.line), estimates, mse, strict=False
    ):
        if key in ("head-count", spec.measure):
            sums[key] = Sum.of(f"the {MEASURES[key].label.lower()}", replace(people, value=values), estimate, squares)
    return sums


def _report_sums(sums: dict[str, Sum], spec: PovertySpec, notices: Notices) -> None:
    named = {found.code for found in notices} - set(spec.accept)  # some findings give the cause of a gap
    if named & {"weights-per", "census-differs"}:
        return
    unexplained = [one for key, one in sums.items() if key != "head-count" or "poverty-misfit" not in named]
    check = "Check that the census and the survey cover the same people. Add covariates, or give a benchmark"
    remedy = check + offer("covariates", "benchmark") + "."
    report_sums(unexplained, "weight", bool(spec.weight), remedy, notices, *refits(spec))


def _uncertainty(
    fitted: Fitted, prediction: Prediction, spec: PovertySpec, notices: Notices, runner: Runner
) -> tuple[Floats, np.ndarray]:
    """The MSEs and the draws. A bootstrap believes that areas differ only in level, so auto's MSE is the draws'."""
    simulation = Simulation(
        fitted.sample, fitted.y, fitted.likelihood, prediction.population, prediction.shape, spec.seed
    )
    if spec.transform == "auto":
        draws = simulation.draws(spec.replicates, runner)
        return mean_squares(draws, prediction.estimates), draws
    mse = simulation.mse(spec.replicates, runner, notices) + 0 * prediction.estimates
    return mse, simulation.draws(spec.replicates, runner)


def _measures(
    inputs: Inputs, fitted: Fitted, prediction: Prediction, spec: PovertySpec, notices: Notices, runner: Runner
) -> tuple[pd.DataFrame, Extras]:
    """A row for each measure and area, and the arrays that hold their draws."""
    estimates, population, arrays, drawn = prediction.estimates, prediction.population, dict[str, Extras](), None
    mse, lower, upper = np.full((3, *estimates.shape), np.nan)
    if spec.mse != "none":
        mse, drawn = _uncertainty(fitted, prediction, spec, notices, runner)
    sums = _sums(inputs, estimates, mse, spec)
    if spec.benchmark is None:
        _report_sums(sums, spec, notices)
    else:
        benchmark = Benchmark(spec, slopes(population, fitted.fit, fitted.y, prediction.shape), population.people)
        estimates = benchmark.estimates(estimates, sums[spec.measure].se, notices)
        if drawn is not None:
            before, drawn = mean_squares(drawn, prediction.estimates), benchmark.draws(drawn)
            mse = mse * mean_squares(drawn, estimates) / np.where(before > 0, before, np.inf)
    if drawn is not None:
        random = generator(spec.seed, "ties")
        for at, (key, draws) in enumerate(zip(MEASURES, drawn, strict=True)):
            law = law_of(estimates[at], mse[at], draws, spec.level, population.people if key == "head-count" else None)
            lower[at], upper[at] = law.limits(spec.level)
            arrays[key] = stored_draws(law, draws, random)
    direct, variance = map(np.array, zip(*direct_measures(inputs.people, fitted.line, notices), strict=True))
    figures = {"direct": direct, "direct_se": np.sqrt(variance), "estimate": estimates, "mse": mse}
    figures |= {"rmse": np.sqrt(mse), "lower": lower, "upper": upper}
    keys = {"measure": np.repeat(list(MEASURES), len(inputs.areas)), "area": np.tile(inputs.areas.ids, len(MEASURES))}
    return pd.DataFrame(keys | {name: values.ravel() for name, values in figures.items()}), {"parts": arrays}


def _parameters(fitted: Fitted, spec: PovertySpec) -> dict[str, float]:
    found = {"line": fitted.line, "sigma2_u": fitted.fit.sigma2_u, "sigma2_e": fitted.fit.sigma2_e}
    found |= {"cluster_share": fitted.sample.cluster_share} if fitted.sample.cluster_share else {}
    if isinstance(fitted.transform, Power):
        found |= {"shift": fitted.transform.shift} if spec.transform == "shifted-log" or spec.shift else {}
        found |= {"power": fitted.transform.power} if spec.transform == "box-cox" else {}
    found |= {"replicates": spec.replicates} if spec.mse != "none" else {}
    return {name: float(value) for name, value in found.items()}


def fit_poverty(job: Job, spec: PovertySpec, name: str, runner: Runner) -> Record:
    check_benchmark(spec)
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
        "coefficients": pd.DataFrame(fitted.design.coefficients(fit.beta, fitted.likelihood.beta_covariance())),
        "covariates": likeness.table(notices),
        "incomes": pd.DataFrame([report_misfit(inputs, fitted, spec, notices)]),
    }
    details["overall"] = overall_measures(inputs.people, fitted.line)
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
