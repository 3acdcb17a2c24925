"""Seeded random numbers."""

import numpy as np


def generator(seed: int, purpose: str) -> np.random.Generator:
    """An independent stream for each purpose, so that one use of randomness never shifts another."""
    return np.random.default_rng([seed, *purpose.encode()])
