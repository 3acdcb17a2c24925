"""`auto` under real designs: calibration, regions, design effects and many covariates."""

import numpy as np
import pandas as pd
import pytest
from scipy.special import expit
from scipy.stats import binom, norm

import sae_core as sae
from sae_core.assess.judging.verdict import verdict
from sae_core.result import record_of
from sae_core.study.bias import bias_columns
from tests.made_designs import RECORDS, country, held, published
from tests.methods.test_auto_cells import near, said
from tests.needs import reference

TABLE = {"id": "area", "direct": "rate", "se": "se", "n": "n", "where": "sex=women", "model": "auto"}
REGIONS = {"region": "region", "base": "people"}


def from_records(records, **changes):
    facts = {"covariate_table": country().areas, "covariates": ["x"], "population_size": "people"}
    return sae.fit(records, **RECORDS | facts | changes)


def codes(result):
    return [finding["code"] for finding in result.summary()["findings"]]


@pytest.mark.parametrize(("town", "rural"), [(40, 120), (150, 25)])
def test_a_design_that_favours_one_kind_of_place_is_calibrated(town, rural):
    records, truth = country().survey(town=town, country=rural), country().truth().item()
    result = from_records(records)
    whole = result.regions().iloc[-1]
    assert "weighted figure" in said(result, "calibrated") and result.verdict == "publish"
    assert whole["estimate"] == pytest.approx(np.average(records["y"], weights=records["weight"]), rel=2e-3)
    assert whole["lower"] < truth < whole["upper"] and whole["rmse"] > result.details["survey"]["survey_se"].item()
    assert held(result.table, country().truth("area")) >= 0.9


def test_the_surveys_figure_is_the_design_based_one():
    records = country().survey().merge(country().areas[["area", "region"]])
    ours = from_records(records.drop(columns="region"), model="fh", region="region").details["survey"]
    design = {name: RECORDS[name] for name in ("value", "weight", "psu", "strata")}
    theirs = sae.direct_estimates(records, id="region", **design)
    np.testing.assert_allclose(ours[["survey", "survey_se"]][1:], theirs[["direct", "direct_se"]])


def test_a_plain_model_of_that_survey_does_not_add_up():
    result = from_records(country().survey(), model="fh", smooth_variance="pooled")
    assert "not-adding-up" in codes(result) and result.verdict == "stop"
    assert verdict(record_of(result)).refit.spec.model == "auto"


def test_weights_that_do_not_stand_for_the_population_are_not_calibrated_to():
    """An even design; then one that leaves out whole areas, whose weighted figure is not the map's."""
    even = country().survey(town=300, country=200)
    low = country().areas.query("x < 0.3")["area"]
    for records in (even, even[even["area"].isin(low)]):
        result = from_records(records)
        assert not said(result, "calibrated") and "not-adding-up" not in codes(result)
    assert result.regions()["estimate"].item() > np.average(records["y"], weights=records["weight"]) + 0.015


def test_weights_that_hardly_differ_are_not_calibrated_to():
    records = country().survey(town=90, country=60)
    assert not said(from_records(records.assign(weight=np.where(records["place"] == "town", 101, 100))), "calibrated")


def test_regions_that_differ_are_found_offered_and_then_held():
    table = published(size=100, region_sd=0.6).query("sex == 'women'")
    table.loc[table.index[::4], ["rate", "se", "n"]] = np.nan
    truth = (table["truth"] * table["people"]).groupby(table["region"]).sum() / table.groupby("region")["people"].sum()
    without = sae.fit(table, **TABLE, **REGIONS)
    assert codes(without) == ["regions-differ"]
    assert verdict(record_of(without)).refit.spec.nested_in == "region"
    nested = sae.fit(table, **TABLE, **REGIONS, nested_in="region")
    assert nested.verdict == "publish"
    assert held(nested.regions(), truth, "region") >= 0.8 > held(without.regions(), truth, "region")
    assert sae.fit(published(size=100), **TABLE, **REGIONS).verdict == "publish"


