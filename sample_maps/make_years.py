"""Make the sample of counties by year again: python -m sample_maps.make_years

All of it is simulated. It starts from Georgia's true poverty rates of 1990, which make_samples writes.
"""

from pathlib import Path

import numpy as np
import pandas as pd
from scipy.special import expit, logit

from sample_maps.make_samples import simulated_survey

HERE = Path(__file__).parent / "georgia"
YEARS = {2019: 0.0, 2020: 0.09, 2021: 0.06, 2022: 0.02, 2023: 0.04}  # what all counties share, on the logit scale


def main() -> None:
    facts, random = pd.read_csv(HERE / "georgia_poverty.csv", dtype={"fips": str}), np.random.default_rng(2019)
    sizes = np.clip(2.5 * np.sqrt(facts["population"].to_numpy()), 150, 1500).round()
    level, trend = logit(facts["true_poverty_rate"].to_numpy() / 100), random.normal(0, 0.06, len(facts))
    tables = []
    for year, shared in YEARS.items():
        truth = pd.Series(100 * expit(level + shared))
        survey = simulated_survey(truth, sizes, 8, random)
        claims = 0.8 * truth * random.lognormal(0, 0.15, len(facts))
        tables.append(
            facts[["fips", "name"]].assign(
                year=year,
                poverty_rate=survey["rate"],
                poverty_se=survey["se"],
                sample_size=survey["n"],
                population=facts["population"],
                pct_degree=facts["pct_degree"],
                simulated_claims=claims.round(1),
                true_poverty_rate=truth.round(2),
            )
        )
        level = level + trend + random.normal(0, 0.06, len(facts))
    pd.concat(tables).sort_values(["fips", "year"]).to_csv(HERE / "georgia_poverty_by_year.csv", index=False)


if __name__ == "__main__":
    main()
