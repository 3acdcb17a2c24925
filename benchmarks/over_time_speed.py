"""The area-level models over time beside R's sae, and on a map of a country's size. The figures are simulated."""

import tempfile
from pathlib import Path

import numpy as np
import pandas as pd

import sae_core as sae
from benchmarks.common import best_time, in_fresh_process, pairs_of, print_table, r_numbers, sar_effects, voronoi_map

OPTIONS = {"id": "area", "time": "time", "direct": "direct", "variance": "variance", "covariates": ["x"]}
PEER = """d <- read.csv('data.csv'); pairs <- read.csv('pairs.csv') + 1; W <- matrix(0, 200, 200)
W[as.matrix(pairs)] <- 1; W <- W / rowSums(W)
t <- system.time(m <- eblupSTFH(direct ~ x, 200, 5, variance, W, data = d))[3]; cat(t, m$eblup)"""


def simulated(areas, periods):
    random, links = np.random.default_rng(0), voronoi_map(areas)[1]
    lags = np.abs(np.subtract.outer(range(periods), range(periods)))
    moving = random.normal(size=(areas, periods)) @ np.linalg.cholesky(0.5 * 0.5**lags).T
    x, variance = random.normal(size=moving.shape), random.uniform(0.3, 1.5, moving.shape)
    direct = random.normal(10 + x + sar_effects(links, 0.6, random)[:, None] + moving, np.sqrt(variance))
    index = pd.MultiIndex.from_product([range(areas), range(periods)], names=["area", "time"])
    table = pd.DataFrame({"direct": direct.ravel(), "variance": variance.ravel(), "x": x.ravel()}, index)
    return table.reset_index(), pairs_of(links)


def large(model):
    table, pairs = simulated(3142, 10)
    return best_time(lambda: sae.fit(table, neighbours=pairs, model=model, **OPTIONS).change(0, 9), 1)


def beside_the_peer(folder):
    data, pairs = simulated(200, 5)
    for table, name in zip((data, pairs), ("data.csv", "pairs.csv"), strict=True):
        table.to_csv(folder / name, index=False)

    def fit():
        return sae.fit(folder / "data.csv", neighbours=folder / "pairs.csv", model="st", **OPTIONS)

    whole = best_time(fit, 7)
    alone = best_time(lambda: sae.fit(data, neighbours=pairs, model="st", mse="none", **OPTIONS), 7)
    print(f"\nst on 200 areas × 5 periods: {alone:.3f} s for the fit alone, {whole:.3f} s with reading and the MSE.")
    if peer := r_numbers("sae", PEER, folder):
        print(
            f"sae::eblupSTFH, the fit alone: {peer[0]:.1f} s, {peer[0] / alone:.0f} and {peer[0] / whole:.0f} times as "
            f"long. The estimates differ by at most {np.abs(fit().table['estimate'] - peer[1:]).max():.1g}."
        )
    else:
        print("R's sae is not installed; skipped.")


def main():
    measured = {model: in_fresh_process(large, model) for model in ("rao-yu", "st", "auto")}
    rows = [[model, f"{seconds:.1f} s", f"{peak:,.0f} MB"] for model, (seconds, peak) in measured.items()]
    print_table("3,142 areas × 10 periods, with the MSE and a change", ["model", "time", "peak memory"], rows)
    with tempfile.TemporaryDirectory() as folder:
        beside_the_peer(Path(folder))


if __name__ == "__main__":
    main()
