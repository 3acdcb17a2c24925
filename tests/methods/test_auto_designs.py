"""`auto` under real designs: calibration, regions, design effects and many covariates."""

import numpy as np
import pandas as pd
import pytest
from scipy.special import expit

import sae_core as sae
from sae_core.assess.judging.verdict import verdict
from sae_core.result import record_of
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
