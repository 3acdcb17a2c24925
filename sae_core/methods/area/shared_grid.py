"""Refitting many replicates at once.

X, W and ψ are the same in every replicate, so one factorisation at a node of a Chebyshev grid serves
them all. Each replicate's criterion is interpolated between the nodes and maximised, and its
predictions are interpolated at that optimum. A replicate that the grid does not resolve is refitted exactly.
"""

from dataclasses import dataclass
from functools import partial

import numpy as np
from numpy.polynomial import chebyshev

from sae_core.ground.array_types import Floats, Ints, Mask
from sae_core.ground.optimise import derivatives
from sae_core.ground.workers.parallel import Runner
from sae_core.methods.area import spectrum
from sae_core.methods.area.model import Model, predict

_REACH = 4.5  # standard errors on each side
_LOWER_TAIL = np.array([1.15, 1.0])  # estimates of a variance reach further down than up
_WIDEST = np.array([4.0, 3.0])
_SMOOTH_WITHIN = np.array([2.2, 1.0])  # how far from the real axis the nearest singularities lie
_ACCURACY = 2e-4
_MOST_NODES = 40
_UNRESOLVED = 0.01
_NODES_PER_EXACT_REFIT = 8  # roughly, in time
_EXACT_AT_A_TIME = 8
_LADDER_FROM, _ON_ONE_LADDER = 12, 400  # exact refits; fewer do not repay a ladder's making


@dataclass(frozen=True)
class Refits:
    estimates: Floats  # areas × replicates
    variances: Floats  # g1 + g2, likewise
    points: Floats
    converged: Mask
    exact: Mask


@dataclass(frozen=True)
class _Grid:
    lower: Floats
    upper: Floats
    counts: tuple[int, ...]

    def _axis(self, axis: int) -> Floats:
        return chebyshev.chebpts1(self.counts[axis])

    @property
    def nodes(self) -> Floats:
        """Shape counts × k."""
        unit = np.stack(np.meshgrid(*map(self._axis, range(len(self.counts))), indexing="ij"), axis=-1)
        return self.lower + (unit + 1) / 2 * (self.upper - self.lower)

    def to_coefficients(self, axis: int) -> Floats:
        return np.linalg.inv(chebyshev.chebvander(self._axis(axis), self.counts[axis] - 1))

    def polynomials(self, points: Floats) -> list[Floats]:
        unit = np.clip(2 * (points - self.lower) / (self.upper - self.lower) - 1, -1, 1)
        return [np.cos(np.arccos(unit[:, [axis]]) * np.arange(count)) for axis, count in enumerate(self.counts)]

    def weights(self, points: Floats) -> Floats:
        """Each node's share in the value at each point: points × counts."""
        shares = [basis @ self.to_coefficients(axis) for axis, basis in enumerate(self.polynomials(points))]
        return shares[0] if len(shares) == 1 else shares[0][:, :, None] * shares[1][:, None, :]


def _grid_around(model: Model, point: Floats, response: Floats) -> _Grid:
    def likelihood(points: Floats, _: Ints) -> Floats:
        method = "reml" if model.method == "moment" else model.method
        return model.criterion(model.system(points[0]), response[:, None], method)

    one, size = np.zeros(1, int), len(point)
    hessian = derivatives(likelihood, point[None], likelihood(point[None], one), one, *model.bounds)[1][0]
    reach = _WIDEST[:size]
    if np.linalg.eigvalsh(hessian)[-1] < 0:
        reach = np.minimum(_REACH * np.sqrt(np.linalg.inv(-hessian).diagonal()), reach)
    lower = np.maximum(point - reach * _LOWER_TAIL[:size], model.bounds[0])
    upper = np.minimum(point + reach, model.bounds[1])
    ratio = _SMOOTH_WITHIN[:size] / ((upper - lower) / 2)
    counts = np.ceil(-np.log(_ACCURACY) / np.arcsinh(ratio)).astype(int) + 2
    return _Grid(lower, upper, tuple(np.minimum(counts, _MOST_NODES).tolist()))


def _statistics(model: Model, spectra: spectrum.Spectra, responses: Floats, nodes: Floats) -> Floats:
    if spectrum.suits(model):
        return spectra[nodes[0, 1]].criteria(model.sigma2s(nodes), responses)[:, :, None]
    return np.array([model.statistics(model.system(node), responses) for node in nodes])


def _predictions(
    model: Model, spectra: spectrum.Spectra, responses: Floats, line: tuple[Floats, Floats]
) -> tuple[Floats, Floats]:
    """One line of the grid's share of every replicate's estimates, and g1 + g2 at its nodes."""
    nodes, weights = line
    if spectrum.suits(model):
        return spectra[nodes[0, 1]].predictions(model.sigma2s(nodes), weights, responses)
    total, variances = np.zeros_like(responses), []
    for node, shares in zip(nodes, weights, strict=True):
        estimates, variance = predict(model.system(node), model.design, responses)
        estimates *= shares
        total += estimates
        variances.append(variance)
    return total, np.array(variances)


