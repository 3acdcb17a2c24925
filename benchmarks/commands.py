"""Whole `sae fit` commands, with their imports, reading and writing. All but the counties' figures are simulated."""

import argparse
import os
import subprocess
import sys
import tempfile
import time
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
from scipy.special import expit

from benchmarks.common import ROOT, print_table, sar_effects, shown, simulated, voronoi_map
from sae_core import load_sample

COUNTIES = ROOT.parent / "shared" / "reference" / "us_counties"
RECORDS = 200_000
CLASSES = {"sex": ["women", "men"], "age": ["young", "middle", "old"], "place": ["town", "country"]}

SAE = "from sae_core.cli.main import main; raise SystemExit(main())"
LIBRARIES = "import numpy, pandas, scipy.linalg, scipy.sparse, scipy.special"


def measured(script, *words):
    """Seconds, and peak megabytes."""
    start = time.perf_counter()
    process = subprocess.Popen([sys.executable, "-P", "-c", script, *map(str, words)], stderr=subprocess.DEVNULL)
    _, status, usage = os.wait4(process.pid, 0)
    assert status == 0
    return time.perf_counter() - start, usage.ru_maxrss / 1024


def counties(_folder):
    columns = "--id fips --direct unemployment_rate --moe unemployment_rate_moe --population-size pop"
    covariates = "--covariates bachelors,household_has_broadband,age_over_65"
    return [COUNTIES / "acs_2019.csv", "--boundaries", COUNTIES / "counties.zip", *f"{columns} {covariates}".split()]


def rates(size, folder):
    (shapes, links), random = voronoi_map(size), np.random.default_rng(0)
    x, n = random.normal(size=size), 2 + random.poisson(random.lognormal(3.5, 0.7, size))
    rate = random.binomial(n, expit(-2 + 0.3 * x + 0.25 * sar_effects(links, 0.8, random))) / n
    rate[random.random(size) < 0.2] = np.nan
    columns = {"area": range(size), "rate": rate, "se": np.sqrt(rate * (1 - rate) / (n - 1)), "n": n, "x": x}
    pd.DataFrame(columns).assign(people=50 * n).to_csv(folder / "areas.csv", index=False)
    shapes.to_file(folder / "areas.gpkg")
    flags = "--id area --direct rate --se se --n n --population-size people --covariates x"
    return [folder / "areas.csv", "--boundaries", folder / "areas.gpkg", *flags.split()]


def listed(size, folder):
    table, _, pairs = simulated(size)
    table.drop(columns="truth").to_csv(folder / "areas.csv", index=False)
    pairs.to_csv(folder / "pairs.csv", index=False)
    flags = "--id area --direct direct --variance variance --covariates x"
    return [folder / "areas.csv", "--neighbours", folder / "pairs.csv", *flags.split()]


def cells(folder):
    """The US counties by sex, age and place, and a survey that reaches every one of those cells."""
    sample, random = load_sample("us"), np.random.default_rng(0)
    areas = pd.read_csv(sample["data"], dtype={"fips": str})[["fips", "simulated_claims"]]
    grid = pd.MultiIndex.from_product([areas["fips"], *CLASSES.values()], names=["fips", *CLASSES])
    at, (sex, age, place) = np.arange(len(grid)) // (len(grid) // len(areas)), grid.codes[1:]
    level = -2.5 + 0.2 * areas["simulated_claims"].to_numpy() + random.normal(0, 0.3, len(areas))
    rate = expit(level[at] + 0.3 * sex + 0.4 * age - 0.3 * place + random.normal(0, 0.15, len(grid)))
    people = np.ceil(random.lognormal(7, 1, len(areas))[at] * random.uniform(0.5, 1.5, len(grid))).astype(int)
    n = np.minimum(1 + random.poisson(np.sqrt(people) / np.sqrt(people).sum() * (RECORDS - len(grid))), people)
    grid, drawn = grid.to_frame(index=False), np.arange(len(n)).repeat(n)
    records = grid.iloc[drawn].assign(y=1 * (random.random(len(drawn)) < rate[drawn]), weight=(people / n)[drawn])
    for name, table in (("records", records), ("population", grid.assign(N=people)), ("areas", areas)):
        table.to_csv(folder / f"{name}.csv", index=False)
    files = ["--population", folder / "population.csv", "--covariate-table", folder / "areas.csv"]
    flags = "--id fips --value y --weight weight --covariates sex,age,place,simulated_claims --by age"
    return [folder / "records.csv", *files, "--boundaries", sample["boundaries"], *flags.split()]


def georgia(_folder):
    flags = "--id fips --direct poverty_rate --se poverty_se --covariates pct_rural"
    return [ROOT / "sample_maps" / "georgia" / "georgia_poverty.csv", *flags.split()]


# Each row's words, model, inputs and number of runs.
ROWS = {
    "small": ("159 areas, no map", "fh", georgia, 7),
    "counties": ("3,142 US counties", "auto", counties, 3),
    "cells": ("3,142 counties × 12 cells, in 3 groups, from 200,000 records", "auto", cells, 1),
    "40000": ("40,000 areas", "auto", partial(rates, 40_000), 1),
    "85000": ("85,000 areas", "auto", partial(rates, 85_000), 1),
    "listed": ("60,000 areas, from a list of neighbours", "mml", partial(listed, 60_000), 1),
}


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", nargs="+", choices=ROWS, default=list(ROWS), metavar="ROW", help="of: %(choices)s")
    rows = [["importing numpy, pandas and scipy alone", *min(measured(LIBRARIES) for _ in range(7))]]
    for words, model, inputs, runs in (ROWS[name] for name in parser.parse_args().only):
        if inputs is counties and not COUNTIES.is_dir():
            continue
        with tempfile.TemporaryDirectory() as folder:
            command = ["fit", *inputs(Path(folder)), "--model", model, "--out", Path(folder, "out.csv")]
            rows.append([f"`{model}`, {words}", *min(measured(SAE, *command) for _ in range(runs))])
    shown_rows = [[work, shown(seconds), f"{peak:,.0f} MB"] for work, seconds, peak in rows]
    print_table("The whole command", ["work", "time", "peak memory"], shown_rows)


if __name__ == "__main__":
    main()
