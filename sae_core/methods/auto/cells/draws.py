"""The laws of sums of cells. Cells' errors are correlated, so these come from joint draws."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from scipy.special import ndtr, ndtri

from sae_core.ground.array_types import Floats, Ints
from sae_core.ground.quantiles import Law, scores_for
from sae_core.ground.record import draws_kept, normal_quantile
from sae_core.ground.workers.parallel import Runner
from sae_core.methods.auto.cells.layout import Cells
from sae_core.methods.auto.effects import summing
from sae_core.methods.auto.setting import MEAN_UP_TO, Setting, shared_errors
from sae_core.methods.auto.summary import Summary

_DRAWN_NUMBERS, _FEWEST_DRAWS, _MOST_DRAWS = 24_000_000, 600, 4000
_AT_ONCE = 2_000_000  # numbers
_REACH, _RUNGS = 4.0, 33  # of the ladder of normal scores
_BEYOND = 3  # draws that lie beyond the last quantile that is read from them


@dataclass(frozen=True)
class Drawn:
    law: Law
    errors: np.ndarray  # rows × draws: their normal scores


def _chunks(
    cells: Cells, setting: Setting, summary: Summary, random: np.random.Generator, count: int
) -> Iterator[Floats]:
    """Draws of each cell's own value, a few columns at a time."""
    size = len(cells.rows.place)
    ladder = setting.values(summary.marginals.quantiles(np.linspace(-_REACH, _REACH, _RUNGS))).ravel()
    exact, first = ~np.isnan(setting.exact_values), _RUNGS * np.arange(size)[:, None]
    for part in np.array_split(np.arange(count), -(-size * count // _AT_ONCE)):
        rungs = shared_errors(summary.field, summary.share, summary.together, random, len(part))
        rungs = np.clip((rungs + _REACH) * ((_RUNGS - 1) / (2 * _REACH)), 0, _RUNGS - 1.000001)
        at = rungs.astype(int)
        rungs -= at
        below = ladder[at := at + first]
        values = below + rungs * (ladder[at + 1] - below)
        if setting.headcount:
            values = setting.headcount.own_draws(values / setting.unit, random) * setting.unit
        values[exact] = setting.exact_values[exact, None]
        yield values


def _quantiles(ordered: Floats, scores: Floats) -> Floats:
    """The tails, which few draws reach, go on in a straight line."""
    count = ordered.shape[1]

    def at(wanted: Floats) -> Floats:
        left, part = np.divmod(ndtr(wanted) * (count + 1) - 1, 1)
        below = ordered[:, left.astype(int)]
        return below + part * (ordered[:, left.astype(int) + 1] - below)

    last = -ndtri(_BEYOND / (count + 1))
    within, (lowest, low, high, highest) = np.clip(scores, -last, last), at(np.array([-last, -1.5, 1.5, last])).T
    slopes = np.where(scores < 0, (low - lowest)[:, None], (highest - high)[:, None]) / (last - 1.5)
    return at(within) + slopes * (scores - within)


def _drawn(
    values: Floats, mean: Floats, setting: Setting, level: float, random: np.random.Generator, kept: int
) -> Drawn:
    count, scores, scale = values.shape[1], scores_for(normal_quantile(level)), setting.kind.scale
    ordered = np.sort(values, axis=1)
    low, high = (0, np.inf) if setting.kind.never_negative else scale.bounds
    quantiles = np.clip(_quantiles(ordered, scores), low, high)
    if scale.transform == "log":
        ordered = np.minimum(ordered, ordered[:, [int(count * ndtr(MEAN_UP_TO))]])
    variance = ((ordered - mean[:, None]) ** 2).mean(axis=1)
    variance[ordered[:, 0] == ordered[:, -1]] = 0
    # Small groups' rates tie. Chance then orders them, or the draws' own order would tie areas together.
    values = values[:, :kept] + 1e-6 * np.sqrt(variance)[:, None] * random.random((len(values), kept))
    normal, errors = ndtri((np.arange(kept) + 0.5) / kept), np.empty(values.shape, np.float16)
    np.put_along_axis(errors, values.argsort(axis=1), (normal / normal.std()).astype(np.float16), axis=1)
    return Drawn(Law(mean, variance, scores, quantiles, counted=setting.headcount is not None), errors)


def sums_of_cells(
    cells: Cells,
    setting: Setting,
    summary: Summary,
    means: Floats,
    level: float,
    random: np.random.Generator,
    runner: Runner,
) -> list[Drawn]:
    """For each group, and last for everyone, with a row for each place. A row with nobody in it means nothing."""
    rows, share = cells.rows, cells.shares.share
    places, groups = len(rows.areas), len(rows.group_names)
    count = int(np.clip(_DRAWN_NUMBERS // len(share), _FEWEST_DRAWS, _MOST_DRAWS))
    domains: list[Ints] = [*([rows.group * places + rows.place] if groups else []), rows.place]
    adding = [
        summing(domain, size * places) for domain, size in zip(domains, [groups, 1] if groups else [1], strict=True)
    ]

    def averaged(values: Floats, weights: Floats) -> Floats:
        weighed = values * weights
        return np.vstack([matrix @ weighed / np.maximum(matrix @ weights, 1e-300) for matrix in adding])

    mean = averaged(means[:, None], share[:, None])[:, 0]
    drawn, done = np.empty((len(mean), count)), 0
    for values in _chunks(cells, setting, summary, random, count):
        runner.report("Adding up the cells", done / count)
        part = averaged(values, cells.shares.drawn(random, values.shape[1]))
        drawn[:, done : (done := done + values.shape[1])] = part
    kept = min(count, draws_kept(places // len(rows.steps)))
    return [
        _drawn(drawn[at : at + places], mean[at : at + places], setting, level, random, kept)
        for at in range(0, len(mean), places)
    ]
