import re
from functools import cache

import numpy as np
import pandas as pd
import pytest
from scipy import integrate, stats

import sae_core as sae
from sae_core.assess.checks.poverty_checks import poverty_checks
from sae_core.assess.places.measures import measures_of, one_measure
from sae_core.assess.places.probabilities import true_value_draws
from sae_core.cli.main import main
from sae_core.ground import limits, references
from sae_core.methods.poverty import predicting
from sae_core.methods.poverty.transform import Power
from sae_core.result import record_of
from tests.needs import reference

COLUMNS = {"id": "area", "value": "income", "covariates": ["x", "kind"], "line": 2500}
NAMES = {"mean": "mean", "head-count": "head_count", "gap": "poverty_gap", "gini": "gini"}


def population(seed=0, areas=12, households=300, to_income=np.exp):
    random, area = np.random.default_rng(seed), np.repeat(np.arange(areas), households)
    everyone = pd.DataFrame({"hh": np.arange(len(area)), "area": area, "x": random.normal(area / areas).round(3)})
    everyone = everyone.assign(kind=random.choice(list("abc"), len(area)), size=random.integers(1, 7, len(area)))
    everyone["error"] = random.normal(0, 0.4, len(area))
    effects = random.normal(0, 0.15, areas)[area]
    return everyone.assign(
        income=to_income(8 + 0.3 * everyone["x"] + 0.2 * (everyone["kind"] == "b") + effects + everyone["error"])
    )


def files(everyone, share=0.1):
    survey = everyone[everyone["area"] >= 2].sample(frac=share, random_state=1)
    return survey.drop(columns="error"), everyone.drop(columns=["income", "error"])


SURVEY, CENSUS = files(population())


def fit(survey=SURVEY, census=CENSUS, **options):
    return sae.fit_poverty(survey, census=census, workers=1, **COLUMNS | {"mse": "none"} | options)


@cache
def with_intervals():
    return fit(
        CENSUS.merge(SURVEY), CENSUS.assign(half=CENSUS["area"] % 2), mse="bootstrap", replicates=100, region="half"
    )


def measure(result, key):
    return result.details["measures"].query("measure == @key").reset_index()


def said(result, code):
    return " ".join(notice.message for notice in result.notices if notice.code == code)


@pytest.mark.parametrize(("link", "closed", "simulated"), [(None, "census_eb", "emdi"), ("id", "eb", "sae")])
def test_the_austrian_reference(link, closed, simulated):
    folder = reference("poverty")
    expected, errors = pd.read_csv(folder / "expected.csv"), pd.read_csv(folder / "expected_mse.csv")
    covariates = "eqsize,cash,self_empl,age_ben"
    options = {"covariates": covariates, "line": 11000, "link": link, "mse": "bootstrap", "replicates": 200}
    result = fit(folder / "units.csv", folder / "census.csv", **options)
    known = pd.read_json(folder / "expected.json")["reml"]
    assert [result.parameters["sigma2_u"], result.parameters["sigma2_e"], *result.coefficients["estimate"]] == (
        pytest.approx([known["sigma2_u"], known["sigma2_e"], *known["beta"]], rel=1e-5)
    )
    for key, name in NAMES.items():
        ours = measure(result, key)
        if key == "gini":
            np.testing.assert_allclose(ours["estimate"], expected[f"{simulated}_gini"], atol=0.006)
        else:
            column = expected[f"{closed}_{name}"]
            np.testing.assert_allclose(ours["estimate"], column, atol=1e-5 * column.std(), rtol=0)
        if f"{closed}_{name}" in errors:
            assert (ours["mse"] / errors[f"{closed}_{name}"]).mean() == pytest.approx(1, abs=0.15)


