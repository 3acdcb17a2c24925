"""Faults that no name of a column shows: in the base, in some rows, or in which rows are there at all."""

import numpy as np
import pandas as pd
import pytest

import sae_core as sae
from sae_core.assess.judging.verdict import verdict
from sae_core.result import record_of
from tests import made

SIZE = 100
AREAS = made.grid(10)
PEOPLE = np.random.default_rng(1).lognormal(10, 0.8, SIZE).round()
TRUTH = 0.18 * np.random.default_rng(2).lognormal(0, 0.3, SIZE)
SOME = np.arange(SIZE) % 6 == 0


def survey(seed=3, truth=TRUTH, asked=(50, 120)):
    random = np.random.default_rng(seed)
    n = random.integers(*asked, SIZE)
    p = random.binomial(n, truth) / n
    return pd.DataFrame({"a": AREAS["code"], "pct": 100 * p, "e": 100 * np.sqrt(p * (1 - p) / n), "k": n, "b": PEOPLE})


CLEAN = survey()
CASES = (CLEAN["pct"] * PEOPLE / 100).round()


def doubts(table, **options):
    result = sae.fit(table, **{"id": "a", "direct": "pct", "se": "e", "model": "auto"} | options)
    return {found.code: found for found in verdict(record_of(result)).doubts}


def stacked(*tables):
    return pd.concat(table.assign(g=label) for table, label in zip(tables, "xyz", strict=False))


