"""The errors' covariance between an area's periods: g1 + g2 + 2·g3, or a parametric bootstrap."""

from collections.abc import Callable
from functools import partial

import numpy as np

from sae_core.ground.array_types import Floats
from sae_core.ground.sparse.cholesky import Cholesky
from sae_core.ground.streams import generator
from sae_core.ground.workers.parallel import Runner
from sae_core.methods.area.covariances.graph_covariance import GraphCovariance
from sae_core.methods.over_time.reml import Search
from sae_core.methods.over_time.system import PanelSystem, cross, outer

_PROBED_NUMBERS, _FEWEST_PROBES, _ENOUGH_PROBES = 600_000, 2, 12
_DRAWN_AT_ONCE = 2_000_000
_REPLICATES_A_TASK = 10


def _directions(system: PanelSystem, estimated: Search) -> list[Callable[[Floats], Floats]]:
    """How cov(θ) moves with each parameter, as a product with a block. g3 does not depend on their lengths."""
    within, areas, covariance, lags = system.within, system.areas, system.layout.covariance, system.layout.lags
    moves: list[Callable[[Floats], Floats]] = [partial(np.matmul, within.shape)]
    if estimated.autoregressive and within.sigma2 > 0:
        moves.append(partial(np.matmul, lags * within.rho ** np.maximum(lags - 1, 0)))

    def lasting(product: Callable[[Floats], Floats], block: Floats) -> Floats:
        return np.broadcast_to(product(block.sum(axis=1))[:, None, :], block.shape)

    if not isinstance(covariance, GraphCovariance):
        return [*moves, partial(lasting, np.asarray)]
    spread = Cholesky(covariance.pattern, covariance.precision(areas.shape)).solve
    moves.append(partial(lasting, spread))
    if areas.sigma2 > 0:
        slope = covariance.pattern.assemble(covariance.parts[1] + 2 * areas.shape * covariance.parts[2])
        moves.append(partial(lasting, lambda sums: spread(slope @ spread(sums))))
    return moves


def _probes(system: PanelSystem, spatial: bool) -> Floats:
    """Columns whose outer products sum to V, in all that g3 needs of it.

    Independent areas can share their columns. Linked areas have their own, while there is room; on a larger map
    several share one, with random signs, so that what they add to one another cancels on average.
    """
    areas, periods = system.layout.seen.shape
    count = 1
    if spatial:
        room = max(_PROBED_NUMBERS // (areas * periods * (periods + 1)), _FEWEST_PROBES)
        count = areas if room >= areas else min(room, _ENOUGH_PROBES)
    random, signs = generator(0, "probes"), np.zeros((areas, count))
    signs[np.arange(areas), random.permutation(areas) % count] = random.choice([-1, 1], areas)
    own = (system.within.root[..., None] * signs[:, None, None, :]).reshape(areas, periods, -1)
    return np.concatenate([np.broadcast_to(system.lasting_effects(signs), (areas, periods, count)), own], axis=2)


def g3(system: PanelSystem, estimated: Search) -> Floats:
    moves, weighed = _directions(system, estimated), system.weigh(_probes(system, estimated.spatial))
    design, q = system.weighed_design, system.beta_covariance
    pushed, pushed_design = ([move(block) for move in moves] for block in (weighed, design))
    absorbed = [q @ cross(design, block) for block in pushed_design]
    information = np.zeros((len(moves), len(moves)))
    for j in range(len(moves)):
        back, back_design = system.weigh(pushed[j]), system.weigh(pushed_design[j])
        for k in range(j + 1):
            # REML takes out what β absorbs, which has low rank.
            by_beta = np.sum(absorbed[j] * absorbed[k].T) - 2 * np.sum(q * cross(back_design, pushed_design[k]))
            information[j, k] = information[k, j] = (np.einsum("dtc,dtc->", back, pushed[k]) + by_beta) / 2
    length = np.sqrt(np.where(information.diagonal() > 0, information.diagonal(), np.inf))
    values, axes = np.linalg.eigh(information / np.outer(length, length))
    total = np.zeros(system.layout.noise.shape)
    for value, axis in zip(values, axes.T, strict=True):
        if value > 1e-10:
            moved = np.asarray(sum(share * block for share, block in zip(axis / length, pushed, strict=True)))
            moved -= system.smooth(moved)
            total += outer(moved, moved) / value
    return total


def _replicates(search: Search, point: Floats, seed: int, numbers: range) -> tuple[Floats, int]:
    """The sum of the errors' outer products, and how many refits it holds."""
    system = search.systems()
    fitted, total, settled = system(point), np.zeros(search.layout.noise.shape), 0
    for number in numbers:
        truth, figures = fitted.simulate(generator(seed, f"replicate {number}"), 1)
        found, converged = search.climb(figures[:, :, 0], point)
        if converged:
            errors = system(found).predict(figures) - truth
            total, settled = total + outer(errors, errors), settled + 1
    return total, settled


def bootstrap(search: Search, point: Floats, replicates: int, seed: int, runner: Runner) -> tuple[Floats, int]:
    """Marhuenda, Molina and Morales's MSE, and the number of replicates left out for want of convergence."""
    tasks = [range(replicates)[at : at + _REPLICATES_A_TASK] for at in range(0, replicates, _REPLICATES_A_TASK)]
    total, settled = np.zeros(search.layout.noise.shape), 0
    for products, count in runner.map("Bootstrap", partial(_replicates, search, point, seed), tasks, "processes"):
        total, settled = total + products, settled + count
    return total / (settled or np.nan), replicates - settled


def draw_errors(system: PanelSystem, random: np.random.Generator, count: int) -> Floats:
    """Cells × count."""
    cells = system.layout.seen.size
    errors, step = np.empty((cells, count)), max(_DRAWN_AT_ONCE // cells, 1)
    for done in range(0, count, step):
        truth, figures = system.simulate(random, min(step, count - done))
        errors[:, done : done + step] = (system.predict(figures) - truth).reshape(cells, -1)
    return errors
