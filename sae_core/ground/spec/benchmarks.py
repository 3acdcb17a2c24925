"""The options that make a map agree with a figure for the whole."""

import math
from dataclasses import dataclass

from sae_core.ground.messages import offer
from sae_core.ground.notices import InputError
from sae_core.ground.spec.options import Options, choice, option


@dataclass(frozen=True)
class NationalFigure(Options):
    benchmark: float | None = option(
        "number", "National figure", "figure that the weighted mean of all areas must equal", section="Benchmarking"
    )
    benchmark_se: float | None = option(
        "number",
        "Standard error of the figure",
        "standard error of each benchmark figure (default: it is exact)",
        between=(0, math.inf),
        section="Benchmarking",
    )


@dataclass(frozen=True)
class Benchmarking(NationalFigure):
    benchmark_method: str = choice(
        "Adjust by",
        "how estimates are moved to the benchmark",
        {
            "ratio": ("Ratio", "Multiplies every estimate by one factor."),
            "difference": ("Difference", "Adds one amount to every estimate."),
        },
        section="Benchmarking",
    )


def refuse_over_time() -> InputError:
    return InputError(
        "A fit over time cannot be benchmarked. Leave the benchmark out" + offer("benchmark") + ", or fit one period."
    )
