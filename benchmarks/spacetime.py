"""The space-time model in simulation: its parameters, its coverage, and its gain over one-period models."""

import numpy as np
import pandas as pd

import sae_core as sae
from benchmarks.common import (
    draws_argument,
    errors_and_coverage,
    pairs_of,
    print_table,
    repeat,
    sar_effects,
    voronoi_map,
)

AREAS, UNSAMPLED, PERIODS, PEOPLE = 120, 30, 24, 400
TRUE = {"sigma2_u": 0.5, "rho": 0.6, "sigma2_t": 0.2, "rho_t": 0.7, "sigma2_e": 9.0}
FITS = {
    "one period, independent areas": {},
    "one period, SAR": {"area_effects": "sar"},
    "space-time, SAR and AR(1)": {"area_effects": "sar", "time_effects": "ar1", "time": "time", "interaction": "none"},
}


def one_draw(draw, links):
    random = np.random.default_rng(draw)
    lags = np.abs(np.subtract.outer(range(PERIODS), range(PERIODS)))
    time_effects = np.linalg.cholesky(
        TRUE["sigma2_t"] * TRUE["rho_t"] ** lags / (1 - TRUE["rho_t"] ** 2)
    ) @ random.normal(size=PERIODS)
    area_effects = np.sqrt(TRUE["sigma2_u"]) * sar_effects(links, TRUE["rho"], random)
    x = random.normal(random.normal(size=(AREAS, PERIODS, 1)), 1, (AREAS, PERIODS, PEOPLE))
    y = (
        10
        + x
        + area_effects[:, None, None]
        + time_effects[:, None]
        + random.normal(0, np.sqrt(TRUE["sigma2_e"]), x.shape)
    )
    sizes = random.integers(2, 20, (AREAS, PERIODS)) * (random.permutation(AREAS) >= UNSAMPLED)[:, None]
    area, time, person = np.nonzero(np.arange(PEOPLE) < sizes[..., None])
    records = pd.DataFrame({"area": area, "time": time, "x": x[area, time, person], "y": y[area, time, person]})
    population = pd.DataFrame(
        {"N": PEOPLE, "x": x.mean(axis=2).ravel()},
        pd.MultiIndex.from_product([range(AREAS), range(PERIODS)], names=["area", "time"]),
    ).reset_index()
    truth, scores = y.mean(axis=2), []
    for options in FITS.values():
        used = [table if "time" in options else table[table["time"] == PERIODS - 1] for table in (records, population)]
        result = sae.fit_unit(
            used[0], population=used[1], neighbours=pairs_of(links), id="area", value="y", covariates=["x"], **options
        )
        last = result.at().table
        scores.append(last["estimate"] - truth[:, -1])
    errors = np.array([last["direct"] - truth[:, -1], *scores])
    coverage = errors_and_coverage(result.table, truth.ravel())[1::2]
    coverage += errors_and_coverage(result.change(0, PERIODS - 1).table, truth[:, -1] - truth[:, 0])[1::2]
    accuracy = np.column_stack([np.nanmean(np.abs(errors / truth[:, -1]), axis=1), np.nanmean(errors**2, axis=1)])
    return [result.parameters[name] for name in TRUE], coverage, accuracy


def main():
    draws = draws_argument(__doc__, 300).parse_args().draws
    parameters, coverage, accuracy = (
        np.array(part) for part in zip(*repeat(one_draw, draws, voronoi_map(AREAS)[1]), strict=True)
    )
    rows = [
        [name, true, f"{values.mean():.3f}", f"{np.median(values):.3f}", f"{values.std():.3f}"]
        for (name, true), values in zip(TRUE.items(), parameters.T, strict=True)
    ]
    print_table("Parameters", ["parameter", "true", "mean", "median", "standard deviation"], rows)
    held = [f"{100 * share:.1f}" for share in coverage.mean(axis=0)]
    print_table(
        "Coverage of 95% intervals, %", ["of", "sampled", "unsampled"], [["means", *held[:2]], ["changes", *held[2:]]]
    )
    rows = [
        [name, f"{relative:.4f}", f"{squared:.3f}"]
        for name, (relative, squared) in zip(["direct (sampled areas only)", *FITS], accuracy.mean(axis=0), strict=True)
    ]
    print_table("The last period", ["estimator", "average absolute relative error", "average squared error"], rows)


if __name__ == "__main__":
    main()
