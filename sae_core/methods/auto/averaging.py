"""The posterior of the standard deviations: its mode, and the points about it over which results are averaged."""

from dataclasses import dataclass

import numpy as np

from sae_core.ground.array_types import Floats
from sae_core.methods.auto.propagation import COARSE, FINE, Field, Model, Sites, State, Tick, propagate
from sae_core.methods.auto.scoring import scored_mode

_MOST_STEPS, _LONGEST_STEP = 40, 0.8
_SETTLED = 0.1  # a step, in posterior standard deviations
_MODE_FROM = 1000  # figures pin down two variances; each further one needs as many again
_SPACING, _WIDEST_SPACING = 1.4, 0.6
_NEGLIGIBLE = 4.0  # a lattice point whose log weight is this far below the best has no neighbours tried
_MOST_POINTS = 150


@dataclass(frozen=True, eq=False)
class Posterior:
    model: Model
    mode: State
    states: list[State]
    weights: Floats
    converged: bool


def _log_posterior(model: Model, state: State) -> float:
    return state.log_evidence - float((state.parameters / model.prior_means).sum())


def _gradient(model: Model, state: State) -> Floats:
    """In the parameters' logs, whose density is 0 at σ = 0. The evidence is stationary in the sites, so they stay."""
    parameters, step = state.parameters, 1e-4
    slopes = [
        (Field(model, parameters * np.exp(move), state.sites).log_normaliser - state.field.log_normaliser) / step
        for move in step * np.eye(len(parameters))[:-1]
    ]
    slopes.append(parameters[-1] ** 2 * float(model.tails.variances @ state.tilted.widening.sum(axis=1)))
    return np.array(slopes) + 1 - parameters / model.prior_means


def _positive(matrix: Floats) -> Floats:
    """Far from the mode the surface may bend the wrong way. The prior alone gives a curvature near 1."""
    values, vectors = np.linalg.eigh((matrix + matrix.T) / 2)
    return (vectors * np.maximum(np.abs(values), 0.7)) @ vectors.T


def _mode_is_enough(model: Model) -> bool:
    return bool(model.sampled.sum() >= _MODE_FROM * max(len(model.prior_means) - 1, 1))


def find_mode(model: Model, start: Floats, tick: Tick = None) -> tuple[State, Floats | None, bool]:
    """The state at the mode, the curvature there if results are to be averaged, and whether the search settled."""
    if not _mode_is_enough(model):
        return _search(model, start, tick)
    if mode := scored_mode(model, start, tick):
        return mode, None, True
    mode, _, settled = _search(model, start, tick)
    return mode, None, settled


def _search(model: Model, start: Floats, tick: Tick) -> tuple[State, Floats, bool]:
    """Quasi-Newton steps in the parameters' logs. They are many, but they learn the posterior's own curvature."""

    def visit(parameters: Floats, sites: Sites) -> tuple[State, Floats]:
        reached = propagate(model, parameters, sites, COARSE, tick)
        return reached, _gradient(model, reached)

    state, gradient = visit(start, Sites.first(model, start))
    curvature, reach = np.eye(len(start)), _LONGEST_STEP
    for done in range(_MOST_STEPS):
        if done % 6 == 0:
            probes = [visit(state.parameters * np.exp(move), state.sites)[1] for move in 0.2 * np.eye(len(start))]
            curvature = _positive((gradient - np.array(probes)) / 0.2)
        step = np.linalg.solve(curvature, gradient)
        if step @ gradient < _SETTLED**2 or np.abs(step).max() < 2e-3:
            final = propagate(model, state.parameters * np.exp(step), state.sites, FINE, tick)
            return final, curvature, final.converged
        step *= min(1.0, reach / np.abs(step).max())
        state, following = visit(state.parameters * np.exp(step), state.sites)
        change, pushed = gradient - following, curvature @ step
        if following @ step < -(gradient @ step):  # it overshot by more than it gained
            reach = np.abs(step).max() / 2
        if change @ step > 0.1 * (step @ pushed):
            curvature = _positive(
                curvature + np.outer(change, change) / (change @ step) - np.outer(pushed, pushed) / (step @ pushed)
            )
        else:
            curvature = _positive(curvature - 0.7 * np.outer(pushed, pushed) / (step @ pushed))
        gradient = following
    return state, curvature, False


def _lattice(model: Model, mode: State, curvature: Floats, tick: Tick) -> tuple[list[State], Floats]:
    """The midpoint rule in u, where σ = mode·sinh(u), spreading from the mode as far as the weight does.

    The evidence is even in each σ, so the rule stays accurate when the posterior reaches down to 0.
    """
    spacing = np.minimum(_SPACING * np.sqrt(0.5 / curvature.diagonal()), _WIDEST_SPACING)
    found: dict[tuple[int, ...], tuple[State, float]] = {}
    waiting = {tuple((np.arcsinh(1) // spacing).astype(int).tolist()): (mode, np.inf)}
    best = -np.inf
    while waiting and len(found) < _MOST_POINTS:
        index = max(waiting, key=lambda key: waiting[key][1])
        near, promise = waiting.pop(index)
        if promise < best - _NEGLIGIBLE:
            break
        u = (np.array(index) + 0.5) * spacing
        state = propagate(model, mode.parameters * np.sinh(u), near.sites, COARSE, tick)
        weight = _log_posterior(model, state) + float(np.log(np.cosh(u)).sum())
        found[index], best = (state, weight), max(best, weight)
        for axis, move in np.ndindex(len(index), 2):
            other = tuple(at + (2 * move - 1) * (place == axis) for place, at in enumerate(index))
            if min(other) >= 0 and other not in found and weight > waiting.get(other, (state, -np.inf))[1]:
                waiting[other] = state, weight
    weights = np.exp([weight - best for _, weight in found.values()])
    kept = weights > 1e-3
    return [state for (state, _), keep in zip(found.values(), kept, strict=True) if keep], weights[kept]


def _axes(model: Model, mode: State, curvature: Floats, tick: Tick) -> tuple[list[State], Floats]:
    """For many parameters: two points on each principal axis, corrected for how far the posterior is from normal."""
    values, vectors = np.linalg.eigh(curvature)
    radius = np.sqrt(3.0)
    moves = [
        sign * radius * vector / np.sqrt(value)
        for value, vector in zip(values, vectors.T, strict=True)
        for sign in (1, -1)
    ]
    states = [propagate(model, mode.parameters * np.exp(move), mode.sites, COARSE, tick) for move in moves]
    logs = np.array([_log_posterior(model, state) + np.log(state.parameters).sum() for state in (mode, *states)])
    return [mode, *states], np.exp(logs - logs.max())


def averaged(model: Model, mode: State, curvature: Floats | None, settled: bool, tick: Tick = None) -> Posterior:
    states, weights = [mode], np.ones(1)
    if curvature is not None:
        states, weights = (_lattice if len(curvature) <= 2 else _axes)(model, mode, curvature, tick)
    weights = weights / weights.sum()
    unsettled = float(weights @ [not state.converged for state in states])
    return Posterior(model, mode, states, weights, settled and unsettled < 0.05)
