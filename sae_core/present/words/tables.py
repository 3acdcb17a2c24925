"""Tables for readers: headings in words, and figures as they are printed."""

from collections.abc import Callable
from functools import partial

import pandas as pd

from sae_core.assess.places.regions import pooled
from sae_core.ground.record import Record
from sae_core.present.view.grading import grades, published, published_regions
from sae_core.present.view.language import Language
from sae_core.present.view.names import names_of, place_names
from sae_core.present.view.numbers import count_text
from sae_core.present.view.settings import Presentation
from sae_core.present.view.shown import level_text, value_format


def _written(values: pd.Series, number: Callable[[float], str]) -> list[str]:
    return ["" if value != value else number(value) for value in values.tolist()]


def _spans(lower: pd.Series, upper: pd.Series, number: Callable[[float], str], say: Language) -> list[str]:
    ends = zip(_written(lower, number), _written(upper, number), strict=True)
    return [low and say.span(low, high) for low, high in ends]


def _figures(table: pd.DataFrame, shown: Record, settings: Presentation) -> dict[str, list[str]]:
    number, say = value_format(shown, settings), settings.say
    level, count = level_text(shown, say), partial(count_text, say=say)

    def figures(name: str, hidden: str) -> list[str]:
        cells = zip(_written(table[name], number), table[hidden], strict=True)
        return [say("withheld") if gone else text for text, gone in cells]

    columns = {
        say("Estimate"): figures("estimate", "withheld"),
        say("{level} interval", level=level): _spans(table["lower"], table["upper"], number.bare, say),
        say("The survey alone"): figures("direct", "direct_withheld"),
    }
    if "total" in table:
        columns[say("Count")] = _written(table["total"], count)
        columns[say("Its {level} interval", level=level)] = _spans(
            table["total_lower"], table["total_upper"], count, say
        )
    return columns


def _filled(columns: dict[str, list[str]]) -> pd.DataFrame:
    return pd.DataFrame({heading: cells for heading, cells in columns.items() if any(cells)}, dtype=object)


def areas_in_words(shown: Record, settings: Presentation) -> pd.DataFrame:
    say = settings.say
    table = published(shown, settings)
    graded = [grade or "" for grade in grades(table, settings, say)]
    sampled = [say("yes") if seen else say("no") for seen in shown.table["sampled"].tolist()]
    last = {say("Grade"): graded} if any(graded) else {say("Sampled"): sampled}
    return _filled({say("Area"): names_of(shown, say), **_figures(table, shown, settings), **last})


def regions_in_words(shown: Record, settings: Presentation) -> pd.DataFrame:
    table, say = published_regions(shown, settings), settings.say
    reached = zip(table["sampled"], table["areas"], strict=True)
    return _filled(
        {
            say("Region"): place_names(shown, say)[-len(table) :],
            **_figures(table, shown, settings),
            say("Areas surveyed"): [say("{seen:,} of {areas:,}", seen=seen, areas=areas) for seen, areas in reached],
            say("Note"): [" ".join(map(say, notes)) for notes in pooled(shown).notes],
        }
    )
