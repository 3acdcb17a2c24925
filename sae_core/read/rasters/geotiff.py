"""One band of a GeoTIFF. GDAL is held to that driver and that file, so nothing in it can name another."""

import warnings
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from sae_core.ground import limits
from sae_core.ground.array_types import Floats
from sae_core.ground.file import file_name, file_size
from sae_core.ground.messages import offer
from sae_core.ground.notices import InputError, Question, listing, quoted
from sae_core.ground.rasters import Raster
from sae_core.read.files.faults import damaged
from sae_core.read.rasters.no_data import Extremes
from sae_core.read.shapes.geometry import epsg

if TYPE_CHECKING:
    from affine import Affine
    from pyproj import CRS
    from rasterio.io import DatasetReader

_ALONE = {"GDAL_DISABLE_READDIR_ON_OPEN": "EMPTY_DIR", "GDAL_PAM_ENABLED": "NO", "GDAL_CACHEMAX": 192 * limits.MEGABYTE}
_KIND = "a GeoTIFF"


class Window(NamedTuple):
    row: int
    column: int
    height: int
    width: int


@dataclass
class Grid:
    name: str
    dataset: "DatasetReader"
    band: int
    crs: "CRS | None"
    assumed: bool  # the file does not name that system
    codes: Sequence[float]  # that the user declared missing
    extremes: Extremes = field(default_factory=Extremes)

    @property
    def transform(self) -> "Affine":
        return self.dataset.transform

    @property
    def turns(self) -> tuple[int, ...]:
        """The shifts that take a longitude to itself, for a raster that may run from 0 to 360°."""
        return (0, -360, 360) if self.crs is not None and self.crs.is_geographic else (0,)

    @property
    def classes(self) -> bool:
        return bool(self.dataset.colorinterp[self.band - 1].name == "palette")

    @property
    def unit(self) -> str:
        return str(self.dataset.units[self.band - 1] or "")

    @cached_property
    def _masked(self) -> bool:
        return any(flag.name == "per_dataset" for flag in self.dataset.mask_flag_enums[self.band - 1])

    @cached_property
    def _marks(self) -> list[tuple[float, float]]:
        """The ranges that mean no data. Single precision holds a mark only roughly, and whole numbers exactly."""
        declared, rough = self.dataset.nodatavals[self.band - 1], "float" in self.dataset.dtypes[self.band - 1]
        marks = [mark for mark in (declared, *self.codes) if mark is not None and np.isfinite(mark)]
        return [(mark - slack, mark + slack) for mark in marks for slack in [abs(mark) * (1e-6 if rough else 0)]]

    def cells(self, places: Floats) -> Floats:
        """Map coordinates as columns and rows."""
        return _moved(~self.transform, places)

    def places(self, cells: Floats) -> Floats:
        return _moved(self.transform, cells)

    def transform_of(self, window: Window, east: float = 0) -> "Affine":
        from rasterio import Affine

        whole, (x, y) = self.transform, self.places(np.array([[window.column, window.row]]))[0]
        return Affine(whole.a, whole.b, x + east, whole.d, whole.e, y)

    def within(self, cells: Floats, margin: int = 0) -> Window | None:
        """The part of the grid that holds these columns and rows."""
        size = [self.dataset.width, self.dataset.height]
        left, top = np.clip(np.floor(cells.min(axis=0)) - margin, 0, size).astype(int).tolist()
        right, bottom = np.clip(np.ceil(cells.max(axis=0)) + margin, 0, size).astype(int).tolist()
        return Window(top, left, bottom - top, right - left) if right > left and bottom > top else None

    def read(self, window: Window) -> Floats:
        """True values, with NaN for no data."""
        span = (window.row, window.row + window.height), (window.column, window.column + window.width)
        with damaged(self.name, _KIND):
            values = self.dataset.read(self.band, window=span, out_dtype="float64")
            absent = ~np.isfinite(values)
            if self._masked:
                absent |= self.dataset.read_masks(self.band, window=span) == 0
        for low, high in self._marks:
            absent |= (values >= low) & (values <= high)
        values[absent] = np.nan
        self.extremes.add(values)
        scale, offset = self.dataset.scales[self.band - 1], self.dataset.offsets[self.band - 1]
        return values if (scale, offset) == (1, 0) else values * scale + offset


