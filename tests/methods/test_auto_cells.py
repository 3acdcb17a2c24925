"""Cells and groups in `auto`: against a known population, a dense formula and the references' samplers."""

from functools import cache

import numpy as np
import pandas as pd
import pytest
from scipy import sparse

import sae_core as sae
from sae_core.methods.auto.effects import Shared, Smooth
from sae_core.methods.auto.likelihoods import Normal
from sae_core.methods.auto.over_time import Lasting, projection
from sae_core.methods.auto.propagation import Model, Sites, Tails, propagate
from tests import made
from tests.made_designs import RECORDS, country, held, published
from tests.needs import reference

TABLE = {"id": "area", "direct": "rate", "se": "se", "n": "n", "by": "sex"}


def by_cells(**changes):
    land = country()
    files = {"data": land.survey(), "population": land.population, "covariate_table": land.areas}
    return sae.fit(**RECORDS | files | {"covariates": ["place", "x"], "by": "sex", "region": "region"} | changes)


usual = cache(by_cells)


def said(result, code):
    return next((notice.message for notice in result.notices if notice.code == code), "")


def test_cells_that_share_effects_have_the_dense_posterior():
    random, links = np.random.default_rng(0), made.queen(3)
    slot = np.sort(random.integers(0, 18, 40))  # nine areas of two groups, with any number of cells each
    own = Lasting.over(Smooth(sparse.csr_array(links)), np.zeros(1), 9, {"area": np.ones((2, 2)), "group": np.eye(2)})
    y, psi, seen = random.normal(size=40), random.uniform(0.3, 1, 40), random.random(40) > 0.2
    design, tails = np.column_stack([np.ones(40), random.normal(size=40)]), Tails(np.ones(1), np.ones(1))
    effects, likelihood = Shared.by(own, slot, 18), Normal(y, 1 / psi).of(seen)
    model = Model(likelihood, seen, design, 0.0, lambda _: np.eye(2) / 9, effects, tails, np.zeros(40), np.ones(4))
    parameters = np.array([0.7, 0.5, 0.4, 0.3])
    state = propagate(model, parameters, Sites.first(model, parameters), 1e-9)

    smooth, area = np.linalg.inv(np.diag(links.sum(axis=1)) - 0.99 * links), slot // 2
    smooth /= np.exp(np.log(smooth.diagonal()).mean())
    prior = 9 * design @ design.T + 0.49 * smooth[np.ix_(area, area)]
    prior += 0.25 * (area[:, None] == area) + 0.16 * (slot[:, None] == slot)
    inverse = np.linalg.inv((prior + np.diag(psi + 0.09))[np.ix_(seen, seen)])
    covariance = prior - prior[:, seen] @ inverse @ prior[seen]
    np.testing.assert_allclose(state.field.mean, prior[:, seen] @ inverse @ y[seen], rtol=1e-6)
    np.testing.assert_allclose(state.field.variance, covariance.diagonal(), rtol=1e-6)
    np.testing.assert_allclose(np.cov(state.field.draw(random, 20_000)), covariance, atol=0.04 * covariance.max())
    pull, information = projection(state.field, state.sites)
    of_area = 1.0 * (area[seen] == np.arange(9)[:, None])
    np.testing.assert_allclose(pull.sum(axis=1), of_area @ inverse @ y[seen], atol=1e-6)
    np.testing.assert_allclose(information.sum(axis=(1, 2)), (of_area @ inverse @ of_area.T).diagonal(), atol=1e-6)


def test_cells_undo_a_design_that_favours_the_countryside():
    land, result = country(), usual()
    whole, truth = result.of("All").regions().iloc[-1], land.truth().item()
    assert land.survey()["y"].mean() > 1.35 * truth
    assert whole["lower"] < truth < whole["upper"] and abs(whole["estimate"] / truth - 1) < 0.05
    assert held(result.of("All").table, land.truth("area")) >= 0.9
    assert held(result.table, land.truth("area", "sex"), ["area", "group"]) >= 0.9
    gaps = land.truth("area", "sex").unstack().eval("women - men")
    assert held(result.contrast("women", "men").table, gaps) >= 0.88
    assert result.verdict == "publish"


