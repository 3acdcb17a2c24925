import numpy as np
import pandas as pd
import pytest

import sae_core as sae
from sae_core.present.view.settings import Presentation
from sae_core.present.words.explanations import extremes
from sae_core.result import record_of
from tests import made
from tests.needs import run_r


def respondents(seed=0, size=600, areas=15):
    random = np.random.default_rng(seed)
    table = pd.DataFrame(
        {
            "area": random.integers(1, areas + 1, size),
            "sex": random.choice(["f", "m"], size),
            "age": random.integers(16, 90, size),
            "w": random.uniform(5, 20, size).round(2),
            "stratum": random.integers(0, 4, size),
            "psu": random.integers(0, 9, size),
        }
    )
    effects = random.normal(0, 2, areas + 1)[table["area"]]
    return table.assign(
        y=(40 + 3 * (table["sex"] == "m") + 6 * (table["age"] >= 65) + effects + random.normal(0, 4, size)).round(3)
    )


def margins(areas=18):
    random, rows = np.random.default_rng(1), []
    for area in range(1, areas + 1):
        for variable, categories in (("sex", ["f", "m"]), ("age", ["16-24", "25-64", "65+"])):
            counts = random.multinomial(1000, random.dirichlet([8] * len(categories)))
            rows += [(area, variable, *pair) for pair in zip(categories, counts, strict=True)]
    return pd.DataFrame(rows, columns=["area", "variable", "category", "count"])


RECORDS, MARGINS = respondents(), margins()
COLUMNS = {"id": "area", "value": "y", "weight": "w"}


def ipf(records=RECORDS, table=MARGINS, **options):
    return sae.fit_ipf(records, margins=table, **COLUMNS | options)


def test_strata_and_clusters_agree_with_rs_survey(tmp_path):
    records = RECORDS.assign(y=RECORDS["y"].mask(RECORDS.index % 17 == 0))
    records.to_csv(tmp_path / "r.csv", index=False)
    design = "svydesign(~psu, strata = ~stratum, weights = ~w, nest = TRUE, data = read.csv('r.csv'))"
    expected = run_r("survey", f"b <- svyby(~y, ~area, {design}, svymean, na.rm = TRUE); cat(b$y, b$se)", tmp_path)
    table = sae.direct_estimates(records, strata="stratum", psu="psu", **COLUMNS)
    np.testing.assert_allclose([*table["direct"], *table["direct_se"]], expected, rtol=1e-9)
    assert list(table.columns) == ["area", "n", "weight_sum", "direct", "direct_se", "unit_variance"]
    assert "36 of 600 records" in str(table.attrs["notices"])


def test_one_respondent_has_no_variance_and_proportions_work():
    table = sae.direct_estimates(
        pd.DataFrame({"a": list("xxxxy"), "y": ["Yes", "no", "No", False, True]}), id="a", value="y"
    )
    assert table["direct"].tolist() == [0.25, 1]
    assert table["unit_variance"][0] == pytest.approx(0.25)
    assert table[["direct_se", "unit_variance"]].iloc[1].isna().all()


def test_records_feed_an_area_model_in_one_step():
    aggregated = sae.direct_estimates(RECORDS, **COLUMNS)
    made.same(sae.fit(RECORDS, **COLUMNS), sae.fit(aggregated, id="area", direct="direct", se="direct_se"))
    only_direct = sae.fit(RECORDS, model="direct", **COLUMNS).table
    np.testing.assert_allclose(only_direct[["estimate", "rmse"]], aggregated[["direct", "direct_se"]])


def test_bootstrap_smoothing_resamples_the_records():
    table = sae.fit(RECORDS, smooth_variance="bootstrap", **COLUMNS).details["variances"]
    ratio = table["used"] / table["raw"] / (1 - 1 / table["size"])
    np.testing.assert_allclose(ratio, 1, atol=0.015)
    assert ratio.std() > 1e-4


