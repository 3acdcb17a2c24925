"""`sae ipf`: spatial microsimulation, from a job to a record."""

from functools import partial

import numpy as np
import pandas as pd
from scipy import sparse

from sae_core.ground import cautions, limits
from sae_core.ground.array_types import Floats, Ints, Mask
from sae_core.ground.extras import Extras
from sae_core.ground.job import Job
from sae_core.ground.messages import keyword, offer
from sae_core.ground.notices import InputError, Notices, counted, listing, quoted
from sae_core.ground.record import Record, result_table
from sae_core.ground.scale import Scale
from sae_core.ground.spec.records import IpfSpec
from sae_core.ground.workers.parallel import Runner
from sae_core.methods.area.bootstrap import check_size
from sae_core.methods.ipf.bootstrap import Simulation
from sae_core.methods.ipf.inputs import Inputs, read_inputs
from sae_core.methods.ipf.nested_error import fit_nested_error
from sae_core.methods.ipf.raking import Raked, indicators, rake
from sae_core.methods.ipf.statistics import synthetic
from sae_core.study.covariates import Design, Term
from sae_core.study.survey.adding_up import Sum, report_sums

_FITS = 1e-6  # a gap to the margins, as a share of the area, that still counts as converged


def _targets(inputs: Inputs) -> tuple[list[Floats], Floats]:
    """The shares to rake to, and each area's population; NaN where there can be no estimate."""
    areas, notices = inputs.areas, inputs.areas.notices
    totals = np.array([margin.counts.sum(axis=1) for margin in inputs.margins])
    population = totals.max(axis=0)
    for faulty, code, text in (
        (np.isnan(population), "no-margins", "with missing margins"),
        (totals.min(axis=0) == 0, "empty-zones", "where a margin counts no one"),
    ):
        if faulty.any():
            notices.care(
                code,
                f"There is no estimate for {counted(int(faulty.sum()), 'area')} {text}: {listing(areas.ids[faulty])}.",
                cautions.NO_ESTIMATE,
            )
            population[faulty] = np.nan
    if np.isnan(population).all():
        raise InputError("No area has complete margins with people in them. Check the margins.")
    gap = 1 - totals.min(axis=0) / population
    if (disagree := gap > 1e-9).any():
        (partial(notices.care, for_readers=cautions.UNRAKED) if np.nanmax(gap) > 0.05 else notices.info)(
            "margins-rescaled",
            f"The margins' totals disagree, by up to {np.nanmax(gap):.1%}, in {counted(int(disagree.sum()), 'area')} "
            f"({listing(areas.ids[disagree])}), and were rescaled to the largest.",
        )
    targets = []
    for at, margin in enumerate(inputs.margins):
        counts = np.where(np.isnan(population)[:, None], 0, margin.counts)
        unseen = ~np.isin(np.arange(len(margin.categories)), inputs.categories[:, at])
        if counts[:, unseen].any():
            notices.care(
                "no-respondents",
                f"No respondent is in the category {listing(margin.categories[unseen & counts.any(axis=0)])} of "
                f"{quoted(margin.variable)}, which holds {counts[:, unseen].sum() / counts.sum():.1%} of the "
                "population. The other categories stand in for it, which may bias the estimates; "
                "merging categories is better.",
                cautions.MAY_BE_BIASED,
            )
        counts[:, unseen] = 0
        targets.append(counts / np.maximum(counts.sum(axis=1, keepdims=True), 1e-300))
    return targets, population


def _in_shares(population: Floats) -> bool:
    return any(np.allclose(population, whole, rtol=0.02) for whole in (1, 100))


def _has_mse(inputs: Inputs, spec: IpfSpec) -> bool:
    notices = inputs.areas.notices
    if inputs.national:
        (notices.info if spec.mse == "none" else partial(notices.stop, for_readers=cautions.PROFILE_ONLY))(
            "national-sample",
            f"{quoted(inputs.survey.table.name)} has no area ids in a column {quoted(inputs.areas.spec.id)}, so it "
            "was taken as a national sample. The estimates have no MSE and no intervals: Moretti and Whitworth's MSE "
            "needs each record's area, to learn how far areas differ beyond their margins. If the records do have "
            "ids, name their column" + offer("id") + ".",
        )
    elif spec.mse != "none" and spec.statistic in spec.statistics_without_mse:
        notices.stop(
            "no-mse",
            f"IPF's MSE is for means and totals, so these {spec.statistic}s have no intervals.",
            cautions.NO_MARGINS,
        )
    return spec.mse != "none" and not inputs.national and spec.statistic not in spec.statistics_without_mse


