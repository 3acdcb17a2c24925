"""The unit-level model with and without survey weights, on finite populations sampled with unequal probabilities."""

import tempfile

import numpy as np
import pandas as pd

import sae_core as sae
from benchmarks.common import draws_argument, print_table, r_numbers, repeat

SCHOOLS = """data(api); d <- na.omit(apipop[c('cnum', 'stype', 'meals', 'enroll', 'api00')])
d$stype <- as.integer(d$stype); cat(t(as.matrix(d)))"""


def simulated():
    """80 areas. The larger a person's own error, the likelier they are to be sampled."""
    random = np.random.default_rng(0)
    area = np.repeat(np.arange(80), random.integers(200, 1500, 80))
    x, error = random.normal(random.normal(size=80)[area]), random.normal(0, 3, len(area))
    size = np.exp(0.1 * error + 0.2 * x + random.normal(0, 0.3, len(area)))
    people = pd.DataFrame({"area": area, "x": x, "y": 10 + x + random.normal(size=80)[area] + error})
    return people.assign(chance=2000 * size / size.sum())


def schools():
    """California's schools, from R's survey, with high and middle schools sampled far more often than the others."""
    with tempfile.TemporaryDirectory() as folder:
        numbers = r_numbers("survey", SCHOOLS, folder)
    if numbers is None:
        print("R's survey is not installed; the schools are skipped.")
        return {}
    table = pd.DataFrame(np.reshape(numbers, (-1, 5)), columns=["area", "type", "x", "enrolment", "score"])
    table["chance"] = table["type"].map({1: 300, 2: 150, 3: 150}) / table.groupby("type")["type"].transform("size")
    return {
        f"schools' {name}": table.assign(y=table[name], area=table["area"].astype(int))
        for name in ("enrolment", "score")
    }


def one_draw(draw, people):
    records = people[np.random.default_rng(draw).random(len(people)) < people["chance"]]
    areas = people.groupby("area").agg(N=("y", "size"), x=("x", "mean"), truth=("y", "mean")).reset_index()
    options = {"population": areas.drop(columns="truth"), "id": "area", "value": "y", "covariates": "x"}
    scores = []
    for weight in (None, "weight"):
        table = sae.fit_unit(records.assign(weight=1 / records["chance"]), survey_weight=weight, **options).table
        errors = table["estimate"] - areas["truth"]
        scores.append([errors.mean(), (errors**2).mean(), (errors.abs() <= table["ci_width"] / 2).mean()])
    return scores


def main():
    draws, rows = draws_argument(__doc__, 300).parse_args().draws, []
    for name, people in ({"simulated": simulated()} | schools()).items():
        for weights, (bias, squares, held) in zip(
            ("no", "yes"), np.mean(repeat(one_draw, draws, people), axis=0), strict=True
        ):
            rows.append([name, weights, f"{bias:.2f}", f"{np.sqrt(squares):.2f}", f"{100 * held:.1f}"])
    print_table("The areas' means", ["population", "survey weights", "bias", "RMSE", "95% intervals hold, %"], rows)


if __name__ == "__main__":
    main()
