"""Microdata as it really comes: each kind of misreading is a doubt, and a sound file that resembles it is none."""

import io

import numpy as np
import pandas as pd
import pytest

import sae_core as sae
from sae_core.ground.job import Job
from sae_core.ground.spec.records import DirectSpec
from sae_core.study.direct_table import direct_table

RANDOM, SIZE = np.random.default_rng(11), 1500
CHANCE, NOISE = RANDOM.random(SIZE), RANDOM.normal(size=SIZE)
PAID = pd.DataFrame({"a": np.arange(SIZE) // 75, "w": RANDOM.uniform(20, 60, SIZE).round(3)})
PAID = PAID.assign(k=RANDOM.integers(18, 70, SIZE), y=2 * np.exp(6.3 + 0.6 * NOISE).round())
ASKED = PAID.assign(y=1 * (NOISE > 0.5))
OPTIONS = {"id": "a", "value": "y", "weight": "w"}


def estimates(table, **options):
    return direct_table(Job.of(DirectSpec.from_options(OPTIONS | options), data=table))


def doubts(table, **options):
    return {found.code: found for found in estimates(table, **options).attrs["notices"] if found.question}


def coded(table, code, share=0.08):
    return table.assign(y=table["y"].mask(share > CHANCE, code))


def people():
    """A row for each member of a household, with the household's answer."""
    table = PAID.assign(h=np.arange(SIZE)).loc[PAID.index.repeat(1 + (4 * CHANCE).astype(int))].reset_index(drop=True)
    return table.assign(k=table.index * 7 % 80)


def items():
    bought = (
        PAID.assign(item=name, y=PAID["y"] * times)[np.roll(CHANCE, times) < 0.7]
        for name, times in (("fuel", 1), ("food", 3), ("rent", 2))
    )
    return pd.concat(bought, ignore_index=True)


def villages():
    village = np.arange(SIZE) // 15
    return PAID.assign(v=village % 5, y=(50 + 5 * NOISE[village] + 8 * np.roll(NOISE, 700)).round(1))


def classes(*columns):
    return ASKED.assign(k=ASKED["k"] // 25).groupby(["a", *columns], as_index=False)


def stata(table, labels):
    table.to_stata(stream := io.BytesIO(), write_index=False, value_labels={"y": labels})
    return sae.File("survey.dta", content=stream.getvalue())


MISREAD = {
    "0 for those not asked": (coded(ASKED.assign(y=ASKED["y"] + 1), 0), "coded-answers"),
    "2 for don't know": (coded(ASKED, 2), "coded-answers"),
    "1 and -1": (ASKED.assign(y=2 * ASKED["y"] - 1), "coded-answers"),
    "only the refusal is labelled": (stata(ASKED.assign(y=2 - ASKED["y"]), {9: "Missing"}), "coded-answers"),
    "a code among the amounts": (coded(PAID, 999), "suspected-codes"),
    "gaps filled with the mean": (coded(PAID, 1312.4, 0.3), "suspected-codes"),
    "0 for no score": (coded(PAID.assign(y=(500 + 60 * NOISE).round()), 0), "suspected-codes"),
    "one slip of the keys": (coded(PAID, 41204120, CHANCE.min() * 1.01), "suspected-codes"),
    "months and years": (coded(PAID, PAID["y"] * 12, 0.3), "mixed-units"),
    "a few years, with a column": (coded(PAID, PAID["y"] * 12, 0.02).assign(p=CHANCE < 0.02), "mixed-units"),
    "a skipped question": (coded(ASKED, np.nan, 0.4).assign(f=1 + (CHANCE < 0.4)), "skipped-question"),
    "weights with gaps": (ASKED.assign(w=ASKED["w"].mask((CHANCE < 0.4) & (NOISE > 0))), "incomplete-records"),
    "weights on two scales": (ASKED.assign(w=ASKED["w"] * np.where(CHANCE < 0.5, 1e6, 1)), "weight-scales"),
    "a subsample's weight": (coded(ASKED, np.nan, 0.5).assign(u=2 * PAID["w"][CHANCE >= 0.5]), "other-weight"),
    "a row for each member": (people(), "unused-clusters"),
    "and no household id": (people().drop(columns="h"), "unused-clusters"),
    "clusters numbered within areas": (villages(), "unused-clusters"),
    "a row for each item bought": (items(), "repeated-respondents"),
    "feet and inches": (
        PAID.assign(y=np.divmod((68 + 4 * NOISE).round(), 12)[0] * 88 + (68 + 4 * NOISE).round()),
        "coded-answers",
    ),
    "rates by age": (classes("k").agg(y=("y", "mean"), w=("w", "sum")), "grouped-rows"),
    "counts by answer": (classes("k", "y")["w"].sum(), "grouped-rows"),
    "part of the file twice": (pd.concat([PAID, PAID[:600]], ignore_index=True), "repeated-respondents"),
    "areas numbered within regions": (
        PAID.assign(r=PAID["a"] // 12 + PAID["a"] // 17, a=PAID["a"] % 12 % np.where(PAID["a"] < 17, 99, 5)),
        "merged-places",
    ),
}
SOUND = {
    "a rare count": PAID.assign(y=RANDOM.poisson(0.08, SIZE)),
    "amounts in round hundreds, and none": coded(PAID.assign(y=PAID["y"].round(-2)), 0, 0.2),
    "top codes replaced by their means": coded(PAID, 13000 + PAID["a"], 0.03),
    "a long tail": PAID.assign(y=np.exp(5 + 1.4 * NOISE).round()),
    "columns made from the answers": PAID.assign(low=PAID["y"] < 600, yearly=52 * PAID["y"].round(-1)),
    "weights that heap up": ASKED[["a", "y"]].assign(w=PAID["w"].mask(CHANCE < 0.4, 25.5 + ASKED["y"])),
    "half did not answer": coded(ASKED, np.nan, 0.5),
    "weights that differ by area": ASKED.assign(w=ASKED["w"] * np.where(ASKED["a"] < 10, 200, 1)),
    "members who answer for themselves": people().assign(y=lambda table: RANDOM.normal(size=len(table))),
    "respondents numbered within areas": PAID.assign(no=np.arange(SIZE) % 75).query("no < 12"),
    "fieldwork over New Year": ASKED.assign(
        year=2018 + (CHANCE < 0.5), m=np.where(CHANCE < 0.5, 1, 11) + ASKED["k"] % 2
    ),
    "labels in Spanish": stata(ASKED.assign(y=2 - ASKED["y"]), {1: "Sí", 2: "No"}),
}


@pytest.mark.parametrize("kind", MISREAD)
def test_a_misreading_is_a_doubt(kind):
    table, code = MISREAD[kind]
    assert list(doubts(table)) == [code]


@pytest.mark.parametrize("kind", SOUND)
def test_a_sound_file_raises_none(kind):
    assert not doubts(SOUND[kind])


@pytest.mark.parametrize(
    ("kind", "meant", "options"),
    [
        ("0 for those not asked", coded(ASKED, np.nan), {}),
        ("2 for don't know", coded(ASKED, np.nan), {}),
        ("1 and -1", ASKED, {}),
        ("2 for don't know", ASKED.assign(y=1 * (coded(ASKED, 2)["y"] == 0)), {}),
        ("a code among the amounts", coded(PAID, np.nan), {}),
        ("a skipped question", coded(ASKED, 0, 0.4), {}),
        ("a skipped question", coded(ASKED, np.nan, 0.4), {}),
        ("a row for each member", people(), {"psu": "h"}),
    ],
)
def test_an_answer_gives_the_figures_of_the_file_that_was_meant(kind, meant, options):
    table, code = MISREAD[kind]
    right = estimates(meant, **options)[["direct", "direct_se"]]
    given = [answer.applied_to({}) for answer in doubts(table)[code].answers]
    mending = [chosen for chosen in given if np.allclose(estimates(table, **chosen)[right.columns], right)]
    assert mending and not doubts(table, **mending[0])


def test_a_labelled_class_has_its_share_without_editing_the_file():
    table = stata(ASKED.assign(y=np.where(NOISE > 0.5, 1, 2 + (CHANCE < 0.5))), {1: "Piped", 2: "Well", 3: "River"})
    piped = doubts(table)["codes-as-numbers"].answers[0]
    np.testing.assert_allclose(estimates(table, **piped.changes)["direct"], estimates(ASKED)["direct"])
    assert "'Piped'" in piped.label and not doubts(table, **piped.changes)


def test_a_households_amount_is_not_added_up_over_its_members_in_silence():
    assert list(doubts(people(), psu="h", statistic="total")) == ["shared-amounts"]
    assert not doubts(PAID.sort_values("y"), statistic="total")


def test_counts_of_yeses_are_neither_amounts_nor_weighted():
    counts = ASKED.assign(c=np.arange(SIZE) // 15).groupby(["a", "c"], as_index=False)["y"].sum()
    counts = counts.assign(w=1, n=2 * counts["y"] + 8 + counts["c"] % 5)
    assert "unused-trials" in doubts(counts, psu="c")
    assert not doubts(counts, psu="c", trials="n")
    weighted = counts[:4].assign(y=counts["y"] * 300, n=counts["n"] * 300)
    assert list(doubts(weighted, psu="c", trials="n")) == ["weighted-counts"]


@pytest.mark.parametrize(
    ("table", "options", "code"),
    [
        (villages(), {"survey_weight": "w"}, "unused-clusters"),
        (PAID, {"weight": "w"}, "weight-kind"),
        (MISREAD["months and years"][0], {"survey_weight": "w"}, "mixed-units"),
        (PAID.assign(y=PAID["a"] + 30 * NOISE / np.sqrt(PAID["w"])), {"weight": "w"}, None),
    ],
)
def test_the_unit_level_model_is_held_to_the_same_sums(table, options, code):
    population = pd.DataFrame({"a": range(20), "N": 3000})
    table = table.assign(w=table["w"] ** (4 if code == "weight-kind" else 1))
    found = sae.fit_unit(table, population=population, id="a", value="y", **options).summary()["findings"]
    assert [one["code"] for one in found if one["code"] != "zero-variance"] == ([code] if code else [])


def test_a_trait_of_clusters_does_not_make_two_places_of_an_area():
    """Most areas have one cluster, and so one team of interviewers."""
    cluster = np.arange(SIZE) // 15
    table = PAID.assign(c=cluster, a=cluster % 94, team=np.array(["red", "green", "blue", "grey", "pink"])[cluster % 5])
    assert not doubts(table, psu="c")


def test_a_correction_is_not_taken_for_the_fraction_sampled():
    assert list(doubts(PAID.assign(f=0.975), fpc="f")) == ["fpc-disagrees"]
    assert not doubts(PAID.assign(f=0.025), fpc="f")


def test_a_trait_is_not_taken_for_the_strata_and_clusters_may_be_numbered_within_them():
    table = villages().assign(c=np.arange(SIZE) // 15, s=PAID["k"] % 3, t=PAID["a"] // 2)
    assert list(doubts(table, psu="c", strata="s")) == ["split-clusters"]
    assert not doubts(table.assign(c=table["c"] % 10), psu="c", strata="t")


def test_a_long_table_with_no_telling_name_is_not_asked_for_its_areas_errors():
    table = PAID.set_axis(["q1", "q2", "q3", "q4"], axis=1)
    assert [asked["option"] for asked in sae.inspect(table)["questions"]] == ["id", "value", "weight"]


def test_a_year_that_was_left_out_does_not_add_to_the_fraction_sampled():
    years = pd.concat([PAID.assign(year=year, N=4 * SIZE) for year in (2019, 2020)], ignore_index=True)
    chosen, alone = estimates(years, fpc="N", where=["year=2020"]), estimates(years[SIZE:], fpc="N")
    np.testing.assert_allclose(chosen["direct_se"], alone["direct_se"])


def test_areas_that_are_numbered_within_regions_are_told_apart_by_the_answer():
    table = MISREAD["areas numbered within regions"][0]
    (several,) = doubts(table)["merged-places"].answers
    assert len(estimates(table, **several.changes)) == 20


def codes_of(result):
    return [found["code"] for found in result.summary()["findings"]]


def test_one_imputation_of_several_is_a_doubt_and_one_wave_of_a_panel_is_none():
    def stacked(share):
        copies = (coded(PAID, PAID["y"] * np.exp(np.roll(NOISE, m) / 2), share).assign(m=m) for m in (1, 2, 3))
        return pd.concat(copies, ignore_index=True)

    (combine,) = doubts(stacked(0.4), where=["m=1"])["unused-draws"].answers
    assert not doubts(stacked(0.4), **combine.applied_to({"where": ["m=1"]}))
    assert not doubts(stacked(1), where=["m=1"])


@pytest.mark.parametrize("whom", ["everyone", "the young"])
def test_counts_must_be_of_the_people_whom_the_weights_count(whom):
    table = ASKED.assign(c=1 * (CHANCE < 0.5), age=np.where(ASKED["k"] < 40, "young", "old"))
    options, wrong = OPTIONS | {"where": ["age=young"] if whom == "the young" else []}, whom == "the young"
    people = pd.DataFrame({"a": range(20), "N": 3000 + np.arange(20) ** 2})
    margins = people[["a"]].assign(**{"c:0": people["N"] - 1400, "c:1": 1400})
    fitted = sae.fit(table, covariate_table=people, base="N", model="fh", **options)
    assert ("base-of-others" in codes_of(fitted)) == wrong
    assert ("population-of-others" in codes_of(sae.fit_ipf(table, margins=margins, mse="none", **options))) == wrong
    modelled = sae.fit_unit(table, population=people, **options | {"weight": None, "survey_weight": "w"})
    assert ("population-of-others" in codes_of(modelled)) == wrong


@pytest.mark.parametrize("power", [-0.3, 0.7])
def test_a_poverty_map_doubts_an_income_that_rises_with_the_households_size(power):
    table = PAID.assign(size=1 + PAID["k"] % 6, y=PAID["y"] * (1 + PAID["k"] % 6) ** power)
    options = {"id": "a", "value": "y", "household_size": "size", "line": 700, "weight": "none", "mse": "none"}
    result = sae.fit_poverty(table[::3], census=table[["a", "size"]], covariates=["size"], **options)
    assert ("household-incomes" in codes_of(result)) == (power > 0)


def test_the_direct_model_needs_no_more_than_one_area():
    alone = PAID.assign(a="town")
    table = sae.fit(alone, model="direct", **OPTIONS).table
    np.testing.assert_allclose(table[["estimate", "direct_se"]], estimates(alone)[["direct", "direct_se"]])
