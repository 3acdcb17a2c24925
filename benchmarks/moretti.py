"""Moretti and Whitworth's Table 2, and one application of the size of theirs."""

import time

import numpy as np
import pandas as pd

import sae_core as sae
from benchmarks.common import best_time, draws_argument, print_table, repeat

SIGMA2_E, ICC = 297.71, 0.05
EDGES = {"x1": (224.2, 380.7), "x2": (126.3, 272.1)}
CLASSES = [f"{name}:low<={low}<mid<={high}<high" for name, (low, high) in EDGES.items()]
ERRORS = {
    "normal": lambda random, size: random.normal(size=size),
    "Gumbel": lambda random, size: (random.gumbel(size=size) - np.euler_gamma) * np.sqrt(6) / np.pi,
    "logistic": lambda random, size: random.logistic(size=size) * np.sqrt(3) / np.pi,
}
# Empirical MSE, bootstrap MSE, its relative bias, coverage.
PAPER = {
    "normal": (16.114, 14.592, -0.076, 0.918),
    "Gumbel": (17.159, 15.865, -0.080, 0.915),
    "logistic": (15.990, 14.001, -0.079, 0.914),
}


def sizes_between(low, high, total, count, random):
    sizes = random.integers(low, high + 1, count)
    while gap := total - sizes.sum():
        at = random.integers(count)
        sizes[at] = np.clip(sizes[at] + np.sign(gap), low, high)
    return sizes


def margins_of(area, classes):
    counts = [
        pd.crosstab(area, labels)
        .stack()
        .reset_index()
        .set_axis(["area", "category", "count"], axis=1)
        .assign(variable=name)
        for name, labels in classes.items()
    ]
    return pd.concat(counts)


def design():
    """The people's covariates and the sample sizes, which all populations share."""
    random = np.random.default_rng(0)
    sizes, samples = sizes_between(130, 420, 20_000, 80, random), sizes_between(7, 21, 1129, 80, random)
    people = pd.DataFrame(
        {
            "area": np.repeat(np.arange(80), sizes),
            "x1": random.integers(145, 460, 20_000),
            "x2": random.integers(55, 346, 20_000),
        }
    )
    classes = {
        name: np.array(["low", "mid", "high"])[np.searchsorted(edges, people[name])] for name, edges in EDGES.items()
    }
    return (
        people.assign(weight=(sizes / samples)[people["area"]]),
        samples,
        margins_of(people["area"], classes),
        people.groupby("area").mean(),
    )


def one_population(draw, errors, people, samples, margins, means):
    random, area = np.random.default_rng([draw, len(errors), ord(errors[0])]), people["area"].to_numpy()
    effects = random.normal(0, np.sqrt(SIGMA2_E * ICC / (1 - ICC)), 80)
    y = (
        17.97
        + 0.36 * people["x1"]
        - 0.03 * people["x2"]
        + effects[area]
        + np.sqrt(SIGMA2_E) * ERRORS[errors](random, len(area))
    )
    truth, starts = y.groupby(area).mean().to_numpy(), np.searchsorted(area, area)
    chosen = np.lexsort((random.random(len(area)), area))[np.arange(len(area)) - starts < samples[area]]
    options = {
        "id": "area",
        "value": "y",
        "weight": "weight",
        "classes": CLASSES,
        "covariates": list(EDGES),
        "seed": draw,
        "workers": 1,
    }
    table = sae.fit_ipf(people.assign(y=y).iloc[chosen], margins=margins, covariate_table=means, **options).table
    return (table["estimate"] - truth) ** 2, table["mse"], (table["lower"] <= truth) & (truth <= table["upper"])


def application_seconds():
    """287 areas, 1,448 households, four constraints, a log outcome and 500 replicates; simulated."""
    random, levels = np.random.default_rng(1), {"gender": 2, "working": 2, "age": 5, "education": 4}
    area = np.repeat(np.arange(287), 400)
    classes = {
        name: np.array(list("abcde"))[
            (random.random(len(area)) ** random.uniform(0.7, 1.4, 287)[area] * count).astype(int)
        ]
        for name, count in levels.items()
    }
    income = np.exp(
        9.4 + 0.3 * (classes["working"] == "a") + random.normal(0, 0.15, 287)[area] + random.normal(0, 0.5, len(area))
    )
    sample = pd.DataFrame({"area": area, "income": income, **classes})[area < 60].sample(1448, random_state=1)
    margins = margins_of(area, classes)
    return best_time(lambda: sae.fit_ipf(sample, margins=margins, id="area", value="income", transform="log"), 3)


def main():
    draws, rows, start = draws_argument(__doc__, 1000).parse_args().draws, [], time.perf_counter()
    for errors, paper in PAPER.items():
        empirical, estimated, coverage = np.mean(
            np.array(repeat(one_population, draws, errors, *design()), dtype=float), axis=0
        )
        ours = np.median([empirical, estimated, estimated / empirical - 1, coverage], axis=1)
        rows.append(
            [
                errors,
                *(f"{a:.{digits}f} ({b:.{digits}f})" for a, b, digits in zip(ours, paper, (1, 1, 3, 3), strict=True)),
            ]
        )
    print_table(
        "Medians over the areas, with the paper's in brackets",
        ["errors", "empirical MSE", "bootstrap MSE", "relative bias", "coverage"],
        rows,
    )
    print(f"\nThe study took {time.perf_counter() - start:.0f} s, and the application {application_seconds():.2f} s.")


if __name__ == "__main__":
    main()
