"""Spoil sound inputs one fault at a time, and count how often the verdict is still green.

The inputs are the samples' real populations, surveyed as in benchmarks.real_surveys, and California's real sample of
schools. A fault does harm if it moves the total, or a tenth of the areas, by more than the margin of the sound or of
the spoilt fit.
"""

import warnings

import numpy as np
import pandas as pd

import sae_core as sae
from benchmarks import spoiling
from benchmarks.common import draws_argument, print_table, repeat
from benchmarks.real_surveys import cases, drawn_survey
from sae_core.assess.judging.verdict import verdict
from sae_core.result import record_of

_MOVED = 0.1  # of the areas


def _common(areas, pairs, covariates, random):
    people = areas["size"] if areas["size"].nunique() > 1 else random.lognormal(10, 1, len(areas)).round()
    facts = areas[["area", *covariates]].assign(people=people)
    return {"covariate_table": facts, "neighbours": pairs, "covariates": covariates, "id": "area", "model": "auto"}


def _table(case, random):
    (areas, pairs, covariates, _), answer, median_n = case
    table, name = drawn_survey(areas, answer, 2 * median_n, random)
    data = table[["area", name, "n"]].assign(se=np.sqrt(table["variance"]), n=table["n"].where(table[name].notna()))
    options = {
        "data": data.assign(se=data["se"].where(data[name].notna())),
        "direct": name,
        "se": "se",
        "base": "people",
    }
    return _common(areas, pairs, covariates, random) | options | ({} if name == "rate" else {"per": 1})


def _years(random):
    table = pd.read_csv(sae.load_sample("georgia-years")["data"], dtype={"fips": str})
    table = table.rename(columns={"fips": "area", "poverty_rate": "rate", "poverty_se": "se", "sample_size": "n"})
    table = table[table["year"] >= 2021]
    facts = table.groupby("area", as_index=False).agg(
        pct_degree=("pct_degree", "first"), people=("population", "first")
    )
    options = {
        "id": "area",
        "time": "year",
        "direct": "rate",
        "se": "se",
        "covariates": ["pct_degree"],
        "base": "people",
    }
    return options | {"data": table[["area", "year", "rate", "se", "n"]], "covariate_table": facts, "model": "auto"}


def _records(case, random, yes_or_no):
    """Clusters of eight. The poorer ones are drawn more often, and so have smaller weights."""
    areas, pairs, covariates, _ = case[0]
    area = np.repeat(np.arange(len(areas)), random.poisson(4, len(areas)))
    poorer = random.random(len(area)) < 0.6
    level = np.repeat(
        areas["truth"].to_numpy()[area] * np.where(poorer, 1.6, 0.85) * random.lognormal(0, 0.3, len(area)), 8
    )
    y = (
        1 * (100 * random.random(len(level)) < level)
        if yes_or_no
        else (level * random.gamma(3, 300, len(level))).round()
    )
    data = pd.DataFrame({"area": areas["area"].to_numpy()[area].repeat(8), "g": np.arange(len(area)).repeat(8), "y": y})
    weights = (np.where(poorer, 40, 240) * random.uniform(0.8, 1.2, len(area))).repeat(8)
    weights = (weights * areas["size"].sum() / weights.sum()).round(2)  # they add up to the base, as real ones do
    data = data.assign(age=random.integers(18, 90, len(data)), k9=weights)
    return _common(areas, pairs, covariates, random) | {
        "data": data,
        "value": "y",
        "weight": "k9",
        "psu": "g",
        "base": "people",
    }


def _schools():
    files = sae.load_sample("california")
    data, facts = (pd.read_csv(files[role]).rename(columns={"county": "area"}) for role in ("data", "covariate_table"))
    facts = facts.dropna().rename(columns={"population": "people"})[["area", "meals", "people"]]
    options = {
        "id": "area",
        "value": "y",
        "weight": "k9",
        "strata": "school_type",
        "covariates": ["meals"],
        "base": "people",
    }
    return options | {
        "data": data.rename(columns={"score": "y", "weight": "k9"}),
        "covariate_table": facts,
        "model": "auto",
    }


