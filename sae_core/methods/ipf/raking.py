"""Iterative proportional fitting of cells, for all areas at once."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from sae_core.ground.array_types import Floats, Ints

TOLERANCE = 1e-10  # as a share of the area's population


@dataclass(frozen=True)
class Raked:
    shares: Floats  # areas × cells; each row sums to 1, or to 0 where no cell fits the margins
    iterations: Ints
    error: Floats  # the largest gap to a target share


def indicators(cells: Ints, targets: Sequence[Floats]) -> list[Floats]:
    """For each variable, cells × categories."""
    return [np.eye(target.shape[1])[cells[:, at]] for at, target in enumerate(targets)]


def rake(start: Floats, cells: Ints, targets: Sequence[Floats], most: int, tick: Callable[[], None]) -> Raked:
    """``cells`` is cells × variables, and each target is areas × categories, in shares."""
    members = indicators(cells, targets)
    size = len(targets[0])
    shares = np.tile(start / start.sum(), (size, 1))
    iterations, error, active = np.zeros(size, dtype=int), np.zeros(size), np.arange(size)
    for _ in range(most):
        tick()
        work = shares[active]
        for at, (member, target) in enumerate(zip(members, targets, strict=True)):
            totals = work @ member
            work *= (target[active] / np.where(totals > 1e-250, totals, np.inf))[:, cells[:, at]]
        gaps = [
            np.abs(work @ member - target[active]).max(axis=1) for member, target in zip(members, targets, strict=True)
        ]
        moving = np.abs(work - shares[active]).max(axis=1) > TOLERANCE / 1000
        shares[active], error[active] = work, np.max(gaps, axis=0)
        iterations[active] += 1
        active = active[(error[active] > TOLERANCE) & moving]
        if not active.size:
            break
    totals = shares.sum(axis=1, keepdims=True)
    return Raked(shares / np.where(totals > 0, totals, 1), iterations, error)