def _moved(transform: "Affine", points: Floats) -> Floats:
    a, b, c, d, e, f = tuple(transform)[:6]
    x, y = points.T
    return np.column_stack([a * x + b * y + c, d * x + e * y + f])


def _band(dataset: "DatasetReader", raster: Raster, wanted: str) -> int:
    bands = [at for at, colour in enumerate(dataset.colorinterp, 1) if colour.name != "alpha"]
    if not wanted and len(bands) == 1:
        return bands[0]
    described = {at: (dataset.descriptions[at - 1] or "").strip() for at in bands}
    for at, words in described.items():
        if wanted and wanted.casefold() in (str(at), words.casefold()):
            return at
    shown = listing([f"{at} ({quoted(words)})" if words else at for at, words in described.items()], 12, quote=False)
    problem = f"has no band {quoted(wanted)}" if wanted else "has several bands"
    raise InputError(
        f"{quoted(file_name(raster))} {problem}. Choose one" + offer(band=f"{raster.column}=1") + f": {shown}."
    )


def _system(dataset: "DatasetReader", raster: Raster, of_map: "CRS | None") -> tuple["CRS | None", bool]:
    from pyproj import CRS

    if dataset.crs and ((crs := CRS.from_wkt(dataset.crs.to_wkt())).is_geographic or crs.is_projected):
        return crs, False
    if raster.crs is not None:
        return epsg(raster), False
    west, south, east, north = np.abs(dataset.bounds)
    if of_map is not None and max(west, east) <= 361 and max(south, north) <= 91:
        return CRS.from_epsg(4326), True
    if of_map is not None and of_map.is_geographic:
        role = "population_raster" if raster.column == "population" else "raster"
        raise InputError(
            f"{quoted(file_name(raster))} names no coordinate system, and is not in longitude and latitude. Give its "
            "EPSG code" + offer(f"{role}_crs") + ".",
            Question("crs", file_name(raster)),
        )
    return of_map, True


def _check(dataset: "DatasetReader", band: int, name: str) -> None:
    if dataset.transform.is_identity or dataset.transform.is_degenerate:
        raise InputError(f"{quoted(name)} is a picture with no place on the Earth. Export it as a GeoTIFF from a GIS.")
    if "complex" in (kind := dataset.dtypes[band - 1]):
        raise InputError(f"{quoted(name)} holds complex numbers. Give a raster of plain values.")
    height, width = dataset.block_shapes[band - 1]
    together = dataset.count if dataset.interleaving and dataset.interleaving.name == "pixel" else 1
    limits.require_bytes(
        height * width * together * np.dtype(kind).itemsize,
        limits.RASTER_BLOCK_BYTES,
        f"The smallest piece in which {quoted(name)} can be read",
        "Save it in tiles, as gdal_translate -co TILED=YES does.",
    )


@contextmanager
def open_grid(raster: Raster, band: str, codes: Sequence[float], of_map: "CRS | None") -> Iterator[Grid]:
    """``of_map`` is the boundaries' coordinate system, which a raster that names none may share."""
    import rasterio

    name = file_name(raster)
    file_size(raster)
    with ExitStack() as stack:
        stack.enter_context(rasterio.Env(**_ALONE))
        with damaged(name, _KIND), warnings.catch_warnings():
            warnings.simplefilter("ignore", rasterio.errors.NotGeoreferencedWarning)
            if raster.content is None:
                dataset = rasterio.open(Path(raster.path).resolve(), driver="GTiff")
            else:
                dataset = stack.enter_context(rasterio.MemoryFile(raster.content)).open(driver="GTiff")
        stack.enter_context(dataset)
        chosen = _band(dataset, raster, band)
        _check(dataset, chosen, name)
        yield Grid(name, dataset, chosen, *_system(dataset, raster, of_map), codes)
