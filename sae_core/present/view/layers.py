"""What each map shows: one value for each area, and how to read it."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from sae_core.assess.contrasts import standings
from sae_core.assess.focus import Focused, focused, region_names, rows_in
from sae_core.assess.grouping import averages
from sae_core.assess.periods import change, period_name, place_of
from sae_core.assess.probabilities import probability_above, probability_worst
from sae_core.assess.regions import has_figures, members, pooled, region_table
from sae_core.ground.array_types import Floats, Mask
from sae_core.ground.messages import offer
from sae_core.ground.notices import InputError, listing, quoted
from sae_core.ground.record import Record
from sae_core.present.view.for_readers import shown_period
from sae_core.present.view.names import names_of, region_name
from sae_core.present.view.numbers import Format, count_text, difference_units
from sae_core.present.view.settings import LAYERS, Presentation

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
    "total": "Count",
    "change": "Change",
    "regions": "Regions",
    "against-region": "Against its region",
    "against-whole": "Against the whole",
}
RELIABILITY = ("Reliable", "Use with care", "Unreliable")
MODEL_ONLY = ("Model-only", "Model-only, use with care", "Model-only, unreliable")
STANDINGS = ("Clearly below", "Not clearly different", "Clearly above")
_NEEDS = {"direct-weight": "direct_weight", "gain": "gain", "truth": "truth", "total": "total"}
_NEED_INTERVALS = (
    "width",
    "relative-width",
    "cv",
    "probability",
    "worst",
    "reliability",
    "against-region",
    "against-whole",
)
_NEED_GROUPS = ("total", "regions", "against-region")
_IN_OWN_UNITS = ("estimate", "direct", "truth", "out-of-sample", "regions")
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
    circles: bool = False  # counts, which colour would make look like rates
    by_region: bool = False  # each area shows its region's value, and has no border of its own


def available(record: Record) -> list[str]:
    table = record.table
    absent = {key for key, column in _NEEDS.items() if column not in table or table[column].isna().all()}
    absent |= set(_NEED_INTERVALS) if table["lower"].isna().all() else set()
    absent |= {"direct", "out-of-sample"} if not table["sampled"].any() else set()
    absent |= {"change"} if len(record.periods) < 2 else set()
    absent |= set() if region_names(record) else {"regions", "against-region"}
    absent |= set() if has_figures(record) else {"regions"}
    absent |= set() if averages(record) else {"against-region", "against-whole"}
    return [key for key in LAYERS if key not in absent]


def value_format(record: Record, settings: Presentation) -> Format:
    """The same in every period and under any focus, so that a figure always reads alike."""
    whole = record.wider if isinstance(record, Focused) else record
    whole = whole.whole if whole.whole and not whole.change else whole
    return replace(whole.once("format", lambda: Format.of(whole.table["estimate"].to_numpy())), units=settings.units)


def threshold_of(record: Record, settings: Presentation) -> float:
    if settings.threshold is not None:
        return settings.threshold
    return round(float(rows_in(record, settings.focus)["estimate"].median()), value_format(record, settings).decimals)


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


def grades(table: pd.DataFrame, settings: Presentation) -> list[str | None]:
    """In words. Where no one was surveyed, a small CV is only the model's opinion of itself."""
    return [
        None if grade != grade else (RELIABILITY if sampled else MODEL_ONLY)[int(grade)]
        for grade, sampled in zip(reliability(table, settings).tolist(), table["sampled"].tolist(), strict=True)
    ]


def level_text(record: Record) -> str:
    return f"{record.level * 100:g}%"


def period_text(record: Record, settings: Presentation) -> str:
    return (
        f", {period_name(record, record.periods[place_of(record, settings.period or record.periods[-1])])}"
        if record.periods
        else ""
    )


def _figures(table: pd.DataFrame, shown: Format, what: str, level: str) -> list[str]:
    return [
        f"{what}: {shown(estimate)}" + ("" if lower != lower else f"\n{level} interval: {shown.span(lower, upper)}")
        for estimate, lower, upper in zip(*(table[c].tolist() for c in ("estimate", "lower", "upper")), strict=True)
    ]


