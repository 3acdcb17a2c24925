"""The six measures by the survey alone, with their variances under its design."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import pandas as pd

from sae_core.ground.array_types import Floats
from sae_core.ground.notices import Notices
from sae_core.ground.spec.poverty import MEASURES
from sae_core.methods.poverty.inequality import gini, gini_influence
from sae_core.methods.poverty.transform import observed
from sae_core.study.survey.direct import Survey


def direct_measures(people: Survey, line: float, notices: Notices) -> Iterator[tuple[Floats, Floats]]:
    for values in observed(people.value, line):
        found = replace(people, value=values).estimates(notices)
        yield found.direct, found.variance
    found = replace(people, statistic="median").estimates(Notices())
    yield found.direct, found.variance

    ginis, influence, shares = np.full(len(people.areas), np.nan), np.zeros(len(people.area)), people.domains.shares
    for area, rows in pd.Series(people.area).groupby(people.area).indices.items():
        if len(rows := rows[np.argsort(people.value[rows], kind="stable")]) > 1:
            ginis[area] = gini(people.value[rows], shares[rows])
            influence[rows] = gini_influence(people.value[rows], shares[rows])
    yield ginis, replace(people, value=influence).estimates(Notices()).variance + 0 * ginis


def overall_measures(people: Survey, line: float) -> pd.DataFrame:
    """Of all areas together. Those of the median and of Gini's coefficient cannot be found from the areas'."""
    whole = people.regrouped(people.areas[:1], lambda one: 0 * one.area)
    direct, variance = np.array(list(direct_measures(whole, line, Notices())))[:, :, 0].T
    return pd.DataFrame({"measure": list(MEASURES), "direct": direct, "direct_se": np.sqrt(variance)})
