"""The Files step."""

from dashboard.work.draft import Draft
from dashboard.work.state import Workspace
from sae_core.ground.file import File
from tests import made
from tests.dashboard.pages import Page


def test_many_files_show_no_more_controls_until_one_is_to_be_changed():
    table, draft = made.survey(4).drop(columns="truth"), Draft()
    draft.add([File(f"{year}.csv", content=table.to_csv(index=False).encode()) for year in range(2015, 2022)])
    page = Page("Files", Workspace(draft=draft))
    assert page.text.count("Survey table") == 7 and 5 < (before := page.controls) <= 10
    page.app.toggle("view.changing").set_value(True)
    assert page.run().controls == before + 7


def test_a_file_that_cannot_be_read_is_named_as_what_holds_up_the_way():
    draft = Draft()
    draft.add([File("survey.csv", content=b"\n")])
    page = Page("Files", Workspace(draft=draft))
    assert page.app.error and "First settle what is marked in red" in page.text
