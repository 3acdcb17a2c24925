"""Records that give a plausible wrong figure: no weight, codes for yes and no, and years run together."""

import numpy as np
import pandas as pd
import pytest

import sae_core as sae
from sae_core.assess.judging.verdict import verdict
from sae_core.result import record_of
from tests import three_ways

RANDOM = np.random.default_rng(5)
OLD = RANDOM.random(1200) < 0.5  # half of the sample, and a sixth of the people
RECORDS = pd.DataFrame(
    {"zone": RANDOM.integers(101, 121, 1200), "layer": 1 + OLD, "age": RANDOM.integers(18, 90, 1200)}
)
RECORDS["ill"] = 1 * (RANDOM.random(1200) < np.where(OLD, 0.35, 0.05))
RECORDS["q7x"] = (np.where(OLD, 100, 500) * RANDOM.uniform(0.8, 1.25, 1200)).round(2)
OPTIONS = {"id": "zone", "value": "ill", "model": "auto"}


def judged(table, **options):
    return verdict(record_of(sae.fit(table, **OPTIONS | options)))


@pytest.mark.parametrize("interface", three_ways.INTERFACES)
def test_a_weight_that_nobody_named_is_found_by_its_values(interface, sae_command, tmp_path):
    plain, weighted = RECORDS["ill"].mean(), np.average(RECORDS["ill"], weights=RECORDS["q7x"])
    said = three_ways.fit(interface, sae_command, tmp_path, data=RECORDS, **OPTIONS).said
    assert f"{plain:.1%}; weighted by 'q7x', it is {weighted:.1%}" in said
    for weight in ("q7x", "none"):
        outcome = three_ways.fit(interface, sae_command, tmp_path, data=RECORDS, **OPTIONS, weight=weight)
        assert "counted the same" not in outcome.said


def test_records_without_a_weight_are_a_doubt_until_they_are_declared_so():
    assert judged(RECORDS).level == "stop"
    bare = RECORDS.drop(columns="q7x")
    assert (judged(bare).level, [found.code for found in judged(bare).doubts]) == ("care", ["unused-weight"])
    assert judged(bare, weight="none").level == judged(RECORDS, weight="q7x").level == "publish"
    assert "no survey weight (assumed)" in sae.fit(bare, **OPTIONS).reading
    assert "(assumed)" not in sae.fit(bare, **OPTIONS, weight="none").reading


def test_chances_of_selection_are_no_weights():
    chances = RECORDS.assign(q7x=1 / RECORDS["q7x"])
    assert [found.code for found in judged(chances, weight="q7x").doubts] == ["weights-under-one"]
    assert not judged(RECORDS.assign(q7x=RECORDS["q7x"] / RECORDS["q7x"].sum()), weight="q7x").doubts


@pytest.mark.parametrize("coded", [2 - RECORDS["ill"], RECORDS["ill"]], ids=["1 and 2", "0 and 1"])
def test_codes_for_yes_no_and_a_refusal_are_read_without_editing_the_file(coded):
    refused, options = np.arange(1200) % 30 == 0, OPTIONS | {"weight": "q7x"}
    table = RECORDS.assign(ill=coded.mask(refused, 9))
    doubt = next(found for found in judged(table, weight="q7x").doubts if found.code == "coded-answers")
    mended = sae.fit(table, **doubt.answers[0].applied_to(options))
    clean = sae.fit(RECORDS.assign(ill=RECORDS["ill"].mask(refused)), **options)
    np.testing.assert_allclose(mended.table["estimate"], clean.table["estimate"])
    assert mended.verdict == "publish"


def test_pooled_years_are_a_doubt_until_the_user_says_so():
    years = RECORDS.assign(asked=np.arange(1200) % 3 + 2011)
    alike = sae.fit(years, **OPTIONS, weight="q7x")
    assert alike.verdict == "care"
    assert sae.fit(years, **OPTIONS, weight="q7x", accept="pooled-periods").verdict == "publish"
    assert "for 2011 to 2013 pooled (assumed)" in alike.reading
    over_new_year = RECORDS.assign(asked=2011 + (np.arange(1200) % 10 == 0))
    assert sae.fit(over_new_year, **OPTIONS, weight="q7x").verdict == "publish"
    assert not sae.inspect(over_new_year, **OPTIONS, weight="q7x")["questions"]
    risen = years.assign(ill=years["ill"] | ((years["asked"] == 2013) & (RANDOM.random(1200) < 0.3)))
    (doubt,) = judged(risen, weight="q7x").doubts
    assert "in 2013." in doubt.message
    for answer in doubt.answers:
        assert not judged(risen, **answer.applied_to({"weight": "q7x"})).doubts


@pytest.mark.parametrize("mark", ["NA", ""])
def test_records_with_no_area_need_care_only_if_they_differ_from_the_rest(mark):
    def codes(lacking):
        table = RECORDS.assign(zone=RECORDS["zone"].astype(str).mask(lacking, mark))
        return [found.code for found in judged(table, weight="none").findings]

    every_other = np.arange(1200) % 2 == 0
    assert "unplaced-records" in codes(OLD & every_other)
    assert "unplaced-records" not in codes(every_other)
