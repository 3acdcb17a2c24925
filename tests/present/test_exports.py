"""Tables as they are written out."""

import numpy as np
import pandas as pd

from sae_core.present import exports


def test_a_csv_has_the_very_digits_that_pandas_writes():
    random = np.random.default_rng(0)
    odd = [0.0, -0.0, 1.0, 1e-4, 1e9, 999999999.5, 1e22, np.nan, np.inf, -np.inf, 0.1 + 0.2]
    values = np.append(random.normal(size=20_000) * 10.0 ** random.integers(-8, 18, 20_000), odd)
    table = pd.DataFrame({"a": values, "b": values.round(2), "c": values.astype("float32"), "d": 3})[::-1]
    assert exports.csv_text(table) == table.to_csv(index=False, lineterminator="\n")
