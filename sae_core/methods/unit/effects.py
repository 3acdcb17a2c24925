"""Correlation structures of the area effects and of the time effects."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import splu
from scipy.special import expit

from sae_core.ground.array_types import Floats, Ints
from sae_core.methods.area.covariances.distance_covariance import range_bounds
from sae_core.methods.area.covariances.graph_covariance import Sar
from sae_core.study.geography.graph import row_standardised
from sae_core.study.geography.locations import Locations


@dataclass(frozen=True)
class Effect:
    """Covariance = variance × matrix(natural(t)). The names are the summary's keys."""

    variance_name: str
    levels: slice  # of the areas followed by the periods
    matrix: Callable[[float], Floats]
    shape_name: str | None = None
    natural: Callable[[float], float] = float
    bounds: tuple[float, float] = (0.0, 0.0)
    starts: tuple[float, ...] = (0.0,)
    independent: bool = False


def _kernel(kind: str, distances: Floats, range_km: float) -> Floats:
    scaled = distances / range_km
    if kind == "logistic":
        return expit(-scaled) + np.eye(len(distances)) / 2
    return np.exp(-scaled if kind == "exponential" else -(scaled**2))


def area_effect(kind: str, locations: Locations) -> Effect:
    size = len(locations.areas)
    levels = slice(0, size)
    if kind == "iid":
        return Effect("sigma2_u", levels, lambda _: np.eye(size), independent=True)
    if kind == "sar":
        weights = row_standardised(locations.linked_graph())

        def matrix(rho: float) -> Floats:
            root = splu(sparse.csc_array(sparse.eye_array(size) - rho * weights)).solve(np.eye(size))
            return root @ root.T

        return Effect("sigma2_u", levels, matrix, "rho", np.tanh, Sar.bounds, (0.0, 0.6, 1.2))
    distances, fixed = locations.points.distances(), locations.spec.range_km
    if fixed:
        return Effect("sigma2_u", levels, lambda _: _kernel(kind, distances, fixed))
    low, high, starts = range_bounds(distances)
    return Effect("sigma2_u", levels, lambda km: _kernel(kind, distances, km), "range_km", np.exp, (low, high), starts)


def time_effect(kind: str, areas: int, points: Ints) -> Effect:
    levels, lags = slice(areas, areas + len(points)), np.abs(points[:, None] - points)
    if kind == "iid":
        return Effect("sigma2_t", levels, lambda _: np.eye(len(points)))
    return Effect("sigma2_t", levels, lambda rho: rho**lags / (1 - rho**2), "rho_t", np.tanh, Sar.bounds, (0.5,))
