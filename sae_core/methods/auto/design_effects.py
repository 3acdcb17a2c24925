"""How the variance of one unit, or the design effect, differs between kinds and sizes of place."""

import numpy as np
from scipy.special import chdtrc

from sae_core.ground.array_types import Floats
from sae_core.methods.auto.evidence import Evidence

_PRIOR_SD = 0.5  # of the change in the logarithm, between kinds or over one standard deviation of a size
_CHANCE, _MATTERS = 0.001, 0.2  # without clusters the differences must be plain, and this large in the logarithm
_FEWEST = 12  # figures with a variance of their own
_STEPS = 12


def _features(evidence: Evidence, counts: Floats) -> Floats:
    """Centred. A size is held to the range of those that have a variance, so that no line is followed far."""
    assert evidence.sizes is not None and evidence.n is not None
    seen, columns = counts > 0, []
    size = evidence.n if evidence.population is None else evidence.population
    take = evidence.n / (evidence.sizes.freedom + 1)
    for values in (size, take) if evidence.clustered else (size,):
        logs = np.log(np.where(values > 0, values, np.nan))
        if np.isfinite(logs[seen]).all() and logs[seen].std() > 0.05:
            low, high = logs[seen].min(), logs[seen].max()
            columns.append(np.nan_to_num(logs.clip(low, high), nan=logs[seen].mean()) / max(logs[seen].std(), 0.5))
    if evidence.kind_of_place is not None and evidence.kind_of_place.any():
        columns += [1.0 * (evidence.kind_of_place == kind) for kind in np.unique(evidence.kind_of_place)]
    features = np.array(columns).reshape(len(columns), len(counts)).T
    return features - np.average(features, axis=0, weights=counts)


def variation(evidence: Evidence, observed: Floats, expected: Floats, counts: Floats) -> Floats | None:
    """Each figure's own ratio of observed to expected, from a log-linear fit. None if one ratio will do for all."""
    counts = np.where(np.isfinite(observed + expected + counts), counts, 0)
    above, below = np.nan_to_num(counts * observed), np.nan_to_num(counts * expected)
    if (above > 0).sum() < _FEWEST or not (features := _features(evidence, counts)).size:
        return None
    columns, pooled = np.column_stack([np.ones(len(counts)), features]), above.sum() / below.sum()
    prior, beta = np.diag([0, *[_PRIOR_SD**-2] * features.shape[1]]), np.zeros(columns.shape[1])
    for _ in range(_STEPS):
        fitted = pooled * below * np.exp(columns @ beta)
        # The equations are scaled by how far the figures really scatter, which for skewed answers is far.
        scatter = max(((above - fitted) ** 2).sum() / fitted.sum(), 1e-9 * above.mean())
        information = (columns.T * fitted) @ columns / scatter
        slope = columns.T @ (above - fitted) / scatter - prior @ beta
        beta = beta + np.clip(np.linalg.solve(information + prior, slope), -1, 1)
    logs = columns @ beta
    plain = chdtrc(features.shape[1], beta @ information @ beta) < _CHANCE and logs[counts > 0].std() > _MATTERS
    return pooled * np.exp(logs) if evidence.clustered or plain else None
