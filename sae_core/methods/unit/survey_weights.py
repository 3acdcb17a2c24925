"""You and Rao's pseudo-EBLUP. The variances come from the unweighted fit; the means and β use the survey weights.

A cell's weighted mean has precision (Σw)²/Σw², and the effects are predicted from those means as usual. β then solves
Σ w·x·(y − xᵀβ − the predicted effects) = 0, so the estimates add up to the survey's own regression estimate.
"""

from dataclasses import replace

import numpy as np

from sae_core.ground.array_types import Floats
from sae_core.methods.unit.cells import Weighted
from sae_core.methods.unit.means import Means
from sae_core.methods.unit.panel import Panel
from sae_core.methods.unit.prediction import Estimator
from sae_core.methods.unit.two_way import Solution, TwoWay


def _direct_variance(squared: Weighted, weights: Floats, mean: Floats, data: Panel) -> Floats:
    """Linearised, as if the records of a cell were drawn independently."""
    n = np.where(data.cells.n > 1, data.cells.n, np.nan)
    squares = np.maximum(squared.yy - 2 * mean * squared.y + mean**2 * squared.w, 0)
    return squares / weights**2 * n / (n - 1) * np.maximum(1 - n / data.populated, 0)


def pseudo_eblup(data: Panel, once: Weighted, squared: Weighted, model: TwoWay) -> Estimator:
    """``once`` are the sums weighted by the survey weights, and ``squared`` by their squares."""
    divisor, sigma2 = np.where(once.w > 0, once.w, 1), model.variances.sigma2
    kish = (once.w**2 / np.where(once.w > 0, squared.w, 1)).T
    means = replace(Means.of(once, int(data.cells.n.sum()), False), w=kish)
    own, areas = model.variances.interaction.with_weights(kish), len(kish)
    zz = means.products(own).zz
    posterior = model.damping(zz) @ model.omega

    def effects(block: Floats) -> Floats:
        weighed = own.weigh(block)
        return posterior @ np.vstack([weighed.sum(axis=1), weighed.sum(axis=0)])

    totals = once.x.transpose(1, 0, 2)

    def explained(block: Floats) -> Floats:
        """Σ w·x times all the effects that ``block`` predicts."""
        found = effects(block)
        shared = found[:areas, None] + found[areas:]
        return np.einsum("dti,dtj->ij", totals, shared + own.gain(block - shared), optimize=True)

    y, inverse = means.y[:, :, None], np.linalg.inv(once.xx.sum(axis=0) - explained(means.x))
    beta = inverse @ (once.xy.sum(axis=0) - explained(y)[:, 0])
    with_means = explained((squared.x / divisor[..., None]).transpose(1, 0, 2))
    middle = squared.xx.sum(axis=0) + explained(totals / np.where(kish > 0, kish, 1)[..., None])
    spread = inverse @ (middle - with_means - with_means.T) @ inverse.T
    moved = np.vstack([np.eye(len(beta)), -effects(means.x)])
    covariance = moved @ spread @ moved.T
    covariance[len(beta) :, len(beta) :] += posterior
    coefficients = np.concatenate([beta, effects(y - means.x @ beta[:, None])[:, 0]])

    # The true mean holds the people's own errors, of which the estimate has a part through the cell's own records.
    if kish.shape[1] == 1:
        own_weight = posterior.diagonal()[:areas, None] * kish
    else:
        own_weight = (
            np.einsum("dtt->dt", own.gain(np.eye(kish.shape[1])[None])) if own.rho else own.variance * own.row_sums
        )
    direct = np.where(once.w > 0, means.y.T, np.nan)
    return Estimator(
        np.zeros(kish.shape),
        (data.totals / data.populated[..., None]).transpose(1, 0, 2),
        sigma2 * (1 - 2 * own_weight) / data.populated.T,
        means,
        own,
        zz,
        Solution(coefficients, sigma2 * covariance),
        direct.T,
        _direct_variance(squared, divisor, direct, data).T,
    )