def test_groups_add_up_to_everyone_even_after_a_benchmark():
    people = country().population.groupby(["area", "sex"])["N"].sum().unstack()
    for result in (usual(), by_cells(benchmark=0.3, benchmark_weight="people")):
        rates = result.table.pivot(index="area", columns="group", values="estimate")
        np.testing.assert_allclose((rates[list(people)] * people).sum(axis=1) / people.sum(axis=1), rates["All"])
    assert np.average(rates["All"], weights=people.sum(axis=1)) == pytest.approx(0.3)


def test_the_clusters_that_cells_share_count_once():
    land = country(cluster_sd=1.0)
    options = RECORDS | {"data": land.survey(), "population": land.population}
    apart, together = (sae.fit(**options, covariates=names) for names in (["place", "sex"], ["place"]))
    assert apart.parameters["design_effect"] == pytest.approx(together.parameters["design_effect"])
    assert apart.parameters["design_effect"] > 2.5
    assert apart.regions()["rmse"].item() == pytest.approx(together.regions()["rmse"].item(), rel=0.15)


def test_gaps_between_groups_that_share_clusters_may_differ_between_areas():
    land = country(size=60, cluster_sd=0.8, gap_sd=0.5)
    result = by_cells(data=land.survey(0, 150, 150), population=land.population, covariate_table=land.areas)
    gaps = land.truth("area", "sex").unstack().eval("women - men")
    assert held(result.contrast("women", "men").table, gaps) >= 0.9


def test_groups_without_a_population_file_take_their_shares_from_the_weights():
    land = country()
    result = by_cells(population=None, covariates=["x"], by="place", population_size="people")
    assert "survey's weights" in said(result, "group-sizes")
    shares = result.table.pivot(index="area", columns="group", values="population").sum()
    weights = land.survey().groupby("place")["weight"].sum()
    assert shares["town"] / shares["All"] == pytest.approx(weights["town"] / weights.sum(), abs=1e-3)
    assert held(result.of("All").table, land.truth("area")) >= 0.9


def test_a_published_table_gives_groups_and_leaves_out_its_rows_of_totals():
    table = published()
    sums = table.groupby("area", as_index=False).agg({"n": "sum", "people": "sum", "rate": "mean", "se": "min"})
    result = sae.fit(
        pd.concat([table, sums.assign(sex="T")]), **TABLE, population_size="people", base="people", truth="truth"
    )
    assert result.groups == ["men", "women", "All"] and "'T'" in said(result, "total-group")
    assert held(result.table, table.set_index(["area", "sex"])["truth"], ["area", "group"]) >= 0.9
    np.testing.assert_allclose(result.of("men").table["truth"], table.query("sex == 'men'")["truth"])
    counts = result.table.pivot(index="area", columns="group", values="total")
    np.testing.assert_allclose(counts["men"] + counts["women"], counts["All"])
    np.testing.assert_allclose(result.of("All").table["base"], sums["people"])


@pytest.mark.parametrize("correlation", [None, 0.2])
def test_groups_have_periods_and_changes(correlation):
    table = published(size=20, periods=(2020, 2021))
    result = sae.fit(table, **TABLE, time="year", population_size="people", error_correlation=correlation)
    truth = table.pivot(index="area", columns=["sex", "year"], values="truth")["women"]
    assert held(result.of("women").change(2020, 2021).table, truth[2021] - truth[2020]) >= 0.85
    assert (result.contrast("women", "men").at(2021).table["estimate"] > 0).all()


def renamed(frame, column, old, new):
    return frame.assign(**{column: frame[column].replace(old, new)})


@pytest.mark.parametrize(
    ("change", "words"),
    [
        (lambda land: {"population": land.population.query("place == 'town' or area < 'A'").pipe(
            lambda towns: pd.concat([towns, towns.assign(place="suburb")]))}, "'country' of 'place'.*lacks"),
        (lambda land: {"population": land.population.query("place == 'town'")}, "'country' of 'place'.*lacks"),
        (lambda land: {"data": land.survey().query("sex == 'men'")}, "nobody in the group 'women'"),
        (lambda land: {"population": renamed(land.population, "place", "town", "")}, "'town' of 'place'.*lacks"),
        (lambda land: {"population": land.population.drop(columns="place").drop_duplicates(["area", "sex"])},
         "Only the records have 'place'"),
        (lambda land: {"population": pd.concat([land.population, land.population[:1]])}, "duplicate row"),
        (lambda land: {"population": land.population.assign(z=np.r_[np.nan, np.arange(1, len(land.population))]),
                       "covariates": ["z"]}, "'z'.*no value for a cell that has people.*A000"),
        (lambda land: {"statistic": "median"}, "means and rates"),
    ],
)  # fmt: skip
def test_what_cannot_be_fitted_is_named(change, words):
    with pytest.raises(sae.InputError, match=words):
        by_cells(**change(country()))


