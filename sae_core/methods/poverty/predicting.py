"""The pass over the census: exact expectations for each household, and the census condensed for all that follows."""

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from sae_core.ground import limits
from sae_core.ground.array_types import Floats, Ints
from sae_core.ground.messages import offer
from sae_core.ground.notices import InputError, Notices, counted, quoted
from sae_core.ground.spec.poverty import PovertySpec
from sae_core.ground.streams import generator
from sae_core.methods.poverty.coverage import report_coverage, report_weights_per
from sae_core.methods.poverty.fitting import Fitted
from sae_core.methods.poverty.inputs import Inputs
from sae_core.methods.poverty.likeness import Likeness
from sae_core.methods.poverty.population import STEPS, Cells, Linked, Population, Shape, ladder
from sae_core.methods.poverty.small_areas import Listed, are_small, simulated
from sae_core.methods.poverty.transform import Power

_BINS = 2**20  # of one area
_MOST_CELL_NUMBERS = 100_000_000


@dataclass(frozen=True)
class Prediction:
    estimates: Floats  # measures × areas
    population: Population
    shape: Shape


class _Condenser:
    """Sums by area and bin of the prediction: of size², of size, and of size times each covariate."""

    def __init__(self, width: int) -> None:
        self.keys, self.sums = [np.zeros(0, dtype=np.int64)], [np.zeros((0, width + 1))]

    def add(self, area: Ints, bins: Floats, size: Floats, columns: Floats) -> None:
        self.keys.append(area * _BINS + np.clip(np.round(bins) + _BINS // 2, 0, _BINS - 1).astype(np.int64))
        self.sums.append(size[:, None] * np.column_stack([size, columns]))
        if sum(map(len, self.keys[1:])) > len(self.keys[0]):
            self._merge()

    def _merge(self) -> None:
        keys, cell = np.unique(np.concatenate(self.keys), return_inverse=True)
        adding = sparse.csr_array((np.ones(len(cell)), (cell, np.arange(len(cell)))), shape=(len(keys), len(cell)))
        self.keys, self.sums = [keys], [adding @ np.vstack(self.sums)]
        remedy = "Fit part of the census at a time" + offer("where") + ", or use fewer covariates."
        limits.require(self.sums[0].size, _MOST_CELL_NUMBERS, "Kinds of household × coefficients", remedy)

    def cells(self, to_original: Floats) -> Cells:
        self._merge()
        (keys,), (sums,) = self.keys, self.sums
        return Cells(keys // _BINS, sums[:, 1:] / sums[:, [1]] @ to_original, sums[:, 1].copy(), sums[:, 0].copy())


def _linked(parts: list[tuple[np.ndarray, ...]], inputs: Inputs, link: str | None, notices: Notices) -> Linked:
    linked, survey = Linked(*map(np.concatenate, zip(*parts, strict=True))), inputs.survey
    if link is None:
        return linked
    found, census = np.bincount(linked.record, minlength=len(survey.area)), quoted(inputs.census.name)
    remedy = (
        "Check that the column is the same household id in both files, or leave them unlinked" + offer("link") + "."
    )
    survey.table.refuse(found > 1, link, f"an id that {census} has twice in one area", remedy)
    if found.mean() < 0.5:
        raise InputError(
            f"Only {found.sum():,} of the survey's {counted(len(found), 'household')} have their "
            f"{quoted(link)} in the same area of {census}. " + remedy
        )
    if not found.all():
        notices.caution(
            "not-linked",
            f"{counted(int((found == 0).sum()), 'household')} of the survey could not be found in the same area of "
            f"{census} by {quoted(link)}. They count towards the model, but not as households of their areas.",
        )
    return linked


def predict(inputs: Inputs, fitted: Fitted, likeness: Likeness, spec: PovertySpec, notices: Notices) -> Prediction:
    fit, survey, areas = fitted.fit, inputs.survey, len(inputs.areas)
    beta, spread = fitted.design.to_original @ fit.beta, np.sqrt(fit.sigma2_e + fit.doubt)
    surveyed = np.bincount(survey.area, minlength=areas) if spec.link else np.zeros(areas, dtype=int)
    small = are_small(inputs.households, surveyed)
    condenser, sums, people = _Condenser(len(beta)), np.zeros((4, areas)), np.zeros(areas)
    complete, by_formula = np.zeros(areas), isinstance(fitted.transform, Power)
    listed: list[tuple[np.ndarray, ...]] = []
    found: list[tuple[np.ndarray, ...]] = []
    for some in inputs.census.households(inputs.places, inputs.covariates, inputs.records):
        likeness.add(some)
        blocks = (covariate.columns(values) for covariate, values in zip(inputs.covariates, some.values, strict=True))
        columns, known = np.column_stack([np.ones(len(some.area)), *blocks]), some.record >= 0
        centre = np.where(known, fitted.y[some.record], columns @ beta)
        complete += np.bincount(some.area, minlength=areas)
        people += np.bincount(some.area, some.size, areas)
        found.append((some.record[known], some.area[known], some.size[known]))
        listed.append(tuple(part[small[some.area]] for part in (some.area, centre, some.size, 1.0 - known)))
        area, centre, size = some.area[~known], centre[~known], some.size[~known]
        if by_formula:
            expected = fitted.transform.expected(centre + fit.effects[area], spread[area], fitted.line)
            sums += [np.bincount(area, size * measure, areas) for measure in expected]
        condenser.add(area, (centre - fit.beta[0]) * STEPS / np.sqrt(fit.sigma2_e), size, columns[~known])
    if not found:
        raise InputError(
            f"No household of {quoted(inputs.census.name)} has every covariate. Use others" + offer("covariates") + "."
        )
    report_coverage(inputs, complete, spec, notices)
    report_weights_per(inputs, people / np.where(complete > 0, complete, np.nan), spec, notices)
    likeness.report_extrapolation(beta, np.sqrt(fit.sigma2_e), notices)

    cells, people = condenser.cells(fitted.design.to_original), np.where(people > 0, people, np.nan)
    linked = _linked(found, inputs, spec.link, notices)
    population = Population(cells, linked, people, ladder(cells, fit), fitted.transform, fitted.line)
    smooth, shape = population.shape(fit, fitted.y)
    one_by_one = Listed(*map(np.concatenate, zip(*listed, strict=True)))
    at, means, noise = simulated(one_by_one, fit, fitted.transform, generator(spec.seed, "small areas"))
    shape.offset[:, at], shape.noise[:, at] = means - smooth[:, at], noise
    estimates = np.vstack([sums / people + population.known(survey.value), smooth + shape.offset])
    if not by_formula:
        estimates = population.predicted(fit, fitted.y, shape)
    return Prediction(np.where(np.isnan(people), np.nan, estimates), population, shape)
