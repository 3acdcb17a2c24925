"""Work survives a reload, a second tab, and a second server, and a server that is killed in the middle of a save."""

import os
import shutil
import sys
from urllib.parse import urlsplit

from playwright.sync_api import expect

from tests import made
from tests.browser import driver
from tests.needs import ROOT

# The dashboard on a disk that, once a file names a fault, is full or hangs half-way through writing a project.
ON_A_FAULTY_DISK = """
import os, pathlib, sys, threading
from dashboard.launch import main
fault, sync = pathlib.Path(sys.argv[1]), os.fsync
def faulty(handle):
    kind, size = fault.read_text(), os.fstat(handle).st_size
    if kind == "full":
        raise OSError(28, "No space left on device")
    if kind == "hang" and size > 20_000:
        os.ftruncate(handle, size // 2)
        fault.write_text("hanging")
        threading.Event().wait()
    sync(handle)
os.fsync = faulty
main(sys.argv[2:])
"""


def fits(user):
    """The list of fits is there only where there is a choice."""
    return user.options("Fit") if user.settle().field("Fit").count() else []


def fit(user, name):
    return user.go("Check").about_the_method().type("Name of this fit", name).fit()


def test_work_survives_and_belongs_to_one_browser(browser, tmp_path):
    kept, fault, scratch = tmp_path / "kept", tmp_path / "fault", tmp_path / "scratch"
    fault.write_text("")
    scratch.mkdir()
    made.survey(6).drop(columns="truth").to_csv(tmp_path / "survey.csv", index=False)
    made.grid(6).to_file(tmp_path / "map.gpkg")
    serving = {
        "command": (sys.executable, "-c", ON_A_FAULTY_DISK, fault),
        "cwd": ROOT,
        "env": os.environ | {"TMPDIR": str(scratch)},
    }

    with driver.server("--autosave-folder", kept, **serving) as (process, url):
        user = driver.Visitor(browser, url).bring(tmp_path / "survey.csv", tmp_path / "map.gpkg").sees(str(kept))
        fit(user, "first")
        shutil.rmtree(scratch)  # as the system does with old temporary files
        scratch.mkdir()
        user.page.reload()
        user.sees("Your work is back: 1 fit").drawn("Value")

        tab = fit(driver.Visitor(browser, url, beside=user).drawn(), "second")
        assert fits(tab) == ["first", "second"]
        tab.page.close()
        user.until(lambda: len(list(kept.glob("*/fit-*.json"))) == 2, "both fits to be saved")

        fault.write_text("hang")
        assert fits(fit(user, "third")) == ["first", "second", "third"]
        user.until(lambda: fault.read_text() == "hanging", "the third save to begin")
        process.kill()
        user.sees("SAE Atlas has stopped").sees(f"sae-atlas --port {urlsplit(url).port}")
        assert len(list(kept.glob("*/*.part"))) == 1

    with driver.server("--autosave-folder", kept, port=urlsplit(url).port, **serving):
        assert fits(user.sees("Your work is back: 2 fits and 2 files").drawn()) == ["first", "second"]
        expect(user.sees("had not been saved").page.locator("#sae-alert")).to_be_hidden()

        stranger = driver.Visitor(browser, user.page.url).drawn("Poverty rate")
        assert fits(stranger.sees("Use my data")) == []
        stranger.context.close()

        fault.write_text("full")
        user.press("How sure?").sees("No space left on device").drawn("Width")
        user.go("Files").sees("survey.csv").click("Forget my work")
        # Wherever the alert lies, it leaves the remedy for a full disk within reach.
        user.page.locator("#sae-alert").evaluate("(alert) => Object.assign(alert.style, { top: 0, width: '100vw' })")
        user.click("Delete it all").sees("georgia_poverty.csv")
        assert [path for path in kept.rglob("*") if path.is_dir() or path.stat().st_size] == []
    user.context.close()
    assert user.mishaps + tab.mishaps + stranger.mishaps == []
