"""What a draft makes of a table, and the row that is read aloud."""

import numpy as np
import pandas as pd
import pytest

from dashboard.steps.check.example import sentences
from tests import made
from tests.three_ways import draft_of

RANDOM = np.random.default_rng(7)
NAMES = [f"{first}{second}ton" for first in "BCDFGH" for second in "aeiouy"]
N, RATE = RANDOM.integers(30, 200, 36), RANDOM.uniform(0.05, 0.3, 36).round(4)
VARIANCE = 1.3 * RATE * (1 - RATE) / N
RATES = pd.DataFrame({"district": NAMES, "arop": RATE, "n": N, "tax_index": RANDOM.normal(size=36)})
RECORDS = pd.DataFrame(
    {"district": np.repeat(NAMES, 10), "stratum": np.arange(360) % 4, "asthma": np.arange(360) % 5 // 4}
)


def test_confidence_limits_are_paired_with_their_own_estimate():
    half = 1.96 * VARIANCE**0.5
    table = RATES.assign(arop_lcl=RATE - half, arop_ucl=RATE + half, idle=RATE / 2, idle_lcl=0.0, idle_ucl=RATE)
    draft = draft_of(data=table)
    assert (draft.job().spec.lower, draft.job().spec.upper) == ("arop_lcl", "arop_ucl")
    draft.set("direct", "idle")
    assert (draft.job().spec.lower, draft.job().spec.upper) == ("idle_lcl", "idle_ucl")
    draft.set("se", "idle_lcl")
    assert (draft.job().spec.se, draft.job().spec.upper) == ("idle_lcl", None)


def test_one_year_of_several_is_not_a_fit_over_time():
    draft = draft_of(data=pd.concat([RATES.assign(year=year, v_est=VARIANCE) for year in range(2019, 2024)]))
    assert draft.job().spec.time == "year"
    draft.set("where", ["year=2022"])
    assert draft.job().spec.time is None


def test_regions_are_found_by_the_map_and_a_scattered_class_is_not_one():
    table = made.survey(8).assign(kind=RANDOM.choice(list("abcd"), 64), part=np.repeat(list("NESW"), 16))
    assert draft_of(data=table, boundaries=made.grid(8)).job().spec.region == "part"
    assert draft_of(data=table.drop(columns="part"), boundaries=made.grid(8)).job().spec.region is None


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
