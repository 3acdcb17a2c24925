"""The Answers step."""

import numpy as np

import sae_core as sae
from dashboard.steps.answers import views
from dashboard.work.state import Workspace
from sae_core.ground.file import File
from sae_core.present.view.settings import LAYERS
from tests import made
from tests.assess.test_regions import GROUPED, survey
from tests.dashboard.pages import Page, showing
from tests.dashboard.periods.test_shaping import LONG
from tests.methods.test_direct_and_ipf import RECORDS, ipf


def test_every_layer_answers_one_of_the_questions():
    assert set(views.MAPS) == set(LAYERS)


def test_a_name_that_repeats_over_the_periods_is_not_the_first_offer_of_a_region():
    table = LONG.assign(name="Town " + LONG["area"], zone="Zone " + (LONG.index // 5).astype(str))
    page = showing("Answers", sae.fit(table, time="year", model="rao-yu", **made.BASIC), "style")
    assert page.app.selectbox("style.region").options[0] == "zone"


def test_a_region_that_is_mostly_model_only_says_so():
    table = survey(unsampled=0)
    table.loc[table.index[table["state"] == "Dale"][2:], "direct"] = None
    page = showing("Answers", sae.fit(table, model="fh", **GROUPED), focus="Dale")
    assert "14 of these 16 areas have no survey figure" in page.text
    page.space.present("focus", "Ash")
    assert "no survey figure" not in page.run().text


def test_the_list_of_the_likely_worst_marks_model_only_areas():
    table = survey()
    page = showing("Answers", sae.fit(table, model="fh", **GROUPED), layer="worst")
    listed = page.app.dataframe[-1].value["label"]
    assert listed.str.endswith("(model-only)").sum() == table["direct"].isna().sum() > 0


def test_a_national_sample_is_compared_and_its_lack_of_intervals_is_in_the_verdict():
    national = ipf(RECORDS.drop(columns="area"), boundaries=made.grid(5, ids=list(map(str, range(1, 26)))))
    assert not showing("Compare", national).app.error
    page = showing("Answers", national)
    assert "Not yet fit to publish" in page.text
    assert "How sure?" not in views.offered(page.space.record, page.space.settings)


def test_counts_wait_until_the_user_says_what_the_rate_is_of():
    page = showing("Answers", sae.fit(survey(), model="fh", **GROUPED | {"base": None}), layer="total")
    assert "What is this a rate or a mean of?" in page.text and "total" not in page.space.stored.table
    page.choose("What the rate is of", "people")
    expected = sae.fit(survey(), model="fh", **GROUPED).table["total"]
    assert page.space.stored.table["total"].tolist() == expected.tolist()


def misread():
    """Percentages, with the standard errors of proportions."""
    table = made.rates(6)
    return sae.fit(table, id="area", direct="percent", se="se", n="n", model="auto")


def test_a_doubt_is_answered_beside_the_map_and_the_misread_fit_goes():
    page = showing("Answers", misread())
    assert "Not yet fit to publish" in page.text
    narrow = page.space.stored.table["ci_width"].median()
    page.press(page.labels()[0])
    assert (list(page.space.fits.entries), page.space.stored.job.spec.precision_scale) == (["fit"], "proportion")
    assert page.space.stored.table["ci_width"].median() > 10 * narrow
    assert "Not yet fit to publish" not in page.text


def test_an_accepted_doubt_is_kept_with_the_fit_and_changes_no_number():
    page = showing("Answers", misread())
    before = page.space.stored
    page.press("It is right as it is")
    assert page.space.stored.table is before.table
    assert len(page.space.fits.entry("fit").job.spec.accept) == 1
    assert "apart from 1 finding that you accepted" in page.text


def test_counts_are_no_dead_end_when_no_column_could_be_their_base():
    page = showing("Answers", misread(), layer="total")
    assert "Add a table of it" in page.text and "What the rate is of" not in page.labels("selectbox")


def test_a_map_of_nothing_but_chance_says_so():
    noise = np.random.default_rng(4).normal(10, 1, 36)
    flat = made.survey(6, unsampled=0).assign(direct=noise, variance=1.0)
    for table, warned in ((flat, True), (flat.assign(direct=noise + np.arange(36)), False)):
        fit = sae.fit(table, boundaries=made.grid(6), id="area", direct="direct", variance="variance", model="fh")
        assert ("the pattern may be chance" in showing("Answers", fit).text) == warned


def test_no_view_shows_more_than_ten_controls_with_two_fits_regions_periods_and_a_profile():
    table = LONG.assign(zone=np.where(LONG["area"] < LONG["area"].sort_values().iloc[len(LONG) // 2], "North", "South"))
    fit = sae.fit(table.assign(people=900), time="year", model="rao-yu", region="zone", base="people", **made.BASIC)
    page = showing("Answers", fit)
    page.space.keep("other", page.space.stored)
    page.space.view["area"] = page.space.stored.areas[0]
    for layer in ("estimate", "probability", "worst", "reliability", "total", "change"):
        page.space.view["layer"] = layer
        assert 6 < page.run().controls - len(page.app.get("download_button")) + 2 <= 10, layer


def test_the_overall_figure_stands_out_only_beside_a_map_of_such_figures():
    page = showing("Answers", sae.fit(survey(), model="fh", **GROUPED))
    assert 'class="figure"' in page.text
    page.space.view["layer"] = "width"
    assert 'class="figure"' not in page.run().text and "card overall" in page.text


def test_a_sample_does_not_pass_for_the_answer_to_files_that_were_never_fitted():
    space = Workspace()
    space.begin()
    assert "still the sample" not in (page := Page("Answers", space)).text
    space.receive([File("mine.csv", content=survey().to_csv(index=False).encode())])
    space.destination = None
    assert "still the sample" in page.run().text
