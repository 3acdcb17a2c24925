"""Simulated surveys as real ones come: few respondents an area, and standard errors estimated from those few."""

import numpy as np
import pandas as pd
from scipy.special import expit

from tests import made

COLUMNS = {"id": "area", "direct": "y", "se": "se", "n": "n", "covariates": ["x"]}


def respondents(kind, side=12, seed=0, mean_n=12):
    """The records, and each area's covariate, population and truth. A fifth of the areas are not reached."""
    random, size = np.random.default_rng(seed), side * side
    x = random.normal(size=size).round(3)
    level = 0.3 * x + 0.25 * np.linalg.cholesky(made.sar(made.queen(side), 0.8)) @ random.normal(size=size)
    truth = {
        "rate": expit(level - 2),
        "positive": 4e4 * np.exp(level),
        "zeros": 40 * np.exp(2 * level),
        "any": 3 * level,
    }[kind]
    n = (2 + random.poisson(mean_n * random.lognormal(0, 0.5, size))) * (random.random(size) > 0.2)
    at = np.repeat(np.arange(size), n)
    value = {
        "rate": (random.random(len(at)) < truth[at]).astype(float),
        "positive": truth[at] * random.lognormal(-0.32, 0.8, len(at)),
        "any": truth[at] + 3 * random.normal(size=len(at)),
        "zeros": 120.0 * random.poisson(np.abs(truth[at]) / 120),
    }[kind]
    areas = pd.DataFrame({"area": made.grid(side)["code"], "x": x, "people": 1000 * (n + 5), "truth": truth})
    return pd.DataFrame({"area": areas["area"].to_numpy()[at], "value": value}), areas


def aggregates(kind, side=12, seed=0, mean_n=12):
    records, areas = respondents(kind, side, seed, mean_n)
    return areas.join(records.groupby("area")["value"].agg(y="mean", se="sem", n="size"), on="area")


def coverage(table, truth):
    return float(((table["lower"] <= truth) & (truth <= table["upper"])).mean())
