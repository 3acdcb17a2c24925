"""How a Record is shown. None of this changes an estimate."""

import math
from dataclasses import dataclass
from typing import TYPE_CHECKING

from sae_core.ground.notices import InputError
from sae_core.ground.spec.options import Options, choice, option

if TYPE_CHECKING:  # `sae --help` reads this file, and must not wait for pandas
    from sae_core.ground.record import Record

LAYERS = (
    "estimate",
    "direct",
    "width",
    "relative-width",
    "cv",
    "out-of-sample",
    "probability",
    "worst",
    "reliability",
    "direct-weight",
    "gain",
    "truth",
    "total",
    "change",
)


@dataclass(frozen=True)
class Presentation(Options):
    title: str = option("text", "Title", "title of the presentation", "")
    indicator: str = option("text", "Indicator name", "what was estimated, in words (default: the column's name)", "")
    units: str = option("text", "Units", "units of the estimates, such as %", "")
    percent: bool = option(
        "flag",
        "Show proportions as percentages",
        "show proportions as percentages; a threshold is then in per cent too",
        False,
    )
    source: str = option("text", "Source", "source of the data", "")
    palette: str = choice(
        "Colours",
        "colours of the map",
        {
            "auto": "Auto",
            "blue-green": "Blue-green",
            "orange": "Orange",
            "purple": "Purple",
            "blue": "Blue",
            "viridis": "Viridis",
            "cividis": "Cividis",
        },
    )
    breaks: str = choice(
        "Class breaks",
        "how values are cut into classes",
        {"quantiles": "Equal counts", "equal": "Equal intervals", "natural": "Natural breaks"},
    )
    map_classes: int = option("integer", "Classes", "number of classes on the map", 5, between=(2, 9))
    threshold: float | None = option(
        "number", "Threshold", "value for the map of probabilities (default: the median estimate)"
    )
    worst: str = choice(
        "The worst areas are the", "which end of the scale is bad", {"highest": "Highest", "lowest": "Lowest"}
    )
    worst_k: int = option(
        "integer", "How many count as the worst", "how many areas count as the worst", 10, between=(1, 10**6)
    )
    cv_reliable: float = option(
        "number", "Reliable up to a CV of", "largest CV of a reliable estimate", 0.166, between=(0, math.inf)
    )
    cv_unreliable: float = option(
        "number", "Unreliable above a CV of", "CV above which an estimate is unreliable", 0.333, between=(0, math.inf)
    )
    fade: bool = option("flag", "Fade unreliable areas", "fade the unreliable areas", False)
    basemap: bool = option(
        "flag", "Street map (uses the internet)", "draw a street map under the areas; it needs the internet", False
    )
    period: str | None = option("text", "Period", "period to show (default: the last)")
    since: str | None = option("text", "Change since", "period from which change is shown (default: the first)")

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.percent and not self.units:
            object.__setattr__(self, "units", "%")
        if self.cv_reliable > self.cv_unreliable:
            raise InputError("cv_reliable is above cv_unreliable. Swap or correct them.")

    def indicator_of(self, record: "Record") -> str:
        name = self.indicator or record.job.spec.outcome.replace("_", " ")
        return name[:1].upper() + name[1:]

    def indicator_with_units(self, record: "Record") -> str:
        return self.indicator_of(record) + (f" ({self.units})" if self.units else "")

    def title_of(self, record: "Record") -> str:
        return self.title or f"{self.indicator_of(record)} by area"
