"""Regions, counts, differences and ranks."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.special import ndtr

import sae_core as sae
from sae_core.assess.parts.focus import focused
from sae_core.assess.places.contrasts import ranks, standings
from sae_core.assess.places.grouping import regrouped
from sae_core.assess.places.memberships import nesting_columns, sources_of
from sae_core.result import record_of
from tests import made
from tests.made import BASIC

GROUPED = BASIC | {"region": "state", "base": "people"}


def survey(side=8, seed=0, **design):
    table = made.survey(side, seed, **design)
    quarter = 2 * (table.index // side >= side // 2) + (table.index % side >= side // 2)
    people = np.random.default_rng(seed).integers(500, 5000, len(table))
    return table.assign(state=np.array(["Ash", "Beech", "Cedar", "Dale"])[quarter], people=people)


@pytest.fixture(scope="module")
def fitted():
    table = survey(12, rho=0.85, unsampled=0.5, sigma2=2)
    return table, sae.fit(table, boundaries=made.grid(12), model="mml", per=100, **GROUPED)


def error_covariance(table, result):
    """The BLUP's, by the textbook's matrices, stretched to the MSEs that the fit publishes."""
    dense = made.Dense(table, lambda sigma2, rho: sigma2 * made.sar(made.queen(12), rho))
    delta = result.parameters["sigma2_u"], result.parameters["rho"]
    (prior, _, _, q, _), gain = dense.pieces(delta), dense.gain(delta)
    left = dense.x - gain @ dense.x[dense.s]
    covariance = prior - gain @ prior[dense.s] + left @ q @ left.T
    stretch = result.table["rmse"].to_numpy() / np.sqrt(covariance.diagonal())
    return covariance * np.outer(stretch, stretch)


def test_regions_agree_with_the_dense_formula_and_not_with_added_variances(fitted):
    table, result = fitted
    members = np.vstack([pd.get_dummies(table["state"]).T, np.ones(len(table))]) * table["people"].to_numpy()
    weights, regions = members / members.sum(axis=1, keepdims=True), result.regions()
    exact = np.sqrt(np.diag(weights @ error_covariance(table, result) @ weights.T))
    assert regions["region"].tolist() == ["Ash", "Beech", "Cedar", "Dale", "All areas"]
    np.testing.assert_allclose(regions["estimate"], weights @ result.table["estimate"])
    np.testing.assert_allclose(regions["rmse"], exact, rtol=0.05)  # three times the error of 2,000 draws
    np.testing.assert_allclose(regions["upper"] - regions["lower"], 2 * 1.96 * exact, rtol=0.05)
    assert (np.sqrt(weights**2 @ result.table["mse"]) < 0.93 * exact).all()
    np.testing.assert_allclose(regions["total_upper"], regions["upper"] * members.sum(axis=1) / 100)
    ash = table[table["state"] == "Ash"].dropna()
    assert regions["direct"][0] == pytest.approx(np.average(ash["direct"], weights=ash["people"]))
    assert regions["direct_se"][0] == pytest.approx(np.sqrt(ash["people"] ** 2 @ ash["variance"]) / ash["people"].sum())


def test_a_difference_allows_for_what_neighbours_share(fitted):
    table, result = fitted
    covariance, estimate = error_covariance(table, result), result.table["estimate"]
    first, second = divmod(int(np.triu(covariance, 1).argmax()), len(table))
    spread = np.sqrt(covariance[first, first] + covariance[second, second] - 2 * covariance[first, second])
    found = result.versus(table["area"][first], table["area"][second])
    assert found["difference"] == pytest.approx(estimate[first] - estimate[second])
    assert found["rmse"] == pytest.approx(spread, rel=0.05)
    assert found["probability_higher"] == pytest.approx(ndtr(found["difference"] / spread), abs=0.02)
    assert spread < 0.9 * np.sqrt(result.table["mse"][[first, second]].sum())
    assert result.versus("Beech", "ash")["upper"] == pytest.approx(-result.versus("Ash", "Beech")["lower"])
    with pytest.raises(sae.InputError, match="one place"):
        result.versus("Ash", "ASH")


def test_ranks_and_standings_hold_the_truth_and_follow_the_focus(fitted):
    table, result = fitted
    record, true_rank = record_of(result), table["truth"].rank(ascending=False)
    rank, first, last, _ = ranks(record, "highest").T
    assert rank.tolist() == result.table["estimate"].rank(ascending=False).tolist()
    assert 0.88 < true_rank.between(first, last).mean() <= 1
    assert np.median(last - first) < 0.7 * len(table)
    assert sorted(ranks(focused(record, "Dale"), "lowest")[:, 0]) == list(range(1, 37))
    assert result.probability_worst(3, focus="Dale").sum() == pytest.approx(3)
    clear = [result.versus(area, state) for area, state in zip(table["area"], table["state"], strict=True)]
    assert standings(record, "region").tolist() == [(gap["lower"] > 0) * 1 - (gap["upper"] < 0) for gap in clear]


@given(st.integers(0, 99), st.sampled_from(["none", "arcsine", "log"]))
def test_counts_add_up_and_an_interval_holds_its_estimate(seed, transform):
    table = survey(4, seed)
    table.loc[0, "state"] = "Alone"
    result = sae.fit(table, model="fh", transform=transform, **GROUPED)
    regions, areas = result.regions().set_index("region"), result.table
    np.testing.assert_allclose(areas["total"], areas["estimate"] * table["people"] / 100)
    np.testing.assert_allclose(regions["total"][:-1], areas.groupby("region")["total"].sum())
    assert regions["total"].iloc[-1] == pytest.approx(areas["total"].sum())
    assert regions["estimate"].between(regions["lower"], regions["upper"], "neither").all()
    assert regions.loc["Alone", ["lower", "upper"]].tolist() == areas.loc[0, ["lower", "upper"]].tolist()


@pytest.mark.parametrize(
    ("factor", "column", "options", "per", "level"),
    [
        (0.01, "direct", {}, 1, "info"),
        (1, "poverty_rate", {}, 100, "info"),
        (1, "direct", {}, 100, "warning"),
        (1000, "direct", {}, 1, "info"),
        (0.01, "direct", {"rate_scale": "percent", "transform": "arcsine"}, 100, "info"),
        (1, "direct", {"per": 1000}, 1000, None),
    ],
)
def test_a_count_says_what_it_took_the_values_for(factor, column, options, per, level):
    table = survey(4)
    table = table.assign(**{column: table["direct"] * factor}, variance=table["variance"] * factor**2)
    result = sae.fit(table, model="fh", **GROUPED | {"direct": column} | options)
    np.testing.assert_allclose(result.table["total_lower"], result.table["lower"] * table["people"] / per)
    assert next((notice.level for notice in result.notices if notice.code == "base-per"), None) == level


@pytest.mark.parametrize(("column", "named"), [("people", {"population_size": "people"}), ("Population", {})])
def test_a_population_weights_a_region_but_gives_no_count(column, named):
    table = survey(4)
    result = sae.fit(table.rename(columns={"people": column}), model="fh", region="state", **named, **BASIC)
    regions, ash = result.regions(), table["state"] == "Ash"
    assert regions["estimate"][0] == pytest.approx(
        np.average(result.table["estimate"][ash], weights=table["people"][ash])
    )
    assert "total" not in result.table
    assert regions["total"].isna().all()
    assert regions["note"].str.endswith("weighted by its population.").all()
    assert "Count" not in result.describe("Ash")


def test_with_no_sizes_there_is_only_the_average_area():
    result = sae.fit(survey(4), model="fh", region="state", **BASIC)
    assert "the average area of Ash" in result.describe("Ash")
    for misuse in (result.regions, lambda: result.versus("Ash", "Dale")):
        with pytest.raises(sae.InputError, match=r"what the rate is of.*base"):
            misuse()


def test_survey_weights_weight_a_region_and_their_own_noise_widens_its_interval():
    random, table = np.random.default_rng(0), survey(4, unsampled=0)
    at = random.choice(16, 1500, p=table["people"] / table["people"].sum())
    records = table.loc[at, ["area", "state"]].assign(
        y=10.0 * at + random.normal(size=1500), w=random.uniform(1, 3, 1500)
    )
    options = {"id": "area", "value": "y", "weight": "w", "region": "state", "model": "direct"}
    whole = sae.fit(records, **options).regions().iloc[-1]
    mean = np.average(records["y"], weights=records["w"])
    linearised = np.sqrt(((records["w"] * (records["y"] - mean)) ** 2).sum()) / records["w"].sum()
    assert (whole["estimate"], whole["rmse"]) == (pytest.approx(mean), pytest.approx(linearised, rel=0.05))
    assert "the survey's respondents there stand for" in whole["note"]
    # Where the areas are the strata, their sizes are known.
    assert sae.fit(records, strata="area", **options).regions()["rmse"].iloc[-1] < 0.05 * linearised


def test_gaps_in_regions_bases_and_estimates_are_told():
    table = survey(4, unsampled=0).astype({"people": float})
    table.loc[0, "people"], table.loc[2, "x"], table.loc[15, "state"] = np.nan, np.nan, None
    result = sae.fit(table, model="fh", **GROUPED)
    regions = result.regions().set_index("region")
    assert "'01001'" in made.notice(result, "no-base")
    assert "'01016'" in made.notice(result, "no-region")
    assert regions["left_out"].tolist() == [1, 1, 0, 0, 2]
    assert regions["areas"].tolist() == [4, 4, 4, 3, 16]
    share = table["people"][2] / table["people"][table["state"] == "Beech"].sum()
    assert f"leaves out 1 area with no estimate ({share:.1%} of the base)" in result.describe("Beech")
    assert "no estimate or no base" in regions.loc["Ash", "note"]
    for change, message in (
        ({"people": -table["people"]}, "negative base"),
        ({"people": 0}, "empty or 0 for every area"),
        ({"state": ""}, "empty for every area"),
    ):
        with pytest.raises(sae.InputError, match=message):
            sae.fit(table.assign(**change), model="fh", **GROUPED)
    with pytest.raises(sae.InputError, match="Did you mean 'state'"):
        sae.fit(table, region="sate", **BASIC)


def test_a_column_comes_from_whichever_file_has_it_and_is_offered_if_it_nests():
    table, shapes = survey(6), made.grid(6)
    whole = sae.fit(table, boundaries=shapes, model="fh", **GROUPED)
    shapes[["x", "state", "people"]] = table[["x", "state", "people"]]
    sampled = table.dropna().drop(columns=["x", "people"]).assign(area=lambda rows: rows["area"].astype(int))
    split = sae.fit(sampled, boundaries=shapes[::-1], model="fh", **GROUPED)
    pd.testing.assert_frame_equal(split.regions(), whole.regions())
    assert nesting_columns(sources_of(record_of(whole))) == ["state"]


def test_a_reopened_or_regrouped_fit_gives_the_same_figures(fitted, tmp_path, sae_command):
    table, result = fitted
    project = sae.Project()
    project.add("plain", sae.fit(table, boundaries=made.grid(12), model="mml", **BASIC))
    project.add("grouped", result)
    project.save(tmp_path / "p.saeproj")
    reopened = sae.Project.open(tmp_path / "p.saeproj").results
    pd.testing.assert_frame_equal(reopened["grouped"].regions(), result.regions())
    pd.testing.assert_frame_equal(regrouped(record_of(result), region=None, base=None).table, reopened["plain"].table)
    flags = ("--region", "state", "--base", "people", "--per", 100, "--regions", "r.csv")
    table.to_csv("t.csv", index=False)
    made.grid(12).to_file("b.gpkg")
    columns = ("--id", "area", "--direct", "direct", "--variance", "variance", "--covariates", "x")
    for command in (("report", "p.saeproj", "--fit", "plain"), ("fit", "t.csv", "--boundaries", "b.gpkg", *columns)):
        code, _, said = sae_command(*command, *flags, "--versus", "Ash", "Beech", "--versus", "Ash", "Dale")
        assert (code, said.count("The chance that Ash is really the higher")) == (0, 2)
        np.testing.assert_allclose(pd.read_csv("r.csv")["total_lower"], result.regions()["total_lower"], rtol=1e-6)


@pytest.mark.parametrize("model", ["rao-yu", "auto"])
def test_regions_over_time_take_each_periods_base(model):
    years = pd.concat(survey(4, year, unsampled=0).assign(year=year) for year in (2020, 2021, 2022))
    result = sae.fit(years[:-1], boundaries=made.grid(4), model=model, time="year", **GROUPED | {"covariates": []})
    regions, areas = result.regions().set_index(["region", "time"]), result.table.set_index(["area", "time"])
    rows = years[(years["state"] == "Beech") & (years["year"] == 2021)]
    estimates = areas["estimate"].xs("2021", level="time")[rows["area"]]
    assert regions["estimate"]["Beech", "2021"] == pytest.approx(np.average(estimates, weights=rows["people"]))
    assert areas["base"]["01016", "2022"] == areas["base"]["01016", "2021"]
    assert "base-carried" in made.codes(result)
    assert result.at(2021).regions()["upper"].tolist() == regions["upper"].xs("2021", level="time").tolist()
    change = result.change(2020, 2022).regions()
    assert change["estimate"].between(change["lower"], change["upper"], "neither").all()


@pytest.mark.parametrize("model", ["synthetic", "adaptive-ssd", "common-weight"])
def test_a_composites_whole_allows_for_the_bias_that_its_areas_share(model):
    sample = sae.load_sample("california")
    counties = pd.read_csv(sample["covariate_table"]).dropna(subset="true_score")
    whole = sae.fit(**sample | {"model": model, "base": "population"}).regions().iloc[-1]
    assert whole["lower"] < np.average(counties["true_score"], weights=counties["population"]) < whole["upper"]


def test_the_unit_model_counts_for_itself():
    records, cells = made.panel()
    cells["state"] = np.where(cells["area"] < "01009", "South", "North")
    result = sae.fit_unit(records, population=cells, id="area", value="y", time="time", covariates="x", region="state")
    totals = result.table.groupby(["region", "time"])["total"].sum()
    np.testing.assert_allclose(result.regions()["total"][: len(totals)], totals)


def test_a_whole_that_the_survey_contradicts_says_so():
    """The regression alone puts the state at 637 ± 3, where the survey has 665 ± 18 and the truth is 665."""
    for model, contradicted in (("synthetic", True), ("fh", False)):
        regions = sae.fit(**sae.load_sample("california") | {"model": model, "base": "population"}).regions()
        assert ("by more than chance" in regions["note"].iloc[-1]) == contradicted
