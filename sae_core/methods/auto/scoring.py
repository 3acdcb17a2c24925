"""The mode of a large fit, by the average information of Gilmour, Thompson and Cullis (Biometrics, 1995).

The sites make the model a linear one, whose slopes and curvature in the variances need no factor but the one in hand.
The sites are refined along the way, and only as far as each step deserves.
"""

import numpy as np

from sae_core.ground.array_types import Floats
from sae_core.methods.auto.propagation import FINE, Model, Sites, State, Tick, propagate, sites_for

_MOST_STEPS, _LONGEST_STEP = 25, 1.2  # in the log of a standard deviation
_SETTLED, _NEAR = 0.1, 1.0  # a step, in posterior standard deviations


def slopes_and_information(model: Model, state: State) -> tuple[Floats, Floats] | None:
    """Of the log evidence, in each variance as a multiple of its present value. None if the effects cannot say."""
    field, sites, parameters = state.field, state.sites, state.parameters
    pulls = np.column_stack([sites.weigh(field.unexplained), sites.shift - sites.precision * field.mean])
    total = np.column_stack([model.design - field.unexplained, field.mean - model.design @ field.beta])
    if (components := field.effects.components(pulls, total)) is None:
        return None
    slopes, moved = [], []  # twice the slopes; and the posterior mean of what each variance governs
    for spread, freedom in components:
        squares = pulls.T @ spread
        slopes.append(squares[-1, -1] - freedom + np.vdot(field.beta_covariance, squares[:-1, :-1]))
        moved.append(spread[:, -1])

    of_beta = parameters[len(components) : -1]
    prior = model.beta_prior(of_beta)
    for move in 1e-6 * np.eye(len(of_beta)):
        loosening = (prior - model.beta_prior(of_beta * np.exp(move / 2))) / 1e-6
        share = np.linalg.solve(prior, loosening)
        slopes.append(field.beta @ loosening @ field.beta + np.vdot(field.beta_covariance, loosening) - share.trace())
        moved.append(model.design @ (share @ field.beta))

    own, tilted = parameters[-1] ** 2 * model.tails.variances, state.tilted
    slopes.append(own @ tilted.widening.sum(axis=1))
    moved.append(np.zeros(len(model.sampled)))
    moved[-1][model.sampled] = own @ (tilted.first / tilted.total)

    weighed = sites.weigh(np.column_stack(moved))
    through_beta = field.unexplained.T @ weighed
    information = weighed.T @ (np.column_stack(moved) - field.effects.solve(weighed))
    information -= through_beta.T @ field.beta_covariance @ through_beta
    return np.array(slopes) / 2, (information + information.T) / 4


def _step(slopes: Floats, information: Floats, against_prior: Floats) -> Floats:
    """In the logs of the standard deviations: to the top of the quadratic, with the priors as they really are."""
    ratio = np.ones(len(slopes))
    for _ in range(50):
        rise = slopes - information @ (ratio - 1) + (1 / ratio - against_prior / np.sqrt(ratio)) / 2
        move = np.linalg.solve(information + np.diag(0.5 / ratio**2), rise)
        ratio += move / max(1.0, -2 * (move / ratio).min())
        if move @ rise < 1e-8:
            break
    return np.log(ratio) / 2


def scored_mode(model: Model, start: Floats, tick: Tick = None) -> State | None:
    """None if the search does not settle."""
    parameters, sites, tolerance, reach = start, Sites.first(model, start), 10.0, _LONGEST_STEP
    before = np.zeros(len(start))
    for _ in range(_MOST_STEPS):
        state = propagate(model, parameters, sites, tolerance, tick)
        found = slopes_and_information(model, state) if state.converged else None
        if found is None or not np.isfinite(found[0]).all() or np.linalg.eigvalsh(found[1])[0] < -0.1:
            return None
        step = _step(*found, parameters / model.prior_means)
        curvature = 4 * found[1] + np.eye(len(step))
        if tolerance == FINE and step @ curvature @ step < _SETTLED**2:
            return state
        if step @ curvature @ before < -0.5 * (before @ curvature @ before):  # it swings to and fro
            reach = np.abs(before).max() / 2
        before = step = np.clip(step, -reach, reach)
        parameters, distance = parameters * np.exp(step), float(np.sqrt(step @ curvature @ step))
        sites = sites_for(model, parameters, state)
        tolerance = FINE if distance < _NEAR else distance / 10
    return None
