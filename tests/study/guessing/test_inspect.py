"""What a first look is sure of, and what it asks."""

import json
import shlex

import numpy as np
import pandas as pd
import pytest

import sae_core as sae
from tests import made

RANDOM = np.random.default_rng(7)
NAMES = [f"{first}{second}ton" for first in "BCDFGH" for second in "aeiouy"]
N, RATE = RANDOM.integers(30, 200, 36), RANDOM.uniform(0.05, 0.3, 36).round(4)
VARIANCE = 1.3 * RATE * (1 - RATE) / N
HALF = 1.96 * VARIANCE**0.5
RATES = pd.DataFrame({"district": NAMES, "arop": RATE, "n": N, "tax_index": RANDOM.normal(size=36)})
RECORDS = pd.DataFrame(
    {"district": np.repeat(NAMES, 10), "stratum": np.arange(360) % 4, "asthma": 1 * (RANDOM.random(360) < 0.2)}
)
WEIGHTS = RANDOM.uniform(100, 900, 360).round(2)


def sure(table, *names, **told):
    options = sae.inspect(table, **told)["options"]
    return [options.get(name) for name in names]


def asked(table, **told):
    return {question["option"]: question["choices"] for question in sae.inspect(table, **told)["questions"]}


@pytest.mark.parametrize(
    ("name", "values", "kind", "is_sure"),
    [
        ("v_est", VARIANCE, "variance", True),
        ("q7", VARIANCE, "variance", True),
        ("StdErr", VARIANCE**0.5, "se", True),
        ("RSE (%)", 100 * VARIANCE**0.5 / RATE, "cv", True),
        ("error", VARIANCE**0.5, "se", False),  # or a margin
        ("se", VARIANCE, "variance", False),
        ("variance", VARIANCE**0.5, "se", False),
    ],
)
def test_the_kind_of_precision_comes_from_name_and_values_or_is_asked(name, values, kind, is_sure):
    found = sae.inspect(RATES.assign(**{name: values}))
    precisions = {option for option, value in found["options"].items() if value == name}
    assert (found["options"]["direct"], precisions) == ("arop", {kind} if is_sure else set())
    assert [(question["option"], question["choices"][0]) for question in found["questions"]] == (
        [] if is_sure else [(kind, name)]
    )


def test_confidence_limits_are_paired_with_their_own_estimate():
    table = RATES.assign(arop_lcl=RATE - HALF, arop_ucl=RATE + HALF, idle=RATE / 2, idle_lcl=0.0, idle_ucl=RATE)
    assert sure(table, "lower", "upper", direct="arop") == ["arop_lcl", "arop_ucl"]
    assert sure(table, "lower", "upper", direct="idle") == ["idle_lcl", "idle_ucl"]
    assert sure(table, "se", "upper", direct="idle", se="idle_lcl") == ["idle_lcl", None]


def test_a_table_in_any_language_is_known_by_its_limits():
    columns = {"Kód": 3100 + 2 * np.arange(36), "Region": np.repeat(["Sever", "Jih", "Střed"], 12), "Obec": NAMES}
    table = pd.DataFrame(columns | {"Míra": RATE, "Dolní": RATE - HALF, "Horní": RATE + HALF})
    assert sure(table, "id", "name", "direct", "lower", "upper") == ["Kód", "Obec", "Míra", "Dolní", "Horní"]
    assert not asked(table)


