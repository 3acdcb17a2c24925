"""How a Record is shown. None of this changes an estimate."""
# ruff: noqa: RUF009 (option() returns a dataclass field)

import math
import re
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import dataclass
from typing import TYPE_CHECKING

from sae_core.ground.messages import keyword
from sae_core.ground.notices import InputError, quoted
from sae_core.ground.spec.options import Names, Options, Pairs, choice, option
from sae_core.present.view.language import Language, language, languages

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
    "regions",
    "against-region",
    "against-whole",
    "contrast",
)
_MOST_CUTS = 10
_LARGEST_CV = 5  # a limit beyond this withholds nothing, so it was meant in per cent


def printable(text: str) -> str:
    """Without the control characters that XML, and so a deck or a drawing, cannot hold."""
    return re.sub("[\x00-\x1f\x7f-\x9f\ud800-\udfff\ufffe\uffff]+", " ", text)


def _pairs(given: Iterable[Iterable[str]]) -> Pairs:
    """From one pair, or several."""
    with suppress(TypeError):
        pairs = list(given or ())
        if pairs and not isinstance(pairs[0], list | tuple):
            pairs = [map(str, pairs)]
        both = [[str(place).strip() for place in pair] for pair in pairs]
        if not isinstance(given, str) and all(len(pair) == 2 for pair in both):
            return tuple((first, second) for first, second in both)
    raise InputError(f"versus is {quoted(given)}. Give two areas or regions.")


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
    when: str = option("text", "When it is of", "the time that a fit without periods is of, such as 2015 to 2019", "")
    language: str = choice("Language", "language of all that readers see", languages())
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
    cuts: Names = option("columns", "Own class breaks", "class breaks of your own, such as 5,10,20", ())
    threshold: float | None = option(
        "number", "Threshold", "value for the map of probabilities (default: the overall figure)"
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
    suppress_above: float | None = option(
        "number",
        "Withhold figures above a CV of",
        "withhold from readers every figure whose CV is above this, such as 0.3",
        between=(0, math.inf),
    )
    fade: bool = option("flag", "Fade unreliable areas", "fade the unreliable areas", False)
    basemap: bool = option(
        "flag", "Street map (uses the internet)", "draw a street map under the areas; it needs the internet", False
    )
    focus: str | None = option("text", "Focus on", "show this region alone")
    versus: Pairs = option("pairs", "Compare", "say how two areas or regions differ", (), pair=("AREA", "AREA"))
    label_largest: int = option(
        "integer", "Label the largest", "name this many of the largest areas on the map", 0, between=(0, 100)
    )
    label: Names = option("texts", "Label these", "name this area on the map", ())
    counted: str = option("text", "What is counted", "what the counts are of, such as 'people in poverty'", "")
    period: str | None = option("text", "Period", "period to show (default: the last)")
    since: str | None = option("text", "Change since", "period from which change is shown (default: the first)")
    group: str | None = option("text", "Group", "group to show (default: everyone)")
    gap_between: Names = option(
        "columns", "Gap between", "the two groups whose gap is shown (default: the highest and the lowest)", ()
    )

    def __post_init__(self) -> None:
        pairs = _pairs(self.versus)  # an area may be in several, which a mapping would not keep
        object.__setattr__(self, "versus", ())
        super().__post_init__()
        object.__setattr__(self, "versus", pairs)
        for name in ("title", "indicator", "units", "source", "when", "counted"):
            object.__setattr__(self, name, printable(getattr(self, name)))
        if len(self.edges) > _MOST_CUTS:
            raise InputError(f"There are {len(self.edges)} class breaks (cuts). Give at most {_MOST_CUTS}.")
        if self.percent and not self.units:
            object.__setattr__(self, "units", "%")
        if self.cv_reliable > self.cv_unreliable:
            raise InputError("cv_reliable is above cv_unreliable. Swap or correct them.")
        if (self.suppress_above or 0) >= _LARGEST_CV:
            raise InputError(
                keyword("suppress_above") + f" is {self.suppress_above:g}. Give the CV as a fraction: 0.3 for 30%."
            )
        if len(self.gap_between) not in (0, 2):
            raise InputError(keyword("gap_between") + f" is {quoted(','.join(self.gap_between))}. Give two groups.")

    @property
    def say(self) -> Language:
        return language(self.language)

    @property
    def source_line(self) -> str:
        return self.say("Source: {source}.", source=self.source.rstrip(".")) if self.source else ""

    @property
    def edges(self) -> list[float]:
        """The user's own class breaks, rising."""
        with suppress(ValueError):
            edges = sorted({float(cut.replace("−", "-").rstrip("% ")) for cut in self.cuts})
            if all(map(math.isfinite, edges)):
                return edges
        raise InputError(
            f"The class breaks (cuts) are {quoted(','.join(self.cuts))}. Give numbers with commas between them, such "
            "as 5,10,20."
        )

    def group_name(self, record: "Record", group: str) -> str:
        """A bare code says nothing, so it gets its column's name."""
        if group == (record.everyone or record).groups[-1]:
            return self.say("Everyone")
        return printable(f"{record.job.spec.by} {group}".replace("_", " ") if group.isdigit() else group)

    def _groups_shown(self, record: "Record") -> str:
        names = [self.group_name(record, group) for group in record.group]
        if len(names) == 2:
            return self.say("{first} minus {second}", first=names[0], second=names[1])
        return "" if names in ([], [self.say("Everyone")]) else names[0]

    def indicator_of(self, record: "Record") -> str:
        from sae_core.present.view.outcome import outcome_of  # `sae --help` must not wait for pandas

        name, groups = self.indicator or printable(self.say(outcome_of(record))), self._groups_shown(record)
        return name[:1].upper() + name[1:] + (f" ({groups})" if groups else "")

    def indicator_with_units(self, record: "Record") -> str:
        return self.indicator_of(record) + (f" ({self.say.units(self.units)})" if self.units else "")

    def title_of(self, record: "Record") -> str:
        say, indicator = self.say, self.indicator_of(record)
        if self.title:
            region = self.focus if self.focus and self.focus not in self.title else ""
            added = ", ".join(filter(None, [region, self._groups_shown(record)]))
            return say.labelled(self.title, added) if added else self.title
        if self.focus:
            return say("{indicator} in {region}, by area", indicator=indicator, region=self.focus)
        return say("{indicator} by area", indicator=indicator)