def tips(record: Record, shown: Format, what: str = "Estimate") -> tuple[str, ...]:
    def written() -> tuple[str, ...]:
        lines = zip(
            _figures(record.table, shown, what, level_text(record)), record.table["sampled"].tolist(), strict=True
        )
        return tuple(f"{line}\n{'Sampled' if sampled else 'Not sampled: model-only'}" for line, sampled in lines)

    return record.once(("tips", shown, what), written)


def count_name(record: Record, settings: Presentation) -> str:
    """What the counts are of. Only the user knows, so the fallback says how they were made."""
    if settings.counted:
        return settings.counted[0].upper() + settings.counted[1:]
    return f"Count: {settings.indicator_of(record)} × {(record.job.spec.base or 'population').replace('_', ' ')}"


def _count_tips(record: Record) -> tuple[str, ...]:
    columns = (record.table[name].tolist() for name in ("total", "total_lower", "total_upper", "sampled"))
    return tuple(
        f"Count: {count_text(total)}"
        + ("" if low != low else f"\n{level_text(record)} interval: {count_text(low)} to {count_text(high)}")
        + ("" if sampled else "\nNot sampled: model-only")
        for total, low, high, sampled in zip(*columns, strict=True)
    )


def _region_layer(record: Record, shown: Record, settings: Presentation) -> Layer:
    table, member, every = pooled(shown).table[:-1], members(shown), region_table(record)
    lines = _figures(table, value_format(record, settings), "Estimate", level_text(record))
    for at, (total, note) in enumerate(zip(table["total"], table["note"], strict=True)):
        lines[at] += (f"\nCount: about {count_text(total)}" if total == total else "") + (f"\n{note}" if note else "")
    lines.append("It lies in no region.")
    return Layer(
        f"{settings.indicator_of(record)}, by region",
        np.append(table["estimate"], np.nan)[member],
        settings.units,
        pool=every["estimate"].to_numpy()[: -(len(record.periods) or 1)],
        tips=tuple(lines[at] for at in member.tolist()),
        by_region=True,
    )


def region_headings(shown: Record) -> list[str]:
    """For each area, its region's name."""
    names = [*map(region_name, region_names(shown)), "No region"]
    return [names[at] for at in members(shown).tolist()]


def _standing_layer(shown: Record, against: str) -> Layer:
    what = "its region" if against == "region" else "all areas together"
    if not pooled(shown).weighted:
        what = "the average area" + (" of its region" if against == "region" else "")
    title = f"Each area against {what} ({level_text(shown)} confidence)"
    return Layer(title, standings(shown, against) + 1, tone="standing", categories=STANDINGS, missing_label="Not known")


def change_periods(record: Record, settings: Presentation) -> tuple[str, str]:
    """The settings' two periods, the earlier first; where they coincide, that one and its neighbour."""
    periods = record.periods
    start, end = settings.since or periods[0], settings.period or periods[-1]
    first, second = sorted(place_of(record, period) for period in (start, end))
    second = max(second, 1)
    return periods[min(first, second - 1)], periods[second]


def shown_on(record: Record, key: str, settings: Presentation) -> Record:
    """The period, or the change, that a layer shows."""
    if key == "change":
        return focused(change(record, *change_periods(record, settings)), settings.focus)
    return shown_period(record, settings)


