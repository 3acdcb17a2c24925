"""How a region weights its areas: by the base, else by the population, else by the survey's own weights."""

from contextlib import suppress
from dataclasses import dataclass
from typing import Literal
from weakref import WeakKeyDictionary

import numpy as np
import pandas as pd

from sae_core.assess.parts.periods import one_period
from sae_core.assess.parts.subgroups import sides
from sae_core.assess.places.memberships import bases_of, sources_of
from sae_core.ground.array_types import Floats
from sae_core.ground.job import Job
from sae_core.ground.notices import InputError, Notices
from sae_core.ground.phrases import Phrase
from sae_core.ground.record import EVERYONE, Record
from sae_core.ground.spec.area import AreaSpec
from sae_core.study.figures import read_figures
from sae_core.study.guessing import names

_IN_WORDS = {
    "population": Phrase("Each area is weighted by its population."),
    "survey": Phrase("Each area is weighted by the population that the survey's respondents there stand for."),
    "equal": Phrase("Small and large areas count alike here, so this is not the rate of the whole."),
}
_SHARES = 102  # IPF's margins that sum to less in every area are shares, and no populations
_TRACE = 1e-9  # of one cluster's weight: enough for a region that the survey missed to be the mean of its areas
_UNSEEN_CLUSTERS = 0.5  # Jeffreys' allowance, for an area in which none was drawn


@dataclass(frozen=True)
class Weighting:
    """Sizes that a survey has only estimated come with the mean and the variance of the true ones."""

    by: Literal["base", "population", "survey", "equal"]
    sizes: Floats
    expected: Floats | None = None
    variances: Floats | None = None

    @property
    def in_words(self) -> Phrase | None:
        """A base goes without saying."""
        return _IN_WORDS.get(self.by)

    def part(self, rows: slice, share: Floats | float = 1.0) -> "Weighting":
        if self.expected is None or self.variances is None:
            return Weighting(self.by, self.sizes[rows] * share)
        return Weighting(self.by, self.sizes[rows] * share, self.expected[rows] * share, self.variances[rows] * share)

    def drawn(self, random: np.random.Generator, count: int) -> Floats | None:
        """What the true sizes may be, areas × draws. None where they are known."""
        if self.expected is None or self.variances is None:
            return None
        mean = np.fmax(self.expected, 1e-100)[:, None]
        scale = np.fmax(self.variances[:, None] / mean, 1e-9 * mean)
        return random.gamma(mean / scale, scale, (len(mean), count))


def _levels(record: Record) -> Record:
    """A change is weighted as its later period is."""
    return one_period(record.whole, record.part[-1]) if record.change and record.whole else record


def base_of(record: Record) -> Floats | None:
    """For one period. A method that counts for itself has the people of whom its estimate is the mean."""
    if record.contrast:  # each side has its own; this one serves only to say that there are some
        return base_of(sides(record)[0])
    table = _levels(record).table
    counted_by_method = "population" in table and ("total" in table or record.job.spec.measure)
    name = "base" if "base" in table else "population" if counted_by_method else None
    return None if name is None else table[name].to_numpy(float)


def _by_column(fit: Record, column: str | None) -> Floats | None:
    with suppress(InputError):  # it holds no one count for each area, so another way is tried, and named
        return bases_of(fit, column, Notices()) if column else None
    return None


def _population_column(fit: Record) -> str | None:
    """One that says by its name that it holds the areas' populations."""
    found = (column for source in sources_of(fit) for column in names.called(names.POPULATION, source.table.columns))
    return next(found, None)


def _estimated(sums: Floats, variances: Floats, cluster: float) -> Weighting:
    unseen = ~(sums > 0)
    return Weighting(
        "survey",
        np.where(unseen, _TRACE * cluster, sums),
        np.where(unseen, _UNSEEN_CLUSTERS * cluster, sums),
        np.where(unseen, _UNSEEN_CLUSTERS * cluster**2, variances),
    )


def _by_records(fit: Record) -> Weighting | None:
    spec = fit.job.spec
    if not isinstance(spec, AreaSpec) or not spec.value:
        return None
    survey = read_figures(fit.job, spec, Notices()).survey
    if survey is None or len(survey.areas) != len(fit.table):
        return None
    weights = survey.weight if survey.denominator is None else survey.weight * survey.denominator
    clusters = pd.Series(weights).groupby([survey.area, survey.cluster]).sum()
    area, cluster = (clusters.index.get_level_values(level).to_numpy() for level in (0, 1))
    # A stratum that lies within one area has its size by design. Elsewhere it is chance which areas the clusters hit.
    place = pd.Series(area // (len(fit.periods) or 1))
    by_chance = place.groupby(survey.stratum[cluster]).transform("nunique").to_numpy() > 1
    totals, size = clusters.to_numpy(), len(fit.table)
    return _estimated(np.bincount(area, totals, size), np.bincount(area, totals**2 * by_chance, size), totals.mean())


def _by_sums(fit: Record) -> Weighting | None:
    """A table's column of the weights' sums, which `sae direct` writes."""
    spec = fit.job.spec
    if (sums := _by_column(fit, spec.weight_sum if isinstance(spec, AreaSpec) else None)) is None:
        return None
    sums, n = np.nan_to_num(sums), np.fmax(fit.table["n"].to_numpy(float), 1) if "n" in fit.table else np.inf
    return _estimated(sums, sums**2 / n, float(np.median((sums / n)[sums > 0])) or float(sums[sums > 0].min()))


def _found(fit: Record) -> Weighting:
    """For every row of a whole fit. A column that nobody named yields to weights that were given."""
    spec = fit.job.spec
    if (named := _by_column(fit, spec.population_size)) is not None:
        return Weighting("population", named)
    if "population" in fit.arrays and np.nanmax(fit.arrays["population"]) > _SHARES:
        return Weighting("population", fit.arrays["population"])
    if surveyed := _by_sums(fit) or (_by_records(fit) if spec.weight else None):
        return surveyed
    unnamed = _by_column(fit, _population_column(fit))
    if unnamed is not None and not np.isnan(unnamed[fit.table["estimate"].notna()]).any():
        return Weighting("population", unnamed)
    return _by_records(fit) or Weighting("equal", np.ones(len(fit.table)))


_FOUND: WeakKeyDictionary[Job, Weighting] = WeakKeyDictionary()  # a fit's periods, groups and scales share its job


def weighting(record: Record) -> Weighting:
    """For each row of the record's table. Give it a record with all its areas."""
    if record.contrast:
        return weighting(sides(record)[0])
    if (base := base_of(record)) is not None:
        return Weighting("base", base)
    if "population" in (table := _levels(record).table):
        return Weighting("population", table["population"].to_numpy(float))
    fit = record.everyone or record.whole or record
    if fit.job not in _FOUND:
        _FOUND[fit.job] = _found(fit)
    found = _FOUND[fit.job]
    rows = slice(fit.periods.index(record.part[-1]), None, len(fit.periods)) if record.part else slice(None)
    if record.group in ((), (EVERYONE,)) or found.by == "equal":
        return found.part(rows)
    groups = fit.details["groups"]
    return found.part(rows, groups["share"][groups["group"] == record.group[0]].to_numpy()[rows])
