"""Tables that mean something else than they seem to: each raises a doubt, whose answer gives the clean table's fit."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats
from scipy.special import logit

import sae_core as sae
from sae_core.assess.judging.verdict import verdict
from sae_core.result import record_of
from tests import made, three_ways

RANDOM = np.random.default_rng(11)
SIZE = 64
N, X = RANDOM.integers(60, 240, SIZE), RANDOM.normal(size=SIZE)
P = RANDOM.binomial(N, 0.17 * np.exp(0.3 * X + RANDOM.normal(0, 0.08, SIZE))) / N
SE = np.sqrt(P * (1 - P) / N)
CLEAN = pd.DataFrame({"place": made.grid(8)["code"], "rate": 100 * P, "e": 100 * SE, "n": N, "x": X})
CLEAN["people"] = RANDOM.integers(40_000, 90_000, SIZE)
OPTIONS = {"id": "place", "direct": "rate", "se": "e", "model": "auto"}

RARE = RANDOM.binomial(N // 3, 0.03) / (N // 3)
ZEROS = CLEAN.assign(rate=100 * RARE, e=100 * np.sqrt(RARE * (1 - RARE) / (N // 3)), n=N // 3)


def doubts(table, **options):
    return {found.code: found for found in verdict(record_of(sae.fit(table, **OPTIONS | options))).doubts}


def answered(table, code, **options):
    """The fit under the doubt's first answer."""
    result = sae.fit(table, **doubts(table, **options)[code].answers[0].applied_to(OPTIONS | options))
    assert result.verdict == "publish"
    return result.table


def same(table, clean):
    np.testing.assert_allclose(table[["estimate", "lower", "upper"]], clean[["estimate", "lower", "upper"]], rtol=1e-6)


@pytest.mark.parametrize("options", [{}, {"n": "n"}, {"n": "n", "covariates": ["x"], "base": "people"}])
@pytest.mark.parametrize("table", [CLEAN, ZEROS], ids=["common", "rare"])
def test_a_sound_table_is_green(table, options):
    assert sae.fit(table, **OPTIONS | options).verdict == "publish"


@pytest.mark.parametrize(
    "errors", [SE, 100 * SE / (100 * P * (1 - P)), (100 * SE) ** 2], ids=["proportion", "logit", "variance"]
)
def test_another_kind_of_precision_is_found_from_the_sample_sizes(errors):
    same(answered(CLEAN.assign(e=errors), "implausible-precision", n="n"), sae.fit(CLEAN, **OPTIONS, n="n").table)


@pytest.mark.parametrize("factor", [3, 10, 100, 0.01])
def test_errors_of_the_wrong_size_are_found_without_sample_sizes(factor):
    assert "implausible-precision" in doubts(CLEAN.drop(columns="n").assign(e=CLEAN["e"] * factor), covariates=["x"])


@pytest.mark.parametrize("interface", three_ways.INTERFACES)
def test_the_variance_of_a_logit_is_gainsaid_by_the_limits_beside_it(interface, sae_command, tmp_path):
    error = SE / (P * (1 - P))
    limits = {name: stats.logistic.cdf(logit(P) + z * error) for name, z in (("a", -1.96), ("b", 1.96))}
    table = CLEAN[["place"]].assign(share=P, **limits, v=error**2)
    options = {"data": table, "id": "place", "direct": "share", "variance": "v", "model": "auto"}
    assert "the limits 'a' and 'b' make the errors" in three_ways.fit(interface, sae_command, tmp_path, **options).said
    mended = three_ways.fit(interface, sae_command, tmp_path, **options, precision_scale="logit")
    assert "can hardly" not in mended.said
    np.testing.assert_allclose(mended.table["direct_se"], SE)


def test_errors_of_logarithms_and_limits_of_students_law():
    logged = sae.fit(CLEAN.assign(e=SE / P), **OPTIONS, precision_scale="log")
    np.testing.assert_allclose(logged.table["direct_se"], 100 * SE)
    half, options = stats.t.ppf(0.975, 3) * CLEAN["e"], {"se": None, "lower": "lo", "upper": "hi", "kind": "any"}
    table = CLEAN.assign(lo=CLEAN["rate"] - half, hi=CLEAN["rate"] + half, n=4, df=3)
    assert doubts(table, **options, n="n")["normal-limits"].answers[0].changes == {"limits_df": "3"}
    for freedom in (3, "df"):
        np.testing.assert_allclose(sae.fit(table, **OPTIONS | options, limits_df=freedom).table["direct_se"], 100 * SE)


@pytest.mark.parametrize("interface", three_ways.INTERFACES)
def test_a_dash_beside_respondents_may_be_a_zero(interface, sae_command, tmp_path):
    table = ZEROS.astype({"rate": object, "e": object})
    table.loc[RARE == 0, ["rate", "e"]] = "-"
    options = OPTIONS | {"data": table, "n": "n"}
    assert "they have respondents" in three_ways.fit(interface, sae_command, tmp_path, **options).said
    mended = three_ways.fit(interface, sae_command, tmp_path, **options, zero=["-"])
    same(mended.table, sae.fit(ZEROS, **OPTIONS, n="n").table)


