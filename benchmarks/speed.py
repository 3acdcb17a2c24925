"""Speed and peak memory beside the peers, in one run. A peer that is not installed is skipped.

The peers are R's sae, and samplics and svy-sae in the Python that --peer-python names.
"""

import argparse
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np

import sae_core as sae
from benchmarks.common import (
    AREA_COLUMNS,
    ROOT,
    area_survey,
    best_time,
    in_fresh_process,
    pairs_of,
    print_table,
    r_numbers,
    voronoi_map,
)
from sae_core.methods.area import mse

R_INPUTS = """
d <- read.csv('{}'); p <- as.matrix(read.csv('{}')) + {}
w <- matrix(0, nrow(d), nrow(d)); w[p] <- 1; w <- w / rowSums(w)
"""
PYTHON_PEERS = {
    "samplics": """
import pandas
from samplics.sae import EblupAreaModel
from samplics.utils.types import FitMethod
d = pandas.read_csv('d.csv')
def run():
    model = EblupAreaModel(FitMethod.reml)
    model.fit(d.direct, d[['x']], d.area, d.variance ** 0.5)
    model.predict(d[['x']], d.area)
""",
    "svy-sae": """
import polars
from svy_sae import AreaLevel
d = polars.read_csv('d.csv')
def run():
    AreaLevel(d).fh(y='direct', x='x', variance='variance', area='area')
""",
}


def simulated(size, unsampled=0):
    shapes, links = voronoi_map(size)
    return area_survey(links, 0.7, unsampled, np.random.default_rng(1)), shapes, pairs_of(links)


def timed_fit(repeats, arguments):
    """Imports are paid for by a small fit first; the time runs from the inputs to the finished table."""
    table, shapes, _ = simulated(30)
    sae.fit(table, **AREA_COLUMNS, **({"boundaries": shapes} if "boundaries" in arguments else {}))
    results = []
    seconds = best_time(lambda: results.append(sae.fit(**arguments).table["mse"].to_numpy()), repeats)
    return seconds, results[0]


def ours(repeats, **arguments):
    (seconds, errors), peak = in_fresh_process(timed_fit, repeats, arguments)
    return seconds, f"{peak:,.0f} MB", errors


def shown(seconds):
    return f"{seconds * 1000:.0f} ms" if seconds < 1 else f"{seconds:.1f} s"


def beside(peer, theirs, seconds):
    return (
        [f"{peer}: not installed", ""] if theirs is None else [f"{peer}: {shown(theirs)}", f"{theirs / seconds:,.1f}×"]
    )


def sar_rows(folder):
    for size, target in ((1000, "20×"), (3142, "100×")):
        table, _, pairs = simulated(size)
        table.to_csv(folder / "d.csv", index=False)
        pairs.to_csv(folder / "p.csv", index=False)
        seconds, peak, errors = ours(5, data=table, neighbours=pairs, **AREA_COLUMNS)
        peer = r_numbers(
            "sae",
            R_INPUTS.format("d.csv", "p.csv", 1)
            + "cat(system.time(f <- mseSFH(direct ~ x, variance, w, data = d))[3], f$mse)",
            folder,
        )
        if peer:
            print(f"At {size:,} areas the MSEs differ from R's by at most {np.abs(errors / peer[1:] - 1).max():.1e}.")
        yield [
            f"SAR fit with analytic MSE, {size:,} areas",
            shown(seconds),
            peak,
            *beside("sae::mseSFH", peer and peer[0], seconds),
            target,
        ]


def reference_rows(folder, reference):
    if not reference.is_dir():
        print(f"{reference} is absent; the two bootstraps are skipped.")
        return
    data, pairs = reference / "grapes" / "data.csv", reference / "grapes" / "neighbours.csv"
    seconds, peak, _ = ours(
        5,
        data=data,
        neighbours=pairs,
        mse="bootstrap-corrected",
        **AREA_COLUMNS | {"covariates": ["surface", "workdays"]},
    )
    script = (
        "invisible(capture.output(t <- system.time(pbmseSFH(direct ~ surface + workdays, variance, w, B = 500, data "
        "= d))[3])); cat(t)"
    )
    peer = r_numbers("sae", R_INPUTS.format(data.as_posix(), pairs.as_posix(), 0) + script, folder)
    yield [
        "bias-corrected bootstrap, grapes, 500 replicates",
        shown(seconds),
        peak,
        *beside("sae::pbmseSFH", peer and peer[0], seconds),
        "100×",
    ]
    counties, columns = (
        reference / "us_counties",
        {"id": "fips", "direct": "unemployment_rate", "moe": "unemployment_rate_moe"},
    )
    covariates = ["bachelors", "household_has_broadband", "age_over_65"]
    seconds, peak, _ = ours(
        2,
        data=counties / "acs_2019.csv",
        boundaries=counties / "counties.zip",
        covariates=covariates,
        mse="bootstrap",
        **columns,
    )
    yield ["mml with 500 replicates, US counties, from the files", shown(seconds), peak, "", "", "20 s"]


