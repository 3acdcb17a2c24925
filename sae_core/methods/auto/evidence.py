"""The survey's figures as `auto` takes them: one entry for each area, or for each area and period."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from sae_core.ground.array_types import Floats, Mask, Texts
from sae_core.ground.messages import Text
from sae_core.study.precision.pooling import Sizes


@dataclass(frozen=True)
class Evidence:
    """On the data's own scale, and NaN where nothing is known."""

    labels: Texts
    direct: Floats
    variance: Floats | None  # None where only n_eff gives the precision
    n_eff: Floats | None
    n: Floats | None
    sizes: Sizes | None
    population: Floats | None
    exact: Mask
    answers: Floats | None  # the records' own values, if it comes from records
    sample_mean: Floats | None  # theirs in each area, without weights
    refuse: Callable[[Mask, str, Text], None]  # (faulty, fault, remedy): an error that names the rows

    @property
    def values(self) -> Floats:
        return self.direct[~np.isnan(self.direct)]

    @property
    def size(self) -> Floats | None:
        """What the variances should fall with."""
        return self.population if self.sizes is None else self.sizes.effective