@pytest.mark.parametrize("transform", [Power(), Power(shift=900), Power(50, 0.4), Power(power=1)])
def test_a_households_expectations_are_the_integrals(transform):
    line, centre = 2500, transform.forward(np.array([1500.0, 3000.0, 9000.0]))
    spread = float(centre[1] - centre[0]) / 3

    def integral(middle, function):
        ends = middle - 9 * spread, middle + 9 * spread
        integrand = lambda t: function(transform.inverse(t)) * stats.norm.pdf(t, middle, spread)  # noqa: E731
        return integrate.quad(integrand, *ends, points=[transform.forward(line)])[0]

    functions = [*(lambda y, k=k: (y < line) * (1 - y / line) ** k for k in range(3)), lambda y: y]
    expected = [[integral(middle, function) for middle in centre] for function in functions]
    np.testing.assert_allclose(transform.expected(centre, spread, line), expected, rtol=1e-4, atol=1e-8)


@pytest.mark.parametrize("options", [{"link": "hh"}, {"transform": "box-cox", "power": 0.3}])
@pytest.mark.parametrize("households", [60, 400])
def test_all_six_measures_and_their_noise_match_a_census_simulated_household_by_household(
    options, households, monkeypatch
):
    survey, census = files(population(areas=6, households=households), 0.3)
    kept = []
    monkeypatch.setattr(predicting, "Prediction", lambda *parts: kept.append(parts) or _PREDICTION(*parts))
    result = fit(survey, census, household_size="size", **options)
    (_, condensed, shape), transform = kept[0], Power(power=options.get("power", 0))
    beta, sigma2_u, sigma2_e = (
        result.coefficients["estimate"].to_numpy(),
        *map(result.parameters.get, ("sigma2_u", "sigma2_e")),
    )

    def predicted(rows):
        return beta[0] + beta[1] * rows["x"] + beta[2] * (rows["kind"] == "b") + beta[3] * (rows["kind"] == "c")

    own, area, random = survey[survey["area"] == 3], census[census["area"] == 3], np.random.default_rng(0)
    gamma = sigma2_u / (sigma2_u + sigma2_e / len(own))
    centre = (predicted(area) + gamma * (transform.forward(own["income"]) - predicted(own)).mean()).to_numpy()
    known = own.set_index("hh")["income"].reindex(area["hh"] if "link" in options else [-1] * len(area)).to_numpy()

    def censuses(doubt):
        working = centre + random.normal(0, doubt**0.5, (3000, 1)) + random.normal(0, sigma2_e**0.5, (3000, len(area)))
        incomes = np.sort(np.where(np.isnan(known), transform.inverse(working), known).repeat(area["size"], axis=1))
        short, count = np.maximum(1 - incomes / 2500, 0), incomes.shape[1]
        gini = 2 * incomes @ np.arange(1, count + 1) / (count * incomes.sum(axis=1)) - (count + 1) / count
        return np.array(
            [*(v.mean(axis=1) for v in (short > 0, short, short**2, incomes)), np.median(incomes, axis=1), gini]
        )

    ours = result.details["measures"].query("area == '3'")["estimate"]
    simulated = censuses(sigma2_u * (1 - gamma))
    assert (np.abs(ours - simulated.mean(axis=1)) < 0.15 * simulated.std(axis=1)).all()
    np.testing.assert_allclose(shape.noise[:, 3], censuses(0)[4:].std(axis=1), rtol=0.08)
    assert condensed.people[3] == area["size"].sum() == result.table["population"][3]


_PREDICTION = predicting.Prediction


def test_weights_undo_a_design_that_favours_the_poor():
    everyone = population(areas=40, households=500)
    chance = np.where(everyone["error"] < -0.2, 0.3, 0.08)
    survey = everyone.assign(w=1 / chance)[np.random.default_rng(0).random(len(everyone)) < chance]
    truth = (everyone["income"] < 2500).mean()
    weighted, plain = (fit(survey, everyone, weight=weight).table["estimate"].mean() for weight in ("w", None))
    assert abs(weighted - truth) < 0.015 and plain - truth > 0.1