def _simulation(
    inputs: Inputs, spec: IpfSpec, averaging: sparse.csr_array, shares: Floats, population: Floats, known: Mask
) -> tuple[Simulation, pd.DataFrame]:
    areas, survey, logged = inputs.areas, inputs.survey, spec.transform == "log"
    if logged:
        survey.table.refuse(
            survey.value <= 0, spec.value, "a value that has no log", "Correct it, or use no transform."
        )
    terms, means = [], []
    for column in spec.covariates:
        terms.append(Term(column, [column], survey.table.numbers(column, areas.notices)[:, None]))
        means.append(areas.numbers(column)[:, None])
        areas.refuse(known & np.isnan(means[-1][:, 0]), column, "no population mean", "Give each area one.")
    for at, margin in enumerate(() if spec.covariates else inputs.margins):
        seen = np.unique(inputs.categories[:, at])[1:]
        names = [f"{margin.variable}[{label}]" for label in margin.categories[seen]]
        terms.append(Term(margin.variable, names, (inputs.categories[:, [at]] == seen).astype(float)))
        counts = np.nan_to_num(margin.counts)
        means.append(
            counts[:, seen]
            / np.maximum(counts[:, np.unique(inputs.categories[:, at])].sum(axis=1, keepdims=True), 1e-300)
        )
    design = Design.of(terms, np.ones(len(survey.area), dtype=bool))
    model = fit_nested_error(design.matrix, np.log(survey.value) if logged else survey.value, survey.area)
    fitted = design.matrix @ model.beta
    population_fitted = np.nan_to_num(np.column_stack([np.ones(len(areas)), *means])) @ design.to_original @ model.beta
    if in_shares := _in_shares(population[known]):
        areas.notices.info(
            "margins-shares",
            "The margins sum to 1 or 100 everywhere, so they were taken as shares of large populations.",
        )
    sizes = np.where(known & ~np.full(len(known), in_shares), np.maximum(population, 1), np.inf)
    simulation = Simulation(
        model, fitted, population_fitted, shares @ (averaging @ fitted), sizes, survey.area, averaging, shares, logged
    )
    return simulation, pd.DataFrame(design.coefficients(model.beta, model.beta_covariance))


def _margin_fit(inputs: Inputs, raked: Raked, cells: Ints, population: Floats) -> pd.DataFrame:
    members = indicators(cells, [margin.counts for margin in inputs.margins])
    return pd.concat(
        [
            pd.DataFrame(
                {
                    "area": np.repeat(inputs.areas.ids, len(margin.categories)),
                    "variable": margin.variable,
                    "category": np.tile(margin.categories, len(inputs.areas)),
                    "target": margin.counts.ravel(),
                    "fitted": (raked.shares @ member * population[:, None]).ravel(),
                }
            )
            for margin, member in zip(inputs.margins, members, strict=True)
        ],
        ignore_index=True,
    )


