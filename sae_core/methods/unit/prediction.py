"""From the fitted model to each cell's mean and its error. Arrays are areas × periods, of shifted values."""

from dataclasses import dataclass
from functools import partial

import numpy as np

from sae_core.ground.array_types import Floats
from sae_core.ground.extras import Extras
from sae_core.ground.record import Sampler
from sae_core.methods.area.by_period import period_correlation
from sae_core.methods.unit.errors import LinkedPredictor, Predictor
from sae_core.methods.unit.interaction import Interaction, Lasting
from sae_core.methods.unit.means import Means
from sae_core.methods.unit.panel import Panel
from sae_core.methods.unit.two_way import Solution, TwoWay


@dataclass(frozen=True)
class Estimator:
    """A cell's estimate is ``known`` + ``design``·β + ``design``'s intercept × the effects that ``means`` predict."""

    known: Floats
    design: Floats
    people: Floats  # the variance that the people's own errors add
    means: Means
    interaction: Interaction
    zz: Floats
    solution: Solution
    direct: Floats
    direct_variance: Floats


@dataclass(frozen=True)
class Prediction:
    estimate: Floats
    mse: Floats
    arrays: Extras  # what the changes between periods need
    sampler: Sampler | None
    shapes_taken_as_known: bool


def eblup(data: Panel, means: Means, model: TwoWay) -> Estimator:
    """The records count as they are, and the model predicts everyone else."""
    cells, sizes, variances = data.cells, data.populated, model.variances
    n = np.where(cells.n > 0, cells.n, np.nan)
    spread = np.maximum(cells.yy - cells.y**2 / n, 0) / np.where(n > 1, n - 1, np.nan)
    return Estimator(
        (cells.y / sizes).T,
        ((data.totals - cells.x) / sizes[..., None]).transpose(1, 0, 2),
        (variances.sigma2 * cells.mean_inverse_w * np.maximum(sizes - cells.n, 0) / sizes**2).T,
        means,
        variances.interaction,
        model.zz,
        model.solution,
        (cells.y / n).T,
        (spread * np.maximum(1 / n - 1 / sizes, 0)).T,
    )


def predict(estimator: Estimator, model: TwoWay, interacts: bool, with_mse: bool) -> Prediction:
    means, own, solution = estimator.means, estimator.interaction, estimator.solution
    periods, share, variances = means.w.shape[1], estimator.design[:, :, :1], model.variances
    covariance, fixed, runaway = solution.covariance.copy(), len(model.products.xy), False
    if with_mse:
        g3, runaway = model.second_order(estimator.zz)
        covariance[fixed:, fixed:] += 2 * g3
    own_error = np.zeros(means.w.shape)
    if interacts:
        freedom = means.count - int(means.w.any(axis=1).sum())
        own_error = variances.sigma2 * own.error(variances.interaction.parameter_covariance(freedom))
    loadings = estimator.design - share * own.gain(means.x)
    estimate = estimator.known + (share * own.gain(means.y[:, :, None]))[:, :, 0]

    if isinstance(own, Lasting):
        each = np.eye(periods)
        own_error = share * own_error * share.transpose(0, 2, 1) + estimator.people[:, :, None] * each
        linked = LinkedPredictor(loadings, share * (each - own.gain(each[None])), covariance, own_error)
        errors = linked.cross_products()
        estimate += linked.apply(solution.coefficients[:, None])[:, :, 0]
        return Prediction(estimate, np.einsum("dtt->dt", errors), period_correlation(errors), linked.draw, runaway)
    g4 = (estimator.people + share[:, :, 0] ** 2 * own_error).T
    predictor = Predictor(np.ascontiguousarray(loadings.transpose(1, 0, 2)), covariance, g4)
    estimate += np.hstack([predictor.apply(at, solution.coefficients[:, None]) for at in range(periods)])
    mse = np.column_stack([predictor.cross_product(at, at) for at in range(periods)])
    return Prediction(estimate, mse, predictor.arrays(), partial(predictor.draw, {0: 1}), runaway)
