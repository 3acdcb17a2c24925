"""Čiginas's comparison of composite estimators, on a simulated population like his."""

import numpy as np
import pandas as pd

import sae_core as sae
from benchmarks.common import draws_argument, print_table, repeat

PEOPLE = 51_226
# Our options, and the paper's average RMSE × 100 over all areas at n = 2,000 and 5,000.
ESTIMATORS = {
    "direct": ({"model": "direct"}, (4.03, 2.50)),
    "synthetic": ({"model": "synthetic"}, (1.85, 1.62)),
    "area-weight": ({"model": "area-weight"}, (2.76, 1.94)),
    "common-weight": ({"model": "common-weight"}, (2.03, 1.67)),
    "ssd, δ = 1.5": ({"model": "ssd", "delta": 1.5}, (2.83, 1.81)),
    "adaptive-ssd": ({"model": "adaptive-ssd", "replicates": 100}, (2.18, 1.76)),
    "rank": ({"model": "rank"}, (1.82, 1.59)),
    "fh": ({"model": "fh", "method": "moment"}, (1.89, 1.59)),
}
COVARIATES = ["registered", "urban", "young", "middle_aged"]


def population():
    """As he describes his: thirds of the areas end near 845 and 1,306 people; small areas have higher and less
    predictable rates; four covariates explain about half of the variation."""
    random = np.random.default_rng(2020)
    sizes = (
        np.concatenate([np.linspace(260, 820, 12), np.linspace(860, 1290, 12), np.geomspace(1320, 2600, 10), [5400, 0]])
        .round()
        .astype(int)
    )
    sizes[-1] = PEOPLE - sizes.sum()
    areas = pd.DataFrame(random.normal(size=(36, 4)), columns=COVARIATES).assign(area=range(36), N=sizes)
    areas["registered"] -= 0.5 * np.log(sizes / 1000)
    design = np.column_stack([np.ones(36), areas[COVARIATES]])
    residual = random.normal(size=36) * np.repeat([0.027, 0.017, 0.010], 12)
    residual -= design @ np.linalg.lstsq(design, residual)[0]
    explained = (areas["registered"] - areas["registered"].mean()) / areas["registered"].std(ddof=0)
    unemployed = (
        np.clip(0.065 + explained * residual.std() * np.sqrt(0.52 / 0.48) + residual, 0.015, 1) * sizes
    ).round()
    area = np.repeat(np.arange(36), sizes)
    people = pd.DataFrame(
        {"area": area, "y": (np.arange(PEOPLE) - np.searchsorted(area, area) < unemployed.to_numpy()[area]) * 1.0}
    )
    return areas, people


def one_sample(draw, size, areas, people):
    sample = people.sample(size, random_state=draw).assign(weight=PEOPLE / size)
    shared = {"id": "area", "value": "y", "weight": "weight", "population_size": "N", "covariates": COVARIATES}
    shared |= {"smooth_variance": "gvf", "replicates": 20, "seed": draw}
    return [
        sae.fit(sample, covariate_table=areas, **shared | options).table["estimate"]
        for options, _ in ESTIMATORS.values()
    ]


def main():
    draws, (areas, people) = draws_argument(__doc__, 500).parse_args().draws, population()
    for at, size in enumerate((2000, 5000)):
        errors = 100 * (
            np.array(repeat(one_sample, draws, size, areas, people)) - people.groupby("area")["y"].mean().to_numpy()
        )
        measures = np.sqrt(np.nanmean(errors**2, axis=0)), np.abs(np.nanmean(errors, axis=0))
        rows = [
            [
                name,
                f"{paper[at]:.2f}",
                *(f"{value:.2f}" for m in measures for value in (m[row].mean(), *m[row].reshape(3, 12).mean(axis=1))),
            ]
            for row, (name, (_, paper)) in enumerate(ESTIMATORS.items())
        ]
        sizes = ["small", "middle", "large"]
        print_table(
            f"n = {size:,}; all figures × 100",
            ["estimator", "paper's RMSE", "RMSE, all", *sizes, "bias, all", *sizes],
            rows,
        )


if __name__ == "__main__":
    main()
