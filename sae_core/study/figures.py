"""The survey's own figures for each area, as they were given or as the records yield them."""

from dataclasses import dataclass

import numpy as np

from sae_core.ground import cautions
from sae_core.ground.array_types import Floats, Mask
from sae_core.ground.findings import Answer
from sae_core.ground.job import Job
from sae_core.ground.messages import offer
from sae_core.ground.notices import InputError, Notices, counted, listing, quoted
from sae_core.ground.phrases import Phrase
from sae_core.ground.spec.area import AreaSpec
from sae_core.read.cells.marks import ACS_EXACT
from sae_core.study.geography.locations import Locations
from sae_core.study.guessing import values
from sae_core.study.guessing.periods import periods_of_records
from sae_core.study.joined import join_inputs
from sae_core.study.joining.areas import Areas
from sae_core.study.joining.sums.checks import check_covariates, check_figures, check_rows
from sae_core.study.periods.cells import AreaPeriods
from sae_core.study.periods.sameness import check_periods
from sae_core.study.precision.bounds import find_bounds, marked
from sae_core.study.precision.given import given_variance, non_negative
from sae_core.study.precision.other_readings import check_precision
from sae_core.study.precision.rate_scale import check_sample_sizes, check_small_figures
from sae_core.study.precision.zeros import check_zeros, declared_zeros, sizes_of_zeros
from sae_core.study.survey.direct import Survey


@dataclass(frozen=True)
class Figures:
    """Arrays follow ``areas``, on the data's own scale, and are NaN where nothing is known."""

    areas: Areas
    locations: Locations
    direct: Floats
    variance: Floats | None  # None where only n_eff gives the precision
    n: Floats | None
    n_eff: Floats | None
    population: Floats | None
    weight_sum: Floats | None
    survey: Survey | None
    exact: Mask  # known without sampling error


def _without_bounds(areas: Areas, direct: Floats, variance: Floats | None) -> Floats:
    """A bound is no estimate, so it is kept out of the fit."""
    bounds, notices = find_bounds(areas, direct, variance), areas.notices
    if not (bounded := bounds.side != 0).any():
        return direct
    named = [f"{quoted(area)} is {words}" for area, words in zip(areas.ids, bounds.worded(), strict=True) if words]
    notices.care(
        "top-coded",
        f"In {counted(len(named), 'area')} the survey's figure is top- or bottom-coded, and so is only a bound: "
        f"{listing(named, 6, quote=False)}. A bound is left out of the fit. Its area is predicted from the others, "
        "but never on the wrong side of the bound, and its true figure may lie far beyond.",
        cautions.BOUNDED,
    )
    return np.where(bounded, np.nan, direct)


def _exact_by_code(areas: Areas, direct: Floats, variance: Floats | None) -> Mask:
    exact = ~np.isnan(direct) & (variance is not None and np.isnan(variance))
    if exact.any() and (exact := exact & marked(areas, ACS_EXACT)).any():
        areas.notices.info(
            "exact-values",
            f"In {counted(int(exact.sum()), 'area')} ({listing(areas.ids[exact])}) the margin is the American "
            "Community Survey's code for a figure without sampling error, so the figure was taken as exact.",
        )
    return exact


def _doubt_mixed_periods(areas: Areas, spec: AreaSpec, direct: Floats) -> None:
    """A table of each area's latest figure may set one year beside another."""
    table, places = areas.holder(spec.outcome)
    if spec.time or not (found := periods_of_records(table, values.columns_tried(table), dates_too=False)):
        return
    (column, periods), figures = found, direct[places]
    if len(periods) < 2 or column in spec.columns_of("direct", "covariates"):
        return
    # The share of the variance that labels explain by chance has a spread of about √(2 × labels) ÷ rows.
    if values.explained(figures, values.codes(table, column)) * len(table) > 3 * np.sqrt(2 * len(periods)):
        areas.notices.care(
            "mixed-periods",
            f"The areas' figures are of different periods, and differ by period: {quoted(column)} has "
            f"{listing(periods, 6)}. The map then shows change over time as if it lay between places. Keep one period"
            + offer(where=f"{column}={periods[-1]}")
            + ".",
            Phrase("The areas were surveyed at different times, so their figures may not be comparable."),
            Answer(f"Use only {periods[-1]}", {"where": [f"{column}={periods[-1]}"]}),
            question="Can the figures of these periods be compared?",
        )


def _check_sums(figures: Figures) -> None:
    areas, direct, survey = figures.areas, figures.direct, figures.survey
    variance = np.full(len(areas), np.nan) if figures.variance is None else figures.variance
    check_rows(areas, direct, variance, {} if survey is None or figures.n is None else {"sample size": figures.n})
    # Totals and rates of yes or no come from the records in one unit.
    if survey is None or (survey.statistic != "total" and len(np.unique(survey.value[:1000])) > 2):
        check_figures(areas, direct, variance, figures.n)
    check_covariates(areas)
    if isinstance(areas, AreaPeriods):
        check_periods(areas, direct, variance, figures.n)


def read_figures(job: Job, spec: AreaSpec, notices: Notices) -> Figures:
    return figures_of(*join_inputs(job, notices), spec)


def figures_of(areas: Areas, locations: Locations, survey: Survey | None, spec: AreaSpec) -> Figures:
    notices = areas.notices
    n = non_negative(areas, spec.n, "sample size")
    weight_sum = non_negative(areas, spec.weight_sum, "sum of weights")
    population = non_negative(areas, spec.population_size, "population size")
    n_eff = non_negative(areas, spec.n_eff, "effective sample size")
    variance: Floats | None
    if survey is not None:
        estimates = survey.estimates(notices)
        direct, n, weight_sum = estimates.direct, estimates.n, estimates.weight_sum
        variance, exact = estimates.variance, estimates.exact
    else:
        direct = areas.numbers(spec.outcome)
        zeros = declared_zeros(areas, spec, direct)
        direct, n = np.where(zeros, 0.0, direct), sizes_of_zeros(areas, spec, n, zeros)
        n_eff = sizes_of_zeros(areas, spec, n_eff, zeros)
        if (variance := given_variance(areas, spec, direct)) is not None:
            variance = np.where(zeros & np.isnan(variance), 0.0, variance)
        direct = _without_bounds(areas, direct, variance)
        exact = _exact_by_code(areas, direct, variance)
    if np.isnan(direct).all():
        raise InputError(f"No area has a direct estimate in {quoted(spec.outcome)}. Check the column.")
    if variance is not None:
        variance = np.where(exact, 0.0, variance)
        exact = exact | (~np.isnan(direct) & (variance == 0) & (spec.zero_variance == "exact"))
        if survey is None and not check_zeros(areas, spec, direct, np.where(exact, np.inf, variance), n):
            notices.later(check_precision, areas, spec, direct, np.where(exact, np.nan, variance), n, population)
    if survey is None:
        check_small_figures(areas, spec, direct, variance, n)
        notices.later(_doubt_mixed_periods, areas, spec, direct)
        if variance is None and n_eff is not None:
            check_sample_sizes(spec, direct, n_eff, notices)
    figures = Figures(areas, locations, direct, variance, n, n_eff, population, weight_sum, survey, exact)
    notices.later(_check_sums, figures)
    return figures
