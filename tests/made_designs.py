"""A simulated country of towns and countryside, of women and men, and surveys of it whose truth is known."""

from dataclasses import dataclass
from functools import cache

import numpy as np
import pandas as pd
from scipy.special import expit

RECORDS = {"id": "area", "value": "y", "weight": "weight", "psu": "cluster", "strata": "place", "model": "auto"}
_TAKE, _CLUSTER = 8, 60  # of each sex


@dataclass(frozen=True)
class Country:
    areas: pd.DataFrame
    clusters: pd.DataFrame  # a row for each cluster and sex

    @property
    def population(self):
        return self.clusters.groupby(["area", "place", "sex"], as_index=False)["N"].sum()

    def truth(self, *columns):
        sums = self.clusters.groupby(list(columns) or np.zeros(len(self.clusters)))[["yes", "N"]].sum()
        return sums["yes"] / sums["N"]

    def survey(self, seed=0, town=40, country=120):
        """So many clusters from each kind of place."""
        random, parts = np.random.default_rng(seed), []
        for place, count in (("town", town), ("country", country)):
            frame = self.clusters[self.clusters["place"] == place]
            chosen = frame[frame["cluster"].isin(random.choice(frame["cluster"].unique(), count, replace=False))]
            parts.append(chosen.assign(weight=frame["N"].sum() / (2 * count * _TAKE)))
        chosen = pd.concat(parts, ignore_index=True)
        yes = random.hypergeometric(chosen["yes"], chosen["N"] - chosen["yes"], _TAKE)
        records = chosen.loc[chosen.index.repeat(_TAKE), ["area", "place", "sex", "cluster", "weight"]]
        return records.assign(y=1 * (np.arange(len(records)) % _TAKE < yes.repeat(_TAKE))).reset_index(drop=True)


@cache
def country(size=100, seed=0, cluster_sd=0.3, gap_sd=0.2):
    random = np.random.default_rng(seed)
    areas = pd.DataFrame({"area": [f"A{at:03d}" for at in range(size)], "x": random.normal(size=size).round(3)})
    at = np.repeat(np.arange(size), random.integers(20, 60, size))
    town = random.random(len(at)) < random.uniform(0.4, 0.8, size)[at]
    logit = (0.3 * areas["x"].to_numpy() + random.normal(0, 0.3, size))[at] - 1.8 * town
    logit += random.normal(0, cluster_sd, len(at))
    gap = random.normal(0.5, gap_sd, size)[at]
    common = {"area": areas["area"].to_numpy()[at], "cluster": range(len(at)), "N": _CLUSTER}
    common["place"] = np.where(town, "town", "country")
    clusters = pd.concat(
        pd.DataFrame(common | {"sex": sex, "yes": random.binomial(_CLUSTER, expit(logit + side * gap / 2))})
        for sex, side in (("women", 1), ("men", -1))
    )
    people = clusters.groupby("area")["N"].sum().to_numpy()
    return Country(areas.assign(people=people, region=[f"R{at % 5}" for at in range(size)]), clusters)


def published(seed=0, size=40, periods=(2020,), region_sd=0.0, swing=0.0):
    """Rates by area and sex, from simple random samples. The region R0 rises by ``swing`` after the first period."""
    random = np.random.default_rng(seed)
    table = pd.MultiIndex.from_product([range(size), periods, ["women", "men"]], names=["at", "year", "sex"])
    table = table.to_frame(index=False)
    at, region = table.pop("at"), np.arange(size) % 5
    level = random.normal(-1, 0.25, size) + region_sd * np.array([1.2, -1.2, 0.6, -0.6, 0])[region]
    moved = swing * (region[at] == 0) * (table["year"] > periods[0])
    truth = expit(level[at] + 0.5 * (table["sex"] == "women") + moved + random.normal(0, 0.05, len(table)))
    n = random.integers(20, 60, len(table))
    rate = random.binomial(n, truth) / n
    columns = {"area": [f"A{one:03d}" for one in at], "region": [f"R{one}" for one in region[at]], "rate": rate}
    people = random.integers(5000, 20000, 2 * size).reshape(size, 2)[at, 1 * (table["sex"] == "men")]
    return table.assign(**columns, se=np.sqrt(rate * (1 - rate) / (n - 1)), n=n, people=people, truth=truth)


def held(table, truth, key="area"):
    """The share of the true values that lie in their intervals."""
    rows = table.set_index(key).loc[truth.index]
    return ((rows["lower"] <= truth + 1e-9) & (truth <= rows["upper"] + 1e-9)).mean()
