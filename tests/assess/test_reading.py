"""The reading, the three verdicts, and findings that the analyst accepts."""

import json

import numpy as np
import pytest

import sae_core as sae
from tests import made

TABLE = made.survey(8, unsampled=0.1)
OPTIONS = made.BASIC | {"model": "auto"}
TOO_WIDE = TABLE.assign(variance=400 * TABLE["variance"])


@pytest.mark.parametrize(
    ("sample", "function", "changes", "expected"),
    [
        (
            "georgia",
            sae.fit,
            {},
            ["'poverty_rate', as percentages", "159 areas (119 of them sampled)", "in 'poverty_se'"],
        ),
        ("georgia-years", sae.fit, {"where": {"year": [2022, 2023]}}, ["each period from 2022 to 2023"]),
        ("california", sae.fit, {}, ["weighted by 'weight', in 3 strata", "'meals' from california_county_facts.csv"]),
        ("california-ipf", sae.fit_ipf, {"mse": "none"}, ["the mean of 'score'", "a row is a respondent"]),
        ("labour-force", sae.fit_unit, {"area_effects": "iid"}, ["as proportions", "with no survey weight;"]),
        ("poverty", sae.fit_poverty, {"mse": "none"}, ["poverty line at 9,000", "a row is a household"]),
    ],
)
def test_every_method_says_what_it_took_its_files_to_mean(sample, function, changes, expected):
    result = function(**sae.load_sample(sample) | changes)
    assert [words for words in expected if words.lower() not in result.reading.lower()] == []
    assert result.summary()["reading"] == result.reading


def test_each_part_was_told_found_or_assumed():
    table = TABLE.assign(poverty_rate=TABLE["direct"], m=1.645 * TABLE["variance"] ** 0.5, sex="women", people=9000)
    options = {"id": "area", "direct": "poverty_rate", "moe": "m", "where": "sex=women", "base": "people"}

    def sources(**more):
        parts = sae.fit(table.drop(columns="variance"), **options, **more).summary()["reading_parts"]
        return [part["source"] for part in parts if part["topic"] in ("scale", "whom", "where", "rows", "count")]

    assert sources() == ["assumed", "told", "found", "assumed", "assumed"]
    assert sources(per=100, moe_level=0.95) == ["told", "told", "found", "told", "told"]


def test_a_green_verdict_lists_what_was_checked_and_what_cannot_be():
    result = sae.fit(TABLE, **OPTIONS)
    said = result.diagnostics()["finding"][0]
    assert (result.verdict, said.startswith("Fit to publish")) == ("publish", True)
    assert "scatter at least as much" in said
    assert "Nothing in the files can show a bias of the survey itself" in said


def test_a_map_that_is_mostly_unsampled_is_published_with_care():
    result = sae.fit(made.survey(8, unsampled=0.6), **OPTIONS)
    assert (result.verdict, result.diagnostics()["finding"][0].startswith("Publish with care")) == ("care", True)


def test_an_accepted_finding_is_kept_with_the_project_and_shown_in_the_report(tmp_path):
    stopped = sae.fit(TOO_WIDE, **OPTIONS)
    assert (stopped.verdict, stopped.diagnostics()["finding"][0][:22]) == ("stop", "Not yet fit to publish")
    project = sae.Project()
    project.add("fit", sae.fit(TOO_WIDE, **OPTIONS, accept="implausible-precision"))
    project.save(tmp_path / "p.sae")
    opened = sae.Project.open(tmp_path / "p.sae").results["fit"]
    assert (opened.verdict, opened.summary()["findings"][0]["accepted"]) == ("publish", True)
    np.testing.assert_array_equal(opened.table["estimate"], stopped.table["estimate"])
    opened.save(tmp_path / "r.html")
    assert "implausible-precision" in (tmp_path / "r.html").read_text()


def test_strict_exits_with_3_on_a_stop_after_writing_the_outputs(sae_command, tmp_path):
    TOO_WIDE.to_csv(tmp_path / "t.csv", index=False)
    flags = "fit t.csv --id area --direct direct --variance variance --model auto --summary s.json --project p.sae"
    code, out, said = sae_command(*flags.split(), "--strict")
    assert (code, len(out.splitlines()), json.loads((tmp_path / "s.json").read_text())["verdict"]) == (3, 65, "stop")
    assert "--accept implausible-precision" in said
    assert (sae_command("run", "p.sae", "--strict")[0], sae_command("run", "p.sae")[0]) == (3, 0)
    assert sae_command(*flags.split())[0] == 0
    assert sae_command(*flags.split(), "--strict", "--accept", "implausible-precision")[0] == 0


def test_a_gini_is_not_held_to_the_samples_own_which_run_low():
    result = sae.fit_poverty(**sae.load_sample("poverty"), measure="gini", replicates=20, workers=1)
    assert result.table["estimate"][result.table["sampled"]].mean() > result.table["direct"].mean()
    assert result.verdict == "publish"
