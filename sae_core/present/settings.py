"""How a Result is shown. None of this changes an estimate."""

import math
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

from sae_core.notices import InputError
from sae_core.spec import Options, choice, option

if TYPE_CHECKING:
    from sae_core.result import Result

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
    title: str = option("text", "title of the presentation", "")
    indicator: str = option("text", "what was estimated, in words (default: the column's name)", "")
    units: str = option("text", "units of the estimates, such as %", "")
    percent: bool = option("flag", "show proportions as percentages; a threshold is then in per cent too", False)
    source: str = option("text", "source of the data", "")
    palette: str = choice("colours of the map", "auto", "blue-green", "orange", "purple", "blue", "viridis", "cividis")
    breaks: str = choice("how values are cut into classes", "quantiles", "equal", "natural")
    map_classes: int = option("integer", "number of classes on the map", 5, between=(2, 9))
    threshold: float | None = option("number", "value for the map of probabilities (default: the median estimate)")
    worst: str = choice("which end of the scale is bad", "highest", "lowest")
    worst_k: int = option("integer", "how many areas count as the worst", 10, between=(1, 10**6))
    cv_reliable: float = option("number", "largest CV of a reliable estimate", 0.166, between=(0, math.inf))
    cv_unreliable: float = option("number", "CV above which an estimate is unreliable", 0.333, between=(0, math.inf))
    fade: bool = option("flag", "fade the unreliable areas", False)
    basemap: bool = option("flag", "draw a street map under the areas; it needs the internet", False)
    period: str | None = option("text", "period to show (default: the last)")
    since: str | None = option("text", "period from which change is shown (default: the first)")

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.percent and not self.units:
            object.__setattr__(self, "units", "%")
        if self.cv_reliable > self.cv_unreliable:
            raise InputError("cv_reliable is above cv_unreliable. Swap or correct them.")

    def scaled(self, result: "Result") -> "Result":
        """The fit in the units that readers see. Everything in this package expects it so."""
        return result._in_percent if self.percent else result

    def shown(self, result: "Result") -> "Result":
        return result.at(self.period)

    def indicator_of(self, result: "Result") -> str:
        name = self.indicator or result._support.job.spec.outcome.replace("_", " ")
        return name[:1].upper() + name[1:]

    def indicator_with_units(self, result: "Result") -> str:
        return self.indicator_of(result) + (f" ({self.units})" if self.units else "")

    def title_of(self, result: "Result") -> str:
        return self.title or f"{self.indicator_of(result)} by area"


def for_readers(result: "Result", settings: Presentation, layer: str) -> tuple["Result", Presentation, str]:
    """The scaled fit to draw. A period or a change is drawn through its whole fit, which labels it as what it is."""
    whole, part = result._support.whole, result._support.part
    if whole is None:
        return settings.scaled(result), settings, layer
    if result._support.change:
        if layer not in ("estimate", "change"):
            raise InputError(f"A change has no map '{layer}'. Leave the layer out, or map one period.")
        settings, layer = replace(settings, since=part[0]), "change"
    return settings.scaled(whole), replace(settings, period=part[-1]), layer
