"""From files to one row of numbers for each area."""

from dataclasses import dataclass

import numpy as np

from sae_core.ground import cautions
from sae_core.ground.array_types import Floats, Mask
from sae_core.ground.job import Job
from sae_core.ground.notices import Notices, counted, listing
from sae_core.ground.scale import RATE_TRANSFORMS, Scale
from sae_core.ground.spec.area import AreaSpec
from sae_core.study.covariates import Term, complete_rows, read_terms
from sae_core.study.figures import read_figures
from sae_core.study.geography.locations import Locations
from sae_core.study.joining.areas import Areas
from sae_core.study.precision import variances
from sae_core.study.survey.direct import Survey


@dataclass(frozen=True)
class Study:
    """Arrays follow ``areas``. ``y`` and ``psi`` are on the working scale, and NaN where the fit has no data."""

    areas: Areas
    locations: Locations
    scale: Scale
    direct: Floats
    variance: Floats
    y: Floats
    raw_psi: Floats
    psi: Floats
    terms: list[Term]
    known: Mask  # has every covariate
    n: Floats | None
    population: Floats | None
    weight_sum: Floats | None
    survey: Survey | None
    exact: Mask  # has no sampling error

    @property
    def sampled(self) -> Mask:
        return ~np.isnan(self.y)

    @property
    def sizes(self) -> Floats | None:
        return self.n if self.n is not None else self.population


def read_covariates(
    areas: Areas, spec: AreaSpec, direct: Floats, peopled: Mask | bool = True
) -> tuple[list[Term], Mask]:
    """The terms, and which areas have them all. An area that is not ``peopled`` needs none."""
    terms = read_terms(areas, spec.covariates, spec.categorical)
    known = complete_rows(terms, len(areas))
    if (lost := ~known & peopled).any():
        lacking = [term.covariate for term in terms if np.isnan(term.columns[:, 0]).any()]
        wasted = int((lost & ~np.isnan(direct)).sum())
        areas.notices.care(
            "no-covariates",
            f"No estimate can be made for {counted(int(lost.sum()), 'area')} without a value of "
            f"{listing(lacking)}: {listing(areas.ids[lost])}. They are drawn as 'no data'"
            + (f", and the direct estimates of {wasted} of them are not used." if wasted else "."),
            cautions.NO_ESTIMATE,
        )
    return terms, known


def load_study(job: Job, spec: AreaSpec, notices: Notices) -> Study:
    figures = read_figures(job, spec, notices)
    areas, direct, variance, column = figures.areas, figures.direct, figures.variance, spec.outcome
    n, n_eff, population = figures.n, figures.n_eff, figures.population
    top = 1.0
    if spec.transform in RATE_TRANSFORMS or variance is None:
        top = variances.rate_top(direct, column, areas, spec)
    scale = Scale(spec.transform, top)
    if variance is None:
        assert n_eff is not None
        variance = direct * (top - direct) / np.where(n_eff > 0, n_eff, np.nan)
    y = scale.forward(direct)
    remedy = "Use arcsine for rates, or no transform."
    variances.refuse_values(np.isinf(y), f"a value that has no {spec.transform}", remedy, column, areas)
    raw_psi = variances.on_working_scale(direct, variance, n_eff, n, scale, areas)
    exact = figures.exact | ((raw_psi == 0) & (spec.zero_variance == "exact"))
    psi = variances.fill_unknown(raw_psi, direct, n, population, exact, areas)

    terms, known = read_covariates(areas, spec, direct)
    psi = np.where(known, psi, np.nan)
    y = np.where(np.isnan(psi), np.nan, y)
    return Study(
        areas,
        figures.locations,
        scale,
        direct,
        variance,
        y,
        raw_psi,
        psi,
        terms,
        known,
        n,
        population,
        figures.weight_sum,
        figures.survey,
        exact,
    )
