"""What each map shows: one value for each area, and how to read it."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from sae_core.assess.periods import change, place_of
from sae_core.assess.probabilities import probability_above, probability_worst
from sae_core.ground.array_types import Floats, Mask
from sae_core.ground.notices import InputError, listing, quoted
from sae_core.ground.record import Record
from sae_core.present.numbers import Format, difference_units
from sae_core.present.settings import LAYERS, Presentation
from sae_core.present.showing import shown_period

LABELS = {
    "estimate": "Estimate",
    "direct": "Direct estimate",
    "width": "Interval width",
    "relative-width": "Relative width",
    "cv": "CV",
    "out-of-sample": "Out of sample",
    "probability": "Above a threshold",
    "worst": "Among the worst",
    "reliability": "Reliability",
    "direct-weight": "Weight on direct",
    "gain": "Gain over direct",
    "truth": "Known truth",
    "total": "Total",
    "change": "Change",
}
RELIABILITY = ("Reliable", "Use with care", "Unreliable")
_NEEDS = {"direct-weight": "direct_weight", "gain": "gain", "truth": "truth", "total": "total"}
_NEED_INTERVALS = ("width", "relative-width", "cv", "probability", "worst", "reliability")
_CHANCES = (0.0, 5.0, 25.0, 75.0, 95.0, 100.0)


@dataclass(frozen=True)
class Layer:
    """``tone`` picks the colours. With ``categories``, the values are indices into them."""

    title: str
    values: Floats
    units: str = ""
    tone: str = "value"  # or doubt, diverging, chance, reliability, join
    pool: Floats | None = None  # the values that decide the class breaks, if not these
    edges: tuple[float, ...] = ()
    categories: tuple[str, ...] = ()
    hatched: Mask | None = None
    hatch_label: str = "Not sampled"
    unhatched_label: str | None = None  # where it matters that no area is hatched
    muted: Mask | None = None
    faded: Mask | None = None
    missing_label: str = "No data"
    tips: tuple[str, ...] = ()


def available(record: Record) -> list[str]:
    table = record.table
    absent = {key for key, column in _NEEDS.items() if column not in table or table[column].isna().all()}
    absent |= set(_NEED_INTERVALS) if table["lower"].isna().all() else set()
    absent |= {"change"} if len(record.periods) < 2 else set()
    return [key for key in LAYERS if key not in absent]


def names_of(record: Record) -> list[str]:
    """For one period. A name that several areas share gets its id."""
    table = record.table
    names = table.get("name", table["area"])
    return names.where(~names.duplicated(keep=False), names + " (" + table["area"] + ")").tolist()


def value_format(record: Record, settings: Presentation) -> Format:
    return Format.of(record.table["estimate"].to_numpy(), settings.units)


def threshold_of(record: Record, settings: Presentation) -> float:
    if settings.threshold is not None:
        return settings.threshold
    return round(float(record.table["estimate"].median()), value_format(record, settings).decimals)


def worst_count(record: Record, settings: Presentation) -> int:
    return max(1, min(settings.worst_k, int(record.table["lower"].count()) - 1))


def ranked(record: Record, settings: Presentation) -> pd.DataFrame:
    """One period's areas from the worst down, each with its ``label`` and ``chance`` of being among the worst, in %."""
    chance = 100 * probability_worst(record, worst_count(record, settings), settings.worst).to_numpy()
    table = record.table.assign(label=names_of(record), chance=chance).dropna(subset="estimate")
    return table.sort_values("estimate", ascending=settings.worst == "lowest", ignore_index=True)


def reliability(table: pd.DataFrame, settings: Presentation) -> Floats:
    """An index into RELIABILITY. An estimate of exactly 0 has no CV, and counts as unreliable."""
    cv = table["cv"].to_numpy()
    grade = np.where(cv <= settings.cv_reliable, 0.0, np.where(cv <= settings.cv_unreliable, 1.0, 2.0))
    return np.where(table["mse"].isna(), np.nan, grade)


def level_text(record: Record) -> str:
    return f"{record.level * 100:g}%"


def period_text(record: Record, settings: Presentation) -> str:
    return f", {settings.period or record.periods[-1]}" if record.periods else ""


def tips(record: Record, shown: Format, what: str = "Estimate") -> tuple[str, ...]:
    table, lines = record.table, []
    for estimate, lower, upper, sampled in zip(
        *(table[c].tolist() for c in ("estimate", "lower", "upper", "sampled")), strict=True
    ):
        interval = "" if np.isnan(lower) else f"\n{level_text(record)} interval: {shown.span(lower, upper)}"
        lines.append(f"{what}: {shown(estimate)}{interval}\n{'Sampled' if sampled else 'Not sampled'}")
    return tuple(lines)


def change_periods(record: Record, settings: Presentation) -> tuple[str, str]:
    """The settings' two periods, the earlier first; where they coincide, that one and its neighbour."""
    periods = record.periods
    start, end = settings.since or periods[0], settings.period or periods[-1]
    first, second = sorted(place_of(record, period) for period in (start, end))
    second = max(second, 1)
    return periods[min(first, second - 1)], periods[second]


def shown_on(record: Record, key: str, settings: Presentation) -> Record:
    """The period, or the change, that a layer shows."""
    return change(record, *change_periods(record, settings)) if key == "change" else shown_period(record, settings)


def _change_layer(record: Record, settings: Presentation) -> Layer:
    start, end = change_periods(record, settings)
    changed, units = change(record, start, end), difference_units(settings.units)
    values = changed.table["estimate"].to_numpy()
    return Layer(
        f"Change from {start} to {end}",
        values,
        units,
        "diverging",
        hatched=changed.table["excludes_zero"].to_numpy() if "excludes_zero" in changed.table else None,
        hatch_label="The interval excludes zero",
        unhatched_label="The interval excludes zero (in no area)",
        tips=tips(changed, Format(value_format(record, settings).decimals + 1, units), "Change"),
    )


