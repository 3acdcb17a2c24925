"""The survey's own figures for each area, as they were given or as the records yield them."""

from dataclasses import dataclass

import numpy as np

from sae_core.ground.array_types import Floats, Mask
from sae_core.ground.job import Job
from sae_core.ground.notices import InputError, Notices
from sae_core.ground.record import normal_quantile
from sae_core.ground.spec.area import AreaSpec
from sae_core.study.areas import Areas
from sae_core.study.joining import join_inputs
from sae_core.study.locations import Locations
from sae_core.study.survey import Survey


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


def _non_negative(areas: Areas, column: str | None, what: str) -> Floats | None:
    if column is None:
        return None
    values = areas.numbers(column)
    areas.refuse(values < 0, column, f"a negative {what}", "Correct it, or empty the cell if it is unknown.")
    return values


def _given_variance(areas: Areas, spec: AreaSpec) -> Floats | None:
    for column, what, power, divisor in (
        (spec.variance, "variance", 1, 1.0),
        (spec.se, "standard error", 2, 1.0),
        (spec.moe, "margin of error", 2, normal_quantile(spec.moe_level)),
    ):
        if (values := _non_negative(areas, column, what)) is not None:
            return (values / divisor) ** power
    return None


def read_figures(job: Job, spec: AreaSpec, notices: Notices) -> Figures:
    areas, locations, survey = join_inputs(job, notices)
    n = _non_negative(areas, spec.n, "sample size")
    weight_sum = _non_negative(areas, spec.weight_sum, "sum of weights")
    population = _non_negative(areas, spec.population_size, "population size")
    n_eff = _non_negative(areas, spec.n_eff, "effective sample size")
    column = spec.outcome
    if survey is not None:
        estimates = survey.estimates(notices)
        direct, n, weight_sum = estimates.direct, estimates.n, estimates.weight_sum
        variance: Floats | None = estimates.variance
    else:
        direct, variance = areas.numbers(column), _given_variance(areas, spec)
    if np.isnan(direct).all():
        raise InputError(f"No area has a direct estimate in '{column}'. Check the column.")
    exact = np.zeros(len(direct), dtype=bool)
    if spec.zero_variance == "exact" and variance is not None:
        exact = ~np.isnan(direct) & (variance == 0)
    return Figures(areas, locations, direct, variance, n, n_eff, population, weight_sum, survey, exact)
