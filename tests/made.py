"""Small simulated inputs, and the plain dense formulas that the fast code is held to."""

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely
from scipy import optimize

BASIC = {"id": "area", "direct": "direct", "variance": "variance", "covariates": ["x"]}


def grid(side, ids=None, crs=32633):
    """Squares of 10 km, row by row."""
    cells = [shapely.box(x, y, x + 1, y + 1) for y in range(side) for x in range(side)]
    ids = ids or [f"{at + 1001:05d}" for at in range(side * side)]
    shapes = gpd.GeoSeries(cells).scale(1e4, 1e4, origin=(0, 0)).translate(4e5, 5e6)
    return gpd.GeoDataFrame({"code": ids}, geometry=shapes, crs=crs)


def queen(side):
    x, y = np.divmod(np.arange(side * side), side)
    return (np.maximum(abs(x[:, None] - x), abs(y[:, None] - y)) == 1).astype(float)


def distances(side):
    x, y = np.divmod(np.arange(side * side), side)
    return 10 * np.hypot(x[:, None] - x, y[:, None] - y)


def sar(links, rho):
    root = np.linalg.inv(np.eye(len(links)) - rho * links / np.maximum(links.sum(axis=1, keepdims=True), 1))
    return root @ root.T


def car(links, share):
    return np.linalg.inv(share * (np.diag(links.sum(axis=1)) - links) + (1 - share) * np.eye(len(links)))


def survey(side=8, seed=0, rho=0.6, unsampled=0.2, sigma2=1.0):
    random, size = np.random.default_rng(seed), side * side
    x, n = random.normal(size=size).round(3), random.integers(5, 60, size)
    truth = 20 + 2 * x + np.sqrt(sigma2) * np.linalg.cholesky(sar(queen(side), rho)) @ random.normal(size=size)
    variance = (10 / n * random.uniform(0.7, 1.3, size)).round(4)
    table = pd.DataFrame(
        {"area": grid(side)["code"], "direct": random.normal(truth, np.sqrt(variance)).round(4), "variance": variance}
    ).assign(x=x, n=n, truth=truth.round(4))
    table.loc[random.permutation(size)[: int(unsampled * size)], ["direct", "variance"]] = np.nan
    return table


def rates(side=6, seed=0):
    """Percentages, beside the standard errors of their proportions."""
    random = np.random.default_rng(seed)
    n = random.integers(60, 300, side * side)
    share = random.binomial(n, random.uniform(0.15, 0.35, side * side)) / n
    errors = np.sqrt(share * (1 - share) / n).round(5)
    return pd.DataFrame({"area": grid(side)["code"], "percent": (100 * share).round(2), "se": errors, "n": n})


class Dense:
    """A Fay–Herriot model with covariance ``prior(sigma2, shape)``, by the textbook's matrices."""

    def __init__(self, table, prior):
        self.prior, self.s = prior, table["direct"].notna().to_numpy()
        self.y, self.psi = table["direct"].to_numpy()[self.s], table["variance"].to_numpy()[self.s]
        self.x = np.column_stack([np.ones(len(table)), table["x"]])

    def pieces(self, delta):
        g, xs = self.prior(*delta), self.x[self.s]
        v = g[np.ix_(self.s, self.s)] + np.diag(self.psi)
        vi = np.linalg.inv(v)
        q = np.linalg.inv(xs.T @ vi @ xs)
        return g, v, vi, q, vi - vi @ xs @ q @ xs.T @ vi

    def loglik(self, delta, method):
        _, v, _, q, p = self.pieces(delta)
        value = -(np.linalg.slogdet(2 * np.pi * v)[1] + self.y @ p @ self.y) / 2
        return value + (method != "ml") * np.linalg.slogdet(q)[1] / 2 + (method == "adjusted") * np.log(delta[0])

    def maximum(self, method, start, bounds):
        options = {"xatol": 1e-9, "fatol": 1e-10, "maxiter": 2000}
        return optimize.minimize(
            lambda d: -self.loglik(d, method), start, method="Nelder-Mead", bounds=bounds, options=options
        ).x

    def gain(self, delta):
        g, _, vi, _, _ = self.pieces(delta)
        return g[:, self.s] @ vi

    def predict(self, delta):
        """Estimates, and g1 + g2."""
        g, _, vi, q, _ = self.pieces(delta)
        gain, beta = self.gain(delta), q @ self.x[self.s].T @ vi @ self.y
        left = self.x - gain @ self.x[self.s]
        return left @ beta + gain @ self.y, np.diag(g - gain @ g[self.s]) + np.diag(left @ q @ left.T)

    def mse(self, delta):
        """g1 + g2 + 2·g3 − g4 under REML, with derivatives by differences."""
        delta = np.array(delta, dtype=float)
        steps = 1e-4 * np.diag(delta)
        _, v, _, _, p = self.pieces(delta)

        def slope(function, k):
            return lambda at: (function(at + steps[k]) - function(at - steps[k])) / (2 * steps[k, k])

        def prior(at):
            return self.prior(*at)

        moved = [p @ slope(prior, k)(delta)[np.ix_(self.s, self.s)] for k in range(2)]
        spread = np.linalg.inv([[np.trace(a @ b) / 2 for b in moved] for a in moved])
        left = np.eye(len(self.s))
        left[:, self.s] -= self.gain(delta)
        total = self.predict(delta)[1]
        for k, j in np.ndindex(2, 2):
            g3 = np.diag(slope(self.gain, k)(delta) @ v @ slope(self.gain, j)(delta).T)
            total = total + spread[k, j] * (2 * g3 - np.diag(left @ slope(slope(prior, k), j)(delta) @ left.T) / 2)
        return total


def panel(seed=1, side=4, times=(1, 2, 3, 5, 6, 7), unsampled=2, per_cell=4):
    """Records and a population file by area, period and class. The period 4 is a gap."""
    random, size = np.random.default_rng(seed), side * side
    area_effect = 1.5 * np.linalg.cholesky(np.exp(-distances(side) / 8)) @ random.normal(size=size)
    lags = abs(np.subtract.outer(times, times))
    time_effect = dict(zip(times, np.linalg.cholesky(0.2**lags) @ random.normal(size=len(times)), strict=True))
    cells = pd.MultiIndex.from_product([range(size), times, ["a", "b", "c"]], names=["at", "time", "group"]).to_frame(
        index=False
    )
    cells = cells.assign(area=grid(side)["code"].to_numpy()[cells["at"]], N=random.integers(20, 40, len(cells)))
    cells["x"] = random.normal(50, 1, len(cells))
    records = cells.loc[cells.index.repeat(random.poisson(per_cell / 3, len(cells)) * (cells["at"] >= unsampled))]
    records = records.reset_index(drop=True).assign(
        x=lambda r: r["x"] + random.normal(size=len(r)), w=lambda r: random.uniform(0.5, 2, len(r))
    )
    mean = (
        0.8 * records["x"] + (records["group"] == "b") + area_effect[records["at"]] + records["time"].map(time_effect)
    )
    records["y"] = mean + random.normal(size=len(records)) / np.sqrt(records["w"])
    return records.drop(columns=["N", "at"]), cells.drop(columns="at")


def codes(result):
    return [notice.code for notice in result.notices]


def notice(result, code):
    return next(found.message for found in result.notices if found.code == code)


def same(first, second, tolerance=1e-6):
    for column in ("estimate", "mse", "lower", "upper"):
        np.testing.assert_allclose(first.table[column], second.table[column], rtol=tolerance)
