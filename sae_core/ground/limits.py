"""Limits on input, all well above real use. docs/inputs.md lists them."""

from sae_core.ground.messages import Text
from sae_core.ground.notices import InputError, quoted

MEGABYTE = 1024 * 1024

FILE_BYTES = 500 * MEGABYTE  # any upload, and any file that is read into memory
UNPACKED_BYTES = 1024 * MEGABYTE
ZIP_MEMBERS = 2_000
COLUMNS = 32_767
ROWS = 5_000_000
CELLS = 30_000_000  # held at once
AREAS = 250_000
VERTICES = 50_000_000
COEFFICIENTS = 300
NEIGHBOUR_PAIRS = 5_000_000
TWO_STEP_PAIRS = 100_000_000
FACTOR_ENTRIES = 150_000_000
DENSE_AREAS = 4_000
PERIODS = 1_000
UNIT_COEFFICIENTS = 4_000
REPLICATES = 20_000
AREA_REPLICATES = 50_000_000
IPF_WEIGHTS = 50_000_000
RASTER_CELLS = 5_000_000_000  # in the boxes around the areas
RASTER_BLOCK_BYTES = 256 * MEGABYTE


def require(amount: float, limit: int, what: str, remedy: Text) -> None:
    if amount > limit:
        raise InputError(f"{what}: {amount:,.0f}, past the limit of {limit:,}. " + remedy)


def require_table(rows: int, columns: int, name: str, whole: bool = True) -> None:
    """``whole`` is false for a table whose columns are read only as they are used."""
    remedy = "Keep only the rows and columns that you need."
    require(columns, COLUMNS, f"Columns in {quoted(name)}", remedy)
    require(rows, ROWS, f"Rows in {quoted(name)}", remedy)
    if whole:
        require(rows * columns, CELLS, f"Cells in {quoted(name)}", remedy)


def require_bytes(size: int, limit: int, what: str, remedy: Text) -> None:
    require(-(-size // MEGABYTE), limit // MEGABYTE, f"{what}, in MB", remedy)
