"""Ordinary files, taken with every default: what is wrong is asked, and its answer gives the clean file's fit."""

import numpy as np
import pandas as pd
import pytest

import sae_core as sae

RANDOM = np.random.default_rng(3)
NAMES = np.array([f"{first}{second}ton" for first in "BCDFGHJK" for second in "aeiouy"])
X, N, PEOPLE = RANDOM.normal(size=48), RANDOM.integers(50, 260, 48), RANDOM.integers(9000, 60_000, 48)
TRUTH = 0.22 * np.exp(0.22 * X + RANDOM.normal(0, 0.08, 48))
YESES = RANDOM.binomial(N, TRUTH)
P = YESES / N
SE = np.sqrt(P * (1 - P) / N)
AREAS = pd.DataFrame({"district": NAMES, "rate": P, "se": SE})
FIGURES = {"id": "district", "direct": "rate", "se": "se", "model": "auto"}

PLACE = np.repeat(np.arange(48), RANDOM.integers(20, 50, 48))
YES = RANDOM.random(len(PLACE)) < TRUTH[PLACE]
AMOUNT = np.exp(RANDOM.normal(7 + 0.2 * X[PLACE], 0.7)).round()
DAYS = np.where(YES, RANDOM.integers(1, 31, len(PLACE)), 0)
RARE = RANDOM.random(len(PLACE)) < 0.03
RECORDS = pd.DataFrame({"district": NAMES[PLACE], "weight": RANDOM.lognormal(5, 0.3, len(PLACE)).round(3)})
ANSWERS = {"id": "district", "value": "y", "weight": "weight", "model": "auto"}


def offered(table, **told):
    return {
        asked["code"]: [answer["options"] for answer in asked["answers"]]
        for asked in sae.inspect(table, **told)["questions"]
    }


def findings(table, **options):
    return [found["code"] for found in sae.fit(table, **options).summary()["findings"]]


def assert_mended(table, clean, **options):
    result = sae.fit(table, **sae.inspect(table, **options)["options"])
    assert result.verdict == "publish"
    np.testing.assert_allclose(result.table[["direct", "direct_se"]], clean.table[["direct", "direct_se"]])


@pytest.mark.parametrize(
    "columns",
    [{"t": P / SE}, {"LI": P - 1.645 * SE}, {"a": (part := P + SE * RANDOM.normal(size=48)), "b": 2 * P - part}],
    ids=["ratio", "limit", "halves"],
)
def test_a_column_that_gives_the_figure_away_is_no_covariate(columns):
    table = AREAS.assign(x=X, **columns)
    assert sae.inspect(table)["options"]["covariates"] == ["x"]
    assert findings(table, **FIGURES, covariates=["x", *columns]) == ["restated-figure"]


def test_nor_is_a_count_another_figure_of_the_same_sample_or_a_code():
    sibling = 3 * (P + 0.4 * SE * RANDOM.normal(size=48))
    table = AREAS.assign(Kennziffer=13001 + 2 * np.arange(48), sibling=sibling, x=X)
    assert sae.inspect(table, **FIGURES)["options"]["covariates"] == ["x"]
    table = AREAS.assign(adults=PEOPLE, smokers=(P * PEOPLE).round(), x=X)
    assert sae.inspect(table, **FIGURES)["options"]["covariates"] == ["x"]


def test_of_two_figures_with_their_own_errors_neither_is_sure():
    table = pd.DataFrame({"region": NAMES, "smokeNo": 1 - P, "smokeYes": P, "se.smokeNo": SE, "se.smokeYes": SE})
    assert not {"direct", "se"} & sae.inspect(table)["options"].keys()
    assert offered(table)["which-figure"] == [{"direct": "smokeNo"}, {"direct": "smokeYes"}]
    assert sae.inspect(table, direct="smokeYes")["options"]["se"] == "se.smokeYes"


def test_yeses_out_of_so_many_are_offered_and_never_taken_for_percentages():
    table = pd.DataFrame({"district": NAMES, "examined": N, "positive": YESES})
    assert {"value": "positive", "trials": "examined"} in offered(table)["which-figure"]
    answer = offered(table, direct="positive", n_eff="examined")["counts-as-rates"][0]
    np.testing.assert_allclose(sae.fit(table, id="district", model="auto", **answer).table["direct"], P)


def test_a_population_is_no_sample_size():
    table, options = AREAS.assign(n=N, people=PEOPLE), FIGURES | {"se": None}
    assert findings(table, **options, n_eff="people") == ["implausible-precision"]
    assert not findings(table, **options, n_eff="n")


def test_a_standard_deviation_is_divided_by_the_root_of_the_sample_size():
    spread = RANDOM.normal(1400, 100, 48)
    table = pd.DataFrame({"district": NAMES, "mean": 2000 + 300 * X + spread / N**0.5 * RANDOM.normal(size=48), "n": N})
    clean = sae.fit(table.assign(se=spread / N**0.5), **FIGURES | {"direct": "mean"}, n="n")
    answer = offered(table.assign(sd=spread))["implausible-precision"][0]
    assert_mended(table.assign(sd=spread), clean, **answer)


