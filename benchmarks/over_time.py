"""How often the models over time cover the true levels and changes, with and without areas' own trends."""

from itertools import combinations
from pathlib import Path

import libpysal
import numpy as np
import pandas as pd
from scipy.special import expit

import sae_core as sae
from benchmarks.common import draws_argument, pairs_of, print_table, repeat, sar_effects, voronoi_map

AREAS, PERIODS, PEOPLE = 100, 6, 300
SHARED = np.array([0, 0.5, 0.7, 0.3, 0.1, 0.4])  # the common trend, in spreads between areas
OWN = 1 / 3  # an area's own movement, likewise
INDEX = pd.MultiIndex.from_product([range(AREAS), range(PERIODS)], names=["area", "time"]).to_frame(index=False)
MOVEMENTS = {
    "none": lambda noise: 0 * noise,
    "passing": lambda noise: OWN * noise,
    "drifting": lambda noise: OWN * noise.cumsum(axis=1) / np.sqrt(2),
    "straight trends": lambda noise: OWN * noise[:, :1] * np.linspace(-1.5, 1.5, PERIODS),
}


def effects(links, movement, random):
    """Areas × periods, and a covariate that they follow."""
    lasting, x = sar_effects(links, 0.5, random), random.normal(size=(AREAS, 1))
    own = MOVEMENTS[movement](random.normal(size=(AREAS, PERIODS)))
    return x + lasting[:, None] / lasting.std() + SHARED + own, np.repeat(x, PERIODS)


def sample_sizes(low, high, random):
    """Each area has a size of its own, and one cell in ten has no sample."""
    return np.repeat(random.integers(low, high, AREAS), PERIODS) * (random.random(AREAS * PERIODS) > 0.1)


def with_known_variances(model, truth, x, links, random):
    n = sample_sizes(15, 60, random)
    variance = 9 / np.where(n > 0, n, np.nan)
    table = INDEX.assign(direct=truth.ravel() + np.sqrt(variance) * random.normal(size=len(n)), variance=variance, x=x)
    options = {"direct": "direct", "variance": "variance", "covariates": "x", "categorical": "time"}
    return sae.fit(table, neighbours=pairs_of(links), id="area", time="time", model=model, **options), truth


def with_estimated_errors(model, truth, x, links, random):
    """Rates about 15%, with the standard errors that a survey office would publish."""
    rates, n = expit(-1.9 + 0.35 * truth), sample_sizes(60, 500, random)
    direct = random.binomial(n, rates.ravel()) / np.where(n > 0, n, np.nan)
    table = INDEX.assign(rate=direct, se=np.sqrt(direct * (1 - direct) / np.maximum(n, 1)), n=n, x=x)
    options = {"direct": "rate", "se": "se", "n": "n", "covariates": "x"}
    return sae.fit(table, neighbours=pairs_of(links), id="area", time="time", model=model, **options), rates


def from_records(interaction, truth, x, links, random):
    """A finite population in each cell, of which the first few are sampled."""
    y = truth.reshape(-1, 1) + random.normal(0, 3, (AREAS * PERIODS, PEOPLE))
    cell, person = np.nonzero(np.arange(PEOPLE) < sample_sizes(15, 60, random)[:, None])
    records = INDEX.iloc[cell].assign(x=x[cell], y=y[cell, person])
    options = {"id": "area", "time": "time", "value": "y", "covariates": "x", "interaction": interaction}
    return sae.fit_unit(records, population=INDEX.assign(N=PEOPLE, x=x), **options), y.mean(axis=1).reshape(truth.shape)


FITS = {
    "rao-yu": (with_known_variances, "rao-yu"),
    "st": (with_known_variances, "st"),
    "auto": (with_estimated_errors, "auto"),
    "unit": (from_records, "auto"),
    "unit-iid": (from_records, "iid"),
    "unit-none": (from_records, "none"),
}


def held(table, truth):
    return ((table["lower"] <= truth) & (truth <= table["upper"])).mean()


def scores(result, truth):
    changes = {
        (start, end): held(
            result.change(result.periods[start], result.periods[end]).table, truth[:, end] - truth[:, start]
        )
        for start, end in combinations(range(PERIODS), 2)
    }
    return held(result.table, truth.ravel()), np.mean(list(changes.values())), changes[0, PERIODS - 1]


def one_draw(draw, name, movement, links):
    random, (fit, option) = np.random.default_rng(draw), FITS[name]
    return scores(*fit(option, *effects(links, movement, random), links, random))


def real_incomes(draw, model):
    """The true incomes of 48 US states in every other year, with a simulated survey that estimates its own errors."""
    folder, years = Path(libpysal.__file__).parent / "examples" / "us_income", list(range(1999, 2010, 2))
    random, truth = np.random.default_rng(draw), pd.read_csv(folder / "usjoin.csv")[list(map(str, years))].to_numpy()
    sizes = np.repeat(np.random.default_rng(0).integers(100, 1000, 48), PERIODS)
    samples = [mean * random.lognormal(-0.32, 0.8, n) for mean, n in zip(truth.ravel(), sizes, strict=True)]
    table = pd.DataFrame({"area": np.repeat(range(48), PERIODS), "time": years * 48, "n": sizes})
    table = table.assign(income=[s.mean() for s in samples], se=[s.std(ddof=1) / np.sqrt(len(s)) for s in samples])
    options = {"id": "area", "time": "time", "direct": "income", "se": "se", "n": "n", "model": model}
    options |= {} if model == "auto" else {"transform": "log", "categorical": "time"}
    return scores(sae.fit(table, neighbours=folder / "states48.gal", **options), truth)


def main():
    parser = draws_argument(__doc__, 200)
    parser.add_argument("--fits", nargs="+", choices=FITS, default=list(FITS))
    arguments, links = parser.parse_args(), voronoi_map(AREAS)[1]

    def row(name, movement):
        draw = (real_incomes, name) if movement == "real" else (one_draw, name, movement, links)
        shares = 100 * np.array(repeat(draw[0], arguments.draws, *draw[1:]))
        errors = shares.std(axis=0) / np.sqrt(len(shares))
        return [name, movement, *(f"{mean:.1f} ± {e:.1f}" for mean, e in zip(shares.mean(axis=0), errors, strict=True))]

    print_table(
        "Coverage of 95% intervals, %, ± its standard error",
        ["model", "areas' own movement", "levels", "all changes", "first to last"],
        [
            row(name, movement)
            for name in arguments.fits
            for movement in [*MOVEMENTS, *["real"] * (FITS[name][0] is not from_records)]
        ],
    )


if __name__ == "__main__":
    main()
