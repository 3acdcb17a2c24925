"""The sentences of a profile: a place's count, its rank, and how it stands to a larger one."""

from collections.abc import Sequence

import numpy as np

from sae_core.ground.array_types import Floats
from sae_core.ground.phrases import Phrase, Value
from sae_core.present.view.language import Language
from sae_core.present.view.numbers import Format, count_text, ordinal
from sae_core.present.view.settings import Presentation
from sae_core.present.words.basis import Row


def count(row: Row, base: float, floor: float, settings: Presentation) -> str:
    total, lower, upper = (row.get(name, np.nan) for name in ("total", "total_lower", "total_upper"))
    if total != total:
        return ""
    say = settings.say
    middle, low, high = (count_text(max(end, floor), upper - lower, say) for end in (total, lower, upper))
    amount = f"{middle} {settings.counted}".strip() + ("" if lower != lower else f" ({say.span(low, high)})")
    if base != base:
        return say("About {amount}.", amount=amount)
    return say("About {amount}, from a base of {base:,.0f}.", amount=amount, base=base)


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
    """To the place of this name, or without one to the whole. A clear difference may be small, so it has its size."""
    if sign != sign:
        return ""
    values: dict[str, Value] = {"place": name, "size": number.gap(row["estimate"], other["estimate"])}
    sentences = {
        (True, -1): Phrase("Clearly below {place}, by {size}.", **values),
        (True, 0): Phrase("Not clearly different from {place}.", **values),
        (True, 1): Phrase("Clearly above {place}, by {size}.", **values),
        (False, -1): Phrase("Clearly below the overall figure, by {size}.", **values),
        (False, 0): Phrase("Not clearly different from the overall figure."),
        (False, 1): Phrase("Clearly above the overall figure, by {size}.", **values),
    }
    return number.say(sentences[bool(name), int(sign)])


def standing_out(signs: Floats, region: str | None, weighted: bool, say: Language) -> str:
    """How a region's areas stand to it; without one, all areas to the whole. NaN is for an area with no figure."""
    figure = say("the figure for {region}", region=region) if region else say("the overall figure")
    figure, signs = figure if weighted else say("the figure of the average area"), signs[~np.isnan(signs)]
    if not signs.any():
        return say("No area is clearly above or below {figure}.", figure=figure) if len(signs) else ""
    return say(
        "Of {areas:,} estimates, {count:,} is clearly above {figure}, and {below:,} clearly below.",
        "Of {areas:,} estimates, {count:,} are clearly above {figure}, and {below:,} clearly below.",
        areas=len(signs),
        count=int((signs > 0).sum()),
        below=int((signs < 0).sum()),
        figure=figure,
    )