def test_raking_cells_equals_raking_records():
    result = ipf()
    classes = {"sex": RECORDS["sex"], "age": pd.cut(RECORDS["age"], [0, 24, 64, 200], labels=["16-24", "25-64", "65+"])}
    exported = result.weights()
    for area in (1, 18):
        weights = RECORDS["w"].to_numpy(copy=True)
        for _ in range(100):
            for _, (_, variable, category, count) in MARGINS[MARGINS["area"] == area].iterrows():
                weights[classes[variable] == category] *= count / weights[classes[variable] == category].sum()
        assert result.table["estimate"][area - 1] == pytest.approx(np.average(RECORDS["y"], weights=weights), rel=1e-9)
        own = exported[exported["area"] == str(area)]
        np.testing.assert_allclose(own["weight"], weights[own["row"] - 1], rtol=1e-8)
    np.testing.assert_allclose(result.details["margins"]["fitted"], result.details["margins"]["target"], rtol=1e-7)
    table = result.table
    assert table["sampled"].tolist() == [True] * 15 + [False] * 3
    np.testing.assert_allclose(table["gain"], 1 - table["mse"] / table["direct_se"] ** 2)


def test_the_bootstrap_model_agrees_with_lme4_and_its_mse_with_the_closed_form(tmp_path):
    RECORDS.to_csv(tmp_path / "r.csv", index=False)
    script = (
        "m <- lmer(y ~ cut(age, c(0, 24, 64, 200)) + sex + (1 | area), read.csv('r.csv')); "
        "cat(as.data.frame(VarCorr(m))$vcov, fixef(m))"
    )
    between, within, *beta = run_r("lme4", script, tmp_path)
    result = ipf(replicates=20_000)
    assert [*result.parameters.values(), *result.coefficients["estimate"]] == pytest.approx(
        [between, within, *beta], rel=1e-4
    )
    shares = (
        result.weights().pivot(index="area", columns="row", values="weight").loc[result.table["area"]].to_numpy() / 1000
    )
    by_area = shares @ np.eye(18)[RECORDS["area"] - 1] - np.eye(18)
    np.testing.assert_allclose(
        result.table["mse"], between * (by_area**2).sum(axis=1) + within * ((shares**2).sum(axis=1) + 1e-3), rtol=0.04
    )


@pytest.mark.parametrize("key", ["area", None])
def test_a_national_sample_gives_the_same_estimates_and_says_why_it_has_no_mse(key):
    national = ipf(RECORDS.drop(columns="area"), id=key)
    np.testing.assert_allclose(national.table["estimate"], ipf(mse="none").table["estimate"])
    assert national.table[["mse", "lower", "direct"]].isna().all(axis=None) and not national.table["sampled"].any()
    assert any("MSE needs each record's area" in notice.message for notice in national.notices)
    assert len(national.diagnostics()) and "estimated at" in national.describe("1")
    with pytest.raises(sae.InputError, match=r"no probabilities.*MSE needs each record's area"):
        national.probability_above(1)
    assert set(extremes(record_of(national), Presentation())[0]["Likely range"]) == {"not known"}
    with pytest.raises(sae.InputError, match="no column 'arae'"):
        ipf(id="arae")


def test_totals_ratios_and_medians_are_those_of_the_synthetic_population():
    weights = ipf(mse="none").weights().query("area == '3'")
    people, w = RECORDS.iloc[weights["row"] - 1], weights["weight"].to_numpy()
    for options, expected in (
        ({"statistic": "total"}, w @ people["y"]),
        ({"statistic": "ratio", "denominator": "age"}, w @ people["y"] / (w @ people["age"])),
        ({"statistic": "median"}, np.quantile(people["y"], 0.5, weights=w, method="inverted_cdf")),
    ):
        assert ipf(**options).table["estimate"][2] == pytest.approx(expected)
    np.testing.assert_allclose(ipf(statistic="total").table["rmse"], 1000 * ipf().table["rmse"])


