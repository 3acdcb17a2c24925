"""From the columns of a design to its stages: strata, clusters, second-stage units and the fractions sampled."""

import numpy as np
import pandas as pd

from sae_core.ground.array_types import Floats, Ints, Mask
from sae_core.ground.messages import offer
from sae_core.ground.notices import Notices
from sae_core.ground.spec.records import Sampling
from sae_core.read.tables.table import Table
from sae_core.study.guessing import values
from sae_core.study.guessing.periods import is_one_round, periods_of_records
from sae_core.study.survey.linearised import Linearised, Stage


def _runs(*keys: Ints) -> Ints:
    """A code for each run of equal keys."""
    return np.cumsum(np.any([np.diff(key, prepend=key[0]) != 0 for key in keys], axis=0))


def _of_units(of_records: np.ndarray, unit: Ints) -> np.ndarray:
    return of_records[np.unique(unit, return_index=True)[1]]


def _fractions(table: Table, column: str, group: Ints, unit: Ints, within: str, notices: Notices) -> Floats:
    """For each record, the share of its group's units that was sampled. A column with nothing above 1 holds shares."""
    given = table.numbers(column, notices)
    table.refuse(~(given > 0), column, "no population size", f"Give the number of sampling units in {within}.")
    table.refuse(
        ~np.isclose(given, pd.Series(given).groupby(group).transform("median"), rtol=1e-6),
        column,
        f"more than one value within {within}",
        "It must be the number of sampling units there. Correct it, or check the strata and clusters"
        + offer("strata", "psu")
        + ".",
    )
    sampled = np.bincount(_of_units(group, unit))[group]
    if given.max() <= 1:
        return given
    table.refuse(
        given < sampled * (1 - 1e-9),
        column,
        f"a population smaller than the sample of {within}",
        "Give the number of sampling units in the population, or the fraction sampled, and check the strata and "
        "clusters" + offer("strata", "psu") + ".",
    )
    return np.minimum(sampled / given, 1)


def same_frame(table: Table, stratum: Ints, chosen: Mask, spec: Sampling) -> Mask:
    """Other surveys in the file must not add to the fraction sampled. A row that was not chosen is of one if it is
    of another period, or gives its stratum another population or none."""
    if not spec.fpc or chosen.all():
        return np.ones(len(table), dtype=bool)
    sizes = np.array([values.numbers(table, column) for column in spec.fpc])
    own = pd.Series(np.where(chosen, sizes[0], np.nan)).groupby(stratum).transform("median").to_numpy()
    same = np.isclose(sizes[0], own, rtol=1e-6) & (sizes > 0).all(axis=0)
    if (found := periods_of_records(table, table.columns, dates_too=False)) and not is_one_round(table, *found):
        periods = table.texts(found[0])
        same &= np.isin(periods, pd.unique(periods[chosen]))
    return chosen | same


def _stage(group: Ints, unit: Ints, factor: Floats, used: Mask) -> Stage:
    return Stage(unit[used], _of_units(group, unit), _of_units(factor, group))


def read_stages(table: Table, codes: list[Ints], used: Mask, spec: Sampling, notices: Notices) -> Linearised:
    """``table`` holds every record of the design, in the order of ``codes``: stratum, cluster, second-stage unit."""
    rows = np.arange(len(table))
    stratum = _runs(codes[0])
    cluster = _runs(stratum, codes[1]) if spec.psu else rows
    first = np.zeros(len(rows))
    if spec.fpc:
        first = _fractions(table, spec.fpc[0], stratum, cluster, "a stratum" if spec.strata else "the survey", notices)
    if len(spec.fpc) < 2:
        return Linearised((_stage(stratum, cluster, 1 - first, used),), first[used])
    unit = _runs(cluster, codes[2]) if spec.ssu else rows
    second = _fractions(table, spec.fpc[1], cluster, unit, "a cluster", notices)
    # A cluster that was certain to be drawn is a stratum, and what was drawn within it are the sampling units.
    certain = first == 1
    stages = (
        _stage(
            _runs(stratum, cluster * certain),
            _runs(cluster, unit * certain),
            1 - np.where(certain, second, first),
            used,
        ),
        _stage(cluster, unit, first * (1 - second) * ~certain, used),
    )
    return Linearised(stages, (first * second)[used])
