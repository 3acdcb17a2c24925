"""The rows of benchmarks.speed that time a wait beside the first release, whose code comes from git."""

import io
import json
import os
import pickle
import subprocess
import sys
import time
import zipfile
from contextlib import contextmanager
from functools import cache
from pathlib import Path

import geopandas as gpd
import numpy as np
import pandas as pd

import sae_core as sae
from benchmarks.common import AREA_COLUMNS, ROOT, shown, simulated

FIRST_RELEASE = "117bace"
HEADER = ["wait", "first release", "now", "share of the time", "largest relative change in the results"]


@cache
def _first_release(folder):
    archive = subprocess.run(["git", "archive", "--format=zip", FIRST_RELEASE], cwd=ROOT, capture_output=True)
    if archive.returncode:
        sys.exit(
            f"This row needs commit {FIRST_RELEASE} in the checkout. In a shallow clone, run git fetch --unshallow."
        )
    zipfile.ZipFile(io.BytesIO(archive.stdout)).extractall(folder / "first")
    return folder / "first"


def _in(code):
    """Where a process must start to use that code, which is compiled first, as an install does."""
    subprocess.run([sys.executable, "-m", "compileall", "-q", "sae_core", "dashboard"], cwd=code, check=True)
    return {"cwd": code, "env": os.environ | {"PYTHONPATH": str(code)}}


def _row(wait, before, now, change=""):
    return [wait, shown(before), shown(now), f"{now / before:.2f}", change]


def _call_row(wait, folder, name, arguments, repeats):
    request, reply, outcomes = folder / "request", folder / "reply", []
    request.write_bytes(pickle.dumps((name, arguments, repeats)))
    for code in (_first_release(folder), ROOT):
        script = Path(__file__).with_name("timed_call.py")
        subprocess.run([sys.executable, script, request, reply], check=True, **_in(code))
        source, *outcome = pickle.loads(reply.read_bytes())
        assert Path(source).is_relative_to(code)
        outcomes.append(outcome)
    (before, expected), (now, numbers) = outcomes
    if expected is None:
        return _row(wait, before, now)
    change = np.abs(numbers - expected).max(axis=0) / np.abs(expected).mean(axis=0)
    return _row(wait, before, now, f"{change.max():.0e}")


def _us_counties():
    """With plain strings, which the first release can unpickle."""
    return json.loads(json.dumps(sae.load_sample("us")))


def large_fit(folder):
    table, shapes, _ = simulated(85_000)
    arguments = {"data": table, "boundaries": shapes, **AREA_COLUMNS}
    yield _call_row("`mml` with its MSE, 85,000 areas, from the polygons", folder, "fit", arguments, 1)


def cross_validation(folder):
    arguments = _us_counties() | {"models": ["fh", "mml", "car"]}
    yield _call_row("cross-validation of `fh`, `mml` and `car`, US counties", folder, "cross_validate", arguments, 2)


def bootstrap_at_bound(folder):
    """A simulated survey of rates that rise from south to north, which drives ρ to its bound."""
    sample = sae.load_sample("georgia")
    table, shapes = pd.read_csv(sample["data"], dtype={"fips": str}), gpd.read_file(sample["boundaries"])
    north = shapes.set_index("fips").representative_point().y[table["fips"]].to_numpy()
    noise = table["poverty_se"] * np.random.default_rng(1).normal(size=len(table))
    table["poverty_rate"] = 20 + 3 * (north - north.mean()) / north.std() + noise
    arguments = {"data": table, "boundaries": sample["boundaries"], "id": "fips", "direct": "poverty_rate"}
    arguments |= {"se": "poverty_se", "mse": "bootstrap", "replicates": 199}
    assert "at-bound" in [notice.code for notice in sae.fit(**arguments | {"mse": "none"}).notices]
    yield _call_row("199 bootstrap replicates with ρ at its bound, Georgia", folder, "fit", arguments, 2)


def report(folder):
    yield _call_row("HTML report, US counties", folder, "report", _us_counties(), 2)


@contextmanager
def _chromium():
    from tests.browser import driver

    if not driver.chromium_path():
        sys.exit("This row needs Chromium on the PATH, or its path in CHROMIUM.")
    with driver.chromium() as browser:
        yield driver, browser


def _until_drawn(user, title, start):
    drawn = f'.atlas[data-drawn^="{title}"]'
    while not any(frame.locator(drawn).count() for frame in user.page.frames if not frame.is_detached()):
        user.page.wait_for_timeout(40)
    return time.perf_counter() - start


def _click_until_drawn(user, control, title):
    start = time.perf_counter()
    control.click()
    return _until_drawn(user, title, start)


def start_up(folder):
    def first_map(options):
        start = time.perf_counter()
        with driver.server(**options) as (_, url):
            user = driver.Visitor(browser, url)
            seconds = _until_drawn(user, "Poverty", start)
            user.context.close()
        return seconds

    releases = [_in(code) for code in (_first_release(folder), ROOT)]
    with _chromium() as (driver, browser):
        times = [[first_map(options) for options in releases] for _ in range(3)]
    yield _row("from `sae-atlas` to the first map", *np.min(times, axis=0))


def _fit_in_browser(code, folder, models, *flags):
    """For each model, the seconds from Fit to its map; and then the median for three other layers."""
    layers = (("Interval width", "Width"), ("CV", "Coefficient"), ("Weight on direct", "Weight"))
    times = []
    with _chromium() as (driver, browser), driver.server(*flags, **_in(code)) as (_, url):
        for model in models:
            user = driver.Visitor(browser, url).use(folder / "survey.csv", folder / "areas.gpkg")
            user.drawn("Where the survey has data").go("Model").choose("Method", f"({model})")
            times.append(_click_until_drawn(user, user.page.get_by_role("button", name="Fit", exact=True), "Direct"))
        others = [
            _click_until_drawn(user.settle(), user.page.get_by_role("radio", name=tab, exact=True), title)
            for tab, title in layers
        ]
    return *times, np.median(others)


def _write_map(folder, size):
    table, shapes, _ = simulated(size, size // 4)
    table.drop(columns="truth").to_csv(folder / "survey.csv", index=False)
    shapes.to_file(folder / "areas.gpkg", mode="w")


def fit_to_map(size, folder):
    _write_map(folder, size)
    before, now = (_fit_in_browser(code, folder, ["mml"]) for code in (_first_release(folder), ROOT))
    yield _row(f"first map after Fit, `mml`, {size:,} areas", before[0], now[0])
    yield _row(f"another layer, {size:,} areas", before[1], now[1])


def default_to_map(size, folder):
    _write_map(folder, size)
    first, layer = _fit_in_browser(ROOT, folder, ["auto"])
    yield [f"first map after Fit, `auto`, {size:,} areas", "", shown(first), "", ""]
    yield [f"another layer after that, {size:,} areas", "", shown(layer), "", ""]


def saving(folder):
    """The same clicks without autosave, and while the fit is being saved."""
    _write_map(folder, 30_000)
    without, saved = (_fit_in_browser(ROOT, folder, ["mml"], *flags) for flags in (["--no-autosave"], []))
    for at, wait in enumerate(("first map after Fit", "another layer")):
        print(f"30,000 areas, {wait}: {shown(without[at])} under --no-autosave, and {shown(saved[at])} with autosave.")
    yield from ()