def fh_rows(folder, python):
    table = simulated(3142)[0]
    table.to_csv(folder / "d.csv", index=False)
    seconds, peak, _ = ours(20, data=table, **AREA_COLUMNS)
    for peer, script in PYTHON_PEERS.items():
        # Repeated, so that a peer's compilation is not counted.
        timing = f"\nimport timeit; print(min(timeit.repeat(run, number=1, repeat={1 if peer == 'samplics' else 20})))"
        run = subprocess.run([python, "-c", script + timing], cwd=folder, capture_output=True, text=True)
        if run.returncode and "ModuleNotFoundError" not in run.stderr:
            raise RuntimeError(run.stderr)
        theirs = None if run.returncode else float(run.stdout.split()[-1])
        yield ["fh with MSE, 3,142 areas", shown(seconds), peak, *beside(peer, theirs, seconds), "ahead; 20 ms"]


def scale_rows():
    table, shapes, _ = simulated(85_000)
    seconds, peak, _ = ours(1, data=table, boundaries=shapes, **AREA_COLUMNS)
    yield ["mml with MSE, 85,000 areas, from the polygons", shown(seconds), peak, "", "", "60 s; 4 GB"]
    runs = []
    for size in (3000, 30_000):
        table, _, pairs = simulated(size, size // 4)
        runs.append(ours(3, data=table, neighbours=pairs, **AREA_COLUMNS))
    (small, *_), (large, peak, errors) = runs
    mse.SECOND_ORDER_AREAS = 10**9
    start = time.perf_counter()
    gap = np.abs(errors / sae.fit(table, neighbours=pairs, **AREA_COLUMNS).table["mse"] - 1).max()
    print(
        f"At 30,000 areas the terms left out are at most {gap:.3%} of an MSE; with them the fit takes "
        f"{time.perf_counter() - start:.1f} s."
    )
    yield [
        "mml with MSE, 30,000 areas against 3,000",
        shown(large),
        peak,
        f"3,000 areas: {shown(small)}",
        f"{large / small:.1f}× the time",
        "at most 20×",
    ]


def dashboard_rows(folder, reference):
    from tests.browser import driver

    if not driver.chromium_path():
        print("Chromium is not installed; the dashboard is skipped.")
        return
    table, shapes, _ = simulated(30_000, 7500)
    table.to_csv(folder / "large.csv", index=False)
    shapes.to_file(folder / "large.gpkg")
    cases = [("30,000", folder / "large.csv", folder / "large.gpkg", ("", ""))]
    if reference.is_dir():
        cases.insert(
            0,
            (
                "3,142",
                reference / "us_counties" / "acs_2019.csv",
                reference / "us_counties" / "counties.zip",
                ("5 s", "1 s"),
            ),
        )

    def until_drawn(user, control, title):
        start = time.perf_counter()
        control.click()
        while not any(
            frame.locator(f'.atlas[data-drawn^="{title}"]').count()
            for frame in user.page.frames
            if not frame.is_detached()
        ):
            user.page.wait_for_timeout(20)
        return time.perf_counter() - start

    with driver.dashboard(cwd=ROOT) as url, driver.chromium() as browser:
        for size, data, boundaries, targets in cases:
            user = driver.Visitor(browser, url).use(data, boundaries).drawn("Where the survey has data").go("Model")
            first = until_drawn(
                user,
                user.page.get_by_role("button", name="Fit", exact=True),
                "Unemployment" if size == "3,142" else "Direct",
            )
            layers = (("Interval width", "Width"), ("CV", "Coefficient"), ("Weight on direct", "Weight"))
            others = [
                until_drawn(user.settle(), user.page.get_by_text(tab, exact=True), title) for tab, title in layers
            ]
            yield [f"dashboard, {size} areas: first map after Fit", shown(first), "", "", "", targets[0]]
            yield [
                f"dashboard, {size} areas: another layer (median of 3)",
                shown(np.median(others)),
                "",
                "",
                "",
                targets[1],
            ]
            user.context.close()


def help_rows():
    seconds = best_time(
        lambda: subprocess.run([Path(sys.executable).with_name("sae"), "--help"], capture_output=True, check=True), 5
    )
    yield ["sae --help", shown(seconds), "", "", "", "0.5 s"]


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--peer-python", default=sys.executable)
    parser.add_argument(
        "--reference",
        type=Path,
        default=ROOT.parent / "shared" / "reference",
        help="the folder with grapes and us_counties",
    )
    parser.add_argument("--only", nargs="+", metavar="PART", help="some of: sar bootstrap fh scale dashboard help")
    options = parser.parse_args()
    with tempfile.TemporaryDirectory() as temporary:
        folder, reference = Path(temporary), options.reference.resolve()
        parts = {
            "sar": sar_rows(folder),
            "bootstrap": reference_rows(folder, reference),
            "fh": fh_rows(folder, options.peer_python),
            "scale": scale_rows(),
            "dashboard": dashboard_rows(folder, reference),
            "help": help_rows(),
        }
        rows = [row for name in options.only or parts for row in parts[name]]
    print_table("Speed", ["work", "time", "peak memory", "peer", "ratio", "target"], rows)


if __name__ == "__main__":
    main()
