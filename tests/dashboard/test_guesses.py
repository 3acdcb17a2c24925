"""What the Data page makes of a table, what it asks, and the controls beside its messages."""

import re

import numpy as np
import pandas as pd
import pytest
from streamlit.testing.v1 import AppTest

from dashboard import messages
from dashboard.data_page.sentence import sentences
from dashboard.state import Workspace
from sae_core.ground.file import File
from sae_core.ground.messages import offer
from tests import made
from tests.needs import ROOT
from tests.three_ways import draft_of

RANDOM = np.random.default_rng(7)
NAMES = [f"{first}{second}ton" for first in "BCDFGH" for second in "aeiouy"]
N, RATE = RANDOM.integers(30, 200, 36), RANDOM.uniform(0.05, 0.3, 36).round(4)
VARIANCE = 1.3 * RATE * (1 - RATE) / N
RATES = pd.DataFrame({"district": NAMES, "arop": RATE, "n": N, "tax_index": RANDOM.normal(size=36)})
RECORDS = pd.DataFrame(
    {"district": np.repeat(NAMES, 10), "stratum": np.arange(360) % 4, "asthma": np.arange(360) % 5 // 4}
)
WEIGHTS = RANDOM.uniform(100, 900, 360).round(2)


def guessed(table, *names):
    options = draft_of(data=table).options
    return [options.get(name) for name in names]


@pytest.mark.parametrize(
    ("name", "values", "kind"),
    [
        ("v_est", VARIANCE, "variance"),
        ("q7", VARIANCE, "variance"),
        ("StdErr", VARIANCE**0.5, "se"),
        ("RSE (%)", 100 * VARIANCE**0.5 / RATE, "cv"),
        ("error", VARIANCE**0.5, None),  # or a margin
        ("se", VARIANCE, None),
        ("variance", VARIANCE**0.5, None),
    ],
)
def test_the_kind_of_precision_comes_from_name_and_values_or_is_asked(name, values, kind):
    draft = draft_of(data=RATES.assign(**{name: values}))
    assert [draft.options[option] for option in ("direct", "precision_column", "precision")] == ["arop", name, kind]
    assert (draft.question() or "").startswith(f"Is '{name}' a standard error") == (kind is None)


def test_confidence_limits_are_paired_with_their_own_estimate():
    half = 1.96 * VARIANCE**0.5
    table = RATES.assign(arop_lcl=RATE - half, arop_ucl=RATE + half, idle=RATE / 2, idle_lcl=0.0, idle_ucl=RATE)
    draft = draft_of(data=table)
    assert (draft.job().spec.lower, draft.job().spec.upper) == ("arop_lcl", "arop_ucl")
    draft.correct("direct", "idle")
    assert (draft.job().spec.lower, draft.job().spec.upper) == ("idle_lcl", "idle_ucl")
    draft.correct("precision", "se")
    assert (draft.job().spec.se, draft.job().spec.upper) == ("idle_lcl", None)


def test_a_variance_named_after_a_plain_word_belongs_to_that_column():
    table = RATES.rename(columns={"arop": "Mean"}).assign(Var_Mean=VARIANCE, Cash=N**2 / 7, Var_Cash=N / 3)
    spec = draft_of(data=table).job().spec
    assert (spec.direct, spec.variance, spec.covariates) == ("Mean", "Var_Mean", ("tax_index",))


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
    spec = draft_of(data=table).job().spec
    assert (spec.id, spec.direct, spec.population_size) == ("district", "arop", "residents")
    assert spec.covariates == ("tax_index", "pct_no_car")


@pytest.mark.parametrize("precision", [{}, {"v_est": VARIANCE}])
def test_years_of_district_rates_are_not_respondents(precision):
    years = pd.concat([RATES.assign(year=year, **precision) for year in range(2019, 2024)])
    assert guessed(years, "records", "id", "time") == [False, "district", "year"]
    draft = draft_of(data=years)
    draft.correct("where", ["year=2022"])
    assert draft.options["time"] is None


@pytest.mark.parametrize("weight", ["final_wgt_adj", "PWGTP", "_LLCPWT", "hv005", "RB050", "fexp", "SampleWeight"])
def test_a_weight_is_the_weight_and_never_the_outcome(weight):
    table = RECORDS.assign(age=RANDOM.integers(18, 90, 360))
    table.insert(1, weight, WEIGHTS)
    assert guessed(table, "records", "weight", "strata", "value") == [True, weight, "stratum", "asthma"]


def test_among_several_outcomes_or_weights_none_is_guessed():
    assert "Surveyed value" in draft_of(data=RECORDS.assign(smoker=np.arange(360) % 2)).question()
    assert guessed(RECORDS.assign(hh_weight=WEIGHTS, person_weight=WEIGHTS + 1), "weight", "value") == [None, "asthma"]
    assert guessed(RECORDS.assign(k=RECORDS["stratum"] + 10.5), "weight", "value") == [None, "asthma"]
    assert guessed(RECORDS.assign(weight=WEIGHTS / 10, height=WEIGHTS / 4), "weight") == [None]


def test_the_area_is_not_the_respondents_number_and_may_need_two_columns():
    assert guessed(RECORDS.assign(id=range(360))[["id", "district", "asthma"]], "id", "records") == ["district", True]
    named = RECORDS.rename(columns={"district": "cname"}).assign(name=[f"School {at}" for at in range(360)], pw=2.5)
    assert guessed(named, "id", "records") == [None, True]
    coded = RATES.assign(STATE=np.arange(36) // 12 + 1, COUNTY=np.arange(36) % 12 + 1, v_est=VARIANCE)
    assert guessed(coded.drop(columns="district"), "id") == ["STATE,COUNTY"]


@pytest.mark.parametrize(
    ("kind", "values", "expected"),
    [
        ("se", 1.7, "Baton: 14.8%, give or take 3.3, from 25 people."),
        ("variance", 2.89, "Baton: 14.8%, give or take 3.3, from 25 people."),
        ("se", 0.0003, "Baton: 14.80000%, give or take 0.00059, from 25 people."),
    ],
)
def test_one_row_is_read_aloud(kind, values, expected):
    draft = draft_of(data=pd.DataFrame({"area": NAMES, "poverty": 14.8 + np.arange(36), "n": 25, kind: values}))
    assert sentences(draft) == [expected]


def test_respondents_are_read_aloud_too():
    first, second = sentences(draft_of(data=RECORDS.assign(weight=2.5)))
    assert first == "A respondent in Baton has asthma = 0, and a survey weight of 2.5."
    assert second == "Baton: 20%, give or take 25, from 10 people."


def data_page(**sources):
    def script():
        from dashboard.views import data

        data.show()

    page = AppTest.from_function(script, default_timeout=60)
    page.session_state["workspace"] = Workspace(draft=draft_of(**sources))
    return page.run()


def press(page, label):
    next(button for button in page.button if button.label.replace("\\", "") == label).click().run()
    assert not page.exception
    assert not page.error


def test_a_message_comes_with_the_control_that_settles_it():
    table, codes = made.survey(6, unsampled=0), RANDOM.permutation(36) + 1
    page = data_page(data=table.assign(area=codes), boundaries=made.grid(6).assign(code=codes, FID=range(1, 37)))
    assert "“Area id in the boundaries”" in page.error[0].value
    page.selectbox("preview.boundary_id").select("code").run()
    assert page.metric[0].value == "36"

    page = data_page(data=pd.concat([table.assign(measure=name) for name in ("poor", "rich")]))
    press(page, "Set “Row filter” to measure=poor")
    assert page.metric[0].value == "36"

    page = data_page(data=pd.concat([table, table[:1].assign(area="US")]))
    press(page, "Set “Larger areas among the small ones” to Leave out all that are suspected")
    assert page.metric[0].value == "36"


def test_every_keyword_that_a_message_offers_is_named_by_its_control():
    sources = "".join(path.read_text("utf-8") for path in (ROOT / "sae_core").rglob("*.py"))
    keywords = set(re.findall(r'offer\("?(\w+)', sources))
    assert {"boundary_id", "where", "sheet"} <= keywords
    for keyword in keywords & {*messages.FIELDS, *messages.READING_CHOICES}:
        assert f"({keyword})" not in messages.worded("Do so" + offer(keyword) + ".")
    assert messages.worded("The column 'RSE (cv)' is odd (really).") == "The column 'RSE (cv)' is odd (really)."


def test_a_household_number_is_not_the_outcome_and_a_refusal_is_no_third_answer(tmp_path):
    poor = np.where(np.arange(360) % 40, RECORDS["asthma"], 9)
    records = RECORDS[["district"]].assign(hhid=RANDOM.choice(900_000, 360, replace=False), poor=poor)
    records.to_stata(tmp_path / "r.dta", write_index=False, value_labels={"poor": {0: "No", 1: "Yes", 9: "Refused"}})
    assert guessed(File("r.dta", content=(tmp_path / "r.dta").read_bytes()), "value") == ["poor"]


def test_a_rate_per_thousand_is_not_held_to_a_percentages_error():
    deaths, n = 250 * RATE, 10 * N
    table = pd.DataFrame(
        {"district": NAMES, "rate_per_1000": deaths, "se": (1.5 * deaths * (1000 - deaths) / n) ** 0.5}
    )
    assert guessed(table.assign(n=n), "direct", "precision") == ["rate_per_1000", "se"]


def test_a_wide_table_from_tidycensus_pairs_each_estimate_with_its_margin():
    pairs = {"povE": 100 * RATE, "povM": 164.5 * VARIANCE**0.5, "rentE": N / 7, "rentM": RATE[::-1]}
    spec = draft_of(data=RATES[["district", "tax_index"]].assign(**pairs)).job().spec
    assert (spec.direct, spec.moe, spec.covariates) == ("povE", "povM", ("tax_index",))


def test_a_sample_size_in_another_language_and_the_estimates_own_score_are_not_covariates():
    table = RATES.rename(columns={"n": "muestra"}).assign(v_est=VARIANCE, **{"Z-Score": np.clip(RATE, 0.1, 0.2)})
    spec = draft_of(data=table).job().spec
    assert (spec.n, spec.covariates) == ("muestra", ("tax_index",))
