"""The survey's figures as `auto` takes them: one entry for each area, or for each area and period."""

from collections.abc import Callable
from dataclasses import astuple, dataclass
from functools import partial

import numpy as np

from sae_core.ground.array_types import Floats, Ints, Mask, Texts
from sae_core.ground.messages import Text
from sae_core.ground.spec.area import AreaSpec
from sae_core.study.figures import Figures
from sae_core.study.precision.pooling import Sizes, sizes_of
from sae_core.study.precision.variances import refuse_values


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
    clustered: bool = False  # as its records show
    kind_of_place: Ints | None = None  # such as town or country
    pools: "tuple[Evidence, Ints] | None" = None  # of cells that share clusters, and each cell's

    @classmethod
    def of(cls, figures: Figures, spec: AreaSpec, known: Mask) -> "Evidence":
        survey, areas, size = figures.survey, figures.areas, len(figures.areas)
        averaged = survey if spec.statistic == "mean" else None
        if (sizes := sizes_of(figures.n, survey)) and survey is not None:  # it may have a last domain, of no area
            sizes = Sizes(*(values[:size] for values in astuple(sizes)))
        return cls(
            areas.ids,
            np.where(known, figures.direct, np.nan),
            figures.variance,
            figures.n_eff,
            figures.n,
            sizes,
            None if spec.statistic == "total" else figures.population,
            figures.exact,
            None if averaged is None else averaged.value,
            None if averaged is None else averaged.sample_means()[:size],
            partial(refuse_values, column=spec.outcome, areas=areas),
            survey is not None and survey.clustered,
        )

    @property
    def values(self) -> Floats:
        return self.direct[~np.isnan(self.direct)]

    @property
    def size(self) -> Floats | None:
        """What the variances should fall with."""
        return self.population if self.sizes is None else self.sizes.effective