def _refit_exactly(model: Model, responses: Floats) -> list[tuple[Floats, Floats, Floats, bool]]:
    if responses.shape[1] >= _LADDER_FROM and spectrum.suits(model):
        optima = [spectrum.Ladder(model, responses).estimate()]
    else:
        optima = [model.estimate(response) for response in responses.T]
    points, converged = np.vstack([o.points for o in optima]), np.hstack([o.converged for o in optima])
    refits = []
    for response, point, done in zip(responses.T, points, converged, strict=True):
        estimates, variance = predict(model.system(point), model.design, response[:, None])
        refits.append((estimates[:, 0], variance, point, bool(done)))
    return refits


def _interpolated_optima(model: Model, grid: _Grid, values: Floats, start: Floats) -> tuple[Floats, Mask, Mask]:
    """``values`` is t nodes × σ² nodes × replicates × statistics.

    Returns the optima, which of them lie inside the grid, and which the grid is fine enough for.
    """
    coefficients = np.einsum("as,tsbq->baqt", grid.to_coefficients(0), values, optimize=True)
    spatial = len(grid.counts) == 2
    if spatial:
        coefficients = coefficients @ grid.to_coefficients(1).T

    def evaluate(points: Floats, which: Ints) -> Floats:
        bases = grid.polynomials(points)
        along = np.einsum("na,naqt->nqt", bases[0], coefficients[which])
        return np.einsum("nqt,nt->nq", along, bases[1]) if spatial else along[:, :, 0]

    count = len(coefficients)
    tail = np.abs(coefficients[:, -1]).sum(axis=2) + spatial * np.abs(coefficients[..., -1]).sum(axis=1)
    if values.shape[3] == 1:  # a criterion: begin at its best node
        best = values[..., 0].swapaxes(0, 1).reshape(-1, count).argmax(axis=0)
        starts = grid.nodes.reshape(-1, len(start))[best]
    else:
        starts = np.tile(start, (count, 1))
        tail = 10 * tail / np.abs(evaluate(starts, np.arange(count))).max(axis=1, keepdims=True)
    optimum = model.solve(evaluate, starts, grid.lower, grid.upper)
    walled = ((optimum.points <= grid.lower + 1e-6) & (grid.lower > model.bounds[0])) | (
        (optimum.points >= grid.upper - 1e-6) & (grid.upper < model.bounds[1])
    )
    return optimum.points, optimum.converged & ~walled.any(axis=1), tail.max(axis=1) < _UNRESOLVED


def refit(model: Model, point: Floats, response: Floats, responses: Floats, runner: Runner) -> Refits:
    """Refit each column of ``responses``, which were simulated from the fit of ``response`` at ``point``."""
    grid, size, spectra = _grid_around(model, point, response), len(point), spectrum.Spectra(model)
    while True:
        # A line of nodes has one shape, so it shares that shape's determinant.
        lines = list(grid.nodes.reshape(grid.counts[0], -1, size).swapaxes(0, 1))
        at_nodes_of = partial(_statistics, model, spectra, responses)
        values = np.array(list(runner.map("Bootstrap: refitting", at_nodes_of, lines)))
        points, inside, resolved = _interpolated_optima(model, grid, values, point)
        finer = tuple(min(count * 3 // 2, _MOST_NODES) for count in grid.counts)
        if finer == grid.counts or (inside & ~resolved).sum() * _NODES_PER_EXACT_REFIT < np.prod(finer):
            break
        # Roughness comes from the corner of σ² = 0 and strong correlation, which the replicates may not need.
        low, high = np.quantile(points, [0.01, 0.99], axis=0)
        margin = 0.1 * (grid.upper - grid.lower)
        grid = _Grid(np.maximum(low - margin, grid.lower), np.minimum(high + margin, grid.upper), finer)

    weights = grid.weights(points).reshape(len(points), grid.counts[0], -1).T
    estimates, variances = np.zeros_like(responses), np.zeros_like(responses)
    tasks = list(zip(lines, weights, strict=True))
    shares = runner.map("Bootstrap: predicting", partial(_predictions, model, spectra, responses), tasks)
    for (share, at_nodes), line_weights in zip(shares, weights, strict=True):
        estimates += share
        variances += at_nodes.T @ line_weights

    exact = ~(inside & resolved) | (variances < 0).any(axis=0)
    converged, redo = ~exact, np.flatnonzero(exact)
    step = _ON_ONE_LADDER if spectrum.suits(model) else _EXACT_AT_A_TIME
    batches = [responses[:, redo[at : at + step]] for at in range(0, len(redo), step)]
    done = [
        one for batch in runner.map("Bootstrap: exact refits", partial(_refit_exactly, model), batches) for one in batch
    ]
    for index, one in zip(redo, done, strict=True):
        estimates[:, index], variances[:, index], points[index], converged[index] = one
    return Refits(estimates, variances, points, converged, exact)
