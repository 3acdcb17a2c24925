"""The arrays that a fit keeps beside its tables."""

from collections.abc import Mapping
from typing import TypedDict, cast

import numpy as np


class Extras(TypedDict, total=False):
    # A posterior: see ground/quantiles.py.
    scores: np.ndarray
    quantiles: np.ndarray
    joint_errors: np.ndarray  # rows × draws, with variance 1
    # A fit over time.
    periods: np.ndarray
    period_correlation: np.ndarray  # areas × periods × periods, of the estimates' errors
    error_correlation: np.ndarray  # periods × periods, of the sampling errors
    # A fit with groups: see assess/parts/subgroups.py.
    groups: np.ndarray
    group_quantiles: np.ndarray  # groups × rows × scores
    group_errors: np.ndarray  # groups × rows × draws, drawn together with joint_errors
    # The unit-level model's Predictor.
    loadings: np.ndarray
    covariance: np.ndarray
    g4: np.ndarray
    # IPF's weights.
    shares: np.ndarray  # areas × cells
    population: np.ndarray
    cell: np.ndarray  # of each record
    within: np.ndarray  # each record's share of its cell
    rows: np.ndarray  # of each record in its file
    # A poverty map's draws, by measure.
    parts: dict[str, "Extras"]


def flattened(extras: Extras) -> dict[str, np.ndarray]:
    """By their names in a project."""
    flat = {name: array for name, array in extras.items() if isinstance(array, np.ndarray)}
    parts = extras.get("parts", {}).items()
    return flat | {f"{key} {name}": array for key, part in parts for name, array in flattened(part).items()}


def nested(flat: Mapping[str, np.ndarray]) -> Extras:
    parts: dict[str, dict[str, np.ndarray]] = {}
    for stored, array in flat.items():
        key, _, name = stored.rpartition(" ")
        parts.setdefault(key, {})[name] = array
    own = parts.pop("", {})
    return cast(Extras, {**own, "parts": parts} if parts else own)
