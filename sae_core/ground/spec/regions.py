"""The options that group areas into regions, and turn rates into counts."""

import math
from dataclasses import dataclass

from sae_core.ground.spec.options import Options, column, option


@dataclass(frozen=True)
class Regions(Options):
    """None of these changes an area's estimate."""

    region: str | None = column("Region", "column of the larger region that each area lies in, such as its state")
    base: str | None = column(
        "What the rate is of",
        "column that counts what the rate is of in each area, such as the labour force for unemployment; it gives "
        "counts, and weights the areas of a region",
    )
    per: float | None = option(
        "number",
        "The values are per",
        "the estimates are per this many of the base: 100 for percentages, 1 for proportions and means (default: "
        "judged from the values)",
        between=(0, math.inf),
    )