def _change_layer(record: Record, settings: Presentation) -> Layer:
    start, end = change_periods(record, settings)
    changed, units = shown_on(record, "change", settings), difference_units(settings.units)
    values = changed.table["estimate"].to_numpy()
    return Layer(
        f"Change from {period_name(record, start)} to {period_name(record, end)}",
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
        needs = " That one needs each area's region, or what the rate is of" + offer("region", "base") + "."
        absent = f"This fit has no map {quoted(key)}." + (needs if key in _NEED_GROUPS else "")
        raise InputError(absent + f" Choose from {listing(available(record), 20)}.")
    if key == "change":
        return _change_layer(record, settings)
    shown = shown_period(record, settings)
    table, indicator, units = shown.table, settings.indicator_of(record), settings.units
    sampled, number = table["sampled"].to_numpy(), value_format(record, settings)
    level, always = level_text(record), rows_in(record, settings.focus)

    def column(title: str, name: str, units: str, tone: str = "value", factor: float = 1) -> Layer:
        # Breaks come from all periods, so that a colour means the same in each.
        return Layer(title, factor * table[name].to_numpy(), units, tone, factor * always[name].to_numpy())

    if key in ("estimate", "direct", "truth", "out-of-sample"):
        prefix = {"direct": ", direct estimate", "truth": ", known truth", "out-of-sample": ", predicted out of sample"}
        made = column(indicator + prefix.get(key, ""), key if key in ("direct", "truth") else "estimate", units)
        made = replace(made, pool=always["estimate"].to_numpy(), muted=sampled if key == "out-of-sample" else None)
        made = replace(made, missing_label="No direct estimate") if key == "direct" else made
    elif key == "width":
        made = column(f"Width of the {level} interval", "ci_width", difference_units(units), "doubt")
    elif key == "relative-width":
        now, pool = (
            (100 * t["ci_width"] / t["estimate"].abs().where(t["estimate"] != 0)).to_numpy() for t in (table, always)
        )
        made = Layer(f"Width of the {level} interval, relative to the estimate", now, "%", "doubt", pool)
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
        grade = reliability(table, settings)
        grade[~sampled & ~np.isnan(grade)] = len(labels)
        labels += MODEL_ONLY[:1] * bool((grade == len(labels)).any())
        made = Layer("Reliability, by relative error (CV)", grade, tone="reliability", categories=labels)
        made = replace(made, hatch_label="")  # its class "Model-only" already names the hatched areas
    elif key == "regions":
        made = _region_layer(record, shown, settings)
    elif key in ("against-region", "against-whole"):
        made = _standing_layer(shown, key.removeprefix("against-"))
    elif key == "direct-weight":
        made = column("Weight given to the area's own direct estimate", "direct_weight", "%", "value", 100)
    elif key == "gain":
        made = replace(
            column("Gain in MSE over the direct estimate", "gain", "%", "diverging", 100),
            edges=(-100, -50, -10, 10, 50, 100),
        )
    else:
        made = column(count_name(record, settings), "total", "")
        # A circle cannot show a negative total. The odd rate below 0, from a linear model, just gets none.
        made = replace(made, tips=_count_tips(shown), circles=not (always["direct"] < 0).any())
    if settings.cuts and key in _IN_OWN_UNITS:
        made = replace(made, edges=(-np.inf, *settings.edges, np.inf))
    plain = key in ("direct", "out-of-sample", "truth", "regions") or not record.table["sampled"].any()
    return replace(
        made,
        title=made.title + period_text(record, settings),
        hatched=None if plain else ~sampled & np.isfinite(made.values),
        faded=reliability(table, settings) == 2 if settings.fade and key not in ("reliability", "regions") else None,
        tips=made.tips or tips(shown, number),
    )


def aligned(made: Layer, own: Record, onto: Record) -> Layer:
    """A layer of ``own``, in the order of another fit's areas."""
    places = pd.Index(own.areas).get_indexer(onto.areas)
    if (places < 0).all():
        raise InputError("These fits have no area in common, so their maps cannot be compared.")

    def moved(values: np.ndarray | None, absent: object) -> np.ndarray | None:
        return None if values is None else np.where(places >= 0, values[places], np.array(absent))

    values = np.where(places >= 0, made.values[places], np.nan)
    return replace(
        made,
        values=values,
        pool=made.pool if np.isin(np.arange(len(own.areas)), places).all() else None,  # else the breaks follow the part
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