def test_the_variance_between_clusters_is_found_and_not_taken_for_the_areas():
    survey = population(areas=60, households=48).assign(psu=lambda rows: rows["hh"] // 12)
    survey["income"] *= np.exp(np.random.default_rng(1).normal(0, 0.2, 240))[survey["psu"]]
    clustered, plain = fit(survey, survey, psu="psu"), fit(survey, survey)
    assert clustered.parameters["cluster_share"] == pytest.approx(0.2, abs=0.05)
    assert clustered.parameters["sigma2_u"] < plain.parameters["sigma2_u"] - 0.005  # a quarter of theirs is 0.01


def test_where_areas_spreads_differ_the_ginis_intervals_widen():
    everyone = population(areas=40)
    uneven = everyone.assign(income=everyone["income"] * np.exp(0.4 * everyone["error"] * (everyone["area"] % 3 - 1)))
    ginis = (measure(fit(*files(rows), mse="bootstrap", replicates=40), "gini") for rows in (everyone, uneven))
    narrow, wide = ((rows["upper"] - rows["lower"]).mean() for rows in ginis)
    assert wide > 2 * narrow


def test_the_transforms_parameter_is_found():
    shifted = fit(*files(population(to_income=lambda t: np.exp(t) - 1500), 1.0), transform="shifted-log")
    assert shifted.parameters["shift"] == pytest.approx(1500, rel=0.2) and not said(shifted, "not-normal")
    squares = files(population(to_income=lambda t: (22 * (t - 5.5)) ** 2), 1.0)
    assert fit(*squares, transform="box-cox").parameters["power"] == pytest.approx(0.5, abs=0.1)


def test_the_line_may_be_a_share_of_the_median_person():
    result = fit(line=None, line_share=0.6, household_size="size")
    median = np.quantile(SURVEY["income"], 0.5, weights=SURVEY["size"], method="inverted_cdf")
    assert result.parameters["line"] == pytest.approx(0.6 * median)


def test_the_overall_gini_is_the_surveys_own_and_no_area_is_held_against_it():
    result, incomes = fit(measure="gini", mse="bootstrap", replicates=20), SURVEY["income"].to_numpy()
    gini = np.abs(incomes[:, None] - incomes).mean() / (2 * incomes.mean())
    told = result.describe("All areas")
    assert float(re.search(r"estimated at ([\d.]+);", told)[1]) == pytest.approx(gini, abs=5e-4)
    assert "is the survey's own" in told and "clearly" not in told


def test_the_direct_gini_and_its_error_agree_with_the_jackknife():
    survey = population(areas=3, households=400)
    direct, incomes = measure(fit(survey, survey), "gini").iloc[1], survey.query("area == 1")["income"].to_numpy()
    gaps = np.abs(incomes[:, None] - incomes).sum(axis=1)
    assert direct["direct"] == pytest.approx(gaps.sum() / (2 * 400 * incomes.sum()))
    left_out = (gaps.sum() - 2 * gaps) / (2 * 399 * (incomes.sum() - incomes))
    assert direct["direct_se"] == pytest.approx(np.sqrt(399 * left_out.var()), rel=0.02)


def test_a_census_in_pieces_or_in_another_order_gives_the_same_figures(tmp_path):
    shuffled = CENSUS.sample(frac=1, random_state=0)
    shuffled[:1000].to_parquet(tmp_path / "first.parquet")
    shuffled[1000:].to_csv(tmp_path / "rest.csv", index=False)
    options = {"link": "hh", "mse": "bootstrap", "replicates": 20}
    parts = fit(SURVEY[::-1], [tmp_path / "first.parquet", tmp_path / "rest.csv"], **options)
    pd.testing.assert_frame_equal(parts.details["measures"], fit(**options).details["measures"], rtol=1e-4)


def test_a_data_frame_may_be_larger_than_a_table(monkeypatch):
    whole = fit()
    monkeypatch.setattr(limits, "ROWS", 1000)
    pd.testing.assert_frame_equal(fit().table, whole.table)


def test_an_area_that_was_surveyed_in_full_is_known():
    everyone = population(households=40)
    survey = everyone[(everyone["area"] == 0) | (everyone["hh"] % 4 == 0)]
    rows = fit(survey, everyone, link="hh", mse="bootstrap", replicates=20).details["measures"].query("area == '0'")
    np.testing.assert_allclose(rows["rmse"], 0, atol=1e-9)
    known = rows.query("measure != 'median'")
    for column in ("estimate", "lower", "upper"):
        np.testing.assert_allclose(known[column], known["direct"], rtol=1e-5)


def test_a_covariate_may_be_a_fact_about_the_area():
    facts = pd.DataFrame({"area": range(12), "rain": np.arange(12) % 5})
    merged = fit(SURVEY.merge(facts), CENSUS.merge(facts), covariates="x,rain")
    pd.testing.assert_frame_equal(fit(covariate_table=facts, covariates="x,rain").table, merged.table)


def test_every_measure_has_joint_draws_and_regions_in_a_reopened_project(tmp_path):
    project = sae.Project()
    project.add("map", with_intervals())
    project.save(tmp_path / "p.saeproj")
    record = record_of(sae.Project.open(tmp_path / "p.saeproj").results["map"])
    for key in measures_of(record):
        shown = one_measure(record, key)
        table, draws = shown.table, true_value_draws(shown)
        pd.testing.assert_series_equal(table["estimate"], measure(with_intervals(), key)["estimate"])
        inside = (table[["lower"]].to_numpy() <= draws) & (draws <= table[["upper"]].to_numpy())
        assert inside.mean() == pytest.approx(0.95, abs=0.02) and table["region"].tolist() == ["0", "1"] * 6
    assert np.corrcoef(draws)[np.triu_indices(12, 1)].mean() > 0.3  # every Gini hangs on the same σₑ
    np.testing.assert_allclose(record.table["total"], 300 * record.table["estimate"])


def test_covariates_that_differ_between_the_files_are_named():
    assert not said(fit(), "census-differs")
    moved = fit(census=CENSUS.assign(x=CENSUS["x"] + 0.5, kind=CENSUS["kind"].replace("c", "a")))
    assert [check.concern for check in poverty_checks(record_of(moved))] == [True, False, False]
    assert not moved.details["covariates"]["alike"].any()
    assert "'x' is at most" in said(moved, "census-differs") and "'kind' is 'c'" in said(moved, "census-differs")


def test_wild_values_and_a_line_in_other_units_are_warned_of():
    assert "such as 30" in said(fit(census=CENSUS.assign(x=CENSUS["x"].mask(CENSUS["hh"] == 5, 30))), "extrapolation")
    assert "No household" in said(fit(line=0.6), "line-out-of-range")
    two_humps = SURVEY.assign(income=SURVEY["income"] / np.where(SURVEY["hh"] % 15 == 0, 200, 1))
    assert said(result := fit(two_humps, line=1500), "not-normal") and "too high" in said(result, "poverty-misfit")


def test_incomplete_households_are_counted_and_an_empty_area_has_no_estimate():
    result = fit(census=CENSUS.assign(x=CENSUS["x"].mask(CENSUS["area"] == 0)), mse="bootstrap", replicates=20)
    assert "300 of 3,600 records" in said(result, "missing-records") and "'0'" in said(result, "no-households")
    assert result.details["measures"].groupby("area")[["estimate", "mse", "lower"]].count().sum(axis=1).to_dict() == {
        str(area): 18 * (area > 0) for area in range(12)
    }


@pytest.mark.parametrize(
    ("survey", "census", "options", "message"),
    [
        (SURVEY.assign(income=SURVEY["income"].mask(SURVEY["x"] > 2, 0)), CENSUS, {}, "0 or less.*row.*shifted-log"),
        (SURVEY.assign(income=SURVEY["income"] - 2000), CENSUS, {"transform": "box-cox"}, "add more than"),
        (SURVEY, CENSUS.assign(kind=CENSUS["kind"].mask(CENSUS["hh"] == 9, "d")), {}, "category 'd'.*Recode"),
        (SURVEY, CENSUS[CENSUS["area"] != 7], {}, "1 area with no household in 'the census': '7'.*drop"),
        (SURVEY, CENSUS.drop(columns="x"), {}, "'x' is in 'the data' but not in 'the census'"),
        (SURVEY, CENSUS.assign(x=1000 * CENSUS["x"]), {}, "absurd.*units"),
        (SURVEY, CENSUS.assign(hh=CENSUS["hh"] + 9000), {"link": "hh"}, "Only 0 of"),
        (SURVEY, CENSUS, {"link": "kind"}, "an id twice"),
        (SURVEY.assign(x=np.log(SURVEY["income"])), CENSUS, {}, "explain 'income' entirely"),
        (SURVEY[SURVEY["area"] < 4], CENSUS, {}, "needs 3 areas"),
        (SURVEY, CENSUS, {"line": None}, "Give the poverty line"),
    ],
)
def test_what_cannot_be_fitted_names_the_cause_and_the_remedy(survey, census, options, message):
    with pytest.raises(sae.InputError, match=message):
        fit(survey, census, **options)


def test_a_project_refers_to_a_large_census_and_knows_it_again(tmp_path, monkeypatch, capsys):
    monkeypatch.setattr(references, "HELD_UP_TO", 1000)
    monkeypatch.chdir(tmp_path)
    (tmp_path / "far").mkdir()
    SURVEY.to_csv("s.csv", index=False)
    CENSUS.to_csv("far/c.csv", index=False)
    flags = "--id area --value income --covariates x --line 2500 --measure gap --mse none --project p.saeproj"
    assert main(["poverty", "s.csv", "--census", "far/c.csv", *flags.split()]) == 0
    assert "a project refers to it" in capsys.readouterr().err
    assert sae.Project.open("p.saeproj").run(workers=1) == {}
    uploaded = sae.Project.open(sae.File("p.saeproj", content=(tmp_path / "p.saeproj").read_bytes()))
    assert "only refers to the census" in str(uploaded.run(workers=1))

    CENSUS.assign(x=CENSUS["x"][::-1].to_numpy()).to_csv("far/c.csv", index=False)
    changed = sae.Project.open("p.saeproj")
    assert "missing or has changed" in str(changed.run(workers=1)) and len(changed.results) == 1
    changed.save("again.saeproj")
    CENSUS.to_csv("c.csv", index=False)
    assert sae.Project.open("again.saeproj").run(workers=1) == {}


def test_a_project_holds_only_the_columns_in_use_of_a_large_frame(tmp_path, monkeypatch):
    monkeypatch.setattr(references, "HELD_UP_TO", 1000)
    project = sae.Project()
    project.add("map", result := fit())
    project.save(tmp_path / "p.saeproj")
    again = sae.Project.open(tmp_path / "p.saeproj")
    again.plan("people", like="map", household_size="size")
    assert list(again.run(workers=1)) == ["people"]
    pd.testing.assert_frame_equal(again.results["map"].table, result.table)


def test_an_area_that_loses_many_households_to_missing_values_is_named():
    holed = CENSUS.assign(x=CENSUS["x"].mask((CENSUS["hh"] < 240) | (CENSUS["hh"] % 50 == 0)))
    assert "In 1 area, many households" in (message := said(fit(census=holed), "census-incomplete"))
    assert "80% in '0'" in message


def test_a_sample_of_the_census_is_not_taken_for_the_whole_in_silence():
    assert "more households than" in said(fit(census=CENSUS[::20]), "census-partial")
    assert "weights add up to 30,000" in said(fit(SURVEY.assign(w=100), weight="w"), "census-partial")
    assert not said(fit(SURVEY.assign(w=10 * SURVEY["size"]), weight="w"), "census-partial")


def test_a_census_that_names_its_areas_otherwise_is_not_joined_by_its_household_numbers():
    found = fit(census=CENSUS.rename(columns={"area": "district"}))
    assert "taken from the column 'district'" in said(found, "census-id")
    np.testing.assert_allclose(found.table["estimate"], fit().table["estimate"])
