"""Nobody is counted twice, every value is what it seems, and bases and places last. No column has a telling name."""

import numpy as np
import pandas as pd
import pytest

import sae_core as sae
from sae_core.assess.judging.verdict import answered
from sae_core.present.view.names import names_of
from sae_core.result import record_of
from sae_core.running import run_job
from tests import made, three_ways
from tests.dashboard import pages

OPTIONS = {"id": "a", "direct": "y", "se": "e"}


def sound(seed=0, size=36):
    random = np.random.default_rng(seed)
    x, n = random.normal(40, 6, size).round(1), random.integers(60, 300, size)
    error = (30 / np.sqrt(n) * random.uniform(0.9, 1.1, size)).round(2)
    figure = (10 + 0.5 * x + random.normal(0, 2, size) + random.normal(0, error)).round(1)
    names = ["".join(random.choice(list("abcdefghijklmnop"), 7)) for _ in range(size)]
    people = random.lognormal(10, 0.6, size).round()
    return pd.DataFrame(
        {"a": names, "y": figure, "e": error, "k": n, "b": people, "x": x, "g": np.repeat(list("pqrstu"), size // 6)}
    )


TABLE = sound()


def total_of(rows, name, weights=None):
    share = (weights := rows["b"] if weights is None else weights) / weights.sum()
    means = {
        "y": round(share @ rows["y"], 1),
        "x": round(share @ rows["x"], 1),
        "e": round(np.sqrt(share**2 @ rows["e"] ** 2), 2),
    }
    return pd.DataFrame([{"a": name, "k": rows["k"].sum(), "b": rows["b"].sum(), "g": rows["g"].iloc[0]} | means])


def doubt(result, code):
    return next((found for found in record_of(result).notices if found.code == code), None)


def doubts(result):
    return [found.code for found in record_of(result).notices if found.question]


def refitted(result, code):
    return run_job(answered(record_of(result).job, doubt(result, code).answers[0]))


@pytest.mark.parametrize("seed", range(8))
def test_a_sound_table_raises_no_doubt(seed):
    assert not doubts(sae.fit(sound(seed), n="k", base="b", per=100, covariates=["x"], **OPTIONS))


GROUPS = [rows for _, rows in TABLE.groupby("g")]
SUBTOTALS = [total_of(rows, f"zone{at}") for at, rows in enumerate(GROUPS)]
WITH_TOTALS = {
    "of all": pd.concat([TABLE, total_of(TABLE, "zed")]),
    "of all, and of a few people more": pd.concat([TABLE, total_of(TABLE, "zed").eval("b = b + 4321")]).drop(
        columns="k"
    ),
    "above each group": pd.concat([part for pair in zip(SUBTOTALS, GROUPS, strict=True) for part in pair]).drop(
        columns="g"
    ),
    "of two levels, shuffled": pd.concat([TABLE, *SUBTOTALS, total_of(TABLE, "zed")]).sample(frac=1, random_state=1),
    "of one run, at the end": pd.concat([TABLE, total_of(TABLE[4:9], "zed")]).drop(columns="g"),
    "by sample sizes": pd.concat([TABLE, total_of(TABLE, "zed")]).drop(columns="b"),
    "by its error alone": pd.concat([TABLE, total_of(TABLE, "zed")])[["a", "y", "e"]],
}


@pytest.mark.parametrize("kind", WITH_TOTALS)
def test_totals_are_found_under_any_id_and_the_answer_leaves_them_out(kind):
    result = sae.fit(WITH_TOTALS[kind], **OPTIONS)
    np.testing.assert_allclose(
        refitted(result, "mixed-levels").table["estimate"], sae.fit(TABLE, **OPTIONS).table["estimate"]
    )


@pytest.mark.parametrize("interface", three_ways.INTERFACES)
def test_every_interface_names_the_total(interface, sae_command, tmp_path):
    found = three_ways.fit(interface, sae_command, tmp_path, data=WITH_TOTALS["of all"], model="fh", **OPTIONS)
    assert "'zed' seems to be the total of other rows" in found.said


def test_an_area_with_respondents_of_its_own_is_no_subtotal_by_its_count_alone():
    records = TABLE.loc[TABLE.index.repeat(8), ["a"]].assign(v=np.random.default_rng(2).normal(size=8 * len(TABLE)))
    people = TABLE[["a", "b"]].copy()
    people.loc[7, "b"] = people["b"][:7].sum()
    assert not doubt(sae.fit(records, covariate_table=people, id="a", value="v", base="b", per=1), "mixed-levels")


def test_a_total_among_records_margins_and_populations():
    random = np.random.default_rng(2)
    records = TABLE.loc[TABLE.index.repeat(TABLE["k"] // 20), ["a"]].reset_index(drop=True)
    records = records.assign(v=random.normal(size=len(records)), sex=random.choice(["f", "m"], len(records)))
    assert doubt(sae.fit(pd.concat([records, records.assign(a="zed")]), id="a", value="v"), "mixed-levels")
    for table, found in ((WITH_TOTALS["of all"], True), (TABLE, False)):
        margins = pd.DataFrame({"a": table["a"], "sex:f": table["b"] - table["k"], "sex:m": table["k"]})
        assert (
            bool(doubt(sae.fit_ipf(records, margins=margins, id="a", value="v", replicates=20), "mixed-levels"))
            == found
        )
        population = table[["a"]].assign(N=table["b"])
        assert bool(doubt(sae.fit_unit(records, population=population, id="a", value="v"), "mixed-levels")) == found


def test_a_total_among_the_classes_of_people():
    records = TABLE.loc[TABLE.index.repeat(4), ["a"]].assign(v=np.sin(np.arange(144)), sex=["f", "m"] * 72)
    margins = pd.DataFrame({"a": TABLE["a"], "sex:f": TABLE["b"], "sex:m": TABLE["b"] + 9 * TABLE["k"]})
    with_total = margins.assign(**{"sex:persons": margins["sex:f"] + margins["sex:m"]})
    fits = [sae.fit_ipf(records, margins=table, id="a", value="v", replicates=20) for table in (margins, with_total)]
    pd.testing.assert_frame_equal(fits[0].table, fits[1].table)
    result = sae.fit_unit(records, population=with_total.melt("a", value_name="N"), id="a", value="v")
    assert refitted(result, "total-class").table["population"].sum() == with_total["sex:persons"].sum()


def test_a_region_among_the_areas_of_a_census():
    census = TABLE.loc[TABLE.index.repeat((TABLE["b"] // 300).astype(int)), ["a", "x"]].reset_index(drop=True)
    census["x"] += np.sin(np.arange(len(census)))
    survey = census[::6].assign(v=lambda t: np.exp(t["x"] / 20 + np.cos(np.arange(len(t))) / 2))
    options = {"id": "a", "value": "v", "covariates": ["x"], "line": 6, "replicates": 20}
    assert not doubt(sae.fit_poverty(survey, census=census, **options), "mixed-levels")
    assert doubt(sae.fit_poverty(survey, census=pd.concat([census, census.assign(a="zed")]), **options), "mixed-levels")


@pytest.mark.parametrize(
    "table",
    [
        pd.concat([TABLE, TABLE.assign(a=TABLE["a"] + "2")])[["a", "y", "e"]],
        pd.concat([TABLE, TABLE.assign(a=TABLE["a"] + "2")])[["a", "y", "e"]].sample(frac=1, random_state=0),
        pd.concat([TABLE, TABLE[7:8].assign(a="zed")]),
        pd.concat([TABLE, TABLE.iloc[[20, 3, 31, 9]].assign(a=list("wxyz"))])[["a", "y", "e"]],
    ],
)
def test_rows_that_repeat_others_under_another_id(table):
    assert len(refitted(sae.fit(table, **OPTIONS), "repeated-rows").areas) == len(TABLE)


@pytest.mark.parametrize("n", [3, 10, 50])
def test_small_samples_tie_by_chance(n):
    rate = np.random.default_rng(n).binomial(n, 0.4, 150) / n
    table = pd.DataFrame({"a": range(150), "y": rate, "e": np.sqrt(rate * (1 - rate) / n), "k": n})
    assert not doubt(sae.fit(table, n="k", **OPTIONS), "repeated-rows")


def test_fractions_of_small_samples_add_up_by_chance():
    for seed in range(4):
        random = np.random.default_rng(seed)
        n = random.choice([8, 16, 24, 32], 80)
        rate = random.binomial(n, random.beta(3, 6, 80)) / n
        table = pd.DataFrame({"a": range(80), "y": rate, "e": np.sqrt(rate * (1 - rate) / (n - 1)), "k": n})
        assert not doubt(sae.fit(table, n="k", **OPTIONS), "mixed-levels")


def test_a_tiny_error_makes_no_total_where_the_sample_size_gainsays_it():
    table = pd.concat([TABLE, total_of(TABLE, "zed", TABLE["e"] ** -2).assign(k=90)]).drop(columns="b")
    assert not doubt(sae.fit(table, n="k", **OPTIONS), "mixed-levels")


def spoilt(**changes):
    some = TABLE.index % 12 == 1
    table = TABLE.assign(**{name: TABLE[name].mask(some, change(TABLE[name])) for name, change in changes.items()})
    return sae.fit(table, n="k", base="b", per=100, covariates=["x"], **OPTIONS)


@pytest.mark.parametrize(
    ("changes", "code"),
    [
        ({"y": lambda y: y / 100, "e": lambda e: e / 100}, "mixed-units"),
        ({"e": lambda e: e / 100}, "mixed-units"),
        ({"x": lambda x: x / 100}, "mixed-units"),
        ({"b": lambda b: b * 1000}, "base-units"),
        ({"b": lambda b: b / 1000}, "base-too-small"),
        ({"b": lambda b: 0}, "base-too-small"),
        ({"b": lambda b: 9999}, "base-codes"),
        ({"y": lambda y: 88.8}, "suspected-codes"),
        ({"x": lambda x: 0}, "suspected-codes"),
        ({"x": lambda x: 150}, "suspected-codes"),
    ],
)
def test_other_units_and_codes_in_some_rows(changes, code):
    assert doubt(spoilt(**changes), code).question


@pytest.mark.parametrize("code", [0, -99])
def test_the_answer_declares_the_code_missing(code):
    assert refitted(spoilt(x=lambda x: code), "suspected-codes").table["estimate"].isna().sum() == 3


def test_a_covariate_that_two_files_disagree_on_is_asked_about():
    result = sae.fit(TABLE.assign(x=TABLE["k"]), covariate_table=TABLE[["a", "x"]], covariates=["x"], **OPTIONS)
    clean = sae.fit(TABLE, covariate_table=TABLE[["a", "x"]], covariates=["x"], **OPTIONS)
    np.testing.assert_allclose(refitted(result, "shadowed-covariate").table["estimate"], clean.table["estimate"])
    assert not doubts(clean)


def years(seed=0):
    random, lasting = np.random.default_rng(seed), 2 * TABLE["y"] - 20
    return pd.concat(
        [
            TABLE.assign(
                t=t,
                y=(lasting + random.normal(0, 1.2 * TABLE["e"])).round(1),
                label=TABLE["a"].str[::-1],
                b=(TABLE["b"] * 1.01 ** (t - 2019)).round(),
            )
            for t in range(2019, 2023)
        ],
        ignore_index=True,
    )


YEARS = years()
LATER, LAST = YEARS["t"] > 2020, YEARS["t"] == 2022


def over_time(table, **options):
    return sae.fit(table, **{"time": "t", "base": "b", "per": 100, "n": "k", "covariates": ["x"]} | OPTIONS | options)


def people(result):
    return result.table.groupby("time")["base"].sum().to_numpy()


def test_a_sound_panel_raises_no_doubt_though_the_survey_misses_areas():
    assert not doubts(over_time(YEARS))
    for seed in range(3):
        assert not doubts(over_time(years(seed).sample(frac=0.7, random_state=seed)))


REDRAWN = YEARS.assign(a=YEARS["a"].mask(LATER & (YEARS["g"] == "p"), YEARS["a"] + "new"))


@pytest.mark.parametrize("interface", three_ways.INTERFACES)
def test_redrawn_areas_are_counted_only_in_their_own_periods(interface, sae_command, tmp_path):
    found = three_ways.fit(
        interface, sae_command, tmp_path, data=REDRAWN, time="t", base="b", model="rao-yu", **OPTIONS
    )
    np.testing.assert_allclose(found.table.groupby("time")["base"].sum(), YEARS.groupby("t")["b"].sum())
    assert "some ids stop" in found.said


def test_the_answers_on_redrawn_areas_and_a_merger():
    true = YEARS.groupby("t")["b"].sum().to_numpy()
    assert doubt(over_time(REDRAWN, base=None, per=None), "redrawn-areas")
    assert (people(missed := over_time(REDRAWN, redrawn="no")) > 1.05 * true).all() and not doubts(missed)
    assert (people(told := over_time(REDRAWN, redrawn="yes")) == true).all() and not doubts(told)
    kept, taken = (LATER & (YEARS["a"] == name) for name in TABLE["a"][:2])
    merged = YEARS.copy()
    merged.loc[kept, "b"] += YEARS["b"][taken].to_numpy()
    assert (people(over_time(merged[~taken])) == true).all()


def in_the_last_year(**changes):
    table = YEARS.astype({"k": float})
    for name, change in changes.items():
        table.loc[LAST, name] = np.asarray(change(YEARS[name][LAST]))
    return table


def shifted(column):
    return np.roll(column, 1)


@pytest.mark.parametrize(
    ("changes", "code"),
    [
        ({"b": lambda b: b * 0.6}, "base-jumps"),
        ({"b": lambda b: b * 1.2}, "base-jumps"),
        ({"b": shifted}, "base-jumps"),
        ({"label": shifted}, "names-change"),
        ({"e": lambda e: e * 1.96}, "period-precision"),
        ({"x": lambda x: x / 100}, "period-out-of-scale"),
        ({"y": lambda y: 100 - y}, "period-unlike"),
        ({"y": shifted}, "period-unlike"),
        ({"y": lambda y: YEARS["y"][YEARS["t"] == 2021]}, "repeated-period"),
    ],
)
def test_a_period_that_does_not_go_on_from_the_others(changes, code):
    assert doubt(over_time(in_the_last_year(**changes)), code).question


def test_namesakes_are_told_apart_by_their_region_unasked():
    table = made.survey(4, unsampled=0).assign(name=[*"ABCDEFGH", *"AJKLMNOP"], state=np.repeat(["Ohio", "Iowa"], 8))
    names = names_of(record_of(sae.fit(table, **made.BASIC)))
    assert (names[0], names[1], names[8]) == ("A, Ohio", "B", "A, Iowa")


def test_the_check_step_asks_about_a_total_and_its_button_leaves_it_out():
    page = pages.checking(data=WITH_TOTALS["of all"])
    page.space.draft.tell(OPTIONS)
    assert "Are these rows areas, or totals of other rows?" in page.run().text
    assert "totals of other rows" not in page.press("Leave them out").text


def test_a_table_of_groups_over_time_is_held_to_the_sums():
    noise = np.random.default_rng(5).normal(0, YEARS["e"]).round(1)
    table = pd.concat([YEARS.assign(s="f"), YEARS.assign(s="m", y=YEARS["y"] + noise + 3)])[
        ["a", "t", "s", "y", "e", "b"]
    ]
    result = sae.fit(table[table["t"] > 2020], time="t", by="s", base="b", per=100, model="auto", **OPTIONS)
    assert not {"mixed-levels", "repeated-rows", "base-jumps", "redrawn-areas"} & set(doubts(result))
