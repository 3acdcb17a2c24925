"""`auto` on real people and schools, when the chance of being surveyed follows the outcome itself.

python -m benchmarks.informative [--draws 30]    # needs ../shared/proving
"""

import numpy as np
import pandas as pd

import sae_core as sae
from benchmarks.common import ROOT, draws_argument, print_table, repeat

REGIONS = 6  # made of areas that follow one another in the alphabet


def populations():
    """``level`` is what the chances follow, and ``x`` becomes the areas' covariate."""
    earners, schools = (pd.read_csv(ROOT.parent / "shared" / "proving" / f"{n}.csv") for n in ("earnings", "schools"))
    earners = earners.assign(level=np.log(earners["income"]), x=earners["education"])
    return earners, schools.assign(level=schools["score"], x=schools["meals"])


def cases():
    """The units, the sample size, the logarithm of how much one standard deviation raises a chance, and options."""
    (earners, schools), weighted = populations(), {"weight": "weight"}
    income = earners["income"]
    mean, top = earners.assign(y=income), earners.assign(y=1 * (income > income.quantile(0.95)))
    return {
        "mean earnings, equal chances": (mean, 1500, 0, weighted),
        "the same, with no weights given": (mean, 1500, 0, {"weight": "none"}),
        "mean earnings, low earners favoured": (mean, 1500, -0.7, weighted),
        "the share of top earners, who are favoured": (top, 1500, 0.7, weighted),
        "school scores, good schools favoured": (schools.assign(y=schools["score"]), 600, 1, weighted),
    }


def scored(draw, units, size, tilt, options):
    areas = units.groupby("area").agg(x=("x", "mean"), people=("y", "size"), truth=("y", "mean"))
    areas["region"] = [f"R{at * REGIONS // len(areas)}" for at in range(len(areas))]
    chance = np.exp(tilt * ((units["level"] - units["level"].mean()) / units["level"].std()).clip(-2.5, 2.5))
    chance = (chance / chance.sum() * size).clip(upper=1)
    records = units.assign(weight=1 / chance)[np.random.default_rng(draw).random(len(units)) < chance]
    result = sae.fit(
        records[["area", "y", "weight"]].reset_index(names="respondent"),
        covariate_table=areas.drop(columns="truth").reset_index(),
        **{"id": "area", "value": "y", "covariates": ["x"], "population_size": "people", "region": "region"} | options,
        model="auto",
        workers=1,
    )
    rows = result.table.set_index("area").join(areas["truth"])
    truths = [*units["y"].groupby(units["area"].map(areas["region"])).mean(), units["y"].mean()]
    regions = result.regions().assign(truth=truths)
    of_areas, of_regions = (t["truth"].between(t["lower"] - 1e-9, t["upper"] + 1e-9) for t in (rows, regions))
    sampled = rows[rows["sampled"]]
    return [
        of_areas.mean(),
        of_regions.iloc[:-1].mean(),
        of_regions.iloc[-1],
        regions["estimate"].iloc[-1] / truths[-1] - 1,
        result.verdict == "publish",
        *(((sampled[name] - sampled["truth"]) ** 2).mean() for name in ("estimate", "direct")),
    ]


def main():
    draws, rows = draws_argument(__doc__, 30).parse_args().draws, []
    for name, case in cases().items():
        *shares, ours, direct = np.mean(repeat(scored, draws, *case), axis=0)
        rows.append([name, *(f"{100 * share:z.0f}" for share in shares), f"{np.sqrt(ours / direct):.2f}"])
    header = ["survey", "areas", "regions", "whole map", "its bias", "called fit to publish", "RMSE ÷ direct"]
    print_table(f"Coverage of 95% intervals, bias and verdicts, %, in {draws} surveys", header, rows)


if __name__ == "__main__":
    main()
