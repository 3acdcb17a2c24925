"""What the benchmarks share: simulated maps, repeated draws, timing and Markdown tables."""

import argparse
import multiprocessing
import resource
import shutil
import subprocess
import time
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely
from joblib import Parallel, delayed
from scipy import sparse, spatial

ROOT = Path(__file__).parents[1]
AREA_COLUMNS = {"id": "area", "direct": "direct", "variance": "variance", "covariates": ["x"]}


def draws_argument(description, default):
    parser = argparse.ArgumentParser(description=description)
    parser.add_argument("--draws", type=int, default=default)
    return parser


def repeat(function, draws, *arguments):
    """``function(draw, *arguments)`` for each draw, on all cores."""
    return Parallel(n_jobs=-1)(delayed(function)(draw, *arguments) for draw in range(draws))


def print_table(title, header, rows):
    print(f"\n### {title}\n")
    for row in (header, ["---"] * len(header), *rows):
        print("| " + " | ".join(map(str, row)) + " |", flush=True)


def best_time(function, repeats):
    """The shortest of several runs: a shared machine only ever adds time."""
    times = []
    for _ in range(repeats):
        start = time.perf_counter()
        function()
        times.append(time.perf_counter() - start)
    return min(times)


def peak_megabytes():
    """Of this process alone, where Linux tells it apart from the parent's."""
    status = Path("/proc/self/status")
    if status.exists():
        return int(status.read_text().split("VmHWM:")[1].split()[0]) / 1024
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 2**20


def _measured(function, arguments):
    return function(*arguments), peak_megabytes()


def in_fresh_process(function, *arguments):
    """The function's result, and the peak memory of a process that did nothing else."""
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        return pool.submit(_measured, function, arguments).result()


def r_numbers(package, script, folder):
    """What an R script prints; None if R or the package is not installed."""
    if (
        not shutil.which("Rscript")
        or subprocess.run(["Rscript", "-e", f"library({package})"], capture_output=True).returncode
    ):
        return None
    code = f"suppressMessages(library({package})); options(digits = 12); {script}"
    return [
        float(word)
        for word in subprocess.run(
            ["Rscript", "-e", code], cwd=folder, capture_output=True, text=True, check=True
        ).stdout.split()
    ]


def voronoi_map(size, seed=0):
    """Irregular areas on a square of 1,000 km, and their links."""
    points = np.random.default_rng(seed).random((size, 2)) * 1e6
    frame = shapely.box(0, 0, 1e6, 1e6)
    cells = shapely.get_parts(shapely.voronoi_polygons(shapely.multipoints(points), extend_to=frame, ordered=True))
    cells = shapely.transform(shapely.clip_by_rect(cells, 0, 0, 1e6, 1e6), lambda xy: xy + np.array([4e6, 2.5e6]))
    starts, others = spatial.Delaunay(points).vertex_neighbor_vertices
    links = sparse.csr_array((np.ones(len(others)), others, starts))
    return gpd.GeoDataFrame({"area": np.arange(size)}, geometry=cells, crs=3035), links


def pairs_of(links):
    return pd.DataFrame(dict(zip(("focal", "neighbour"), links.nonzero(), strict=True)))


def sar_effects(links, rho, random):
    weights = sparse.diags_array(1 / np.maximum(links.sum(axis=1), 1)) @ links
    effects = innovations = random.normal(size=links.shape[0])
    for _ in range(200):  # the series of (I − ρW)⁻¹
        effects = innovations + rho * (weights @ effects)
    return effects


def area_survey(links, rho, unsampled, random):
    """Benedetti's design: β = (1, 2), σ² = 1, and five runs of areas with ψ from 0.3 to 0.7."""
    size = links.shape[0]
    x, variance = random.normal(size=size), 0.3 + 0.1 * (np.arange(size) * 5 // size)
    truth = 1 + 2 * x + sar_effects(links, rho, random)
    direct = random.normal(truth, np.sqrt(variance))
    direct[random.choice(size, unsampled, replace=False)] = np.nan
    return pd.DataFrame({"area": np.arange(size), "direct": direct, "variance": variance, "x": x, "truth": truth})


def errors_and_coverage(table, truth):
    """Mean squared error and coverage, in the sampled areas and then in the others."""
    squares, held = (table["estimate"] - truth) ** 2, (table["lower"] <= truth) & (truth <= table["upper"])
    return [values[table["sampled"] == sampled].mean() for sampled in (True, False) for values in (squares, held)]


def simulated(size, unsampled=0):
    shapes, links = voronoi_map(size)
    return area_survey(links, 0.7, unsampled, np.random.default_rng(1)), shapes, pairs_of(links)


def shown(seconds):
    return f"{seconds * 1000:.0f} ms" if seconds < 1 else f"{seconds:.1f} s"
