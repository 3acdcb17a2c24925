import numpy as np
import pandas as pd
import pytest

import sae_core as sae
from sae_core.ground.job import Job
from sae_core.ground.notices import Notices
from sae_core.ground.spec.records import DirectSpec
from sae_core.study.joined import join_inputs
from tests.needs import reference, run_r

REPLICATED = {"replicate_weights": "rep"}
DESIGNS = {
    "stratified": ("stratified", {"strata": "stratum"}),
    "stratified_fpc": ("stratified", {"strata": "stratum", "fpc": "fpc"}),
    "two_stage": ("two_stage", {"psu": "psu"}),
    "two_stage_fpc": ("two_stage", {"psu": "psu", "fpc": "fpc1,fpc2"}),
    "jk1": ("jk1", REPLICATED | {"replicate_method": "jk1"}),
    "jk1_mean_centred": ("jk1", REPLICATED | {"replicate_method": "jk1", "replicate_centre": "mean"}),
    "brr": ("brr", REPLICATED | {"replicate_method": "brr"}),
    "fay": ("fay", REPLICATED | {"replicate_method": "fay", "fay": 0.3}),
    "sdr": ("sdr", REPLICATED | {"replicate_method": "sdr"}),
}
STATISTICS = {
    "mean": {"value": "api00"},
    "proportion": {"value": "met_target"},
    "total": {"value": "enroll", "statistic": "total"},
    "ratio": {"value": "api_stu", "statistic": "ratio", "denominator": "enroll"},
}
IN_R = {
    "stratified_fpc": "svydesign(~1, strata = ~stratum, fpc = ~fpc, weights = ~weight, data = d)",
    "two_stage_fpc": "svydesign(~psu + ssu, fpc = ~fpc1 + fpc2, weights = ~weight, data = d)",
    "jk1": "svrepdesign(data = d, repweights = 'rep[0-9]', weights = ~weight, type = 'JK1', scale = 14/15, mse = TRUE)",
    "fay": "svrepdesign(data = d, repweights = 'rep[0-9]', weights = ~weight, type = 'Fay', rho = 0.3, mse = TRUE)",
}
COLUMNS = {"id": "area", "value": "y", "weight": "w"}


def schools(design):
    name, options = DESIGNS[design]
    return pd.read_csv(reference("designs") / f"{name}.csv"), options | {"weight": "weight"}


def codes(table):
    return [notice.code for notice in table.attrs["notices"]]


