"""Means of a simulated raster of 400 million cells over 3,000 areas, beside rasterstats."""

import argparse
import tempfile
import time
from importlib.util import find_spec
from pathlib import Path

import geopandas as gpd
import numpy as np
import rasterio

import sae_core as sae
from benchmarks.common import in_fresh_process, print_table, voronoi_map

AREAS, TILE = 3000, 512


def write_inputs(folder, side):
    shapes = voronoi_map(AREAS)[0]
    shapes.to_file(folder / "map.gpkg")
    west, south, east, north = shapes.total_bounds
    cell = max(east - west, north - south) / side
    grid = {
        "width": side,
        "height": side,
        "crs": shapes.crs,
        "transform": rasterio.Affine(cell, 0, west, 0, -cell, north),
    }
    layout = {"tiled": True, "blockxsize": TILE, "blockysize": TILE, "compress": "deflate", "zlevel": 1}
    noise = np.random.default_rng(0).integers(0, 16, (TILE, side)).astype("float32")
    with rasterio.open(folder / "x.tif", "w", "GTiff", count=1, dtype="float32", nodata=-1, **grid, **layout) as file:
        for top in range(0, side, TILE):
            rows = np.arange(top, min(top + TILE, side))[:, None]
            values = noise[: len(rows)] + rows // 100 + np.arange(side) // 200
            file.write(values.astype("float32"), 1, window=((top, top + len(rows)), (0, side)))


def timed(work, folder):
    start, busy = time.perf_counter(), time.process_time()
    means = work(folder)
    return time.perf_counter() - start, time.process_time() - busy, np.asarray(means)


def plain(folder):
    return sae.area_covariates(folder / "map.gpkg", id="area", raster=folder / "x.tif")["x"]


def weighted(folder):
    rasters = {"raster": folder / "x.tif", "population_raster": folder / "x.tif"}
    return sae.area_covariates(folder / "map.gpkg", id="area", **rasters)["x"]


def by_rasterstats(folder):
    from rasterstats import zonal_stats

    found = zonal_stats(gpd.read_file(folder / "map.gpkg").geometry, str(folder / "x.tif"), stats="mean")
    return [area["mean"] for area in found]


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--side", type=int, default=20_000, help="cells along each side of the raster")
    works = {"mean": plain, "population, and mean weighted by it": weighted}
    works |= {"rasterstats' mean, by cell centres": by_rasterstats} if find_spec("rasterstats") else {}
    with tempfile.TemporaryDirectory() as name:
        write_inputs(Path(name), parser.parse_args().side)
        runs = {label: in_fresh_process(timed, work, Path(name)) for label, work in works.items()}
    rows = [(label, f"{wall:.1f}", f"{busy:.1f}", f"{peak:.0f}") for label, ((wall, busy, _), peak) in runs.items()]
    print_table("3,000 areas", ("Work", "Seconds", "Seconds of CPU", "Peak MB"), rows)
    if len(runs) < 3:
        print("\nInstall rasterstats to compare with it.")
        return
    (_, ours, means), _, (_, theirs, their_means) = (run for run, _ in runs.values())
    gap = np.abs(means / their_means - 1).max()
    print(f"\nThe mean takes {ours / theirs:.2f} of rasterstats' CPU time, and differs from it by at most {gap:.1e}.")


if __name__ == "__main__":
    main()