def test_a_log_outcome_is_compared_on_the_original_scale():
    records = RECORDS.assign(y=np.exp(RECORDS["y"] / 8))
    logged, plain = ipf(records, transform="log", replicates=4000), ipf(records, mse="none")
    table = logged.table
    np.testing.assert_allclose(table["estimate"], plain.table["estimate"])
    assert (table["rmse"] / table["estimate"]).mean() == pytest.approx(np.sqrt(logged.parameters["sigma2_u"]), rel=0.12)
    assert ((table["upper"] - table["estimate"]) > (table["estimate"] - table["lower"])).all()


def test_other_covariates_come_with_their_population_means():
    means = pd.DataFrame({"area": range(1, 19), "age": 52.0})
    assert list(ipf(covariates=["age"], covariate_table=means).coefficients.index) == ["intercept", "age"]
    with pytest.raises(sae.InputError, match="covariate_table"):
        ipf(covariates=["age"])


@pytest.mark.parametrize("joint", [":", "_", "="])
def test_wide_margins_equal_long_ones(joint):
    wide = MARGINS.assign(heading=MARGINS["variable"] + joint + MARGINS["category"]).pivot(
        index="area", columns="heading", values="count"
    )
    made.same(ipf(table=wide), ipf())


@pytest.mark.parametrize(
    ("labels", "classes"),
    [
        (["<25", "[25, 65)", ">=65"], []),
        (["under 25", "25 to 64", "65 and over"], []),
        (["young", "adult", "old"], ["age:young<25<=adult<=64<old"]),
    ],
)
def test_numbers_are_cut_by_the_margins_labels_or_by_a_rule(labels, classes):
    renamed = MARGINS.replace(dict(zip(["16-24", "25-64", "65+"], labels, strict=True)))
    np.testing.assert_allclose(ipf(table=renamed, classes=classes).table["estimate"], ipf().table["estimate"])


def test_classes_that_overlap_or_leave_values_out_are_refused():
    with pytest.raises(sae.InputError, match=r"'age'.*edge of two classes"):
        ipf(table=MARGINS.replace("16-24", "16-25"))
    with pytest.raises(sae.InputError, match=r"'sex'.*no category of the margins.*'x' in row 1"):
        ipf(RECORDS.assign(sex=["x", *RECORDS["sex"][1:]]))


def test_margins_that_disagree_are_rescaled():
    result = ipf(table=MARGINS.assign(count=MARGINS["count"] * np.where(MARGINS["variable"] == "sex", 1.01, 1)))
    np.testing.assert_allclose(result.table["estimate"], ipf().table["estimate"])
    assert "1.0%" in made.notice(result, "margins-rescaled")


def test_a_total_row_among_the_records_is_left_out():
    total = pd.DataFrame(
        {"area": ["Total"], "age": RECORDS["age"].sum(), "sex": "all", "y": RECORDS["y"].sum(), "w": 1}
    )
    made.same(ipf(pd.concat([RECORDS, total])), ipf())


def test_an_empty_zone_has_no_estimate():
    result = ipf(table=MARGINS.assign(count=MARGINS["count"] * (MARGINS["area"] != 17)))
    assert result.table["estimate"].isna().tolist() == [area == 17 for area in range(1, 19)]
    assert "'17'" in made.notice(result, "empty-zones")


def test_a_category_without_respondents_is_named():
    result = ipf(RECORDS[RECORDS["age"] > 24])
    assert "'16-24' of 'age'" in made.notice(result, "no-respondents")
    assert result.table["estimate"].notna().all()


def test_margins_that_cannot_be_met_are_reported_by_area():
    result = ipf(RECORDS[(RECORDS["sex"] == "m") == (RECORDS["age"] > 64)], mse="none")
    assert not result.converged
    assert "ipf-not-converged" in made.codes(result)
    assert (result.table["margin_error"][~result.table["converged"]] > 1e-4).all()


def test_the_order_of_records_and_margins_changes_nothing():
    made.same(ipf(RECORDS.sample(frac=1, random_state=1), MARGINS.sample(frac=1, random_state=2)), ipf(), 1e-9)
