"""The unit-level model at the size of D'Alò et al., at ten times that, and beside lme4. The records are simulated."""

import tempfile
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.csv
import pyarrow.parquet

import sae_core as sae
from benchmarks.common import best_time, in_fresh_process, print_table, r_numbers, voronoi_map

AREAS, SAMPLED, CHUNK = 611, 453, 200_000
QUARTERS = np.array([f"{year}Q{quarter}" for year in range(2004, 2015) for quarter in (1, 2, 3, 4)])
CLASSES = np.array([f"{sex}{age:02d}" for sex in "fm" for age in range(14)])


def write_inputs(folder):
    random, shapes = np.random.default_rng(0), voronoi_map(AREAS)[0]
    shapes.to_file(folder / "map.gpkg")
    centres = shapes.centroid.get_coordinates().to_numpy() / 1000
    distances = np.linalg.norm(centres[:, None] - centres, axis=2)
    area_effects = (
        0.02 * np.linalg.cholesky(1 / (1 + np.exp(distances / 100)) + np.eye(AREAS) / 2) @ random.normal(size=AREAS)
    )
    time_effects = (
        0.01 * np.linalg.cholesky(0.73 ** np.abs(np.subtract.outer(range(44), range(44)))) @ random.normal(size=44)
    )
    class_rates, shares = (
        random.uniform(0.06, 0.2, 28),
        random.lognormal(0, 0.8, AREAS) * (random.permutation(AREAS) < SAMPLED),
    )
    index = pd.MultiIndex.from_product([range(AREAS), QUARTERS, CLASSES], names=["area", "quarter", "class"])
    pd.DataFrame({"N": random.integers(3000, 9000, len(index))}, index).to_csv(folder / "population.csv")

    def chunk():
        area, time, kind = (
            random.choice(AREAS, CHUNK, p=shares / shares.sum()),
            random.integers(44, size=CHUNK),
            random.integers(28, size=CHUNK),
        )
        y = random.random(CHUNK) < class_rates[kind] + area_effects[area] + time_effects[time]
        return pa.table({"area": area, "quarter": QUARTERS[time], "class": CLASSES[kind], "y": y.astype(np.int8)})

    for name, records in (("1.csv", 1e6), ("7.csv", 7.2e6), ("7.parquet", 7.2e6), ("72.parquet", 72e6)):
        writer = pa.csv.CSVWriter if name.endswith("csv") else pa.parquet.ParquetWriter
        with writer(str(folder / name), chunk().schema) as stream:
            for _ in range(int(records) // CHUNK):
                stream.write_table(chunk())


def fit(folder, name, correlated):
    options = {"interaction": "none"}  # as in lmer's model
    if correlated:
        options = {"boundaries": folder / "map.gpkg", "area_effects": "logistic", "time_effects": "ar1"}
    results = []

    def run():
        results[:] = [
            sae.fit_unit(
                folder / name,
                population=folder / "population.csv",
                id="area",
                value="y",
                time="quarter",
                covariates=["class"],
                **options,
            )
        ]

    return best_time(run, 3), results[0].parameters["sigma2_u"]


def main():
    with tempfile.TemporaryDirectory() as temporary:
        write_inputs(folder := Path(temporary))
        rows = []
        for name, label in (
            ("7.parquet", "7.2 million, Parquet"),
            ("7.csv", "7.2 million, CSV"),
            ("72.parquet", "72 million, Parquet"),
        ):
            (seconds, _), peak = in_fresh_process(fit, folder, name, True)
            rows.append([label, f"{seconds:.1f} s", f"{peak:,.0f} MB"])
        print_table(
            "Logistic area effects and AR(1), from the files to the MSE", ["records", "time", "peak memory"], rows
        )
        (seconds, ours), _ = in_fresh_process(fit, folder, "1.csv", False)
        script = (
            "d <- read.csv('1.csv'); t <- system.time(m <- lmer(y ~ class + (1 | area) + (1 | quarter), d))[3]; "
            "cat(t, VarCorr(m)$area)"
        )
        print(f"\nOne million records, independent effects: {seconds:.2f} s with reading and MSE.")
        if peer := r_numbers("lme4", script, folder):
            print(
                f"lmer, the fit alone: {peer[0]:.1f} s, {peer[0] / seconds:.0f} times as long. sigma2_u: {ours:.6g} "
                f"here, {peer[1]:.6g} there."
            )
        else:
            print("lme4 is not installed; skipped.")


if __name__ == "__main__":
    main()
