"""Subgroups, replicates and imputations, as R's survey and Rubin define them."""

import numpy as np
import pandas as pd
import pytest

import sae_core as sae
from sae_core.read.formats import read_table
from sae_core.running import run_job
from sae_core.study.guessing.design import find_replicates
from tests.needs import run_r
from tests.three_ways import draft_of

COLUMNS = {"id": "area", "value": "y", "weight": "w"}
CLUSTERED = COLUMNS | {"strata": "stratum", "psu": "psu"}
REPLICATED = COLUMNS | {"replicate_weights": "rep"}


def clustered(seed=0, strata=12, clusters=4):
    """Migrants live in a few of the clusters."""
    random, rows = np.random.default_rng(seed), np.arange(strata * clusters * 8)
    psu = rows // 8
    records = pd.DataFrame({"stratum": psu // clusters, "psu": psu, "area": random.integers(4, size=len(rows))})
    migrant = (random.random(psu.max() + 1) < 0.4)[psu] & (random.random(len(rows)) < 0.8)
    return records.assign(
        group=np.where(migrant, "migrant", "native"),
        w=random.uniform(20, 60, len(rows)).round(2),
        y=(50 + 4 * random.normal(size=psu.max() + 1)[psu] + 6 * random.normal(size=len(rows))).round(2),
        N=3 * clusters,
    )


def paired(both_halves):
    records = clustered(clusters=2)
    for at in range(24 if both_halves else 12):
        doubled = records["psu"] % 2 == at // 12
        records[f"rep{at + 1}"] = records["w"] * np.where(records["stratum"] == at % 12, 2.0 * doubled, 1)
    return records


def findings(table):
    return {notice.code: notice.message for notice in table.attrs["notices"] if notice.level == "warning"}


def test_subgroups_and_paired_jackknives_agree_with_r(tmp_path):
    clustered().to_csv(tmp_path / "d.csv", index=False)
    paired(False).to_csv(tmp_path / "p.csv", index=False)
    script = (
        "d <- read.csv('d.csv'); p <- read.csv('p.csv');"
        "for (f in list(NULL, ~N)) { s <- svydesign(~psu, strata = ~stratum, weights = ~w, fpc = f, data = d);"
        "for (g in c(svymean, svytotal)) cat(SE(svyby(~y, ~area, subset(s, group == 'migrant'), g)), '') };"
        "for (k in c(1, 0.3)) cat(SE(svyby(~y, ~area, svrepdesign(data = p, repweights = 'rep[0-9]', weights = ~w,"
        "type = 'other', scale = k, rscales = 1, mse = TRUE), svymean)), '')"
    )
    ours = [
        sae.direct_estimates(clustered(), **CLUSTERED, where="group=migrant", fpc=fpc, statistic=statistic)
        for fpc in (None, "N")
        for statistic in ("mean", "total")
    ]
    ours += [
        sae.direct_estimates(paired(False), **REPLICATED, replicate_method="jk2", replicate_scale=k)
        for k in (None, 0.3)
    ]
    np.testing.assert_allclose(np.ravel([one["direct_se"] for one in ours]), run_r("survey", script, tmp_path))
    assert "replicate-scheme" in findings(ours[-1]) and not findings(ours[-2])


def test_a_subgroup_is_a_domain_in_every_command():
    records = clustered().assign(x=lambda rows: rows["psu"] % 3)
    options, subgroup = CLUSTERED | {"where": "group=migrant"}, records["group"] == "migrant"
    expected = sae.direct_estimates(records.assign(y=records["y"].where(subgroup)), **CLUSTERED)["direct_se"]
    assert not np.allclose(sae.direct_estimates(records[subgroup], **CLUSTERED)["direct_se"], expected, rtol=0.01)
    margins = pd.DataFrame(
        [(a, "x", x, 900) for a in range(4) for x in range(3)], columns=["area", "variable", "category", "count"]
    )
    years = pd.concat([records.assign(year=2020), clustered(1).assign(year=2021, x=0)])
    for table in (
        sae.fit(records, **options, model="fh").table,
        sae.fit(years, **options, time="year", model="auto").table.query("time == '2020'"),
        sae.fit_ipf(records, margins=margins, **options, mse="none").table,
        sae.fit_poverty(records, census=records, **options, line=45, measure="mean", mse="none").table,
    ):
        np.testing.assert_allclose(table["direct_se"], expected)


def test_dropping_an_area_leaves_the_others_errors_alone():
    records = clustered().assign(area=lambda rows: rows["psu"] % 4)
    whole, part = (sae.direct_estimates(records, **CLUSTERED, statistic="total", drop=drop) for drop in ((), "3"))
    np.testing.assert_allclose(part["direct_se"], whole["direct_se"][:3])


def test_a_faulty_cell_in_a_row_that_was_not_chosen_stops_nothing():
    records = clustered()
    faulty = records.assign(
        w=records["w"].astype(str).mask((records["group"] == "native") & (records.index % 8 == 0), "lost")
    )
    first, second = (sae.direct_estimates(rows, **CLUSTERED, where="group=migrant") for rows in (records, faulty))
    pd.testing.assert_frame_equal(first, second)


@pytest.mark.parametrize("both_halves", [False, True])
def test_a_paired_jackknife_gives_a_totals_variance_exactly(both_halves):
    records = paired(both_halves)
    replicated = sae.direct_estimates(records, **REPLICATED, replicate_method="jk2", statistic="total")
    np.testing.assert_allclose(
        replicated["direct_se"], sae.direct_estimates(records, **CLUSTERED, statistic="total")["direct_se"]
    )
    assert [found.options["replicate_method"] for found in find_replicates(read_table(records))] == ["jk2"]


def test_multipliers_beside_a_weight_of_mean_one_are_not_read_as_weights():
    records = paired(True)
    names = [name for name in records if name.startswith("rep")]
    factors = records.assign(**records[names].div(records["w"], axis=0), w=records["w"] / records["w"].mean())
    options = REPLICATED | {"replicate_method": "jk2"}
    expected = sae.direct_estimates(records, **options)["direct_se"]
    for form in (None, "multipliers"):
        np.testing.assert_allclose(sae.direct_estimates(factors, **options, replicate_form=form)["direct_se"], expected)
    assert (
        "replicate_form=multipliers"
        in findings(sae.direct_estimates(factors, **options, replicate_form="weights"))["replicate-form"]
    )
    assert "weight" not in find_replicates(read_table(factors.assign(half=factors["psu"] % 2)))[0].options


def test_a_negative_replicate_weight_is_no_code():
    records = paired(True).round()
    records.loc[3, "rep7"] = -8
    assert not findings(sae.direct_estimates(records, **REPLICATED, replicate_method="jk2"))


def test_replicate_weights_are_found_by_their_values_and_not_by_their_names():
    records = paired(True).rename(
        columns=lambda name: f"XQ{100 + int(name[3:]):04}" if name.startswith("rep") else name
    )
    offered = findings(sae.direct_estimates(records, **COLUMNS))["unused-clusters"]
    assert "(replicate_weights=XQ)" in offered and "(replicate_method=jk2)" in offered
    named = sae.direct_estimates(records, **COLUMNS, replicate_weights="XQ", replicate_method="jk2")
    pd.testing.assert_frame_equal(named, sae.direct_estimates(paired(True), **REPLICATED, replicate_method="jk2"))
    answers = pd.DataFrame(np.random.default_rng(0).integers(0, 3, (len(records), 30))).add_prefix("q")
    assert not find_replicates(read_table(records[["area", "w", "y"]].join(answers)))


def test_clusters_are_found_by_how_alike_their_members_answer():
    records = clustered(strata=20).assign(area=lambda rows: rows["stratum"] // 4).rename(columns={"psu": "zz"})
    assert "(psu=zz)" in findings(sae.direct_estimates(records, **COLUMNS))["unused-clusters"]
    unrelated = records.assign(y=np.random.default_rng(0).permutation(records["y"]))
    assert not findings(sae.direct_estimates(unrelated, **COLUMNS))


def test_a_lonely_cluster_is_centred_on_the_mean_cluster():
    records = clustered(strata=3).query("psu <= 8").assign(area="Ash")
    totals = (records["w"] * records["y"]).groupby(records["psu"]).sum().to_numpy()
    expected = 4 * totals[:4].var(ddof=1) + 4 * totals[4:8].var(ddof=1) + (totals[8] - totals.mean()) ** 2
    assert sae.direct_estimates(records, **CLUSTERED, statistic="total")["direct_se"][0] == pytest.approx(expected**0.5)


@pytest.mark.parametrize(("mean", "words"), [(1, "scaled to the sample"), (1e6, "six implied decimals")])
def test_weights_that_are_scaled_to_the_sample_give_no_totals(mean, words):
    records = clustered().assign(w=lambda rows: mean * rows["w"] / rows["w"].mean())
    assert words in findings(sae.direct_estimates(records, **CLUSTERED, statistic="total"))["relative-weights"]
    assert not findings(sae.direct_estimates(records, **CLUSTERED))


def imputed(count=5):
    """The copies, in which a third of the answers were drawn anew."""
    records, random = (
        clustered().assign(area=lambda rows: rows["area"] + 4 * (rows["stratum"] % 3)),
        np.random.default_rng(1),
    )
    unknown = random.random(len(records)) < 0.33
    return [
        records.assign(y=(records["y"] + unknown * random.normal(0, 5, len(records))).round(2)) for _ in range(count)
    ]


def stacked(copies):
    return pd.concat([copy.assign(person=copy.index, k=at) for at, copy in enumerate(copies, 1)], ignore_index=True)


@pytest.mark.parametrize("options", [{}, {"statistic": "total", "where": "group=migrant"}])
def test_imputations_and_plausible_values_follow_rubins_rules(options, sae_command):
    copies = imputed()
    each = [sae.direct_estimates(copy, **CLUSTERED, **options) for copy in copies]
    estimates, errors = (np.array([one[name] for one in each]) for name in ("direct", "direct_se"))
    variance = (errors**2).mean(axis=0) + 1.2 * estimates.var(axis=0, ddof=1)
    copies[0].drop(columns="y").assign(**{f"pv{at}": copy["y"] for at, copy in enumerate(copies)}).to_csv(
        "pv.csv", index=False
    )
    flags = [word for name, value in (CLUSTERED | options).items() if name != "value" for word in (f"--{name}", value)]
    printed = sae_command("direct", "pv.csv", *flags, "--plausible-values", "pv0,pv1,pv2,pv3,pv4", "--out", "o.csv")
    assert printed[0] == 0, printed
    for table in (sae.direct_estimates(stacked(copies), **CLUSTERED, **options, imputation="k"), pd.read_csv("o.csv")):
        np.testing.assert_allclose(table["direct"], estimates.mean(axis=0))
        np.testing.assert_allclose(table["direct_se"] ** 2, variance)
        assert table["n"].tolist() == each[0]["n"].tolist()


def test_auto_takes_imputations_in_either_layout_and_a_project_keeps_them(tmp_path):
    copies = imputed()
    wide = copies[0].drop(columns="y").assign(**{f"pv{at}math": copy["y"] for at, copy in enumerate(copies)})
    options = CLUSTERED | {"model": "auto"}
    long = sae.fit(stacked(copies), **options, imputation="k")
    side_by_side = sae.fit(wide, **options | {"value": None}, plausible_values=list(wide.filter(like="pv")))
    pd.testing.assert_frame_equal(long.table, side_by_side.table, rtol=1e-5)
    direct = sae.direct_estimates(stacked(copies), **CLUSTERED, imputation="k")
    np.testing.assert_allclose(long.table[["direct", "direct_se"]], direct[["direct", "direct_se"]])
    project = sae.Project()
    project.add("scores", side_by_side)
    project.save(tmp_path / "p.saeproj")
    assert sae.Project.open(tmp_path / "p.saeproj").run(workers=1) == {}


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"imputation": "group"}, "does not number several whole copies"),
        ({"plausible_values": "w,N"}, "either value or plausible_values"),
        ({"plausible_values": "y"}, "two columns or more"),
        ({"replicate_scale": 0.5}, "Give replicate_weights too"),
    ],
)
def test_options_that_cannot_be_right_are_refused(options, message):
    with pytest.raises(sae.InputError, match=message):
        sae.direct_estimates(clustered(), **COLUMNS, **options)


