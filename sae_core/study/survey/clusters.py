"""Finding, by their values alone, the groups in which respondents were drawn: villages, households or one person."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy.special import fdtrc

from sae_core.ground.array_types import Floats, Ints

_FEWEST_CLUSTERS, _LARGEST_CLUSTER, _LARGEST_HOUSEHOLD = 20, 200, 12
_UNEVEN = 0.6  # the coefficient of variation of sizes, beyond which groups are places that a sample happened to hit
_ONE_ANSWER = 0.4  # the correlation within a group that no mere place gives
_TRAIT = 0.15  # that between groups of one label in different areas, if the label is no mere number
_TELLING_EFFECT, _BEYOND_CHANCE = 1.5, 1e-5


@dataclass(frozen=True)
class Clusters:
    column: str
    effect: float  # on the variance
    is_weight: bool  # it only stands in for their ids
    restarts: bool  # its labels start again from area to area


def crossed(first: Ints, second: Ints) -> Ints:
    """A code for each pair of codes that occurs."""
    return pd.factorize(first * (second.max() + 1) + second)[0]


def _likeness(answers: Floats, group: Ints, cell: Ints) -> tuple[float, float]:
    """The correlation within groups that lie in cells, by analysis of variance; and the chance of so large a one."""
    sizes, cells = np.bincount(group), np.bincount(cell)
    upper, lower = len(sizes) - len(cells), len(answers) - len(sizes)
    gaps = answers - (np.bincount(cell, answers) / cells)[cell]
    if min(upper, lower) < 1 or not gaps.any():
        return 0.0, 1.0
    apart = (np.bincount(group, gaps) ** 2 / sizes).sum()
    between, within = apart / upper, max(gaps @ gaps - apart, 1e-9 * apart) / lower
    size = (len(answers) - (sizes[group] / cells[cell]).sum()) / upper
    return float((between - within) / (between + (size - 1) * within)), float(fdtrc(upper, lower, between / within))


def _is_a_trait(answers: Floats, group: Ints, label: Ints, cell: Ints) -> bool:
    """Whether a label goes with the answers wherever it recurs, as an age does and a cluster's number does not."""
    gaps = answers - (np.bincount(cell, answers) / np.bincount(cell))[cell]
    means, labels = np.bincount(group, gaps) / np.bincount(group), label[np.unique(group, return_index=True)[1]]
    alike, chance = _likeness(means, labels, np.zeros(len(means), int))
    return alike > _TRAIT and chance < 0.001


def _share_a_weight(weights: Floats, group: Ints, cell: Ints) -> bool:
    kinds = pd.factorize(weights)[0]
    shared = crossed(group, kinds).max() + 1 < 1.02 * (group.max() + 1)
    return bool(shared and crossed(cell, kinds).max() - cell.max() > 0.5 * (group.max() - cell.max()))


def _judged(column: str, label: Ints, area: Ints, cell: Ints, answers: Floats, weights: Floats) -> Clusters | None:
    """Places that a sample happened to hit also answer alike. Clusters have even sizes, or a weight each."""
    sizes = np.bincount(group := crossed(cell, label))
    if len(sizes) - cell.max() - 1 < max(_FEWEST_CLUSTERS, cell.max() / 2) or sizes.mean() > _LARGEST_CLUSTER:
        return None
    alike, chance = _likeness(answers, group, cell)
    effect = 1 + (sizes @ sizes / sizes.sum() - 1) * alike
    if effect < _TELLING_EFFECT or chance > _BEYOND_CHANCE:
        return None
    restarts = crossed(area, label).max() > 1.02 * label.max()
    if restarts and _is_a_trait(answers, group, label, cell):
        return None
    together = np.count_nonzero(np.diff(group)) < 1.2 * len(sizes)
    even = sizes.mean() >= 3 and sizes.std() < _UNEVEN * sizes.mean() and (together or not restarts)
    households = alike > _ONE_ANSWER and sizes.mean() < _LARGEST_HOUSEHOLD
    by_weight = np.array_equal(label, pd.factorize(weights)[0])  # classes of weighting share one too
    drawn = (even or households) and together if by_weight else even or households
    drawn = drawn or (not by_weight and _share_a_weight(weights, group, cell))
    return Clusters(column, float(effect), by_weight, bool(restarts)) if drawn else None


def find_clusters(
    labels: Mapping[str, Ints], area: Ints, stratum: Ints, answers: Floats, weights: Floats
) -> Clusters | None:
    """The column whose groups most inflate the variance; the plainest, of those that do so about equally."""
    cell, ranks = crossed(area, stratum), pd.Series(answers).rank().to_numpy()
    tried = (_judged(name, pd.factorize(label)[0], area, cell, ranks, weights) for name, label in labels.items())
    found = [clusters for clusters in tried if clusters]
    largest = max((clusters.effect for clusters in found), default=0)
    return min((c for c in found if c.effect > 0.9 * largest), key=lambda c: (c.is_weight, c.restarts), default=None)
