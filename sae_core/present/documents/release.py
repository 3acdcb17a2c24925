"""The tables of a release, as a statistical office publishes them: rounded, flagged, and with plain headings."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pandas as pd

from sae_core.assess.parts.focus import focused, region_labels, region_names
from sae_core.assess.places.regions import has_figures, pooled
from sae_core.ground.record import EVERYONE, Record
from sae_core.present.view.for_readers import whole_period
from sae_core.present.view.grading import cv_of, published, published_regions, reliability
from sae_core.present.view.names import own_names, period_label, region_name
from sae_core.present.view.numbers import rounded_count
from sae_core.present.view.settings import Presentation
from sae_core.present.view.shown import group_in_period, groups_of, level_text, subject_of, value_format
from sae_core.present.words.overview import overall

EXCEL_ROWS = 1_048_575
GRADES, MODEL_ONLY, WITHHELD, MISSING = "ABC", "M", "[u]", "[x]"


class Column(NamedTuple):
    heading: str
    cells: list[str | float]
    decimals: Sequence[int] = ()  # of each cell; none for text


@dataclass(frozen=True)
class Table:
    name: str  # of its sheet
    title: str
    columns: list[Column]
    larger: list[bool]  # for each row: a region or the whole, among areas


def key(settings: Presentation) -> list[tuple[str, str]]:
    say = settings.say
    low, high = say.percent(settings.cv_reliable), say.percent(settings.cv_unreliable)
    meanings = [
        say("Reliable: the relative error (CV) is at most {low}.", low=low),
        say("Use with care: the relative error (CV) is between {low} and {high}.", low=low, high=high),
        say("Unreliable: the relative error (CV) is above {high}.", high=high),
    ]
    entries = [*zip(GRADES, meanings, strict=True), (MODEL_ONLY, say("Model-only: the survey has no figure here."))]
    if settings.suppress_above is not None:
        limit = say.percent(settings.suppress_above)
        entries.append((WITHHELD, say("Withheld: the relative error (CV) is above {limit}.", limit=limit)))
    return [*entries, (MISSING, say("Not available."))]


def _area_rows(whole: Record, settings: Presentation) -> pd.DataFrame:
    shown = focused(whole, settings.focus)
    labels = region_labels(shown)
    regions = "" if labels is None else [region_name(label, settings.say) for label in labels]
    rows = published(shown, settings).assign(code=shown.areas, place=own_names(shown), within=regions)
    return rows.assign(larger=False)


def _region_rows(whole: Record, settings: Presentation, regions: bool = True) -> pd.DataFrame:
    """The whole, or the region in focus, and then any other regions."""
    say, labels, rows = settings.say, region_names(whole), published_regions(whole, settings)
    names = [*(region_name(label, say) for label in labels), say("All areas")]
    if not pooled(whole).weighted:
        names = [*(say("The average area of {region}", region=name) for name in names[:-1]), say("The average area")]
    rows = rows.assign(code="", place=names, within="", sampled=rows["sampled"] > 0, larger=True)
    others = range(len(labels)) if regions and has_figures(whole) else ()
    return rows.iloc[[labels.index(settings.focus)] if settings.focus else [-1, *others]]


def _decimals(rows: pd.DataFrame, record: Record, settings: Presentation) -> list[int]:
    """The last digit is at most a fifth of the typical standard error. It may lie before the decimal point.

    Regions and the whole are known better than areas, so they have decimals of their own.
    """
    usual, found = value_format(record, settings).decimals, {}
    for larger, error in rows.groupby("larger")["rmse"].median().items():
        found[larger] = min(-int(np.floor(np.log10(error / 5))), usual + 1 if larger else usual) if error > 0 else usual
    return [found[larger] for larger in rows["larger"]]


def _flags(rows: pd.DataFrame, settings: Presentation) -> list[str | float]:
    graded = ["" if grade != grade else GRADES[int(grade)] for grade in reliability(rows, settings)]
    unseen = ~rows["sampled"] & (rows["estimate"].notna() | rows["withheld"])
    return [
        f"{letter} {MODEL_ONLY}".strip() if missed else letter for letter, missed in zip(graded, unseen, strict=True)
    ]


def _columns(rows: pd.DataFrame, record: Record, settings: Presentation) -> list[Column]:
    say, level, decimals = settings.say, level_text(record, settings.say), _decimals(rows, record, settings)
    gaps = [WITHHELD if hidden else MISSING for hidden in rows["withheld"]]

    def figures(heading: str, values: Iterable[float], decimals: Sequence[int]) -> Column:
        each = zip(values, decimals, gaps, strict=True)
        cells = [round(value, kept) + 0.0 if value == value else gap for value, kept, gap in each]
        return Column(heading, cells, [max(kept, 0) for kept in decimals])

    place = say("Region") if rows["larger"].all() else say("Area")
    labels = {"code": say("Code"), "place": place, "within": say("Region"), "of": say("Group"), "when": say("Period")}
    if (rows["code"] == rows["place"])[~rows["larger"]].all():
        del labels["code"]
    columns = [Column(label, rows[name].tolist()) for name, label in labels.items() if name in rows and any(rows[name])]
    units = f" ({say.units(settings.units)})" if settings.units else ""
    columns.append(figures(say("Estimate") + units, rows["estimate"], decimals))
    if record.table["rmse"].notna().any():
        columns.append(figures(say("Lower {level} limit", level=level), rows["lower"], decimals))
        columns.append(figures(say("Upper {level} limit", level=level), rows["upper"], decimals))
        columns.append(figures(say("Relative error (CV, %)"), (100 * cv_of(rows)).tolist(), [1] * len(rows)))
    columns.append(Column(say("Reliability"), _flags(rows, settings)))
    counts = {
        "total": say("Count") + (f" ({settings.counted})" if settings.counted else ""),
        "total_lower": say("Count, lower {level} limit", level=level),
        "total_upper": say("Count, upper {level} limit", level=level),
    }
    for name in (name for name in counts if name in rows and rows[name].notna().any()):
        widths = rows["total_upper"] - rows["total_lower"]
        columns.append(figures(counts[name], rows[name].combine(widths, rounded_count), [0] * len(rows)))
    return columns


def tables(record: Record, settings: Presentation) -> list[Table]:
    """Of a scaled fit: its areas, and whichever of regions, groups and periods it has."""
    say, whole, subject = settings.say, whole_period(record, settings), subject_of(record, settings)
    led = bool(overall(record, settings).bars) or has_figures(whole)

    def places(part: Record, regions: bool = True) -> pd.DataFrame:
        larger = [_region_rows(part, settings, regions)] if led else []
        return pd.concat([*larger, _area_rows(part, settings)], ignore_index=True)

    def stacked(parts: list[pd.DataFrame]) -> pd.DataFrame:
        """Each place's rows together."""
        return pd.concat(parts).sort_index(kind="stable", ignore_index=True)

    found = [(say("Areas"), say("{subject}, by area", subject=subject), places(whole, regions=False))]
    if region_names(whole) and has_figures(whole) and not settings.focus:
        found.append((say("Regions"), say("{subject}, by region", subject=subject), _region_rows(whole, settings)))
    if groups := groups_of(record):
        parts = [
            places(group_in_period(record, group, settings)).assign(of=settings.group_name(record, group))
            for group in (EVERYONE, *groups)
        ]
        everyone = subject_of(record.everyone or record, settings)
        found.append((say("Groups"), say("{subject}, by area and group", subject=everyone), stacked(parts)))
    if len(record.periods) > 1:
        parts = [
            places(whole_period(record, Presentation(period=period))).assign(when=period_label(record, period, say))
            for period in record.periods
        ]
        undated = settings.indicator_with_units(record)
        found.append((say("Periods"), say("{subject}, by area and period", subject=undated), stacked(parts)))
    return [
        Table(name, title, _columns(rows, record, settings), (rows["larger"] & ~rows["larger"].all()).tolist())
        for name, title, rows in found
    ]
