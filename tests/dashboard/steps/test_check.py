"""The Check step: its questions, the controls beside its messages, and that every option can be reached."""

import re
from dataclasses import fields

import numpy as np
import pandas as pd
import pytest

from dashboard.parts import draft_controls
from dashboard.steps.check import example, options
from dashboard.steps.check.marked_table import roles_of
from dashboard.work import messages
from dashboard.work.outlook import outlook
from sae_core.ground.file import File
from sae_core.ground.messages import offer
from sae_core.ground.spec.commands import SPECS
from sae_core.methods.table import METHODS, special_options
from tests import made
from tests.dashboard.pages import checking
from tests.methods.test_direct_and_ipf import MARGINS, RECORDS
from tests.methods.test_poverty import CENSUS, SURVEY
from tests.needs import ROOT
from tests.three_ways import draft_of

TABLE = made.survey(6, unsampled=0).drop(columns="truth")
RANDOM = np.random.default_rng(2)
YEARS = pd.DataFrame({"area": np.tile(TABLE["area"], 30), "year": np.repeat([2021, 2022, 2023], 360)})
YEARS = YEARS.assign(ill=1 * (RANDOM.random(1080) < 0.3), weight=RANDOM.uniform(50, 150, 1080))


def reading(page):
    return [option.content.replace("\\", "") for option in page.app.get("button_group")[0].proto.options]


def matched(page):
    return int(re.search(r"<b>(\d+)</b> matched", page.text)[1])


def test_a_message_comes_with_the_control_that_settles_it():
    codes = np.random.default_rng(7).permutation(36) + 1
    page = checking(data=TABLE.assign(area=codes), boundaries=made.grid(6).assign(code=codes, FID=range(1, 37)))
    assert "“Area id in the boundaries”" in page.app.error[0].value
    assert matched(page.choose("Area id in the boundaries", "code")) == 36


def test_fit_waits_for_a_question_that_no_verdict_would_repeat():
    page = checking(data=pd.concat([TABLE.assign(measure=name) for name in ("poor", "rich")]))
    assert page.app.button("start.Fit").disabled and "It is right as it is" not in page.labels()
    assert matched(page.press("poor")) == 36
    assert page.press("Fit").space.stored.job.spec.where == ("measure=poor",)


def test_a_doubt_is_asked_before_the_fit_and_can_be_accepted():
    page = checking(data=made.rates(6))
    assert "It is right as it is" in page.labels()
    assert "It is right as it is" not in page.press("It is right as it is").labels()
    assert len(page.space.draft.job().spec.accept) == 1


def test_small_percentages_are_settled_by_their_answer_without_a_base():
    figures = np.random.default_rng(3).uniform(0.3, 0.9, 36).round(2)
    page = checking(data=pd.DataFrame({"area": TABLE["area"], "prevalence_pct": figures, "se": 0.07}))
    page.press(next(label for label in page.labels() if label.endswith("they are percentages")))
    assert "It is right as it is" not in page.labels()
    assert re.search(r": 0\.\d+%, give or take 0\.14", example.sentences(page.space.draft)[0])
    assert page.press("Fit").space.stored.job.spec.per == 100


def test_a_poverty_map_asks_for_its_line_before_the_fit():
    page = checking(data=SURVEY, census=CENSUS)
    assert "What is the poverty line?" in page.text and page.app.button("start.Fit").disabled
    assert not page.app.error and "Poverty line" in page.labels("text_input")
    assert not page.press("60% of the median").app.button("start.Fit").disabled
    assert page.space.draft.job().spec.line_share == 0.6 and "as proportions," in reading(page)


def test_a_national_sample_is_said_to_be_one():
    assert "national sample" in checking(data=RECORDS[["y", "sex", "age"]], margins=MARGINS).text


def test_each_column_is_marked_with_its_role_and_the_idle_ones_are_not():
    marked = roles_of(draft_of(data=TABLE.assign(note="a")))
    assert {column: [option for option, _ in roles] for column, roles in marked.items()} == {
        "area": ["id"],
        "direct": ["direct"],
        "variance": ["variance"],
        "n": ["n"],
        "x": ["covariates"],
    }


