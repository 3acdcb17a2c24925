"""Make the sample of GPS clusters and rasters again: python -m sample_maps.make_clusters

All of it is simulated, on the outlines of Georgia's counties.
"""

from pathlib import Path

import geopandas as gpd
import numpy as np
import pandas as pd
import rasterio
import shapely
from scipy.ndimage import gaussian_filter
from scipy.special import expit

HERE = Path(__file__).parent
CELL, WEST, NORTH, ROWS, COLUMNS = 0.04, -85.72, 35.12, 122, 126
CHILDREN, CLUSTERS = 700_000, 420
DISPLACED = 0.03  # degrees, about 3 km


def _field(random: np.random.Generator, smoothing: float) -> np.ndarray:
    field = gaussian_filter(random.normal(size=(ROWS, COLUMNS)), smoothing)
    return (field - field.mean()) / field.std()


def _write(name: str, values: np.ndarray) -> None:
    grid = {"height": ROWS, "width": COLUMNS, "crs": 4326, "transform": rasterio.Affine(CELL, 0, WEST, 0, -CELL, NORTH)}
    with rasterio.open(
        HERE / "clusters" / name, "w", "GTiff", count=1, dtype="float32", compress="deflate", **grid
    ) as file:
        file.write(values.astype("float32"), 1)


def main() -> None:
    random, counties = (
        np.random.default_rng(2025),
        gpd.read_file(HERE / "georgia" / "georgia_counties.zip").to_crs(4326),
    )
    lon, lat = np.meshgrid(WEST + CELL * (np.arange(COLUMNS) + 0.5), NORTH - CELL * (np.arange(ROWS) + 0.5))
    inside = shapely.contains_xy(counties.union_all(), lon, lat)
    towns = 0.7 * _field(random, 7) + 0.6 * _field(random, 1.5)
    children = np.exp(towns) * CHILDREN / np.exp(towns)[inside].sum()
    lights = np.maximum(20 + 7 * towns + 3 * _field(random, 3), 0)
    rate = expit(0.3 - 0.06 * lights + 0.25 * _field(random, 10))
    (HERE / "clusters").mkdir(exist_ok=True)
    _write("child_population.tif", children.round())
    _write("night_lights.tif", lights.round())

    # Cells are drawn by their number of children, so every child has the same chance, and no weight is needed.
    drawn = random.choice(ROWS * COLUMNS, CLUSTERS, p=(children * inside).ravel() / CHILDREN)
    measured, moved = random.integers(14, 31, CLUSTERS), random.uniform(-DISPLACED, DISPLACED, (2, CLUSTERS))
    clusters = pd.DataFrame(
        {
            "cluster": np.arange(1, CLUSTERS + 1),
            "stunted": random.binomial(measured, rate.ravel()[drawn]),
            "children": measured,
            "lon": (lon.ravel()[drawn] + moved[0]).round(5),
            "lat": (lat.ravel()[drawn] + moved[1]).round(5),
        }
    )
    clusters.to_csv(HERE / "clusters" / "simulated_clusters.csv", index=False)


if __name__ == "__main__":
    main()