def half_samples(lowered=0.0, strata=16, areas=20, seed=0):
    """Two clusters of ten records in each stratum, with replicates from a Hadamard matrix."""
    from scipy.linalg import hadamard

    random, rows = np.random.default_rng(seed), np.arange(20 * strata)
    records = pd.DataFrame(
        {"stratum": rows // 20, "psu": rows // 10 % 2, "area": random.integers(areas, size=len(rows))}
    )
    records = records.assign(y=random.normal(size=len(rows)), w=random.uniform(10, 30, len(rows)))
    signs = hadamard(2 * strata)[1:][records["stratum"]] * (2 * records[["psu"]].to_numpy() - 1)
    weights = records[["w"]].to_numpy() * (1 + signs * (1 - lowered))
    return records.join(pd.DataFrame(weights).rename(columns=lambda at: f"rep{at + 1}"))


@pytest.mark.parametrize("design", DESIGNS)
def test_every_statistic_agrees_with_r_under_every_design(design):
    records, options = schools(design)
    known = pd.read_csv(reference("designs") / "expected.csv").query("design == @design")
    for by, expected in known.groupby("by"):
        for name, statistic in STATISTICS.items():
            table = sae.direct_estimates(records, id=by, **options, **statistic)
            ours = table.set_index("area").loc[expected["area"]]
            errors = expected[f"{name}_se"].where((expected["n_psu"] > 1) | (name == "total"))
            np.testing.assert_allclose(ours["direct"], expected[name], rtol=1e-7)
            np.testing.assert_allclose(ours["direct_se"], errors, rtol=1e-7, atol=1e-12)
            assert "replicate-scheme" not in codes(table)


def test_medians_agree_with_r():
    script = "".join(
        f"d <- read.csv('{DESIGNS[design][0]}.csv'); s <- {declared};"
        "for (by in c('stype', 'area')) for (a in names(which(table(d[[by]]) > 5))) {"
        "q <- suppressWarnings(svyquantile(~api00, s[d[[by]] == a, ], 0.5)); cat(coef(q), SE(q), '') };"
        for design, declared in IN_R.items()
    )
    ours = []
    for design in IN_R:
        records, options = schools(design)
        for by in ("stype", "area"):
            table = sae.direct_estimates(records, id=by, value="api00", statistic="median", **options)
            ours += table.query("n > 5")[["direct", "direct_se"]].to_numpy().ravel().tolist()
    np.testing.assert_allclose(ours, run_r("survey", script, reference("designs")), rtol=1e-7)
    assert np.isfinite(ours[1::2]).sum() > 15


def test_a_cluster_that_was_certain_is_a_stratum():
    random = np.random.default_rng(1)
    records = pd.DataFrame({"area": np.repeat(list("abc"), 12), "house": np.arange(36) // 3, "y": random.random(36)})
    records = records.assign(w=5.0, towns=3, houses=20)
    staged = sae.direct_estimates(records, **COLUMNS, psu="area", ssu="house", fpc=["towns", "houses"])
    houses = records.groupby(["area", "house"])["y"].mean()
    np.testing.assert_allclose(staged["direct_se"] ** 2, (1 - 4 / 20) * houses.groupby("area").var() / 4)


@pytest.mark.parametrize(
    ("lowered", "options"),
    [
        (0.0, {"strata": "stratum", "psu": "psu"}),
        (0.0, {"strata": "area"}),
        (0.0, {"strata": "area", "fpc": "N"}),
        (0.0, REPLICATED | {"replicate_method": "brr"}),
        (0.5, REPLICATED | {"replicate_method": "fay"}),
    ],
)
def test_areas_own_variances_are_unbiased_once_their_information_is_applied(lowered, options):
    records = half_samples(lowered, areas=80)
    records = records.assign(N=records.groupby("area")["y"].transform("size") + 1 + records["area"] % 9)
    survey = join_inputs(Job.of(DirectSpec(**COLUMNS, **options), data=records), Notices())[2]
    told, ones = survey.information(), np.ones(len(records))
    # A variance is a quadratic form, so its expectation is its sum over the independent clusters' indicators.
    expected = sum(
        survey.design.variance(survey.domains, 1.0 * (survey.cluster == at), ones) for at in np.unique(survey.cluster)
    )
    shares = survey.domains.by(survey.cluster, len(survey.stratum), survey.domains.shares)
    several = told.clusters > 1
    np.testing.assert_allclose(
        (expected * told.unbiasing / told.correction)[several], shares.power(2).sum(axis=1)[several]
    )


def test_an_area_counted_in_full_is_exact_only_where_strata_lie_within_areas():
    records = pd.DataFrame({"area": list("aaabbbc"), "y": np.arange(7.0) ** 2, "w": 1.0, "N": [3, 3, 3, 9, 9, 9, 1]})
    nested = sae.direct_estimates(records, **COLUMNS, strata="area", fpc="N")
    assert nested["direct_se"].tolist() == [0, pytest.approx(np.sqrt(np.var([9, 16, 25], ddof=1) * 2 / 9)), 0]
    crossed = records.assign(area=list("aaabbdc"), stratum=records["area"])
    assert np.isnan(sae.direct_estimates(crossed, **COLUMNS, strata="stratum", fpc="N")["direct_se"][2])


def test_replicates_that_empty_an_area_or_belong_to_another_scheme_are_named():
    table = sae.direct_estimates(half_samples(areas=120), **COLUMNS, **REPLICATED, replicate_method="brr")
    (notice,) = (notice for notice in table.attrs["notices"] if notice.code == "empty-replicates")
    assert notice.level == "warning" and "of the 32 replicates give no weight" in notice.message
    table = sae.direct_estimates(half_samples(0.3), **COLUMNS, **REPLICATED, replicate_method="fay")
    assert "look like fay with a coefficient of 0.3" in " ".join(map(str, table.attrs["notices"]))


def test_a_jackknife_within_strata_is_not_taken_for_jk1_in_silence():
    records = half_samples()[["area", "y", "w", "stratum", "psu"]]
    for at in range(32):
        factor = np.where(records["stratum"] == at // 2, 2.0 * (records["psu"] != at % 2), 1)
        records[f"rep{at + 1}"] = records["w"] * factor
    table = sae.direct_estimates(records, **COLUMNS, **REPLICATED, replicate_method="jk1")
    assert "about 1.4 times too large" in " ".join(map(str, table.attrs["notices"]))


def test_auto_corrects_for_a_finite_population_once():
    records, sizes = half_samples(areas=30), pd.DataFrame({"area": range(30), "people": 25})
    options = COLUMNS | {"strata": "area", "model": "auto", "covariate_table": sizes}
    plain, corrected, counted, both = (
        sae.fit(records.assign(N=25), **options, **more).table["rmse"]
        for more in ({}, {"fpc": "N"}, {"population_size": "people"}, {"fpc": "N", "population_size": "people"})
    )
    assert (corrected / plain).mean() < 0.95
    np.testing.assert_allclose(both, counted, rtol=0.02)


def test_replicates_may_be_multipliers():
    whole = half_samples(0.5)
    factors = whole.assign(**{name: whole[name] / whole["w"] for name in whole if name.startswith("rep")})
    first, second = (sae.direct_estimates(r, **COLUMNS, **REPLICATED, replicate_method="fay") for r in (whole, factors))
    pd.testing.assert_frame_equal(first, second)


@pytest.mark.parametrize(
    ("change", "options", "message"),
    [
        ({}, REPLICATED, "replicate_method.*look like brr"),
        ({}, {"replicate_weights": "wt", "replicate_method": "brr"}, "no replicate weights.*such as 'rep'"),
        ({"rep3": np.nan}, REPLICATED | {"replicate_method": "brr"}, "'rep3'.*no replicate weight"),
        ({"w": 500}, REPLICATED | {"replicate_method": "brr"}, "not replicates of the weight 'w'"),
        ({"N": 5}, {"strata": "stratum", "fpc": "N"}, "population smaller than the sample"),
        ({"N": np.arange(320) + 900}, {"strata": "stratum", "fpc": "N"}, "more than one value within a stratum"),
        ({}, {"fpc": "stratum,psu"}, "clusters too"),
        ({}, {"statistic": "ratio"}, "denominator"),
    ],
)
def test_a_design_that_cannot_be_right_is_refused(change, options, message):
    with pytest.raises(sae.InputError, match=message):
        sae.direct_estimates(half_samples().assign(**change), **COLUMNS, **options)
