"""Survey the samples' true values as real surveys do, and score each model with all its defaults.

An area has few respondents, with unequal weights. Its standard error is estimated from them. A fifth of the areas are
not reached. The interval score is the width plus 40 times any miss.
"""

import geopandas as gpd
import numpy as np
import pandas as pd
from libpysal.graph import Graph

import sae_core as sae
from benchmarks.common import draws_argument, print_table, repeat

MODELS = ("auto", "fh", "mml")


def _rate(truth, random):
    return 100.0 * (100 * random.random(len(truth)) < truth)


def _score(truth, random):
    return random.normal(truth, 110)


def _amount(truth, random):
    return truth * random.gamma(1.2, 1 / 1.2, len(truth))


def _population(sample, role, key, truth, size, covariates, prefixes=("",)):
    files = sae.load_sample(sample)
    areas = pd.read_csv(files[role], dtype={key: str}).dropna(subset=[truth, *covariates])
    areas = areas[areas[key].str.startswith(prefixes)].set_index(key)
    shapes = gpd.read_file(files["boundaries"])
    shapes = shapes.set_index(next(c for c in shapes if areas.index.isin(shapes[c]).all())).loc[areas.index]
    pairs = Graph.build_contiguity(shapes, rook=False).adjacency.reset_index()
    table = areas[covariates].assign(truth=areas[truth], size=areas[size] if size else 1.0)
    return table.rename_axis("area").reset_index(), pairs, covariates, size is not None


def cases():
    """Each is a population, how a respondent answers, and the median sample."""
    georgia = ("georgia", "data", "fips")
    west = ("04", "06", "08", "16", "30", "32", "35", "41", "49", "53", "56")
    return {
        "Georgia, poverty": (
            _population(*georgia, "true_poverty_rate", "population", ["pct_rural", "pct_degree", "pct_elderly"]),
            _rate,
            20,
        ),
        "Georgia, degrees": (_population(*georgia, "pct_degree", "population", ["pct_rural"]), _rate, 40),
        "Georgia, born abroad": (_population(*georgia, "pct_foreign_born", "population", ["pct_degree"]), _rate, 150),
        "Georgia, a skewed amount": (_population(*georgia, "pct_degree", "population", ["pct_rural"]), _amount, 15),
        "Western US, unemployment": (
            _population("us", "data", "fips", "true_unemployment_rate", None, [], west),
            _rate,
            60,
        ),
        "California, school scores": (
            _population("california", "covariate_table", "county", "true_score", None, ["meals"]),
            _score,
            5,
        ),
    }


def drawn_survey(areas, answer, median_n, random):
    """The areas with their survey figures, and the name of that column."""
    reach = np.sqrt(areas["size"] / areas["size"].median()) * random.lognormal(0, 0.4, len(areas))
    n = np.maximum(random.poisson(median_n * reach), 2)
    at, truth = np.repeat(np.arange(len(areas)), n), areas["truth"].to_numpy()
    value, weight = answer(truth[at], random), random.gamma(4, size=len(at))
    weight /= np.bincount(at, weight)[at]
    direct = np.bincount(at, weight * value).round(9)
    variance = np.bincount(at, (weight * (value - direct[at])) ** 2) * n / (n - 1)
    missed = random.random(len(areas)) < 0.2
    name = "rate" if answer is _rate else "mean"
    return areas.assign(**{name: np.where(missed, np.nan, direct)}, variance=variance, n=n), name


def one_draw(draw, population, answer, median_n):
    (areas, pairs, covariates, sized), truth = population, population[0]["truth"].to_numpy()
    table, name = drawn_survey(areas, answer, median_n, np.random.default_rng(draw))
    options = {"id": "area", "direct": name, "variance": "variance", "n": "n", "covariates": covariates}
    scores = []
    for model in MODELS:
        result = sae.fit(table, neighbours=pairs, model=model, population_size="size" if sized else None, **options)
        found = result.table.set_index("area").loc[areas["area"]]
        estimate, lower, upper = (found[column].to_numpy() for column in ("estimate", "lower", "upper"))
        miss, error = np.maximum(lower - truth, 0) + np.maximum(truth - upper, 0), estimate - truth
        passed = not result.diagnostics()["concern"][0]
        scores.append(
            [(miss < 1e-9).mean(), error.mean(), (error**2).mean(), (upper - lower + 40 * miss).mean(), passed]
        )
    return scores


def main():
    draws, rows, coverages = draws_argument(__doc__, 100).parse_args().draws, [], []
    for name, (population, answer, median_n) in cases().items():
        held, bias, square, score, passed = np.mean(repeat(one_draw, draws, population, answer, median_n), axis=0).T
        unit = population[0]["truth"].mean() / 100
        figures = (100 * held, bias / unit, np.sqrt(square) / unit, score / unit, 100 * passed)
        rows.append([name, *(" / ".join(f"{round(value)}" for value in figure) for figure in figures)])
        coverages.append(100 * held)
    rows.append(["mean", " / ".join(f"{value:.1f}" for value in np.mean(coverages, axis=0)), *[""] * 4])
    header = ["population", "coverage, %", "bias, %", "RMSE, %", "interval score, %", "called fit to publish, %"]
    print_table(" / ".join(MODELS), header, rows)


if __name__ == "__main__":
    main()
