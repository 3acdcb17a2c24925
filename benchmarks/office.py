"""Eight browsers on one server: six change pages, while two fit the US counties again and again.

The browsers run on the server's own cores, which those of a real office would not.
"""

import argparse
import itertools
import tempfile
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import psutil

from benchmarks.common import ROOT, print_table, shown, simulated
from benchmarks.waits import US_SAMPLE, chromium
from tests.browser import driver

READERS, FITTERS = 6, 2
PAGES = {"Files": "Bring your files", "Check": "Check how your files", "Share": "Share"}
_PAGE_CHANGE = """async ([page, heading]) => {
  const all = (selector) => [...document.querySelectorAll(selector)], start = performance.now();
  all('[data-testid="stTopNavLink"]').find((link) => link.textContent.includes(page)).click();
  const done = () => all('[data-testid="stMain"] .heading').some((one) => one.textContent.includes(heading))
    && all('[data-test-script-state="notRunning"]').length;
  while (!done() && performance.now() - start < 60000) await new Promise((go) => setTimeout(go, 10));
  return (performance.now() - start) / 1000;
}"""


def has_kept(user, what):
    user.settle().page.reload()
    user.sees(f"Your work is back: {what}")


def keep_fitting(url, ready, begin, end):
    """Each fit but the first is deleted, since a fit that is kept must take room. Returns how many it made."""
    with chromium() as browser:
        try:
            user = driver.Visitor(browser, url).drawn().sample(US_SAMPLE).drawn("Unemployment")
            user.go("Check").fit()
        finally:
            ready.wait()
        begin.wait()
        fits = 0
        while not end.is_set():
            user.go("Check").fit().drawn().go("Share").unfold("The project").click("Delete")
            user.page.get_by_test_id("stPopoverBody").get_by_role("button").click()
            fits += 1
        has_kept(user, "1 fit")
    return fits


def page_changes(users, seconds, server):
    """The time of each change, and the megabytes of the server and its workers after it."""
    found, end = [], time.monotonic() + seconds
    for page in itertools.cycle(PAGES.items()):
        if time.monotonic() > end and page[0] == "Files":
            return np.array(found).T
        for user in users:
            wait = user.page.evaluate(_PAGE_CHANGE, page)
            found.append((wait, sum(one.memory_info().rss for one in (server, *server.children())) / 2**20))
            time.sleep(0.3)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seconds", type=int, default=120, help="of fitting")
    options = parser.parse_args()
    seconds, (table, shapes, _) = options.seconds, simulated(200)
    ready, begin, end = threading.Barrier(FITTERS + 1), threading.Event(), threading.Event()
    with (
        tempfile.TemporaryDirectory() as folder,
        driver.server(cwd=ROOT) as (process, url),
        chromium() as browser,
        ThreadPoolExecutor(FITTERS) as threads,
    ):
        table.drop(columns="truth").to_csv(survey := Path(folder, "survey.csv"), index=False)
        shapes.to_file(areas := Path(folder, "areas.gpkg"))
        fitters = [threads.submit(keep_fitting, url, ready, begin, end) for _ in range(FITTERS)]
        try:
            users = [driver.Visitor(browser, url).use(survey, areas).fit() for _ in range(READERS)]
            ready.wait()
            page_changes(users, 1, server := psutil.Process(process.pid))
            idle, _ = page_changes(users, seconds / 6, server)
            begin.set()
            busy, memory = page_changes(users, seconds, server)
        finally:
            ready.abort(), end.set(), begin.set()
        fits = sum(fitter.result() for fitter in fitters)
        for user in users:
            has_kept(user, "1 fit and 2 files")
    rows = [
        ["median page change, nobody fitting", shown(np.median(idle))],
        [f"median page change, during {fits} fits", shown(np.median(busy))],
        ["the second ÷ the first", f"{np.median(busy) / np.median(idle):.2f}"],
        [f"the slowest of {len(busy)} page changes", shown(busy.max())],
        [
            "memory in each quarter of the run",
            ", ".join(f"{part.max():,.0f}" for part in np.array_split(memory, 4)) + " MB",
        ],
        ["browsers whose work came back after a reload", f"{READERS + FITTERS} of {READERS + FITTERS}"],
    ]
    print_table("Eight browsers", ["", "measured"], rows)


if __name__ == "__main__":
    main()
