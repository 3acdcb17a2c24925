"""Tables for readers: headings in words, and figures as they are printed."""

from collections.abc import Callable

import pandas as pd

from sae_core.assess.regions import pooled
from sae_core.ground.record import Record
from sae_core.present.view import layers
from sae_core.present.view.names import names_of, place_names
from sae_core.present.view.numbers import count_text
from sae_core.present.view.settings import Presentation


def _written(values: pd.Series, number: Callable[[float], str]) -> list[str]:
    return ["" if value != value else number(value) for value in values.tolist()]


def _spans(lower: pd.Series, upper: pd.Series, number: Callable[[float], str]) -> list[str]:
    ends = zip(_written(lower, number), _written(upper, number), strict=True)
    return [low and f"{low} to {high}" for low, high in ends]


def _figures(table: pd.DataFrame, shown: Record, settings: Presentation) -> dict[str, list[str]]:
    number, interval = layers.value_format(shown, settings), f"{layers.level_text(shown)} interval"
    columns = {
        "Estimate": _written(table["estimate"], number),
        interval: _spans(table["lower"], table["upper"], number.bare),
        "The survey alone": _written(table["direct"], number),
    }
    if "total" in table:
        columns["Count"] = _written(table["total"], count_text)
        columns[f"Its {interval}"] = _spans(table["total_lower"], table["total_upper"], count_text)
    return columns


def _filled(columns: dict[str, list[str]]) -> pd.DataFrame:
    return pd.DataFrame({heading: cells for heading, cells in columns.items() if any(cells)}, dtype=object)


def areas_in_words(shown: Record, settings: Presentation) -> pd.DataFrame:
    grades = [grade or "" for grade in layers.grades(shown.table, settings)]
    sampled = ["yes" if seen else "no" for seen in shown.table["sampled"].tolist()]
    graded = {"Grade": grades} if any(grades) else {"Sampled": sampled}
    return _filled({"Area": names_of(shown), **_figures(shown.table, shown, settings), **graded})


def regions_in_words(shown: Record, settings: Presentation) -> pd.DataFrame:
    table = pooled(shown).table
    reached = [f"{seen:,} of {areas:,}" for seen, areas in zip(table["sampled"], table["areas"], strict=True)]
    figures = _figures(table, shown, settings)
    names = place_names(shown)[-len(table) :]
    return _filled({"Region": names, **figures, "Areas surveyed": reached, "Note": table["note"].tolist()})
