"""Two servers on one folder, used from one browser, of which one is killed while it holds the folder."""

import sys

from tests import made
from tests.browser import driver
from tests.browser.test_survival import ON_A_FAULTY_DISK, fit
from tests.needs import ROOT


def test_neither_server_costs_the_other_its_work(browser, tmp_path):
    kept, fault = tmp_path / "kept", tmp_path / "fault"
    fault.write_text("")
    survey = made.survey(6).drop(columns="truth")
    survey.to_csv(tmp_path / "first.csv", index=False)
    survey.head(30).to_csv(tmp_path / "second.csv", index=False)
    made.grid(6).to_file(tmp_path / "map.gpkg")
    faulty = (sys.executable, "-c", ON_A_FAULTY_DISK, fault)

    def saved(name):
        return (tmp_path / name).read_bytes() in [path.read_bytes() for path in kept.glob("*/upload-*")]

    with (
        driver.server("--autosave-folder", kept, command=faulty, cwd=ROOT) as (doomed, first_url),
        driver.server("--autosave-folder", kept, cwd=ROOT) as (_, second_url),
    ):
        one = driver.Visitor(browser, first_url).drawn()
        two = driver.Visitor(browser, second_url, beside=one).drawn()
        one.bring(tmp_path / "first.csv", tmp_path / "map.gpkg").until(lambda: saved("first.csv"), "the first upload")
        two.bring(tmp_path / "second.csv", tmp_path / "map.gpkg")
        two.until(lambda: saved("second.csv"), "the second upload")

        fault.write_text("hang")
        fit(one, "lost").until(lambda: fault.read_text() == "hanging", "the save to begin")
        fit(two, "second")
        doomed.kill()
        one.page.close()
        two.until(lambda: list(kept.glob("*/fit-*.json")), "the other server to save")

        two.page.reload()
        two.sees("Your work is back: 1 fit and 2 files").drawn().go("Share").unfold("The project")
        assert two.field("Name of this fit").input_value() == "second"
        two.go("Files").sees("on this computer: first.csv").click("Use these files").sees(
            "on this computer: second.csv"
        )
        assert saved("first.csv") and saved("second.csv")
    two.context.close()
    assert two.mishaps == []
