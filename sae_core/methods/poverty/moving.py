"""Moving the six measures without leaving their ranges. Arrays are measures × areas."""

from dataclasses import replace

import numpy as np

from sae_core.ground.array_types import Floats, Mask
from sae_core.ground.spec.poverty import MEASURES
from sae_core.methods.poverty.model import Parameters
from sae_core.methods.poverty.population import Population, Shape

_SHARES = np.array([[key not in ("mean", "median")] for key in MEASURES])


def unbounded(measures: Floats) -> Floats:
    """Log odds of the shares, and logs of the amounts. NaN outside their usual range."""
    inside = np.where((measures > 0) & ((measures < 1) | ~_SHARES), measures, np.nan)
    return np.log(inside / np.where(_SHARES, 1 - inside, 1))


def moved(measures: Floats, steps: Floats, are_shares: Mask | bool = _SHARES) -> Floats:
    """By these steps on the unbounded scale."""
    scaled = measures * np.exp(steps)
    return np.where(are_shares, scaled / (1 + np.minimum(measures, 1) * np.expm1(steps)), scaled)


def slopes(population: Population, fit: Parameters, y: Floats, shape: Shape) -> Floats:
    """How fast each measure moves, on its unbounded scale, with its area's effect."""
    step = np.sqrt(fit.sigma2_e) / 4
    poorer, richer = (
        unbounded(population.predicted(replace(fit, effects=fit.effects + move), y, shape)) for move in (-step, step)
    )
    return np.nan_to_num(richer - poorer) / (2 * step)
