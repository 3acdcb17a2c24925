"""Arcsine rates on the Georgia sample: repeated simulated surveys of the true 1990 poverty rates."""

import geopandas as gpd
import numpy as np
import pandas as pd
from libpysal.graph import Graph

import sae_core as sae
from benchmarks.common import draws_argument, errors_and_coverage, print_table, repeat
from sample_maps.make_samples import georgia_sizes, simulated_survey

FITS = ({"model": "fh"}, {}, {"mse": "bootstrap", "replicates": 199})


def one_draw(draw, counties, neighbours):
    truth = counties["true_poverty_rate"]
    survey = simulated_survey(truth, georgia_sizes(counties["population"]), 40, np.random.default_rng(draw))
    data = counties.assign(poverty_rate=survey["rate"], poverty_se=survey["se"], sample_size=survey["n"])
    sample = sae.load_sample("georgia") | {"data": data, "boundaries": None, "neighbours": neighbours}
    return [errors_and_coverage(sae.fit(**sample, **options, seed=draw, workers=1).table, truth) for options in FITS]


def main():
    draws, sample = draws_argument(__doc__, 500).parse_args().draws, sae.load_sample("georgia")
    neighbours = Graph.build_contiguity(
        gpd.read_file(sample["boundaries"]).set_index("fips"), rook=False
    ).adjacency.reset_index()
    means = np.mean(repeat(one_draw, draws, pd.read_csv(sample["data"]), neighbours), axis=0)
    rows = [
        [name, f"{100 * mean[1]:.1f}", f"{100 * mean[3]:.1f}", f"{mean[0] ** 0.5:.2f}", f"{mean[2] ** 0.5:.2f}"]
        for name, mean in zip(("fh, analytic", "mml, analytic", "mml, bootstrap"), means, strict=True)
    ]
    print_table(
        "Georgia, arcsine",
        ["fit", "coverage in sample, %", "out of sample, %", "RMSE in sample, points", "out of sample"],
        rows,
    )


if __name__ == "__main__":
    main()