def test_a_region_may_swing_by_itself():
    table = published(size=80, periods=(2020, 2021), swing=0.8).query("sex == 'women'")
    own = table.query("region == 'R0'")
    truth = np.diff([np.average(rows["truth"], weights=rows["people"]) for _, rows in own.groupby("year")]).item()
    without, nested = (sae.fit(table, **TABLE, **REGIONS, time="year", nested_in=name) for name in (None, "region"))
    assert "regions-differ" in codes(without)
    short, change = (result.change(2020, 2021).regions().iloc[0] for result in (without, nested))
    assert change["lower"] < truth < change["upper"] and short["upper"] < truth


def test_nested_counties_agree_with_jags_and_a_state_with_no_sample_is_unsure():
    folder = reference("nested_counties")
    options = {"id": "fips", "direct": "direct", "se": "se", "covariates": ["bachelors", "broadband"], "model": "auto"}
    options |= {"population_size": "population", "region": "state"}
    nested, flat = (sae.fit(folder / "data.csv", **options, nested_in=name) for name in ("state", None))
    counties, states = (
        pd.read_csv(folder / f"answer_{name}.csv", dtype={"fips": str}) for name in ("counties", "states")
    )
    assert near(nested.table.set_index("area").loc[counties["fips"]], counties)
    ours, theirs = (result.regions().set_index("region") for result in (nested, flat))
    assert near(ours.loc[states["state"]], states)
    missed = ["Maine", "Oregon"]
    assert "'Maine', 'Oregon'" in said(nested, "nested")
    np.testing.assert_allclose(ours["rmse"][missed], 1.5, rtol=0.25)
    assert (theirs["rmse"][missed] < 0.7 * ours["rmse"][missed]).all()


@pytest.mark.parametrize("column", ["area", "year"])
def test_regions_must_hold_several_areas_and_be_several(column):
    with pytest.raises(sae.InputError, match="two or more surveyed regions"):
        sae.fit(published(), **TABLE, nested_in=column)


def test_design_effects_follow_the_kind_of_place():
    """Answers are independent in towns, and the same throughout each cluster in the country."""
    random = np.random.default_rng(0)
    area, cluster = np.divmod(np.arange(60 * 6).repeat(10), 6)
    rural = cluster < 3
    y = np.where(rural, random.random(360).repeat(10), random.random(3600)) < 0.4
    records = pd.DataFrame({"area": area, "cluster": 6 * area + cluster, "rural": 1 * rural, "y": 1 * y})
    population = records[["area", "rural"]].drop_duplicates().assign(N=10**6)
    result = sae.fit(records, population=population, id="area", value="y", psu="cluster", by="rural", weight="none")
    low, high = (float(word.strip(",")) for word in said(result, "precision").split("effect of ")[1].split()[:3:2])
    assert low == pytest.approx(1, rel=0.3) and high == pytest.approx(10, rel=0.2)


def test_fifty_covariates_do_little_harm_even_when_they_outnumber_the_areas():
    random = np.random.default_rng(0)
    table = pd.DataFrame(random.normal(size=(160, 53)), columns=[f"x{at}" for at in range(53)])
    table.iloc[:, :10] += (hardship := random.normal(size=(160, 1)))  # as a census's columns share a few causes
    truth = pd.Series(expit(-1 + 0.4 * hardship[:, 0] + random.normal(0, 0.2, 160)))
    rate = (random.binomial(40, truth) / 40)[:120]
    table = table.assign(area=range(160), rate=pd.Series(rate), se=pd.Series(np.sqrt(rate * (1 - rate) / 39)), n=40)
    options = {"id": "area", "direct": "rate", "se": "se", "n": "n", "covariates": list(table)[:53]}

    def error(result):
        return np.sqrt(((result.table["estimate"] - truth) ** 2).mean())

    shared = sae.fit(table, **options, model="auto")
    assert error(shared) < 0.9 * error(sae.fit(table, **options, model="fh", transform="arcsine"))
    assert error(shared) < 1.15 * error(sae.fit(table, **options | {"covariates": list(table)[:5]}, model="auto"))
    few = sae.fit(table[90:], **options, model="auto")
    assert said(few, "many-covariates") and few.converged


def test_the_whole_is_less_sure_when_the_survey_missed_a_large_area():
    table = published().query("sex == 'women'").reset_index()
    table.loc[0, ["rate", "se", "n", "people"]] = np.nan, np.nan, np.nan, table["people"].sum()
    result = sae.fit(table, **TABLE, base="people")
    assert result.regions()["rmse"].item() > 1.5 * result.table["rmse"][0] / 2