def test_repeated_respondents_are_found_by_their_values():
    def said(records, **options):
        return findings(sae.direct_estimates(records, **CLUSTERED, **options)).get("repeated-respondents", "")

    records, copies = clustered(), stacked(imputed())
    assert "(imputation=k)" in said(copies) and "(imputation=k)" in said(
        copies.drop(columns="person").sample(frac=1, random_state=0)
    )
    assert "2 times" in said(pd.concat([records, records]))
    assert not said(copies, where="k=2") + said(copies, imputation="k") + said(records)
    unclustered = copies.drop(columns=["psu", "stratum"]).assign(
        y=lambda rows: rows["y"] + 40 * np.sin(rows["person"] ** 2)
    )
    assert list(findings(sae.direct_estimates(unclustered, **COLUMNS))) == ["repeated-respondents"]
    assert not findings(sae.direct_estimates(unclustered, **COLUMNS, imputation="k"))
    # Members of a household line up too, and few answers coincide by chance.
    assert not said(records.assign(member=records.index % 4, home=records.index // 4))
    assert not said(records.assign(y=1 * (records["y"] > 50), w=10.0))


def test_plausible_values_are_asked_about_and_the_waves_of_a_panel_are_not():
    records, random = clustered(), np.random.default_rng(2)
    noise = random.normal(0, 2.5, (5, len(records)))

    def wide(gaps):
        return records.drop(columns=["y", "N"]).assign(
            **{f"s{at}m": records["y"] + gap for at, gap in enumerate(gaps, 1)}
        )

    assert not findings(sae.direct_estimates(wide(noise.cumsum(axis=0)), **CLUSTERED | {"value": "s1m"}))
    draft = draft_of(data=wide(noise))
    draft.tell(CLUSTERED | {"value": "s1m", "covariates": []})
    (doubt,) = (found for found in run_job(draft.job()).notices if found.code == "unused-draws")
    draft.tell(doubt.answers[0].changes)
    expected = sae.direct_estimates(wide(noise), **CLUSTERED | {"value": None}, plausible_values="s1m,s2m,s3m,s4m,s5m")
    np.testing.assert_allclose(run_job(draft.job()).table["direct_se"], expected["direct_se"])