def fit_ipf(job: Job, spec: IpfSpec, name: str, runner: Runner) -> Record:
    runner.report("Reading the files")
    inputs = read_inputs(job, spec, notices := Notices())
    areas, survey = inputs.areas, inputs.survey
    targets, population = _targets(inputs)
    cells, cell = np.unique(inputs.categories, axis=0, return_inverse=True)
    limits.require(len(cells) * len(areas), limits.IPF_WEIGHTS, "Areas × kinds of respondent", "Use fewer constraints.")
    cell_weight = np.bincount(cell, survey.weight)
    within = survey.weight / cell_weight[cell]
    averaging = sparse.csr_array((within, (cell, np.arange(len(cell)))))
    raked = rake(cell_weight, cells, targets, spec.max_iterations, lambda: runner.report("Raking"))
    known, fits = raked.shares.sum(axis=1) > 0, raked.error < _FITS
    if (stuck := ~np.isnan(population) & ~(fits & known)).any():
        notices.stop(
            "ipf-not-converged",
            f"Raking did not meet the margins in {counted(int(stuck.sum()), 'area')} ({listing(areas.ids[stuck])}); "
            "margin_error gives each gap. The sample lacks some combinations of categories: merge categories, use "
            "fewer constraints, or raise " + keyword("max_iterations") + ".",
            cautions.UNRAKED,
        )
    estimate = np.where(known, synthetic(survey, raked.shares, cell, within), np.nan)

    mse = lower = upper = np.full(len(areas), np.nan)
    details, parameters = {"margins": _margin_fit(inputs, raked, cells, population)}, {}
    arrays: Extras = {"shares": raked.shares, "population": population, "cell": cell, "within": within}
    arrays["rows"] = survey.table.cells.index.to_numpy(int)
    scale, sampler = Scale(spec.transform), None
    if _has_mse(inputs, spec):
        check_size(len(areas), spec.replicates)
        simulation, details["coefficients"] = _simulation(inputs, spec, averaging, raked.shares, population, known)
        batches = list(runner.map("Bootstrap", simulation.run, simulation.batches(spec.replicates, spec.seed)))
        drawn, truth = (np.where(known[:, None], np.hstack(blocks), np.nan) for blocks in zip(*batches, strict=True))
        mse = ((drawn - truth) ** 2).mean(axis=1)
        errors = scale.forward(truth) - scale.forward(drawn)
        ends = np.quantile(errors, [(1 - spec.level) / 2, (1 + spec.level) / 2], axis=1, method="weibull")
        lower, upper = scale.inverse(scale.forward(estimate) + ends)
        parameters = {"sigma2_u": simulation.model.sigma2_u, "sigma2_e": simulation.model.sigma2_e}
        sampler = simulation.errors
        if simulation.model.sigma2_u == 0 or not simulation.model.converged:
            notices.stop(
                "zero-variance",
                "The model behind the bootstrap found no variance between areas, or did not converge, "
                "so the intervals are likely too short.",
                cautions.TOO_SMALL,
            )

    if survey.value.min() >= 0 and (below := int((lower < 0).sum())):
        notices.info(
            "negative-rates",
            f"No value is negative, yet the interval reaches below 0 in {counted(below, 'area')}, because the model "
            "behind it is linear. Read those limits as 0.",
        )
    if not inputs.national and spec.statistic != "median":
        remedy = "Check that the margins and the survey cover the same people, and code each category alike."
        found_sum = Sum.of("the mean" if survey.denominator is None else "the ratio", survey, estimate, mse)
        report_sums([found_sum], "weight", bool(spec.weight), remedy, notices)
    if spec.statistic == "total":
        if _in_shares(population[known]):
            raise InputError(
                "The margins are shares, so they give no totals. Give counts, or use means" + offer("statistic") + "."
            )
        estimate, lower, upper, mse = estimate * population, lower * population, upper * population, mse * population**2
    n, (direct, variance) = np.zeros(len(areas)), np.full((2, len(areas)), np.nan)
    if not inputs.national:
        found = survey.estimates(notices)
        n, direct, variance = found.n, found.direct, found.variance
    table = result_table(
        areas.ids,
        sampled=n > 0,
        direct=direct,
        direct_se=np.sqrt(variance),
        estimate=estimate,
        mse=mse,
        lower=lower,
        upper=upper,
        name=areas.names(),
        n=n,
        truth=areas.numbers(spec.truth) if spec.truth else None,
        gain=1 - mse / np.where(variance > 0, variance, np.nan),
        converged=fits & known,
        iterations=raked.iterations,
        margin_error=np.where(np.isnan(population), np.nan, raked.error),
    )
    return Record(
        job,
        name,
        "raking",
        not stuck.any(),
        spec.level,
        tuple(notices),
        table,
        areas.ids,
        areas.shapes,
        parameters,
        details,
        scale=scale,
        arrays=arrays,
        sampler=sampler,
    )
