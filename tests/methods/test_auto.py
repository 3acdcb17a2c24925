"""`auto` as its users meet it."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.special import expit

import sae_core as sae
from sae_core.methods.auto import averaging
from tests import made
from tests.made import codes, notice
from tests.needs import reference
from tests.surveys import COLUMNS, aggregates, coverage, respondents

MAP = made.grid(12)
RATES = aggregates("rate")


def fit(table=RATES, **options):
    return sae.fit(table, **{"boundaries": MAP, "model": "auto", **COLUMNS} | options)


@pytest.mark.parametrize(
    ("kind", "words"),
    [("rate", "as rates"), ("positive", "as positive amounts"), ("zeros", "can be 0"), ("any", "any size or sign")],
)
def test_intervals_hold_with_estimated_standard_errors(kind, words):
    tables = [aggregates(kind, seed=seed) for seed in range(6)]
    results = [fit(table) for table in tables]
    assert all(result.converged and words in notice(result, "kind") for result in results)
    assert "pooled" in notice(results[0], "precision")
    found, truth = pd.concat([result.table for result in results]), pd.concat(tables)["truth"]
    assert 0.91 < coverage(found, truth) < 0.99
    rows = pd.concat(tables).dropna()
    luck = np.average(rows["y"] - rows["truth"], weights=rows["n"])  # no model can undo the surveys' own error
    assert abs((found["estimate"] - truth).mean() - luck) < 0.1 * truth.std()
    if kind != "any":
        assert found["lower"].min() >= 0


def test_the_plain_model_misleads_there_and_says_so():
    plain, pooled = fit(model="mml"), fit(model="mml", smooth_variance="pooled")
    amounts = aggregates("positive")
    assert "auto" in notice(fit(amounts, model="mml"), "errors-track-estimates")
    assert "auto" in notice(fit(amounts, model="fh"), "biased")
    assert "auto" in notice(plain, "negative-rates")
    assert "errors-track-estimates" not in codes(pooled)
    rows = RATES.dropna()
    between_units = np.average(rows["se"] ** 2 * rows["n"], weights=rows["n"] - 1)
    np.testing.assert_allclose(pooled.details["variances"]["used"], between_units / rows["n"])
    honest = sae.fit(made.survey(12), boundaries=MAP, n="n", **made.BASIC)
    assert not {"errors-track-estimates", "biased", "negative-rates"} & set(codes(honest))


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"population_size": "people"}, "sample size"),
        ({"n": None, "population_size": "people"}, "its population"),
        ({"n": None}, "own standard error was believed"),
        ({"se": None, "n_eff": "n"}, "as given"),
        ({"boundaries": None}, "sample size"),
        ({"covariates": []}, "sample size"),
    ],
)
def test_it_works_from_whatever_is_given(options, words):
    result = fit(**options)
    assert words in notice(result, "precision")
    assert result.converged
    assert result.table[["estimate", "lower", "upper"]].stack().between(0, 1).all()
    assert coverage(result.table, RATES["truth"]) > 0.85


def test_records_and_their_aggregates_give_one_answer():
    records, areas = respondents("rate")
    options = {"covariate_table": areas, "value": "value", "direct": None, "se": None, "n": None}
    np.testing.assert_allclose(fit(records, **options).table["estimate"], fit().table["estimate"], rtol=0.01)


@pytest.mark.parametrize(("kind", "factor"), [("rate", 100), ("positive", 1e-7), ("any", 1e8)])
def test_units_and_the_order_of_rows_do_not_matter(kind, factor):
    table = aggregates(kind, side=8)
    options = {"boundaries": made.grid(8), "kind": kind}
    first = fit(table, **options).table
    second = fit(table.assign(y=factor * table["y"], se=factor * table["se"], x=5 - 1e4 * table["x"])[::-1], **options)
    for column in ("estimate", "lower", "upper"):
        np.testing.assert_allclose(second.table[column] / factor, first[column], atol=0.02 * first["rmse"].min())


def test_a_rate_per_thousand_is_not_called_a_percentage():
    table = RATES.assign(death_rate_per_1000=100 * RATES["y"], se=100 * RATES["se"])
    assert "as amounts" in notice(fit(table, direct="death_rate_per_1000"), "kind")


def test_the_kind_can_be_overruled_and_values_must_fit_it():
    assert fit(kind="any").table["lower"].min() < 0
    with pytest.raises(sae.InputError, match=r"not positive.*row|row.*not positive"):
        fit(kind="positive")
    with pytest.raises(sae.InputError, match=r"not a rate.*row|row.*not a rate"):
        fit(aggregates("positive"), kind="rate")


@pytest.mark.parametrize("options", [{"transform": "log"}, {"mse": "bootstrap"}, {"smooth_variance": "gvf"}])
def test_options_of_other_models_are_refused(options):
    with pytest.raises(sae.InputError, match="does not apply to the model auto"):
        fit(**options)


def test_a_sample_keeps_its_model_and_takes_this_one():
    sample = sae.load_sample("georgia")
    assert [sae.fit(**sample | chosen).model for chosen in ({}, {"model": "fh"}, {"model": "auto"})] == [
        "mml",
        "fh",
        "auto",
    ]
    with pytest.raises(sae.InputError, match="kind does not apply"):
        sae.fit(**sample, kind="rate")


def test_a_truly_extreme_area_stands_out():
    table = aggregates("rate", mean_n=150)
    at = table["n"].sub(150).abs().idxmin()
    table.loc[at, ["y", "se"]] = 0.6, 0.04
    assert fit(table).table["upper"][at] > 0.6


def test_an_area_counted_in_full_keeps_its_figure():
    at = RATES["y"].idxmax()
    whole = fit(RATES.assign(people=RATES["people"].mask(RATES.index == at, RATES["n"])), population_size="people")
    assert whole.table.loc[at, ["estimate", "lower", "upper"]].tolist() == pytest.approx([RATES["y"][at]] * 3)
    table = aggregates("any")
    table.loc[at, "se"] = 0
    assert fit(table, zero_variance="exact").table.loc[at, ["estimate", "mse"]].tolist() == [table["y"][at], 0]


def test_a_fit_that_does_not_converge_says_so(monkeypatch):
    monkeypatch.setattr(averaging, "_MOST_STEPS", 0)
    result = fit()
    assert not result.converged
    assert "did not converge" in notice(result, "not-converged")


def test_probabilities_come_from_the_posterior_and_survive_a_project(tmp_path):
    result = fit()
    row = result.table.iloc[5]
    chances = [result.probability_above(row[end]).iloc[5] for end in ("lower", "upper")]
    assert chances == pytest.approx([0.975, 0.025], abs=1e-4)
    assert result.probability_above(row["estimate"]).iloc[5] < 0.49  # a low rate's posterior is skewed
    assert result.probability_worst(10).sum() == pytest.approx(10)
    project = sae.Project()
    project.add("rates", result)
    project.save(tmp_path / "rates.saeproj")
    reopened = sae.Project.open(tmp_path / "rates.saeproj").results["rates"]
    pd.testing.assert_series_equal(reopened.probability_worst(10), result.probability_worst(10))
    pd.testing.assert_frame_equal(reopened.diagnostics(), result.diagnostics())


def test_benchmarking_selection_and_cross_validation():
    table = aggregates("rate", mean_n=60).assign(noise=np.random.default_rng(1).normal(size=144))
    moved = fit(table, benchmark=0.14, population_size="people").table
    assert np.average(moved["estimate"], weights=table["people"]) == pytest.approx(0.14)
    assert ((moved["lower"] >= 0) & (moved["lower"] < moved["estimate"]) & (moved["estimate"] < moved["upper"])).all()
    assert fit(table, covariates=["noise", "x"], select="forward", criterion="bic").coefficients.index[1:] == ["x"]
    ranking = sae.cross_validate(table, boundaries=MAP, models=["auto", "fh"], workers=1, **COLUMNS).set_index("model")
    assert ranking["coverage"]["auto"] > 0.9
    assert ranking["rmse"]["auto"] < 1.1 * ranking["rmse"]["fh"]


@settings(max_examples=25, deadline=None, derandomize=True)
@given(st.integers(0, 10**6), st.sampled_from([0.003, 0.1, 0.5, 0.99]), st.sampled_from([2, 20, 5000]), st.booleans())
def test_any_rates_get_ordered_limits_in_range(seed, level, size, small):
    random = np.random.default_rng(seed)
    n = 2 + random.poisson(size * random.lognormal(0, 1, 25))
    y = random.binomial(n, expit(np.log(level / (1 - level)) + random.standard_t(3, 25) / 2)) / n
    y[:2], n[:2] = (0.5, 0.25), 4  # so that there is some variance to pool
    table = pd.DataFrame({"area": made.grid(5)["code"], "y": y, "se": np.sqrt(y * (1 - y) / (n - 1)), "n": n})
    table = table.assign(x=random.normal(size=25), people=n * (2 if small else 1000))
    result = fit(table, boundaries=made.grid(5), population_size="people")
    found = result.table
    assert result.converged
    assert ((found["lower"] >= 0) & (found["lower"] <= found["upper"]) & (found["upper"] <= 1)).all()
    assert found["estimate"].between(0, 1).all()


def test_us_counties():
    folder = reference("us_counties")
    covariates = ["bachelors", "household_has_broadband", "age_over_65"]
    columns = {"direct": "unemployment_rate", "moe": "unemployment_rate_moe", "population_size": "pop"}
    best, plain = (
        sae.fit(folder / "acs_2019.csv", boundaries=folder / "counties.zip", id="fips", covariates=covariates, **named)
        for named in (columns | {"model": "auto"}, columns)
    )
    table = best.table.merge(pd.read_csv(folder / "acs_2019.csv", dtype={"fips": str}), left_on="area", right_on="fips")
    least = table.dropna(subset="direct").nsmallest(len(table) // 5, "pop")
    assert abs(np.average(least["estimate"] - least["direct"], weights=least["pop"])) < 0.2
    assert table["lower"].min() >= 0
    assert table.set_index("area")["estimate"]["46137"] > 19.3  # Ziebach
    assert best.diagnostics()["finding"][0].startswith("Fit to publish")
    assert {"biased", "errors-track-estimates", "negative-rates"} <= set(codes(plain))


@pytest.mark.parametrize("correlation", [None, 0.5])
def test_over_time_levels_and_changes_are_covered(correlation):
    random, years = np.random.default_rng(0), np.array([2015, 2016, 2018, 2019])
    level = -1.5 + 0.4 * random.normal(size=(144, 1)) + (0.05 + 0.1 * random.normal(size=(144, 1))) * (years - 2017)
    truth, lags = expit(level), abs(years[:, None] - years)
    errors = random.normal(size=(144, 4)) @ np.linalg.cholesky((correlation or 0.0) ** lags).T
    y = np.where(random.random((144, 4)) < 0.1, np.nan, truth + errors * np.sqrt(truth * (1 - truth) / 300)).ravel()
    table = pd.DataFrame({"area": MAP["code"].repeat(4), "year": np.tile(years, 144), "y": y, "n": 300})
    table["se"] = np.sqrt(y * (1 - y) / 299)
    result = fit(table, model=None, covariates=[], time="year", error_correlation=correlation)
    assert (result.model, result.converged) == ("auto", True)
    assert 0.92 < coverage(result.table, truth.ravel()) < 0.98
    change = result.change(2015, 2019).table
    assert 0.9 < coverage(change, truth[:, 3] - truth[:, 0]) < 0.99
    assert change["rmse"].median() < change["direct_se"].median()
