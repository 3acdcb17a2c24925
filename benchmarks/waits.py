"""How long a user waits: for some calls of the library, and in the dashboard, with headless Chromium."""

import argparse
import sys
import tempfile
import time
from contextlib import contextmanager
from functools import partial
from pathlib import Path

import geopandas as gpd
import numpy as np
import pandas as pd

import sae_core as sae
from benchmarks.common import ROOT, best_time, print_table, shown, simulated
from tests.browser import driver

US_SAMPLE = "United States: unemployment"
_ALL_CHARTS = """() => {
  const charts = [...document.querySelectorAll('[data-testid="stVegaLiteChart"]')];
  return document.querySelector('[data-test-script-state="notRunning"]') && charts.length
    && charts.every((chart) => chart.querySelector("canvas, svg.marks"));
}"""


def cross_validation(_folder):
    validate = partial(sae.cross_validate, **sae.load_sample("us"), models=["fh", "mml", "car"])
    yield "cross-validation of `fh`, `mml` and `car`, US counties", best_time(validate, 2)


def bootstrap_at_bound(_folder):
    """A simulated survey of rates that rise from south to north, which drives ρ to its bound."""
    sample = sae.load_sample("georgia")
    table, shapes = pd.read_csv(sample["data"], dtype={"fips": str}), gpd.read_file(sample["boundaries"])
    north = shapes.set_index("fips").representative_point().y[table["fips"]].to_numpy()
    noise = table["poverty_se"] * np.random.default_rng(1).normal(size=len(table))
    table["poverty_rate"] = 20 + 3 * (north - north.mean()) / north.std() + noise
    arguments = {"data": table, "boundaries": sample["boundaries"], "id": "fips", "direct": "poverty_rate"}
    arguments |= {"se": "poverty_se", "mse": "bootstrap", "replicates": 199}
    assert "at-bound" in [notice.code for notice in sae.fit(**arguments | {"mse": "none"}).notices]
    yield "199 bootstrap replicates with ρ at its bound, Georgia", best_time(partial(sae.fit, **arguments), 2)


def report(folder):
    results = [sae.fit(**sae.load_sample("us")) for _ in range(2)]
    yield "HTML report, US counties", best_time(lambda: results.pop().save(folder / "report.html"), 2)


@contextmanager
def chromium():
    if not driver.chromium_path():
        sys.exit("This needs Chromium on the PATH, or its path in CHROMIUM.")
    with driver.chromium() as browser:
        yield browser


def until_drawn(user, title, start):
    drawn = f'.atlas[data-drawn^="{title}"]'
    while not any(frame.locator(drawn).count() for frame in user.page.frames if not frame.is_detached()):
        user.page.wait_for_timeout(40)
    return time.perf_counter() - start


def _click_until_drawn(user, control, title):
    start = time.perf_counter()
    control.click()
    return until_drawn(user, title, start)


def first_map(browser, **options):
    start = time.perf_counter()
    with driver.dashboard(**options) as url:
        user = driver.Visitor(browser, url)
        seconds = until_drawn(user, "Poverty", start)
        user.context.close()
    return seconds


def start_up(_folder):
    with chromium() as browser:
        yield "from `sae-atlas` to the first map", min(first_map(browser, cwd=ROOT) for _ in range(3))


def until_charts(user):
    start = time.perf_counter()
    user.page.get_by_test_id("stTopNavLink").filter(has_text="Diagnostics").click()
    user.page.wait_for_function(_ALL_CHARTS)
    return time.perf_counter() - start


def diagnostics(_folder):
    with chromium() as browser, driver.dashboard(cwd=ROOT) as url:
        user = driver.Visitor(browser, url).drawn().sample(US_SAMPLE).drawn("Unemployment").settle()
        yield "Diagnostics for the US counties, with all its charts, the first time", until_charts(user)


def fit_to_map(size, folder):
    table, shapes, _ = simulated(size, size // 4)
    table.drop(columns="truth").to_csv(folder / "survey.csv", index=False)
    shapes.to_file(folder / "areas.gpkg", mode="w")
    with chromium() as browser, driver.dashboard(cwd=ROOT) as url:
        user = driver.Visitor(browser, url).use(folder / "survey.csv", folder / "areas.gpkg").drawn()
        yield f"first map after Fit, `auto`, {size:,} areas", _click_until_drawn(user, user.button("Fit"), "Direct")
        question = user.settle().page.get_by_text("How sure?", exact=True)
        yield f"another view after that, {size:,} areas", _click_until_drawn(user, question, "Width")


WAITS = {
    "cross-validation": cross_validation,
    "bound": bootstrap_at_bound,
    "report": report,
    "start": start_up,
    "diagnostics": diagnostics,
    "map": partial(fit_to_map, 30_000),
    "large-map": partial(fit_to_map, 85_000),
}


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", nargs="+", choices=WAITS, default=list(WAITS), metavar="ROW", help="of: %(choices)s")
    with tempfile.TemporaryDirectory() as folder:
        rows = [
            [wait, shown(seconds)] for name in parser.parse_args().only for wait, seconds in WAITS[name](Path(folder))
        ]
    print_table("Waits", ["wait", "time"], rows)


if __name__ == "__main__":
    main()