def earners(seed, tilt=0.0, very_rich=0.0):
    """A sample of 60 areas' lognormal incomes, drawn with chances that go with a power of them; and the true mean."""
    random = np.random.default_rng(seed)
    area = np.arange(60).repeat(2000)
    income = random.lognormal(random.normal(0, 0.1, 60)[area], 0.7) * np.where(
        random.random(len(area)) < very_rich, 12, 1
    )
    chance = income**tilt / (income**tilt).sum() * 1800
    people = pd.DataFrame({"area": area, "income": income, "weight": 1 / chance})
    return people[random.random(len(area)) < chance], income.mean()


EARNERS = {"id": "area", "value": "income", "population_size": "people", "model": "auto"}
EARNERS["covariate_table"] = pd.DataFrame({"area": range(60), "people": 2000})


def test_weights_that_follow_the_outcome_do_not_bias_the_map():
    """An area that drew a heavy weight has both a high figure and a small effective size."""
    ratios = []
    for records, truth in (earners(seed, tilt=-1.2) for seed in range(4)):
        result = sae.fit(records, **EARNERS, weight="weight")
        whole, before = result.regions().iloc[-1], float(said(result, "calibrated").split("from ")[1].split()[0])
        assert whole["lower"] < truth < whole["upper"] and result.verdict == "publish"
        ratios.append((before / truth, whole["estimate"] / truth))
    before, after = np.mean(ratios, axis=0)
    assert before < 0.92 and after == pytest.approx(1, abs=0.04)


def test_very_skewed_answers_are_calibrated_or_else_reported():
    records, truth = earners(0, very_rich=0.01)
    weighted, plain = (sae.fit(records, **EARNERS, weight=name) for name in ("weight", "none"))
    whole = weighted.regions().iloc[-1]
    assert "skewed" in said(weighted, "calibrated") and whole["lower"] < truth < whole["upper"]
    assert "too low" in said(plain, "errors-follow-figures") and plain.regions()["estimate"].item() < truth
    assert sae.fit(earners(0)[0], **EARNERS, weight="none").verdict == "publish"


def test_zeros_of_a_rare_answer_are_no_surprise():
    random = np.random.default_rng(0)
    n = np.append(np.full(150, 4), np.full(50, 4000))
    rate = random.binomial(n, 0.002) / n
    table = pd.DataFrame({"area": range(200), "rate": rate, "se": np.sqrt(rate * (1 - rate) / (n - 1)), "n": n})
    result = sae.fit(table, id="area", direct="rate", se="se", n="n", model="auto")
    scores = result.details["residuals"]["standardised"][(rate == 0) & (n == 4)]
    np.testing.assert_allclose(scores, norm.ppf(binom.pmf(0, 4, 0.002) / 2), atol=0.01)
    assert not {"left-out", "biased"} & set(codes(result))


def test_low_figures_with_small_errors_of_their_own_do_not_fail_the_bias_check():
    """Ten areas of 20 respondents give one yes among them, as at a true rate of 2% they do one time in twelve."""
    direct, size = np.append(0.05, np.zeros(9)), np.full(10, 20.0)
    figures = direct, direct * (1 - direct) / 19, np.full(10, 0.02), np.full(10, 1e-4), size
    assert binom.cdf(1, 200, 0.02) > 0.05 and bias_columns(*figures)["biased"].any()
    assert not bias_columns(*figures, pooled=0.02 * 0.98 / size)["biased"].any()


def test_a_design_shows_in_the_few_areas_that_have_two_clusters():
    noisy = country(cluster_sd=1.5)  # so that the gap from the survey's figure is not beyond chance by itself
    records = noisy.survey(town=25, country=90)
    lone = records.groupby("area")["cluster"].transform("max") == records["cluster"]
    mixed = records["area"][records.groupby("area")["place"].transform("nunique") > 1].iloc[0]
    records = records[lone | (records["area"] == mixed)]
    whole = from_records(records, covariate_table=noisy.areas).regions()["estimate"].item()
    assert whole == pytest.approx(np.average(records["y"], weights=records["weight"]), rel=2e-3)
