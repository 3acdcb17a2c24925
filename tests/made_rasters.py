"""Small simulated rasters and clusters, on a map of squares."""

import geopandas as gpd
import numpy as np
import pandas as pd
import rasterio
import shapely

import sae_core as sae

CELL = 0.05


def squares(side=4, west=2.0, south=7.0, step=0.2, rows=None):
    """Row by row from the south-west, with the ids a00, a01, …"""
    cells = [
        shapely.box(*np.round([west + step * x, south + step * y, west + step * (x + 1), south + step * (y + 1)], 9))
        for y in range(rows or side)
        for x in range(side)
    ]
    return gpd.GeoDataFrame({"code": [f"a{at:02d}" for at in range(len(cells))]}, geometry=cells, crs=4326)


def tiff(values, name="x.tif", west=2.0, north=7.8, cell=CELL, scaling=None, **profile):
    values = np.asarray(values).reshape(-1, *np.shape(values)[-2:])
    count, height, width = values.shape
    profile = {"crs": 4326, "transform": rasterio.Affine(cell, 0, west, 0, -cell, north)} | profile
    with rasterio.MemoryFile() as memory:
        with memory.open("GTiff", width, height, count, dtype=values.dtype, **profile) as file:
            file.write(values)
            if scaling:
                file.scales, file.offsets = scaling[:1], scaling[1:]
        return sae.File(name, content=memory.read())


def fields(seed=0):
    """A covariate and a population, of 4 × 4 cells in each of the 16 squares."""
    random = np.random.default_rng(seed)
    return random.normal(5, 1, (16, 16)) + np.arange(16) / 4, random.integers(1, 200, (16, 16)).astype(float)


def square_sums(cells):
    return cells.reshape(4, len(cells) // 4, 4, -1).sum(axis=(1, 3))[::-1].ravel()


def clusters(count=90, seed=0):
    """With the square that each lies in, as ``home``."""
    random = np.random.default_rng(seed)
    x, y, people = random.uniform(0.01, 3.99, count), random.uniform(0.01, 3.99, count), random.integers(8, 20, count)
    table = pd.DataFrame({"cluster": np.arange(count) + 101, "yes": random.binomial(people, 0.2 + x / 20)})
    home = [f"a{at:02d}" for at in 4 * y.astype(int) + x.astype(int)]
    return table.assign(people=people, lon=(2 + 0.2 * x).round(6), lat=(7 + 0.2 * y).round(6), home=home)
