"""Slips that give plausible figures, each of which must be named with its remedy."""

import numpy as np
import pandas as pd
import pytest

import sae_core as sae
from tests import three_ways

RANDOM = np.random.default_rng(3)
N, RATE = RANDOM.integers(40, 400, 30), RANDOM.uniform(8, 25, 30).round(1)
SE = np.sqrt(RATE * (100 - RATE) / N)
AREAS = pd.DataFrame({"id": [f"A{at}" for at in range(10, 40)], "rate": RATE})
RECORDS = pd.DataFrame({"id": np.repeat(list("abcdef"), 40), "y": RANDOM.integers(0, 2, 240)})
WEIGHTS = RANDOM.uniform(50, 500, 240).round(1)
POPULATION = pd.DataFrame({"id": list("abcdef"), "N": 5000})


def warned(notices):
    return {notice.code: notice.message for notice in notices if notice.level == "warning"}


def of_areas(table, **options):
    return warned(sae.fit(table, id="id", direct="rate", **options).notices)


def of_records(table, **options):
    return warned(sae.direct_estimates(table, **{"id": "id", "value": "y"} | options).attrs["notices"])


def of_units(table, **options):
    return warned(sae.fit_unit(table, population=POPULATION, id="id", value="y", **options).notices)


def test_a_level_in_a_columns_name_is_not_overruled_in_silence():
    table = AREAS.assign(moe95=1.96 * SE, moe=1.645 * SE, lo_90=RATE - 1.645 * SE, hi_90=RATE + 1.645 * SE)
    assert (
        "1.19 times what they should be. Set the level (moe_level=0.95)"
        in of_areas(table, moe="moe95")["level-in-name"]
    )
    assert "(limits_level=0.9)" in of_areas(table, lower="lo_90", upper="hi_90")["level-in-name"]
    assert "level-in-name" not in of_areas(table, moe="moe95", moe_level=0.95) | of_areas(table, moe="moe")
    assert "taken at 90% confidence" in str(sae.fit(table, id="id", direct="rate", moe="moe").summary()["notices"])


def test_limits_at_99_8_per_cent_are_guessed_at_their_level():
    limits = {"Lower CI 99.8 limit": RATE - 3.09 * SE, "Upper CI 99.8 limit": RATE + 3.09 * SE}
    assert three_ways.draft_of(data=AREAS.assign(**limits)).job().spec.limits_level == 0.998


@pytest.mark.parametrize(("kind", "name", "power"), [("se", "sd", 1), ("variance", "variance", 2)])
def test_the_spread_of_the_answers_is_not_taken_for_the_error_of_their_mean(kind, name, power):
    spread, table = np.linspace(5000, 7000, 30), AREAS.assign(rate=1000 * RATE, n=N)
    said = of_areas(table.assign(**{name: spread**power}), n="n", **{kind: name})
    assert "does not fall as the sample size grows" in said["implausible-precision"]
    assert "implausible-precision" not in of_areas(
        table.assign(**{name: (spread / N**0.5) ** power}), n="n", **{kind: name}
    )


def test_errors_that_grow_with_the_values_of_large_areas_are_believed():
    incomes = AREAS.assign(rate=3000 * N**0.5, n=N, variance=3000.0**2 * np.linspace(0.9, 1.1, 30))
    assert "implausible-precision" not in of_areas(incomes, n="n", variance="variance")


def test_percentages_with_the_errors_of_proportions_are_questioned_without_sample_sizes():
    assert "implausible-precision" in of_areas(AREAS.assign(se=SE / 50), se="se")


@pytest.mark.parametrize("fit", [of_records, of_units])
def test_answers_coded_one_and_two_are_not_averaged_in_silence(fit):
    coded = RECORDS.assign(y=np.where(np.arange(240) % 50, 2 - RECORDS["y"], 9))
    assert "holds only 1 and 2" in fit(coded, missing=[9])["coded-answers"]
    assert "coded-answers" not in fit(RECORDS) | fit(RECORDS.assign(y=1 + WEIGHTS / 500))


@pytest.mark.parametrize(("fit", "option"), [(of_records, "weight"), (of_units, "survey_weight")])
def test_a_survey_weight_is_not_left_out_in_silence(fit, option):
    assert f"({option}=WTS_M)" in fit(RECORDS.assign(WTS_M=WEIGHTS))["unused-weight"]
    assert "unused-weight" not in fit(RECORDS.assign(WTS_M=WEIGHTS), **{option: "WTS_M"})
    assert "unused-weight" not in fit(RECORDS.assign(weight=WEIGHTS / 5, height=WEIGHTS, final_weight=7))


def test_clusters_and_replicate_weights_are_not_left_out_in_silence():
    clustered = RECORDS.assign(cluster=np.arange(240) // 8)
    assert "(psu=cluster)" in of_records(clustered)["unused-clusters"]
    assert not of_records(clustered, psu="cluster") | of_records(clustered, id="cluster")
    replicated = RECORDS.assign(WTS_M=WEIGHTS, **{f"BSW{at}": WEIGHTS * RANDOM.poisson(1, 240) for at in range(1, 41)})
    assert "(replicate_weights=BSW)" in of_records(replicated, weight="WTS_M")["unused-clusters"]
    spec = three_ways.draft_of(data=replicated).job().spec
    assert (spec.weight, spec.replicate_weights, spec.replicate_method) == ("WTS_M", "BSW", "brr")


@pytest.mark.parametrize(
    ("interface", "remedy"), [("command line", "(--zero-variance exact)"), ("dashboard", "(“A variance of 0")]
)
def test_no_keyword_is_left_in_what_a_user_reads(interface, remedy, sae_command, tmp_path):
    table = AREAS.assign(rate=[-999, *RATE[1:]], se=[*SE[1:], 0])
    options = {"id": "id", "direct": "rate", "se": "se", "model": "fh"}
    said = three_ways.fit(interface, sae_command, tmp_path, data=table, **options).said
    assert remedy in said
    assert "-999" in said and "missing=" not in said and "zero_variance" not in said


def test_a_precision_that_is_named_like_another_kind_is_questioned():
    table = AREAS.assign(rate_moe=1.645 * SE, RSE=100 * SE / RATE)
    assert "(moe=rate_moe)" in of_areas(table, se="rate_moe")["kind-in-name"]
    assert "(cv=RSE)" in of_areas(table, se="RSE")["kind-in-name"]
    assert "kind-in-name" not in of_areas(table, moe="rate_moe")
