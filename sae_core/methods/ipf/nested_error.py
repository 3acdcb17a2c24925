"""REML for the nested-error model behind IPF's bootstrap, in time linear in the number of areas."""

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from sae_core.ground.array_types import Floats, Ints
from sae_core.ground.notices import InputError
from sae_core.ground.optimise import maximise


@dataclass(frozen=True)
class NestedError:
    beta: Floats
    beta_covariance: Floats
    sigma2_u: float
    sigma2_e: float
    converged: bool


def fit_nested_error(design: Floats, y: Floats, area: Ints) -> NestedError:
    rough = np.linalg.lstsq(design, y)[0]
    both = np.column_stack([design, y - design @ rough])
    codes = np.unique(area, return_inverse=True)[1]
    n = np.bincount(codes)
    if len(n) < 2 or n.max() < 2 or not np.any(np.abs(both[:, -1]) > 1e-12 * np.abs(y).max()):
        raise InputError(
            "The bootstrap needs records from several areas, some with more than one, and values that the "
            "categories do not explain entirely. Set mse to none."
        )
    sums = sparse.csr_array((np.ones(len(y)), (codes, np.arange(len(y))))) @ both
    products, freedom, offset = both.T @ both, len(y) - design.shape[1], 0.1 / n.mean()

    def reduced(point: float) -> tuple[float, Floats]:
        ratio = max(float(np.exp(point)) - offset, 0) if point > np.log(offset) + 1e-9 else 0.0
        return ratio, products - sums.T @ (sums * (ratio / (1 + ratio * n))[:, None])

    def restricted(points: Floats, _: Ints) -> Floats:
        ratio, matrix = reduced(points[0, 0])
        logdet = np.linalg.slogdet(matrix[:-1, :-1])[1]
        log_squares = np.linalg.slogdet(matrix)[1] - logdet
        return -np.array([np.log1p(ratio * n).sum() + logdet + freedom * log_squares]) / 2

    optimum = maximise(restricted, np.log([[0.1 + offset]]), np.log([offset]), np.log([1e6]))
    ratio, matrix = reduced(optimum.points[0, 0])
    inverse = np.linalg.inv(matrix[:-1, :-1])
    step = inverse @ matrix[:-1, -1]
    sigma2_e = float(matrix[-1, -1] - step @ matrix[:-1, -1]) / freedom
    return NestedError(rough + step, sigma2_e * inverse, ratio * sigma2_e, sigma2_e, bool(optimum.converged[0]))
