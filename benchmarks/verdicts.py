"""How often cross-validation names a clear winner between fh and mml, as the true ρ grows."""

import numpy as np

import sae_core as sae
from benchmarks.common import AREA_COLUMNS, area_survey, draws_argument, pairs_of, print_table, repeat, voronoi_map


def one_draw(draw, links, rho):
    table = area_survey(links, rho, 20, np.random.default_rng(draw))
    return sae.cross_validate(
        table, neighbours=pairs_of(links), models=["fh", "mml"], seed=draw, workers=1, **AREA_COLUMNS
    ).attrs["winner"]


def main():
    draws, links = draws_argument(__doc__, 200).parse_args().draws, voronoi_map(200)[1]
    rows = []
    for rho in (0, 0.8, 0.9):
        winners = repeat(one_draw, draws, links, rho)
        rows.append([rho, *(f"{winners.count(winner) / draws:.1%}" for winner in (None, "fh", "mml"))])
    print_table("Verdicts on 200 areas", ["ρ", "no clear winner", "fh", "mml"], rows)


if __name__ == "__main__":
    main()
