"""The sentences of a profile: a place's count, its rank, and how it stands to a larger one."""

from collections.abc import Sequence

import numpy as np

from sae_core.ground.array_types import Floats
from sae_core.ground.phrases import Value
from sae_core.present.view.language import Language
from sae_core.present.view.numbers import Format, count_text, ordinal
from sae_core.present.view.settings import Presentation
from sae_core.present.words.basis import Row


def count(row: Row, base: float, floor: float, base_name: str | None, settings: Presentation) -> str:
    total, lower, upper = (row.get(name, np.nan) for name in ("total", "total_lower", "total_upper"))
    if total != total:
        return ""
    say = settings.say
    middle, low, high = (count_text(max(end, floor), upper - lower, say) for end in (total, lower, upper))
    amount = f"{middle} {settings.counted}".strip() + ("" if lower != lower else f" ({say.span(low, high)})")
    if base != base:
        return say("About {amount}.", amount=amount)
    named = say.number(base, ",.0f") + (f" ({base_name.replace('_', ' ')})" if base_name else "")
    return say("About {amount}, from a base of {base}.", amount=amount, base=named)


def rank(ranked: Sequence[float], worst: str, say: Language, region: str = "", of_regions: bool = False) -> str:
    """``ranked`` is a row of ``ranks``."""
    place, first, last, among = ranked
    if not among > 1:
        return ""
    values: dict[str, Value] = {"rank": ordinal(place, say), "among": int(among), "region": region}
    match worst, of_regions, bool(region):
        case "highest", True, _:
            said = say("{rank} highest of {among:,} regions", **values)
        case "highest", _, True:
            said = say("{rank} highest of {among:,} in {region}", **values)
        case "highest", _, _:
            said = say("{rank} highest of {among:,} areas", **values)
        case _, True, _:
            said = say("{rank} lowest of {among:,} regions", **values)
        case _, _, True:
            said = say("{rank} lowest of {among:,} in {region}", **values)
        case _:
            said = say("{rank} lowest of {among:,} areas", **values)
    if first != first or first == last:
        return f"{said}."
    return say("{rank} (likely {first} to {last}).", rank=said, first=ordinal(first, say), last=ordinal(last, say))


def standing(sign: float, name: str, row: Row, other: Row, number: Format) -> str:
    """A clear difference may still be a small one, so it comes with its size."""
    if sign != sign:
        return ""
    if not sign:
        return number.say("Not clearly different from {place}.", place=name)
    size = number.gap(row["estimate"], other["estimate"])
    if sign > 0:
        return number.say("Clearly above {place}, by {size}.", place=name, size=size)
    return number.say("Clearly below {place}, by {size}.", place=name, size=size)


def standing_out(signs: Floats, region: str | None, weighted: bool, say: Language) -> str:
    """How a region's areas stand to it; without one, all areas to the whole."""
    figure = say("the figure for {region}", region=region) if region else say("the overall figure")
    return say(
        "Of all {areas:,}, {count:,} is clearly above {figure}, and {below:,} clearly below.",
        "Of all {areas:,}, {count:,} are clearly above {figure}, and {below:,} clearly below.",
        areas=len(signs),
        count=int((signs > 0).sum()),
        below=int((signs < 0).sum()),
        figure=figure if weighted else say("the figure of the average area"),
    )
