"""Benedetti et al.'s Table 1, and the coverage of 95% intervals. Needs boston_tracts from Debian's r-cran-spdata."""

import geopandas as gpd
import numpy as np
from libpysal.graph import Graph
from scipy import sparse

import sae_core as sae
from benchmarks.common import (
    AREA_COLUMNS,
    area_survey,
    draws_argument,
    errors_and_coverage,
    pairs_of,
    print_table,
    repeat,
)

MODELS = ("fh", "sfh", "sc", "mml")
# (ρ, unsampled areas): the paper's figures in sample, then out of sample.
PAPER = {
    (0.2, 20): ((0.3368, 0.3357, 0.3358, 0.3356), (1.0536, 1.0525, 1.0401, 1.0361)),
    (0.2, 60): ((0.3381, 0.3382, 0.3388, 0.3383), (1.0431, 1.0434, 1.0492, 1.0449)),
    (0.2, 100): ((0.3355, 0.3370, 0.3452, 0.3373), (1.0539, 1.0543, 1.1015, 1.0661)),
    (0.5, 20): ((0.3554, 0.3343, 0.3342, 0.3339), (1.3214, 1.3147, 1.0577, 1.0514)),
    (0.5, 60): ((0.3593, 0.3430, 0.3445, 0.3425), (1.3232, 1.3184, 1.1436, 1.1223)),
    (0.5, 100): ((0.3582, 0.3483, 0.3746, 0.3473), (1.3241, 1.3185, 1.3045, 1.1697)),
    (0.8, 20): ((0.4183, 0.3481, 0.3406, 0.3451), (2.9342, 2.8678, 1.1061, 1.0986)),
    (0.8, 60): ((0.4223, 0.3656, 0.3644, 0.3586), (2.8471, 2.8200, 1.3866, 1.3435)),
    (0.8, 100): ((0.4192, 0.3833, 0.3902, 0.3702), (2.9116, 2.8606, 1.7004, 1.5167)),
}
BOOTSTRAPPED = ((0.2, 100), (0.5, 60), (0.8, 20))


def one_draw(draw, links, rho, unsampled, fits):
    table = area_survey(links, rho, unsampled, np.random.default_rng([draw, unsampled, int(10 * rho)]))
    rows = []
    for options in fits:
        result = sae.fit(table, neighbours=pairs_of(links), seed=draw, workers=1, **AREA_COLUMNS, **options)
        rows.append(
            [
                *errors_and_coverage(result.table, table["truth"]),
                result.parameters.get("rho", 0),
                not result.converged,
                result.parameters.get("failed_replicates", 0),
            ]
        )
    return rows


def main():
    parser = draws_argument(__doc__, 500)
    parser.add_argument("--tracts", default="/usr/lib/R/site-library/spData/shapes/boston_tracts.shp")
    options = parser.parse_args()
    links = sparse.csr_array(Graph.build_contiguity(gpd.read_file(options.tracts)[:200], rook=True).sparse)
    fits = [{"model": model} for model in MODELS]
    means = {setting: np.mean(repeat(one_draw, options.draws, links, *setting, fits), axis=0) for setting in PAPER}
    for side, (title, column) in enumerate((("In sample", 0), ("Out of sample", 2))):
        rows = [
            [
                *key,
                *(
                    f"{ours:.3f} ({theirs:.3f})"
                    for ours, theirs in zip(means[key][:, column], PAPER[key][side], strict=True)
                ),
            ]
            for key in PAPER
        ]
        print_table(f"{title}: mean squared error, with the paper's in brackets", ["ρ", "unsampled", *MODELS], rows)
        gaps = np.abs([means[key][:, column] / PAPER[key][side] - 1 for key in PAPER]).max(axis=0)
        print("\nLargest gap:", ", ".join(f"{model} {gap:.1%}" for model, gap in zip(MODELS, gaps, strict=True)))
    rows = [
        [
            *key,
            *(f"{100 * m[1]:.1f} / {100 * m[3]:.1f}" for m in means[key]),
            f"{means[key][2, 4]:.2f}",
            f"{means[key][3, 4]:.2f}",
        ]
        for key in PAPER
    ]
    print_table(
        "Coverage of analytic intervals, % in / out of sample",
        ["ρ", "unsampled", *MODELS, "mean ρ, sc", "mean ρ, mml"],
        rows,
    )
    print("\nFits that did not converge:", round(sum(mean[:, 5].sum() for mean in means.values()) * options.draws))
    rows = []
    for setting in BOOTSTRAPPED:
        (mean,) = np.mean(
            repeat(one_draw, options.draws, links, *setting, [{"mse": "bootstrap", "replicates": 199}]), axis=0
        )
        rows.append([*setting, f"{100 * mean[1]:.1f}", f"{100 * mean[3]:.1f}", round(mean[6] * options.draws)])
    print_table(
        "Coverage of mml's bootstrap intervals (199 replicates), %",
        ["ρ", "unsampled", "in sample", "out of sample", "failed replicates"],
        rows,
    )


if __name__ == "__main__":
    main()
