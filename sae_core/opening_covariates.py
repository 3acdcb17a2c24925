"""The covariates that a method starts with, until the user chooses others."""

from collections.abc import Mapping, Sequence

from sae_core.assess.judging.matching import Matching
from sae_core.ground.spec.aggregates import PRECISIONS
from sae_core.methods.table import METHODS
from sae_core.read.cells import ids
from sae_core.read.streaming import first_rows
from sae_core.study.guessing import census
from sae_core.study.guessing.covariates import first_covariates
from sae_core.study.guessing.guess import Guess
from sae_core.study.precision.outside import from_outside

_NEARLY_ALL = 0.97

Sources = Mapping[str, Sequence[object]]


def opening_covariates(guess: Guess, sources: Sources, matching: Matching | None, records: bool) -> list[str]:
    """For the method that ``guess`` was told."""
    method = METHODS.get(str(guess.told["model"]))
    taken = set(guess.table.columns) - set(guess.free_columns()) - {guess.column("household_size")}
    if method is None or method.covariates_from == "model" or not guess.options.get("id"):
        return []
    if method.covariates_from == "census":
        tables = [first_rows(source, "census") for source in sources.get("census", ())[:1]]
        return [column for table in tables for column in census.shared_covariates(guess.table, table, taken)]
    cells: list[str] = []
    by_cell = method.covariates_from == "population" or "by" in method.options
    if by_cell and records and "population" in sources:
        population = first_rows(sources["population"][0], "population")
        cells = [column for column in guess.free_columns() if column in population.columns]
    if method.covariates_from != "areas" or matching is None:
        return cells
    return cells + _of_areas(guess, sources, matching, taken if records else taken | _patchy(guess))


def _of_areas(guess: Guess, sources: Sources, matching: Matching, taken: set[str]) -> list[str]:
    """From the first table that covers the map and has some. A map's attributes mostly describe its shapes."""
    areas = matching.locations.areas
    precision = [column for name in (*PRECISIONS, "upper") if (column := guess.column(name))]
    taken = taken | set(map(str, guess.options.values()))
    names = [first_rows(sources[role][0], role).name for role in ("covariate_table", "data") if role in sources]
    for name in names:
        for table, places in (pair for pair in areas.tables if pair[0].name == name):
            survey = (guess.column("direct"), guess.column("n"), precision) if name == names[-1] else (None, None)
            if len(places) >= _NEARLY_ALL * len(areas) and (found := first_covariates(table, taken, *survey)):
                direct, variance = survey[0], matching.variance
                if direct and variance is not None and len(variance) == len(areas) and len(places) == len(table):
                    return from_outside(table, found, direct, variance[places])
                return found
    return []


def _patchy(guess: Guess) -> set[str]:
    """A covariate that changes over time is not known where a row is absent."""
    table, time = guess.table, guess.column("time")
    if not time:
        return set()
    areas = ids.of(table, str(guess.options["id"]))
    if len(table) >= _NEARLY_ALL * len(set(areas)) * len(set(table.texts(time))):
        return set()
    counts = table.cells.groupby(areas).nunique().max()
    return set(counts.index[counts > 1])
