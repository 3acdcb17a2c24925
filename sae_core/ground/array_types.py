"""Short names for array types."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[Any]  # float64 throughout; numpy's stubs lose that in products and sums
Ints = NDArray[Any]
Mask = NDArray[np.bool_]
Texts = NDArray[np.object_]
Columns = dict[str, NDArray[Any]]  # of a table, which is far cheaper to make than its data frame
Geometries = NDArray[np.object_]  # shapely shapes, or None where a row has none
