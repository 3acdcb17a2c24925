"""Newton's method in a box, for many problems at once: one fit, or every replicate of a bootstrap."""

from collections.abc import Callable
from dataclasses import dataclass
from itertools import combinations

import numpy as np

from sae_core.ground.array_types import Floats, Ints, Mask

# (points: n × k, the problem of each: n) -> values: n
Objective = Callable[[Floats, Ints], Floats]

_STEP = 1e-3
_LONGEST_MOVE = 1.5
TOLERANCE = 2e-4  # the last move is made too, so the error is about its square
_FLAT = 1e-10
_MOST_ROUNDS = 100


@dataclass(frozen=True)
class Optimum:
    points: Floats  # problems × k
    converged: Mask
    rounds: int


def derivatives(
    objective: Objective, points: Floats, values: Floats, which: Ints, lower: Floats, upper: Floats
) -> tuple[Floats, Floats]:
    """Gradients and Hessians by differences, without a step outside the box."""
    count, size = points.shape
    centre = np.clip(points, lower + _STEP, upper - _STEP)
    middle = values if np.array_equal(centre, points) else objective(centre, which)
    steps = _STEP * np.eye(size)
    ahead = np.column_stack([objective(centre + step, which) for step in steps])
    behind = np.column_stack([objective(centre - step, which) for step in steps])
    hessian = np.zeros((count, size, size))
    with np.errstate(invalid="ignore"):
        for a in range(size):
            hessian[:, a, a] = (ahead[:, a] - 2 * middle + behind[:, a]) / _STEP**2
        for a, b in combinations(range(size), 2):
            corner = objective(centre + steps[a] + steps[b], which)
            hessian[:, a, b] = hessian[:, b, a] = (corner - ahead[:, a] - ahead[:, b] + middle) / _STEP**2
        gradient = (ahead - behind) / (2 * _STEP) + np.einsum("nab,nb->na", hessian, points - centre)
    return gradient, hessian


def _ascent(points: Floats, gradient: Floats, hessian: Floats, lower: Floats, upper: Floats) -> Floats:
    """Newton's move, made uphill where the surface is not concave, and held at the walls it presses on."""
    free = ~(((points <= lower) & (gradient < 0)) | ((points >= upper) & (gradient > 0)))
    curvatures, axes = np.linalg.eigh(-hessian * free[:, :, None] * free[:, None, :])
    slopes = np.einsum("nab,na->nb", axes, gradient * free)
    lengths = np.clip(slopes / np.maximum(np.abs(curvatures), 1e-5), -_LONGEST_MOVE, _LONGEST_MOVE)
    return np.einsum("nab,nb->na", axes, lengths) * free


def maximise(
    objective: Objective, start: Floats, lower: Floats, upper: Floats, tolerance: float = TOLERANCE
) -> Optimum:
    """Climb from each row of ``start``. Parameters should be on scales where 1 is a large change."""
    points = np.clip(start, lower, upper).astype(float)
    active = np.arange(len(points))
    values = objective(points, active)
    converged = np.zeros(len(points), dtype=bool)
    rounds = 0
    while active.size and rounds < _MOST_ROUNDS:
        rounds += 1
        gradient, hessian = derivatives(objective, points[active], values[active], active, lower, upper)
        sound = np.isfinite(gradient).all(axis=1) & np.isfinite(hessian).all(axis=(1, 2))
        active, gradient, hessian = active[sound], gradient[sound], hessian[sound]
        moves = _ascent(points[active], gradient, hessian, lower, upper)
        done = np.abs(moves).max(axis=1) < tolerance
        points[active[done]] = np.clip(points[active[done]] + moves[done], lower, upper)
        before = values[active]
        pending = np.flatnonzero(~done)
        for length in 0.4 ** np.arange(14):
            if not pending.size:
                break
            which = active[pending]
            trial = np.clip(points[which] + length * moves[pending], lower, upper)
            reached = objective(trial, which)
            better = reached > values[which]
            points[which[better]], values[which[better]] = trial[better], reached[better]
            pending = pending[~better]
        # No gain is the top, as far as rounding can tell, unless the slope promised a real one.
        stalled = values[active] - before < _FLAT
        promised = np.einsum("na,na->n", gradient, np.clip(points[active] + moves, lower, upper) - points[active])
        converged[active] = done | (stalled & (promised < 1e-3))
        active = active[~(done | stalled)]
    return Optimum(points, converged, rounds)