def test_an_id_that_is_unique_in_both_files_beats_a_region_and_models_are_no_covariates():
    level = RANDOM.uniform(800, 2500, 36)
    direct = RANDOM.normal(level, 200).round()
    table = pd.DataFrame({"k": np.arange(1, 37), "province": np.arange(36) // 4 + 1, "y_d": direct})
    table = table.assign(q_d=RANDOM.uniform(3e4, 5e4, 36).round(), y_reg=level.round(), slope=RANDOM.normal(size=36))
    shapes = made.grid(6, list(range(1, 37))).assign(province=table["province"])
    assert sure(table, "id", "value", boundaries=shapes) == ["k", None]
    questions = asked(table, boundaries=shapes)
    assert (questions["direct"][0], questions["variance"][0]) == ("y_d", "q_d")
    assert sure(table, "covariates", boundaries=shapes, direct="y_d", variance="q_d") == [["slope"]]


@pytest.mark.parametrize("labels", [["Literacy", "Clinic births", "Power"], [11, 12, 13]])
def test_indicators_on_rows_are_no_respondents(labels):
    rows = [
        pd.DataFrame({"Place": NAMES, "What": what, "Value": 100 * RATE + 30 * at, "Asked": N})
        for at, what in enumerate(labels)
    ]
    table = pd.concat(rows).assign(DataId=RANDOM.permutation(108) + 5000).rename(columns={"Place": "District"})
    assert asked(table) == {"where": [f"What={label}" for label in labels], "n_eff": ["Asked"]}
    found = sae.inspect(table, where=f"What={labels[1]}", n_eff="Asked")
    assert not found["questions"]
    direct = sae.fit(table, **found["options"]).table.set_index("area")["direct"]
    np.testing.assert_allclose(direct[NAMES], 100 * RATE + 30)


def test_a_variance_named_after_a_plain_word_belongs_to_that_column():
    table = RATES.rename(columns={"arop": "Mean"}).assign(Var_Mean=VARIANCE, Cash=N**2 / 7, Var_Cash=N / 3)
    assert sure(table, "direct", "variance", "covariates") == ["Mean", "Var_Mean", ["tax_index"]]


def test_codes_extents_and_other_estimators_are_not_covariates():
    others = {
        "region_code": np.arange(36) // 9,
        "grp": np.arange(36) % 5 + 1,
        "OBJECTID": RANDOM.permutation(36) + 1,
        "seq": RANDOM.permutation(36) + 101,
        "ALAND20": RANDOM.integers(10**8, 10**9, 36),
        "Shape_Area": RANDOM.uniform(size=36),
        "INTPTLAT": RANDOM.uniform(30, 34, 36),
        "eblup": RATE + RANDOM.normal(0, 0.03, 36),
        "synthetic_est": RANDOM.uniform(size=36),
        "cases": (RATE * N).round(),
        "residents": RANDOM.integers(10**4, 10**5, 36),
    }
    table = pd.DataFrame(others).join(RATES).assign(v_est=VARIANCE, pct_no_car=RANDOM.uniform(size=36))
    assert sure(table, "id", "direct", "population_size") == ["district", "arop", "residents"]
    assert sure(table, "covariates") == [["tax_index", "pct_no_car"]]


@pytest.mark.parametrize("precision", [{}, {"v_est": VARIANCE}])
def test_years_of_district_rates_are_not_respondents(precision):
    years = pd.concat([RATES.assign(year=year, **precision) for year in range(2019, 2024)])
    assert sure(years, "value", "id", "time") == [None, "district", "year"]
    assert sure(years, "time", where="year=2022") == [None]


def test_over_time_the_id_is_the_column_that_tells_the_rows_apart():
    table = RATES.rename(columns={"district": "code"}).assign(state=np.repeat(["Hill", "Dale", "Fen"], 12), v=VARIANCE)
    assert sure(pd.concat([table.assign(year=year) for year in (2020, 2021)]), "id", "time") == ["code", "year"]


@pytest.mark.parametrize("weight", ["final_wgt_adj", "PWGTP", "_LLCPWT", "hv005", "RB050", "fexp", "SampleWeight"])
def test_a_weight_is_the_weight_and_never_the_outcome(weight):
    table = RECORDS.assign(age=RANDOM.integers(18, 90, 360))
    table.insert(1, weight, WEIGHTS)
    assert sure(table, "weight", "strata", "value") == [weight, "stratum", "asthma"]
    assert not asked(table)


def test_among_several_outcomes_or_weights_none_is_guessed():
    assert asked(RECORDS.assign(smoker=np.arange(360) % 2)) == {"value": ["asthma", "smoker"], "weight": ["none"]}
    assert asked(RECORDS.assign(hh_weight=WEIGHTS, own_weight=WEIGHTS + 1)) == {
        "weight": ["hh_weight", "own_weight", "none"]
    }
    assert asked(RECORDS.assign(k=RECORDS["stratum"] + 10.5)) == {"weight": ["k", "none"]}
    assert sure(RECORDS.assign(weight=WEIGHTS / 10, height=WEIGHTS / 4), "weight") == [None]
    raked = RECORDS.assign(design_weight=WEIGHTS, z9=WEIGHTS * RANDOM.uniform(0.8, 1.2, 360))
    assert asked(raked, value="asthma") == {"weight": ["design_weight", "z9", "none"]}


def test_records_with_an_odd_weight_and_years_need_three_answers_at_most():
    table = RECORDS.assign(yr=np.arange(360) % 3 + 2009, zz=WEIGHTS, sleep=RANDOM.normal(7, 1, 360).round(1))
    assert asked(table) == {"value": ["asthma", "zz", "sleep"], "weight": ["zz", "sleep", "none"], "time": ["yr"]}
    assert not asked(table, value="asthma", weight="zz", accept="pooled-periods")


def test_the_area_is_not_the_respondents_number_and_may_need_two_columns():
    assert sure(RECORDS.assign(id=range(360))[["id", "district", "asthma"]], "id", "value") == ["district", "asthma"]
    named = RECORDS.rename(columns={"district": "cname"}).assign(name=[f"School {at}" for at in range(360)], pw=2.5)
    assert (sure(named, "id", "value"), asked(named)["id"][0]) == ([None, "asthma"], "cname")
    coded = RATES.assign(STATE=np.arange(36) // 12 + 1, COUNTY=np.arange(36) % 12 + 1, v_est=VARIANCE)
    assert sure(coded.drop(columns="district"), "id") == ["STATE,COUNTY"]


def test_a_household_number_is_not_the_outcome_and_a_refusal_is_no_third_answer(tmp_path):
    poor = np.where(np.arange(360) % 40, RECORDS["asthma"], 9)
    records = RECORDS[["district"]].assign(hhid=RANDOM.choice(900_000, 360, replace=False), poor=poor)
    records.to_stata(tmp_path / "r.dta", write_index=False, value_labels={"poor": {0: "No", 1: "Yes", 9: "Refused"}})
    assert sure(tmp_path / "r.dta", "value") == ["poor"]


def test_a_rate_per_thousand_is_not_held_to_a_percentages_error():
    deaths, n = 250 * RATE, 10 * N
    table = pd.DataFrame(
        {"district": NAMES, "rate_per_1000": deaths, "se": (1.5 * deaths * (1000 - deaths) / n) ** 0.5}
    )
    assert sure(table.assign(n=n), "direct", "se") == ["rate_per_1000", "se"]


def test_a_wide_table_from_tidycensus_pairs_each_estimate_with_its_margin():
    pairs = {"povE": 100 * RATE, "povM": 164.5 * VARIANCE**0.5, "rentE": N / 7, "rentM": RATE[::-1]}
    table = RATES[["district", "tax_index"]].assign(**pairs)
    assert sure(table, "direct", "moe", "covariates") == ["povE", "povM", ["tax_index"]]


def test_a_sample_size_in_another_language_and_the_estimates_own_score_are_not_covariates():
    table = RATES.rename(columns={"n": "muestra"}).assign(v_est=VARIANCE, **{"Z-Score": np.clip(RATE, 0.1, 0.2)})
    assert sure(table, "n", "covariates") == ["muestra", ["tax_index"]]


@pytest.mark.parametrize("sample", ["georgia", "georgia-years", "california", "us"])
def test_a_sample_asks_nothing_and_is_read_as_its_makers_meant(sample):
    given = sae.load_sample(sample)
    found = sae.inspect(**{role: given[role] for role in ("data", "boundaries", "covariate_table") if role in given})
    assert not found["questions"]
    for option in ("id", "direct", "se", "n", "time", "value", "weight"):
        assert found["options"].get(option) == given.get(option)


def test_the_command_line_asks_by_flags_and_gives_a_command_that_runs(sae_command, tmp_path):
    RECORDS.assign(k=RECORDS["stratum"] + 10.5).to_csv(tmp_path / "my records.csv", index=False)
    code, _, said = sae_command("inspect", "my records.csv", "--summary", "look.json")
    (question,) = json.loads((tmp_path / "look.json").read_text())["questions"]
    assert (code, question["option"], question["choices"]) == (0, "weight", ["k", "none"])
    assert "--weight k " in said
    _, command, said = sae_command("inspect", "my records.csv", "--weight", "k")
    assert "Nothing is in doubt" in said
    assert sae_command(*shlex.split(command)[1:], "--strict")[0] == 0


def test_files_that_do_not_join_are_a_question_and_no_error():
    found = sae.inspect(RATES.assign(v=VARIANCE), boundaries=made.grid(6, ["Elsewhere", *NAMES[1:]]))
    assert "'Baton'" in found["questions"][0]["text"]
    with pytest.raises(sae.InputError, match="no option 'wieght'"):
        sae.inspect(RATES, wieght="w")


def test_small_areas_within_named_larger_ones_are_no_respondents():
    table = pd.DataFrame({"unit": NAMES, "province": np.repeat(["Hill", "Dale", "Fen"], 12), "hcr": RATE})
    assert asked(table)["id"] == ["province", "unit"]
    assert sure(table.assign(n=N), "id", "direct", "value") == ["unit", "hcr", None]


def test_answers_in_words_and_the_likeliest_weight_come_first():
    words = np.where(RECORDS["asthma"], "Yes", "No")
    table = RECORDS.assign(
        postal=RANDOM.integers(98000, 98100, 360), kg=(WEIGHTS / 9).round(1), asthma=words, r7=WEIGHTS
    )
    assert [choices[0] for choices in asked(table).values()] == ["asthma", "r7"]


def test_an_area_that_many_respondents_lack_is_not_taken_unasked():
    records = RECORDS.rename(columns={"district": "hra"}).assign(tract=(1000 + np.arange(360) // 5).astype(str))
    assert sure(records, "id") == ["tract"]
    patchy = records.assign(tract=records["tract"].mask(np.arange(360) % 4 == 0, "NA"))
    assert asked(patchy)["id"] == ["hra", "tract"]


def test_places_that_are_spelled_almost_alike_get_their_province_in_a_table_over_years():
    places = RATES.assign(district=["South-East", "South East", *NAMES[2:]], prov=list("ABCD") * 9, se=VARIANCE**0.5)
    years = pd.concat([places.assign(year=year, arop=RATE + (year - 2020) / 100) for year in (2020, 2021, 2022)])
    assert sure(years, "id") == ["prov,district"]
    with pytest.raises(sae.InputError, match="id=prov,district"):
        sae.fit(years, id="district", direct="arop", se="se", time="year", model="auto")


def test_the_number_of_a_row_is_not_taken_for_its_area():
    rows = [RATES.assign(Indicator=name, se=VARIANCE**0.5) for name in ("Literacy", "Power")]
    table = pd.concat(rows).rename(columns={"district": "Label"}).assign(DataId=7 * RANDOM.permutation(72) + 5000)
    assert (sure(table, "id"), asked(table)["id"][0]) == ([None], "Label")