@pytest.mark.parametrize(
    ("table", "options", "words"),
    [
        (CLEAN, {"base": "k"}, "by the errors, the survey asked all of them"),
        (CLEAN.assign(b=2 * CLEAN["k"]), {"n": "k"}, "by the sample sizes"),
        (CLEAN.assign(b=CLEAN["b"].groupby(np.arange(SIZE) // 20).transform("sum")), {}, "have exactly another's"),
        (CLEAN.assign(c=(0.4 * CASES).round()), {}, "'c' rises and falls with the rate times that base"),
        (stacked(CLEAN, survey(4)), {"where": ["g=x"]}, "only for 'g' is 'x'"),
        (CLEAN.rename(columns={"b": "people ('000)"}), {"base": "people ('000)"}, "in thousands"),
        (CLEAN.assign(b=(PEOPLE / 20).round(1)), {}, "a decimal or two"),
        (CLEAN.assign(w=PEOPLE / 2), {"weight_sum": "w", "n": "k"}, "weights add up to"),
        (CLEAN.assign(u="pour mille"), {}, "says 'pour mille'"),
        (sae.File("t.csv", content=f"Deaths per 1000\n\n{CLEAN.to_csv(index=False)}".encode()), {}, "Deaths per"),
    ],
    ids=["sample", "half asked", "region's", "own counts", "group", "heading", "decimals", "weights", "unit", "title"],
)
def test_a_base_of_other_people_is_a_doubt(table, options, words):
    assert words in doubts(table, **{"base": "b"} | options)["base-of-others"].message


@pytest.mark.parametrize(
    ("table", "base", "answer"),
    [
        (CLEAN.assign(c=CASES), "c", {"base": "b"}),
        (CLEAN.assign(c=CASES, all=(2 * PEOPLE)), "all", {"base": "b"}),
        (CLEAN.assign(c=(CASES / 10).round()), "b", {"per": 1000}),
    ],
)
def test_a_tables_own_counts_say_what_its_rates_are_of(table, base, answer):
    assert doubts(table, base=base)["base-of-others"].answers[0].changes == answer


@pytest.mark.parametrize(
    ("table", "where"),
    [
        (CLEAN.assign(c=CASES, yes=(CLEAN["pct"] * CLEAN["k"] / 100).round()), []),
        (CLEAN.assign(b=20_000), []),
        (stacked(CLEAN, survey(4).assign(b=PEOPLE + 900)), ["g=x"]),
        (stacked(CLEAN, survey(4, TRUTH / 4)), ["g=x"]),
        (stacked(survey(5, asked=(150, 300)), CLEAN, survey(4)), ["g=x"]),
    ],
    ids=["own counts", "round", "group's own", "other subject", "everyone"],
)
def test_a_sound_base_is_no_doubt(table, where):
    assert not doubts(table, base="b", where=where)


def test_shapes_of_one_area_that_lie_on_one_another_are_not_added_unasked():
    shapes = pd.concat([AREAS.assign(b=PEOPLE, year=2010), AREAS.assign(b=PEOPLE + 7, year=2020)])
    options = {"boundaries": shapes, "base": "b"}
    assert "parts-overlap" in doubts(CLEAN.drop(columns="b"), **options)
    assert not doubts(CLEAN.drop(columns="b"), **options, where=["year=2020"])


@pytest.mark.parametrize(
    ("changes", "code"),
    [
        ({"pct": CLEAN["pct"].mask(SOME, 100 - CLEAN["pct"])}, "turned-round"),
        ({"pct": CLEAN["pct"].mask(SOME, 17.3)}, "suspected-codes"),
        ({"pct": CLEAN["pct"].mask(SOME, -9)}, "suspected-codes"),
        ({"pct": CLEAN["pct"].mask(SOME, 0)}, "bare-zeros"),
        ({name: CLEAN[name].mask(SOME, 0) for name in ("pct", "e")}, "bare-zeros"),
        ({name: CLEAN[name] / np.resize([1, 100], SIZE) for name in ("pct", "e")}, "mixed-units"),
        ({"pct": CLEAN["pct"].where(CLEAN["pct"] > 15)}, "withheld-figures"),
        ({"pct": CLEAN["pct"].where(CLEAN["e"] < CLEAN["pct"] / 4)}, "withheld-figures"),
        ({"e": 2.5 * CLEAN["e"]}, "implausible-precision"),
        ({"e": CLEAN["e"] / 1.645, "n": CLEAN["k"]}, "implausible-precision"),
    ],
    ids=["complement", "filled", "negative", "0", "0 and 0", "half", "low", "unsure", "too large", "too small"],
)
def test_values_alone_show_the_fault(changes, code):
    assert code in doubts(CLEAN.assign(**changes))


def test_figures_that_are_missing_by_chance_or_for_small_samples_are_no_doubt():
    assert not doubts(CLEAN.assign(pct=CLEAN["pct"].mask(SOME)))
    assert not doubts(CLEAN.assign(pct=CLEAN["pct"].where(CLEAN["k"] > 70)))
    answers = np.random.default_rng(6).gamma(1.2, 1000 * TRUTH, (15, SIZE))
    means = CLEAN.assign(pct=np.where(SOME, np.nan, answers.mean(axis=0)), e=answers.std(axis=0, ddof=1) / 15**0.5)
    assert not doubts(means.assign(k=15 + np.arange(SIZE) % 2), n="k")


def test_a_margin_that_is_given_as_an_error_is_known_by_its_formula():
    table = survey(asked=(400, 900))
    doubt = doubts(table.assign(e=1.96 * table["e"]), n="k")["implausible-precision"]
    assert "it is the 95% margin of error" in doubt.message
    assert {"moe": "e", "moe_level": 0.95}.items() <= doubt.answers[0].changes.items()


def test_counts_of_people_are_neither_the_figure_nor_covariates():
    table = CLEAN.rename(columns={"a": "area", "e": "se", "k": "n"})
    options = sae.inspect(table.assign(c=CASES, d=(0.4 * PEOPLE).round(), f=CLEAN["k"] // 9))["options"]
    assert options == {"id": "area", "direct": "pct", "se": "se", "n": "n", "model": "auto"}


def test_a_percentage_is_taken_before_the_count_beside_it():
    columns = {"Estimate": CASES, "Margin of Error": (CLEAN["e"] * PEOPLE / 60).round(), "Percent": CLEAN["pct"]}
    found = sae.inspect(pd.DataFrame({"area": CLEAN["a"], **columns, "Percent Margin of Error": 1.645 * CLEAN["e"]}))
    assert (found["options"]["direct"], found["questions"]) == ("Percent", [])


def with_headings(mark):
    def heading(label, rows):
        shares = rows["b"] / rows["b"].sum()
        return pd.DataFrame([{"a": label, "pct": shares @ rows["pct"], "e": np.hypot.reduce(shares * rows["e"])}])

    named = CLEAN.assign(a=[f"{mark}Town {chr(97 + at // 26)}{chr(97 + at % 26)}" for at in range(SIZE)])
    runs = named.groupby(np.repeat(["Ash", "Elm", "Oak", "Yew"], [20, 35, 15, 30]))
    return pd.concat(part for label, rows in runs for part in (heading(label, rows), rows))[["a", "pct", "e"]]


@pytest.mark.parametrize("table", [with_headings(""), with_headings("")[::-1], with_headings("..").assign(e=4)])
def test_headings_are_found_without_counts_or_codes(table):
    assert sorted(doubts(table)["mixed-levels"].answers[0].changes["drop"]) == ["Ash", "Elm", "Oak", "Yew"]


def test_rows_that_cut_the_whole_another_way_are_no_areas():
    asked = CLEAN["k"].sum()
    cuts = {"a": ["town", "country", "men", "women"], "k": [3000, asked - 3000, 4100, asked - 4100]}
    table = pd.concat([CLEAN, pd.DataFrame(cuts).assign(pct=[15, 21, 17, 19], e=0.6)])
    assert sorted(doubts(table, n="k")["mixed-levels"].answers[0].changes["drop"]) == sorted(cuts["a"])


def test_rows_of_errors_are_neither_offered_nor_taken_as_estimates():
    measures = {"Valor": CLEAN["pct"], "Error estándar": CLEAN["e"]}
    table = pd.concat(pd.DataFrame({"area": CLEAN["a"], "m": label, "v": of}) for label, of in measures.items())
    found = sae.inspect(table)
    assert (found["options"]["direct"], found["options"]["se"], found["questions"]) == (*measures, [])
    with pytest.raises(sae.InputError, match="give a precision, and no estimate"):
        sae.fit(table, id="area", direct="v", se="Error estándar", where=["m=Error estándar"])


def test_round_brackets_are_read_but_doubted():
    shown = CLEAN["pct"].round(1)
    table = CLEAN.assign(pct=shown.astype(str).mask(SOME, "(" + shown.astype(str) + ")"))
    assert [*doubts(table)] == ["bracketed-values"]
    np.testing.assert_allclose(sae.fit(table, id="a", direct="pct", se="e").table["direct"], shown)


def years(change):
    names = [f"Town {chr(97 + at // 26)}{chr(97 + at % 26)}" for at in range(30)]
    tables = [survey(seed)[:30].assign(a=names, t=2018 + seed) for seed in range(3)]
    return pd.concat([tables[0], change(tables[1]), tables[2]])


def test_a_name_that_is_respelled_in_one_period_is_offered_its_match():
    table = years(lambda rows: rows.replace({"Town ac": "Town ac (revised)"}))
    answer = doubts(table, time="t")["respelled-areas"].answers[0]
    assert answer.changes == {"match": {"Town ac (revised)": "Town ac"}}
    assert not doubts(table, time="t", **answer.changes)


def test_amounts_by_the_week_in_one_period_and_by_the_month_in_others_are_a_doubt():
    table = years(lambda rows: rows.assign(pct=rows["pct"] / 4.33, e=rows["e"] / 4.33))
    assert "period-out-of-scale" in doubts(table.assign(pct=100 * table["pct"], e=100 * table["e"]), time="t")


def test_an_empty_column_is_no_id_and_a_population_is_no_figure():
    dashes = CLEAN["pct"].astype(object).mask(SOME, "-")
    table = pd.DataFrame({"area": "", "code": CLEAN["a"], "rate": dashes, "se": CLEAN["e"], "people": PEOPLE})
    assert {"id": "code", "direct": "rate"}.items() <= sae.inspect(table)["options"].items()


def test_a_confidence_level_in_the_title_is_held_against_the_one_assumed():
    text = "Smokers, with 95% margins of error\n\n" + CLEAN.assign(e=1.96 * CLEAN["e"]).to_csv(index=False)
    table, options = sae.File("t.csv", content=text.encode()), {"se": None, "moe": "e"}
    assert doubts(table, **options)["level-in-name"].answers[0].changes == {"moe_level": 0.95}
    assert not doubts(table, **options, moe_level=0.95)