@pytest.mark.parametrize("method", METHODS.values(), ids=METHODS)
def test_every_option_of_every_method_has_its_place(method):
    placed = {name for names in options.layout(method).values() for name in names}
    declared = {item.name for item in fields(method.spec)} - special_options(method.spec) | set(method.options)
    assert placed >= declared - {"model"}


@pytest.mark.parametrize("sources", [{"data": TABLE}, {"data": SURVEY, "census": CENSUS}])
def test_every_control_can_be_drawn(sources):
    page = checking("files", "method", "several", **sources)
    draft, seen = page.space.draft, set()
    for part in options.PARTS:
        page.app.session_state["part of the files"] = part
        kinds = ("selectbox", "multiselect", "number_input", "text_input", "toggle")
        seen |= {widget.key.split(".")[1] for kind in kinds for widget in page.run().app.get(kind)}
    wanted = draft_controls.applying(draft, [item.name for item in fields(draft.method.spec)])
    assert seen >= {"precision" if name == "se" else name for name in wanted}


def test_every_file_that_a_command_reads_can_be_given():
    assert {role for spec in SPECS.values() for role in spec.roles} < set(messages.ROLES)


def test_every_keyword_that_a_message_offers_is_named_by_its_control():
    sources = "".join(path.read_text("utf-8") for path in (ROOT / "sae_core").rglob("*.py"))
    keywords = set(re.findall(r'offer\("?(\w+)', sources))
    assert {"boundary_id", "where", "sheet"} <= keywords
    for keyword in keywords & {*messages.FIELDS, *messages.READING_CHOICES}:
        assert f"({keyword})" not in messages.worded("Do so" + offer(keyword) + ".")
    assert messages.worded("The column 'RSE (cv)' is odd (really).") == "The column 'RSE (cv)' is odd (really)."


@pytest.mark.parametrize("typed", ["no equals sign", "nothing=1", "area=nowhere"])
def test_a_mistyped_filter_can_be_taken_back(typed):
    page = checking(data=TABLE)
    page.space.draft.set("where", [typed])
    assert page.run().app.error
    assert "Row filter" in page.labels("multiselect") or matched(page.press("Undo that choice")) == 36


def test_the_years_of_a_streamed_file_of_records_can_be_followed():
    draft = draft_of(data=File("records.parquet", content=YEARS.to_parquet()))
    draft.tell({"id": "area", "value": "ill", "weight": "weight", "time": "year"})
    assert outlook(draft).trouble is None and outlook(draft).sampled.sum() == 36


def test_years_are_a_doubt_before_the_fit_and_in_the_reading_of_a_streamed_file():
    page = checking(data=File("records.parquet", content=YEARS.to_parquet()))
    assert [doubt.code for doubt in outlook(page.space.draft).doubts] == ["pooled-periods"]
    assert "for 2021 to 2023 pooled :orange[(assumed)]." in reading(page)
    assert "for 2021 to 2023 pooled." in reading(page.press("Pool them: one map for 2021 to 2023"))


def test_no_answer_is_offered_twice_in_other_words():
    page = checking(data=YEARS.drop(columns="weight"))
    for confirming in ("The survey has no weights", "Pool them: one map for 2021 to 2023"):
        assert "It is right as it is" not in page.labels()
        page.press(confirming)
    assert not outlook(page.space.draft).doubts


def test_records_whose_first_rows_are_of_one_year_are_not_said_to_be_of_one_period():
    page = checking(data=File("records.parquet", content=YEARS.assign(year=2021).to_parquet()))
    assert "with any periods in 'year' pooled :orange[(assumed)]." in reading(page)


def test_where_no_id_matches_the_id_columns_are_offered_and_not_to_leave_everything_out():
    page = checking(data=TABLE.assign(area="x" + TABLE["area"].str[::-1] + "q"), boundaries=made.grid(6))
    assert "No id matches at all" in page.text and "Leave out all unmatched" not in page.labels()
    assert {"Area id", "Area id in the boundaries"} <= set(page.labels("selectbox"))


def test_sample_sizes_as_the_precision_say_that_they_make_the_figures_percentages():
    births = pd.DataFrame({"area": TABLE["area"], "Value": np.linspace(3, 6, 36).round(1)})
    births["asked"] = 300 + np.arange(36) * 37 % 500
    assert (
        "asked: the figures are percentages of this many, with no clusters or weights" in checking(data=births).labels()
    )