@pytest.mark.parametrize(
    ("code", "spoilt", "rate", "se"),
    [
        ("repeated-rows", N < 90, 0.224, 0.005),
        ("bare-zeros", N < 90, 0, 0),
        ("withheld-figures", P < 0.17, np.nan, np.nan),
    ],
)
def test_what_offices_put_in_place_of_a_weak_figure(code, spoilt, rate, se):
    table = AREAS.assign(rate=np.where(spoilt, rate, P).round(3), se=np.where(spoilt, se, SE).round(3), n=N)
    assert code in findings(table, **FIGURES, n="n")


def test_small_samples_may_be_withheld():
    assert not findings(AREAS.assign(rate=np.where(N < 90, np.nan, P), n=N), **FIGURES, n="n")


def test_figures_of_different_years_are_a_doubt_if_the_years_differ():
    old = np.arange(48) % 3 == 0
    table = AREAS.assign(year=np.where(old, 2005, 2022))
    assert not findings(table, **FIGURES)
    assert findings(table.assign(rate=P + 0.15 * old), **FIGURES) == ["mixed-periods"]


@pytest.mark.parametrize(
    ("written", "meant", "answer"),
    [
        (np.where(YES, 1, 5), 1 * YES, {"zero": ["5"]}),
        (np.where(YES, 1, 2 + RARE), 1 * YES, {"zero": ["2", "3"]}),
        (np.where(YES, 1, np.nan), 1 * YES, {"zero": ["empty"]}),
        (np.where(YES, AMOUNT, np.nan), YES * AMOUNT, {"zero": ["empty"]}),
        (np.where(YES, DAYS, 88), DAYS, {"zero": ["88"]}),
    ],
    ids=["one-and-five", "three-classes", "ticked", "skipped", "none-as-88"],
)
def test_answers_that_are_not_the_amounts_they_seem(written, meant, answer):
    table = RECORDS.assign(y=written)
    assert any(answer in answers for answers in offered(table, value="y").values())
    assert_mended(table, sae.fit(RECORDS.assign(y=meant), **ANSWERS), value="y", **answer)


def test_scales_counts_and_amounts_are_asked_nothing_unless_they_are_top_coded():
    for answers in (1 + RANDOM.binomial(4, 0.6, len(PLACE)), RANDOM.poisson(2, len(PLACE)), AMOUNT):
        assert not offered(RECORDS.assign(y=answers))
    assert list(offered(RECORDS.assign(y=AMOUNT.clip(max=2500)))) == ["top-coded-answers"]


def test_answers_in_words_are_offered_as_shares():
    table = RECORDS.assign(status=np.where(YES, "Unemployed", np.where(RARE, "Inactive", "Employed")))
    answer = {"value": "status", "zero": ["Employed", "Inactive"]}
    assert answer in offered(table)["which-value"]
    assert_mended(table, sae.fit(RECORDS.assign(y=1 * YES), **ANSWERS), **answer)
    table = RECORDS.assign(smokes=np.where(RARE, "Cannot say", np.where(YES, "Yes", "No")))
    assert offered(table)["which-value"] == [{"value": "smokes", "missing": ["smokes=Cannot say"]}]


def test_respondents_with_a_row_for_each_question():
    table = pd.concat([RECORDS.assign(item="smokes", y=1 * YES), RECORDS.assign(item="drinks", y=1 * (AMOUNT > 900))])
    assert {"where": ["item=smokes"]} in offered(table)["repeated-respondents"]


def test_a_childs_weight_or_an_early_stage_of_the_weighting_is_not_sure():
    raked = RECORDS["weight"] * RANDOM.lognormal(0, 0.45, len(PLACE))
    for table in (RECORDS.assign(weight=RANDOM.normal(12, 2, len(PLACE)).round(1)), RECORDS.assign(rk=raked)):
        assert "weight" not in sae.inspect(table.assign(y=1 * YES), value="y")["options"]


def test_a_correction_for_strata_that_were_not_found_is_left_out():
    assert "fpc" not in sae.inspect(RECORDS.assign(y=1 * YES, fpc=np.where(RARE, 900, 40_000)))["options"]


def test_records_whose_ids_are_out_by_one():
    options = ANSWERS | {"covariate_table": pd.DataFrame({"district": NAMES, "x": X}), "covariates": ["x"]}
    assert not findings(RECORDS.assign(y=AMOUNT), **options)
    assert "shifted-ids" in findings(RECORDS.assign(y=AMOUNT, district=np.roll(NAMES, 1)[PLACE]), **options)


def test_names_that_are_all_a_little_off_can_be_matched_at_once():
    table, census = AREAS.assign(district=[f"{name} Co" for name in NAMES]), pd.DataFrame({"district": NAMES, "x": X})
    told = FIGURES | {"covariate_table": census}
    assert list(sae.fit(table, **told, **offered(table, **told)["refused"][0]).table["area"]) == list(NAMES)
