"""One check of a fit, with a sentence that says what it means for this fit."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from sae_core.assess.checks.plot import Plot


@dataclass(frozen=True)
class Check:
    title: str
    finding: str
    concern: bool = False
    statistic: float = np.nan
    p_value: float = np.nan
    plot: Plot | None = None
    table: pd.DataFrame | None = None
    decides: bool = False  # the verdict rests on it


def labelled(table: pd.DataFrame) -> pd.DataFrame:
    """With the ``label`` that a plot shows for each area."""
    names = table.get("name", table["area"])
    return table.assign(label=names.where(names.notna() & (names != ""), table["area"]))


def points(x: object, y: object, rows: pd.DataFrame) -> pd.DataFrame:
    return pd.DataFrame({"x": np.asarray(x), "y": np.asarray(y), "label": rows["label"].to_numpy()})
