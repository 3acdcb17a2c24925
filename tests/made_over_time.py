"""A small simulated survey of areas by year."""

import numpy as np
import pandas as pd

from tests import made

YEARS = np.array([2015, 2016, 2018, 2019, 2020])  # 2017 is a gap
LAGS = abs(YEARS[:, None] - YEARS)
OPTIONS = {"id": "area", "time": "year", "direct": "direct", "variance": "variance", "covariates": ["x", "fixed"]}


def survey(seed=0, side=5, missing=0.2):
    random, size = np.random.default_rng(seed), side * side
    lasting = np.linalg.cholesky(made.sar(made.queen(side), 0.7)) @ random.normal(size=size)
    moving = random.normal(size=(size, 5)) @ np.linalg.cholesky(0.6**LAGS).T
    table = pd.MultiIndex.from_product([made.grid(side)["code"], YEARS], names=["area", "year"]).to_frame(index=False)
    table = table.assign(x=random.normal(size=5 * size), fixed=np.repeat(random.normal(size=size), 5))
    truth = 20 + table["x"] + table["fixed"] + (lasting[:, None] + moving).ravel()
    variance = random.uniform(0.2, 0.8, len(table))
    table = table.assign(direct=random.normal(truth, np.sqrt(variance)), variance=variance)
    table.loc[random.random(len(table)) < missing, ["direct", "variance"]] = np.nan
    return table