def layer(record: Record, key: str, settings: Presentation) -> Layer:
    if key not in available(record):
        raise InputError(f"This fit has no map {quoted(key)}. Choose from {listing(available(record), 20)}.")
    if key == "change":
        return _change_layer(record, settings)
    shown = shown_period(record, settings)
    table, indicator, units = shown.table, settings.indicator_of(record), settings.units
    sampled, number = table["sampled"].to_numpy(), value_format(record, settings)
    level = level_text(record)

    def column(title: str, name: str, units: str, tone: str = "value", factor: float = 1) -> Layer:
        # Breaks come from all periods, so that a colour means the same in each.
        return Layer(title, factor * table[name].to_numpy(), units, tone, factor * record.table[name].to_numpy())

    if key in ("estimate", "direct", "truth", "out-of-sample"):
        prefix = {"direct": ", direct estimate", "truth": ", known truth", "out-of-sample": ", predicted out of sample"}
        made = column(indicator + prefix.get(key, ""), key if key in ("direct", "truth") else "estimate", units)
        made = replace(
            made, pool=record.table["estimate"].to_numpy(), muted=sampled if key == "out-of-sample" else None
        )
        made = replace(made, missing_label="No direct estimate") if key == "direct" else made
    elif key == "width":
        made = column(f"Width of the {level} interval", "ci_width", difference_units(units), "doubt")
    elif key == "relative-width":
        now, always = (
            (100 * t["ci_width"] / t["estimate"].abs().where(t["estimate"] != 0)).to_numpy()
            for t in (table, record.table)
        )
        made = Layer(f"Width of the {level} interval, relative to the estimate", now, "%", "doubt", always)
    elif key == "cv":
        made = column("Coefficient of variation", "cv", "%", "doubt", 100)
    elif key == "probability":
        threshold = threshold_of(record, settings)
        exact = Format(max(number.decimals, len(f"{threshold:.10f}".rstrip("0").partition(".")[2])), units)
        chance = 100 * probability_above(shown, threshold).to_numpy()
        made = Layer(f"Chance that the true value is above {exact(threshold)}", chance, "%", "chance", edges=_CHANCES)
    elif key == "worst":
        count = worst_count(shown, settings)
        chance = 100 * probability_worst(shown, count, settings.worst).to_numpy()
        made = Layer(f"Chance of being among the {count} {settings.worst}", chance, "%", "doubt", edges=_CHANCES)
    elif key == "reliability":
        low, high = (f"{100 * cv:g}%" for cv in (settings.cv_reliable, settings.cv_unreliable))
        bands = (f"error up to {low}", f"{low} to {high}", f"over {high}")
        labels = tuple(f"{name} ({band})" for name, band in zip(RELIABILITY, bands, strict=True))
        made = Layer(
            "Reliability, by relative error (CV)", reliability(table, settings), tone="reliability", categories=labels
        )
    elif key == "direct-weight":
        made = column("Weight given to the area's own direct estimate", "direct_weight", "%", "value", 100)
    elif key == "gain":
        made = replace(
            column("Gain in MSE over the direct estimate", "gain", "%", "diverging", 100),
            edges=(-100, -50, -10, 10, 50, 100),
        )
    else:
        made = column(f"Total: {indicator} × population", "total", "")
        totals = table.assign(estimate=table["total"], lower=table["total_lower"], upper=table["total_upper"])
        made = replace(made, tips=tips(replace(shown, table=totals), Format.of(made.values), "Total"))
    return replace(
        made,
        title=made.title + period_text(record, settings),
        hatched=None if key in ("direct", "out-of-sample", "truth") else ~sampled & np.isfinite(made.values),
        faded=reliability(table, settings) == 2 if settings.fade and key != "reliability" else None,
        tips=made.tips or tips(shown, number),
    )


def aligned(made: Layer, own: Record, onto: Record) -> Layer:
    """A layer of ``own``, in the order of another fit's areas."""
    places = pd.Index(own.areas).get_indexer(onto.areas)
    if (places < 0).all():
        raise InputError("These fits have no area in common, so their maps cannot be compared.")

    def moved(values: np.ndarray | None, absent: object) -> np.ndarray | None:
        return None if values is None else np.where(places >= 0, values[places], np.array(absent))

    return replace(
        made,
        values=np.where(places >= 0, made.values[places], np.nan),
        hatched=moved(made.hatched, False),
        muted=moved(made.muted, False),
        faded=moved(made.faded, False),
        tips=tuple(made.tips[place] if place >= 0 else "" for place in places),
    )


def on_one_scale(first: Layer, second: Layer) -> bool:
    """Whether one legend can serve both: no clash of units, and values within a factor of ten."""
    sizes = [
        np.abs(layer.values[np.isfinite(layer.values)]).mean()
        for layer in (first, second)
        if np.isfinite(layer.values).any()
    ]
    return len({first.units, second.units} - {""}) < 2 and bool(max(sizes, default=0) <= 10 * min(sizes, default=0))


def difference(first: Layer, second: Layer, names: tuple[str, str]) -> Layer:
    number = Format.of(first.values, first.units)
    lines = [
        f"{names[0]}: {number(a)}\n{names[1]}: {number(b)}"
        for a, b in zip(first.values.tolist(), second.values.tolist(), strict=True)
    ]
    return Layer(
        f"{names[0]} minus {names[1]}",
        first.values - second.values,
        difference_units(first.units),
        "diverging",
        hatched=first.hatched,
        tips=tuple(lines),
    )