def sound_inputs(populations, random):
    """Each with the faults that apply to it. Half of the tables come without their sample sizes."""
    tables = {name: _table(case, random) for name, case in populations.items()} | {"Georgia, years": _years(random)}
    for name, arguments in tables.items():
        yield name, arguments | {"n": "n"}, spoiling.OF_TABLES
        yield f"{name}, no sizes", arguments, spoiling.OF_TABLES
    georgia = populations["Georgia, poverty"]
    yield "Georgia, records of a rate", _records(georgia, random, yes_or_no=True), spoiling.OF_RECORDS
    yield "Georgia, records of an amount", _records(georgia, random, yes_or_no=False), spoiling.OF_RECORDS
    yield "California's schools", _schools(), spoiling.OF_RECORDS


def fitted(arguments):
    """None if the fit is refused."""
    data = arguments["data"] if "n" in arguments else arguments["data"].drop(columns="n", errors="ignore")
    try:
        with warnings.catch_warnings(action="ignore"):
            return sae.fit(**arguments | {"data": data, "workers": 1})
    except sae.InputError:
        return None


def _moved(sound, spoilt, figure, limits):
    margin = np.minimum(*((table[limits[1]] - table[limits[0]]) / 2 for table in (sound, spoilt)))
    return (spoilt[figure] - sound[figure]).abs() > margin


def harms(sound, spoilt):
    areas = [
        result.at().table.set_index("area") if result.periods else result.table.set_index("area")
        for result in (sound, spoilt)
    ]
    totals = [result.regions()[-1:].reset_index() for result in (sound, spoilt)]
    moved = _moved(areas[0], areas[1].reindex(areas[0].index), "estimate", ("lower", "upper"))
    return bool(moved.mean() > _MOVED or _moved(*totals, "total", ("total_lower", "total_upper")).any())


def one_draw(draw, populations, spoilt_draws, only):
    random, rows = np.random.default_rng(100 + draw), []
    for name, arguments, faults in sound_inputs(populations, random):
        sound = fitted(arguments)
        judged = verdict(record_of(sound))
        codes = " ".join(found.code for found in judged.findings)
        rows.append([name, "none", False, judged.level, bool(judged.doubts), codes])
        # A fault counts as caught only if the fit was green without it.
        for fault, spoil in faults.items() if draw < spoilt_draws and judged.level == "publish" else ():
            if only in fault and (spoilt_arguments := spoil(arguments, random)) is not None:
                spoilt = fitted(spoilt_arguments)
                level, harmful = (spoilt.verdict, harms(sound, spoilt)) if spoilt else ("refused", True)
                codes = " ".join(found["code"] for found in spoilt.summary()["findings"]) if spoilt else ""
                rows.append([name, fault, harmful, level, False, codes])
    return rows


def main():
    parser = draws_argument(__doc__, 12)
    parser.add_argument("--spoilt-draws", type=int, default=2, help="how many of the draws are also spoilt")
    parser.add_argument("--only", default="", help="only the faults whose names hold this")
    parser.add_argument("--out", help="a CSV of every fit")
    chosen = parser.parse_args()
    rows = [row for rows in repeat(one_draw, chosen.draws, cases(), chosen.spoilt_draws, chosen.only) for row in rows]
    fits = pd.DataFrame(rows, columns=["input", "fault", "harmful", "verdict", "doubted", "codes"])
    if chosen.out:
        fits.to_csv(chosen.out, index=False)
    sound, harmful = fits[fits["fault"] == "none"], fits[fits["harmful"]]
    shares = [
        f"{share.mean():.1%}" for share in (sound["verdict"] == "publish", sound["doubted"], sound["verdict"] == "stop")
    ]
    print_table("Sound inputs", ["fits", "green", "with a doubt", "stopped"], [[len(sound), *shares]])
    fitted_only = harmful[harmful["verdict"] != "refused"]
    groups = [*harmful.groupby("fault", sort=False), ("all", harmful), ("all that were not refused", fitted_only)]
    table = [
        [
            fault,
            len(rows),
            *((rows["verdict"] == level).sum() for level in ("refused", "stop", "care", "publish")),
            f"{(rows['verdict'] != 'publish').mean():.0%}",
        ]
        for fault, rows in groups
    ]
    print_table("Faults that did harm", ["fault", "fits", "refused", "stop", "care", "green", "not green"], table)


if __name__ == "__main__":
    main()
