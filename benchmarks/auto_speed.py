"""The whole `sae fit` command with `auto`, beside `mml`: on the US counties, and on 85,000 simulated areas."""

import argparse
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import pandas as pd
from scipy.special import expit

from benchmarks.common import ROOT, print_table, sar_effects, voronoi_map

COUNTIES = ROOT.parent / "shared" / "reference" / "us_counties"


def command(folder, arguments, model):
    """Seconds, and peak megabytes."""
    script = "from sae_core.cli.main import main; raise SystemExit(main())"
    words = [sys.executable, "-c", script, "fit", *map(str, arguments), "--model", model, "--out", folder / "out.csv"]
    start = time.perf_counter()
    _, status, usage = os.wait4(subprocess.Popen(words, stderr=subprocess.DEVNULL).pid, 0)
    assert status == 0
    return time.perf_counter() - start, usage.ru_maxrss / 1024


def counties():
    columns = "--id fips --direct unemployment_rate --moe unemployment_rate_moe --population-size pop"
    covariates = "--covariates bachelors,household_has_broadband,age_over_65"
    return [COUNTIES / "acs_2019.csv", "--boundaries", COUNTIES / "counties.zip", *f"{columns} {covariates}".split()]


def simulated(folder, size):
    (shapes, links), random = voronoi_map(size), np.random.default_rng(0)
    x, n = random.normal(size=size), 2 + random.poisson(random.lognormal(3.5, 0.7, size))
    rate = random.binomial(n, expit(-2 + 0.3 * x + 0.25 * sar_effects(links, 0.8, random))) / n
    rate[random.random(size) < 0.2] = np.nan
    columns = {"area": range(size), "rate": rate, "se": np.sqrt(rate * (1 - rate) / (n - 1)), "n": n, "x": x}
    pd.DataFrame(columns).assign(people=50 * n).to_csv(folder / "areas.csv", index=False)
    shapes.to_file(folder / "areas.gpkg")
    flags = "--id area --direct rate --se se --n n --population-size people --covariates x"
    return [folder / "areas.csv", "--boundaries", folder / "areas.gpkg", *flags.split()]


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--areas", type=int, default=85_000)
    size, rows = parser.parse_args().areas, []
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        work = {"US counties": (counties(), 3)} if COUNTIES.is_dir() else {}
        work[f"{size:,} areas"] = simulated(folder, size), 1
        for title, (arguments, repeats) in work.items():
            (auto, memory), (plain, _) = (
                min(command(folder, arguments, model) for _ in range(repeats)) for model in ("auto", "mml")
            )
            rows.append([title, f"{auto:.1f} s", f"{memory:,.0f} MB", f"{plain:.1f} s", f"{auto / plain:.1f}"])
    print_table("The whole command", ["map", "auto", "its memory", "mml", "auto / mml"], rows)


if __name__ == "__main__":
    main()
