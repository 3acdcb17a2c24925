"""How often the sums among a table's rows catch a fault, and how often they cry wolf, on real populations.

Run it as ``python -m benchmarks.row_sums``. It needs ../shared. Nothing is fitted: the sums come before the fit.
"""

from collections import Counter
from pathlib import Path

import numpy as np
import pandas as pd

from sae_core.ground.job import Job
from sae_core.ground.notices import Notices
from sae_core.ground.spec.area import AreaSpec
from sae_core.study.figures import read_figures

SHARED = Path(__file__).parents[2] / "shared"
CODES = {"mixed-levels", "repeated-rows", "mixed-units", "suspected-codes"}
FEWEST = 12


def simulated(truth, size, random, proportional):
    """A survey of rates in per cent, rounded as a publisher would."""
    n = np.maximum(40 * size / np.median(size) if proportional else random.uniform(20, 80, len(size)), 5).round()
    rate = random.binomial(n.astype(int), truth) / n
    return {"y": (100 * rate).round(1), "se": (100 * np.sqrt(rate * (1 - rate) / n)).round(2), "n": n, "pop": size}


def tables(random):
    """Each with the columns y, se, pop and x."""
    counties = pd.read_csv(SHARED / "reference/us_counties/acs_2019.csv")
    for at, (_, state) in enumerate(counties.groupby("state")):
        y = ("unemployment_rate", "poverty", "median_household_income")[at % 3]
        yield pd.DataFrame(
            {"y": state[y], "se": state[f"{y}_moe"] / 1.645, "pop": state["pop"], "x": state["bachelors"]}
        )
    britain = pd.read_csv(SHARED / "proving/britain.csv")
    covariates = list(britain.columns[17:])
    for proportional in (True, False):
        for _, region in britain.groupby("region"):
            survey = simulated(region["lab_2017"].fillna(0.3), region["population"], random, proportional)
            yield pd.DataFrame(survey | {"x": region[random.choice(covariates)]})
        for _, region in pd.read_csv(SHARED / "proving/sao_paulo.csv").groupby("region"):
            survey = simulated(region["sewer"].clip(5, 95) / 100, region["size"], random, proportional)
            yield pd.DataFrame(survey | {"x": region[random.choice(["rural", "literacy", "kids", "head_age"])]})


def pooled(rows):
    weights = rows["pop"] / rows["pop"].sum()
    means = {"y": round(weights @ rows["y"], 1), "x": round(weights @ rows["x"].fillna(0), 1)}
    sums = {name: rows[name].sum() for name in ("pop", "n") if name in rows}
    return pd.DataFrame([means | sums | {"se": round(np.sqrt(weights**2 @ rows["se"].fillna(0) ** 2), 2)}])


def in_runs(table):
    return [table.iloc[start : start + 6] for start in range(0, len(table) - len(table) % 6, 6)]


def changed(table, random, share, **changes):
    rows = random.permutation(len(table)) < max(share * len(table), 2)
    return table.assign(**{name: table[name].mask(rows, change(table[name])) for name, change in changes.items()})


FAULTS = {
    "none": lambda table, random: table,
    "a total of all": lambda table, random: pd.concat([table, pooled(table)]),
    "a subtotal above every six": lambda table, random: pd.concat(
        [part for run in in_runs(table) for part in (pooled(run), run)]
    ),
    "one subtotal, at the end": lambda table, random: pd.concat([table, pooled(table.iloc[2:9])]),
    "all rows twice": lambda table, random: pd.concat([table, table]),
    "a tenth of the rows twice": lambda table, random: pd.concat([table, table.sample(frac=0.1, random_state=random)]),
    "a tenth of the figures ÷ 100": lambda table, random: changed(
        table, random, 0.1, y=lambda y: y / 100, se=lambda se: se / 100
    ),
    "a tenth of the figures × 10": lambda table, random: changed(
        table, random, 0.1, y=lambda y: y * 10, se=lambda se: se * 10
    ),
    "a tenth of the errors ÷ 100": lambda table, random: changed(table, random, 0.1, se=lambda se: se / 100),
    "a tenth of a covariate ÷ 100": lambda table, random: changed(table, random, 0.1, x=lambda x: x / 100),
    "a tenth of a covariate 0": lambda table, random: changed(table, random, 0.1, x=lambda x: 0),
    "a tenth of the figures 99.9": lambda table, random: changed(table, random, 0.1, y=lambda y: 99.9),
}


def doubts(table, counted):
    table = table.reset_index(drop=True).assign(area=[f"place {at}" for at in range(len(table))])
    options = {"base": "pop"} | ({"n": "n"} if "n" in table else {}) if counted else {}
    spec = AreaSpec(id="area", direct="y", se="se", covariates=("x",), **options)
    read_figures(Job.of(spec, data=table if counted else table[["area", "y", "se", "x"]]), spec, notices := Notices())
    return [found for found in notices if found.code in CODES]


def main():
    random, caught = np.random.default_rng(1), Counter()
    sound = [known for table in tables(random) if len(known := table.dropna(subset="y")) >= FEWEST]
    print(f"| Fault, in {len(sound)} tables | Caught with counts, % | Without, % |\n|---|---|---|")
    for fault, spoil in FAULTS.items():
        for table in sound:
            caught.update((fault, counted) for counted in (True, False) if doubts(spoil(table, random), counted))
        print(f"| {fault} |", *(f"{100 * caught[fault, counted] / len(sound):.0f} |" for counted in (True, False)))


if __name__ == "__main__":
    main()