def test_areas_without_people_or_covariates_are_named():
    land = country()
    population = land.population.query("area != 'A001'").assign(N=lambda rows: rows["N"] * (rows["area"] != "A002"))
    areas = land.areas.assign(x=land.areas["x"].mask(land.areas["area"] == "A003"))
    result = by_cells(data=land.survey().query("area != 'A002'"), population=population, covariate_table=areas, by=None)
    assert "'A001'" in said(result, "no-population") and "'A002'" in said(result, "nobody")
    assert "'A003'" in said(result, "no-covariates") and result.verdict == "care"
    assert result.table["area"][result.table["estimate"].isna()].tolist() == ["A001", "A002", "A003"]


def near(table, answer, mean="mean", sd="sd"):
    """The typical estimate is within half of the sampler's standard deviation, and its error within a quarter."""
    estimate, rmse, mean, sd = (np.asarray(x) for x in (table["estimate"], table["rmse"], answer[mean], answer[sd]))
    return np.median(np.abs(estimate - mean) / sd) < 0.5 and np.median(np.abs(rmse / sd - 1)) < 0.25


def test_real_schools_lie_in_the_intervals_of_their_own_shares():
    folder = reference("mrp_schools")
    files = {"population": folder / "population.csv", "covariate_table": folder / "counties.csv"}
    options = {"id": "county", "value": "low", "weight": "weight", "covariates": ["meals", "graduates"], "by": "type"}
    table = sae.fit(folder / "survey.csv", **files, **options).table
    answer = pd.read_csv(folder / "answer.csv").query("county != 'all'").dropna(subset="truth")
    answer = answer.replace({"type": {"all": "All"}}).set_index(["county", "type"]).round({"truth": 6})
    table = table.assign(lower=table["lower"] - 1e-6, upper=table["upper"] + 1e-6)  # the answers have six digits
    for rows in (answer.query("type == 'All'"), answer.query("type != 'All'")):
        assert held(table, rows["truth"], ["area", "group"]) >= 0.9
        rows = rows.query("finite_sd > 0")
        assert near(table.set_index(["area", "group"]).loc[rows.index], rows, "finite_mean", "finite_sd")


def test_benin_agrees_with_jags_and_is_not_drawn_to_its_towns():
    folder = reference("benin_strata")
    options = {"id": "commune_code", "value": "stunted", "trials": "children", "weight": "weight", "strata": "stratum"}
    result = sae.fit(
        folder / "clusters.csv", population=folder / "population.csv", psu="cluster", covariates=["urban"], **options
    )
    answer = pd.read_csv(folder / "answer.csv", dtype={"commune_code": str})
    assert near(result.table.set_index("area").loc[answer["commune_code"]], answer)
    whole = result.regions().iloc[-1]
    assert 0.257 < whole["lower"] < 0.288 < whole["upper"]  # without the strata, and the truth


def test_malawi_agrees_with_jags_and_its_sexes_are_not_taken_as_independent():
    folder = reference("subgroups_malawi")
    options = {"id": "district", "direct": "direct", "se": "se", "n": "n", "covariates": ["survey"]}
    result = sae.fit(folder / "data.csv", by="sex", nested_in="zone", **options)
    answer, gaps = (pd.read_csv(folder / f"{name}.csv") for name in ("answer", "answer_sex_gap"))
    rows = list(zip(answer["district"], answer["sex"], strict=True))
    assert near(result.table.set_index(["area", "group"]).loc[rows], answer)
    ours = result.contrast("female", "male").table.set_index("area").loc[gaps["district"]]
    assert near(ours, gaps)
    assert np.median(ours["rmse"].to_numpy() / gaps["sd_if_independent"]) < 0.8