def test_zeros_that_a_filter_did_not_find():
    answers = [ZEROS.assign(answer="yes")[RARE > 0], ZEROS.assign(answer="no", rate=100 - ZEROS["rate"])]
    options = {"n": "n", "where": ["answer=yes"], "covariate_table": CLEAN[["place", "x"]]}
    same(answered(pd.concat(answers), "vanished-zeros", **options), sae.fit(ZEROS, **OPTIONS, n="n").table)


def test_zeros_that_vanished_are_missed_even_without_sample_sizes():
    blanked = ZEROS.drop(columns="n").assign(rate=ZEROS["rate"].where(RARE > 0), e=ZEROS["e"].where(RARE > 0))
    assert "vanished-zeros" in doubts(blanked)


def test_a_zero_with_no_variance_may_be_a_blank():
    blank = CLEAN.drop(columns="n").assign(rate=CLEAN["rate"].where(X < 1), e=CLEAN["e"].where(X < 1))
    same(answered(blank.fillna(0), "bare-zeros"), sae.fit(blank, **OPTIONS).table)


def test_percentages_under_one_are_no_proportions(sae_command, tmp_path):
    small = CLEAN.drop(columns="n").assign(pct=2 * P, e=2 * SE)
    options = {"direct": "pct", "base": "people"}
    table = answered(small, "figures-under-one", **options)
    np.testing.assert_allclose(table["total"], table["estimate"] * CLEAN["people"] / 100)
    small.to_csv(tmp_path / "t.csv", index=False)
    flags = "fit t.csv --id place --direct pct --se e --base people --model auto --units % --out o.csv"
    assert sae_command(*flags.split(), "--strict")[0] == 0
    np.testing.assert_allclose(pd.read_csv(tmp_path / "o.csv")["total"], table["total"])
    # Sample sizes settle it either way, and so do the cells' own signs.
    for settled, sizes, per in ((small.assign(n=50 * N), "n", 100), (small.assign(pct=P, e=SE, n=N), "n", 1)):
        result = sae.fit(settled, **OPTIONS | options | {"n": sizes})
        assert result.verdict == "publish"
        np.testing.assert_allclose(result.table["total"], result.table["estimate"] * CLEAN["people"] / per)
    signed = sae.fit(small.assign(pct=[f"{value}%" for value in 2 * P]), **OPTIONS | options)
    np.testing.assert_allclose(signed.table["total"], table["total"])


def test_counts_need_to_know_what_the_figures_are_per():
    counts = CLEAN.assign(people=(1000 * np.exp(RANDOM.normal(3, 1, SIZE))).round())
    counts = counts.assign(rate=P * counts["people"], e=SE * counts["people"])
    assert doubts(counts, base="people")["base-per"].answers[0].changes == {"base": None}
    events = RANDOM.poisson(CLEAN["people"] * 4e-4 * np.exp(0.3 * X))
    register = CLEAN.assign(rate=1e5 * events / CLEAN["people"], e=1e5 * np.sqrt(events) / CLEAN["people"])
    assert doubts(register, base="people")["base-per"].answers[0].changes == {"per": 1e5}


def test_ids_that_are_out_by_one_are_found_from_the_other_file():
    options = {"covariate_table": CLEAN[["place", "x"]], "covariates": ["x"]}
    assert not doubts(CLEAN.drop(columns="x"), **options)
    assert "shifted-ids" in doubts(CLEAN.drop(columns="x").assign(place=np.roll(CLEAN["place"], 1)), **options)


def test_a_column_that_was_sorted_alone():
    assert "sorted-alone" in doubts(CLEAN.assign(rate=np.sort(100 * P)))
    assert not doubts(CLEAN.sort_values("rate"))


def test_files_that_number_their_areas_differently_have_nothing_in_common():
    options = {"covariate_table": CLEAN[["place", "x", "people"]], "covariates": ["x"], "base": "people"}
    survey = CLEAN[["place", "rate", "e"]]
    assert not doubts(survey, **options)
    assert "unrelated-files" in doubts(survey.assign(place=survey["place"].to_numpy()[::-1]), **options)


def test_respondents_differ_more_than_their_areas_do():
    amounts = CLEAN.assign(pay=3000 * P, e=3000 * SE)
    assert not doubts(amounts, direct="pay", n="n")
    assert "implausible-precision" in doubts(amounts.assign(e=amounts["e"] / 30), direct="pay", n="n")


def test_a_missing_mean_of_amounts_is_no_lost_zero():
    pay = RANDOM.gamma(2, 6, (SIZE, 4))
    amounts = CLEAN.assign(pay=np.where(X < 1, pay.mean(axis=1), np.nan), e=pay.std(axis=1, ddof=1) / 2, n=4)
    assert "vanished-zeros" not in doubts(amounts, direct="pay", n="n")
