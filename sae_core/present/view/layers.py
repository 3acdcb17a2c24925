"""What each map shows: one value for each area, and how to read it."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from sae_core.assess.parts.focus import region_names, rows_in
from sae_core.assess.places.contrasts import standings
from sae_core.assess.places.grouping import averages
from sae_core.assess.places.probabilities import probability_above, probability_worst
from sae_core.assess.places.regions import has_figures, has_overall, members, pooled, region_table
from sae_core.ground.array_types import Floats, Mask
from sae_core.ground.messages import offer
from sae_core.ground.notices import InputError, listing, quoted
from sae_core.ground.phrases import Phrase
from sae_core.ground.record import Record
from sae_core.present.view.for_readers import shown_period
from sae_core.present.view.grading import MODEL_ONLY, published, published_rows, reliability, withheld
from sae_core.present.view.language import ENGLISH, Language
from sae_core.present.view.names import names_of, period_label, region_name
from sae_core.present.view.numbers import difference_units
from sae_core.present.view.settings import LAYERS, Presentation
from sae_core.present.view.shown import (
    change_periods,
    groups_of,
    level_text,
    overall_figure,
    period_text,
    shown_on,
    threshold_of,
    value_format,
    worst_count,
)
from sae_core.present.view.tips import count_tips, region_tips, tips

IN_REPORTS = {
    "estimate": Phrase("Estimate"),
    "total": Phrase("Count"),
    "regions": Phrase("Regions"),
    "against-region": Phrase("Against its region"),
    "against-whole": Phrase("Against the whole"),
    "direct": Phrase("Direct estimate"),
    "width": Phrase("Interval width"),
    "out-of-sample": Phrase("Out of sample"),
    "probability": Phrase("Above a threshold"),
    "reliability": Phrase("Reliability"),
    "change": Phrase("Change"),
    "contrast": Phrase("Gap between groups"),
}
LABELS = {key: str(name) for key, name in IN_REPORTS.items()} | {
    "relative-width": "Relative width",
    "cv": "CV",
    "worst": "Among the worst",
    "direct-weight": "Weight on direct",
    "gain": "Gain over direct",
    "truth": "Known truth",
}
_STANDINGS = (Phrase("Clearly below"), Phrase("Not clearly different"), Phrase("Clearly above"))
_NOT_SAMPLED, _NO_DATA = Phrase("Not sampled"), Phrase("No data")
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
    hatched: Mask | None = None  # the survey missed them
    hatch_label: Phrase | None = _NOT_SAMPLED
    dotted: Mask | None = None  # their difference is clear
    dot_label: str = ""
    withheld: Mask | None = None
    muted: Mask | None = None
    faded: Mask | None = None
    missing_label: Phrase = _NO_DATA
    tips: tuple[str, ...] = ()
    circles: bool = False  # counts, which colour would make look like rates
    by_region: bool = False  # each area shows its region's value, and has no border of its own


def available(record: Record) -> list[str]:
    table = record.table
    absent = {key for key, column in _NEEDS.items() if column not in table or table[column].isna().all()}
    absent |= set(_NEED_INTERVALS) if table["lower"].isna().all() else set()
    absent |= {"direct", "out-of-sample"} if not table["sampled"].any() else set()
    absent |= {"change"} if len(record.periods) < 2 else set()
    absent |= {"contrast"} if len(groups_of(record)) < 2 else set()
    absent |= set() if region_names(record) else {"regions", "against-region"}
    absent |= set() if has_figures(record) else {"regions"}
    absent |= set() if averages(record) else {"against-region"}
    absent |= set() if has_overall(record) else {"against-whole"}
    return [key for key in LAYERS if key not in absent]


def ranked(record: Record, settings: Presentation) -> pd.DataFrame:
    """One period's areas from the worst down, each with its ``label`` and ``chance`` of being among the worst, in %."""
    chance = 100 * probability_worst(record, worst_count(record, settings), settings.worst).to_numpy()
    table = published(record, settings).assign(label=names_of(record, settings.say), chance=chance)
    return table.dropna(subset="estimate").sort_values(
        "estimate", ascending=settings.worst == "lowest", ignore_index=True
    )


def chance_of_worst(shown: Record, settings: Presentation) -> str:
    count, say = worst_count(shown, settings), settings.say
    if settings.worst == "highest":
        return say("Chance of being among the {areas:,} highest", areas=count)
    return say("Chance of being among the {areas:,} lowest", areas=count)


def count_name(record: Record, settings: Presentation) -> str:
    """What the counts are of, which only the user knows."""
    if settings.counted:
        return settings.counted[0].upper() + settings.counted[1:]
    return settings.say.labelled(settings.indicator_of(record), settings.say("estimated count"))


def region_headings(shown: Record, say: Language = ENGLISH) -> list[str]:
    """For each area, its region's name."""
    names = [*(region_name(label, say) for label in region_names(shown)), say("No region")]
    return [names[at] for at in members(shown).tolist()]


def _region_layer(record: Record, shown: Record, settings: Presentation) -> Layer:
    table, member = published_rows(pooled(shown).table[:-1], settings), members(shown)
    every = published_rows(region_table(record), settings)
    return Layer(
        settings.say("{indicator}, by region", indicator=settings.indicator_of(record)),
        np.append(table["estimate"], np.nan)[member],
        settings.units,
        pool=every["estimate"].to_numpy()[: -(len(record.periods) or 1)],
        withheld=np.append(table["withheld"], False)[member],
        tips=region_tips(shown, settings, value_format(record, settings)),
        by_region=True,
    )


def _standing_layer(shown: Record, against: str, say: Language) -> Layer:
    level = level_text(shown, say)
    title = {
        ("region", True): Phrase("Each area against its region ({level} confidence)", level=level),
        ("whole", True): Phrase("Each area against all areas together ({level} confidence)", level=level),
        ("region", False): Phrase("Each area against the average area of its region ({level} confidence)", level=level),
        ("whole", False): Phrase("Each area against the average area ({level} confidence)", level=level),
    }[against, pooled(shown).weighted]
    names, unknown = tuple(map(say, _STANDINGS)), Phrase("Not known")
    return Layer(say(title), standings(shown, against) + 1, tone="standing", categories=names, missing_label=unknown)


def _probability_layer(record: Record, shown: Record, settings: Presentation) -> Layer:
    threshold, number, say = threshold_of(record, settings), value_format(record, settings), settings.say
    decimals = max(number.decimals, len(f"{threshold:.10f}".rstrip("0").partition(".")[2]))
    value = replace(number, decimals=decimals)(threshold)
    if settings.threshold is None and np.isfinite(overall_figure(record, settings)) and pooled(shown).weighted:
        title = say("Chance that the true value is above {value} (the overall figure)", value=value)
    else:
        title = say("Chance that the true value is above {value}", value=value)
    return Layer(title, 100 * probability_above(shown, threshold).to_numpy(), "%", "chance", edges=_CHANCES)


def _reliability_layer(table: pd.DataFrame, settings: Presentation) -> Layer:
    say, grade = settings.say, reliability(table, settings)
    low, high = say.percent(settings.cv_reliable), say.percent(settings.cv_unreliable)
    labels = [
        say("Reliable (error up to {low})", low=low),
        say("Use with care ({low} to {high})", low=low, high=high),
        say("Unreliable (over {high})", high=high),
    ]
    if (unsampled := ~table["sampled"].to_numpy() & ~np.isnan(grade)).any():
        grade[unsampled], labels = len(labels), [*labels, say(MODEL_ONLY[0])]
    title = say("Reliability, by relative error (CV)")
    # Its class "Model-only" already names the hatched areas.
    return Layer(title, grade, tone="reliability", categories=tuple(labels), hatch_label=None)


def _difference_layer(record: Record, key: str, settings: Presentation) -> Layer:
    """A change between two periods, or a gap between two groups."""
    shown, say, number = shown_on(record, key, settings), settings.say, value_format(record, settings).of_differences
    table = published(shown, settings)
    clear = (table["excludes_zero"] & ~table["withheld"]).to_numpy() if "excludes_zero" in table else None
    some = clear is not None and clear.any()
    if key == "change":
        start, end = (period_label(record, period, say) for period in change_periods(record, settings))
        title, what = say("Change from {start} to {end}", start=start, end=end), say("Change")
        title = say.labelled(settings.indicator_of(record), title) if record.group else title
        label = say("Clear change") if some else say("Clear change (in no area)")
    else:
        title, what = settings.indicator_of(shown) + period_text(record, settings), say("Difference")
        label = say("Clear difference") if some else say("Clear difference (in no area)")
    values, sampled = table["estimate"].to_numpy(), table["sampled"].to_numpy()
    return Layer(
        title,
        values,
        number.units,
        "diverging",
        hatched=~sampled & shown.table["estimate"].notna().to_numpy() if sampled.any() else None,
        dotted=clear,
        dot_label=label,
        withheld=table["withheld"].to_numpy(),
        tips=tips(shown, settings, replace(number, decimals=number.decimals + 1), what),
    )


def _area_layer(record: Record, shown: Record, key: str, settings: Presentation) -> Layer:
    say, table, indicator, units = settings.say, shown.table, settings.indicator_of(record), settings.units
    level, always = level_text(record, say), published_rows(rows_in(record, settings.focus), settings)

    def column(title: str, name: str, units: str, tone: str = "value", factor: float = 1) -> Layer:
        # Breaks come from all periods, so that a colour means the same in each.
        return Layer(title, factor * table[name].to_numpy(), units, tone, factor * always[name].to_numpy())

    estimates = column(indicator, "estimate", units)
    match key:
        case "estimate":
            return estimates
        case "direct":
            title, absent = say("{indicator}, direct estimate", indicator=indicator), Phrase("No direct estimate")
            rough = published(shown, settings)["direct_withheld"].to_numpy()
            return replace(
                estimates, title=title, values=table["direct"].to_numpy(), withheld=rough, missing_label=absent
            )
        case "truth":
            title = say("{indicator}, known truth", indicator=indicator)
            return replace(estimates, title=title, values=table["truth"].to_numpy())
        case "out-of-sample":
            title = say("{indicator}, predicted out of sample", indicator=indicator)
            return replace(estimates, title=title, muted=table["sampled"].to_numpy())
        case "width":
            title = say("Width of the {level} interval", level=level)
            return column(title, "ci_width", difference_units(units), "doubt")
        case "relative-width":
            now, pool = (100 * t["ci_width"] / t["estimate"].abs().where(t["estimate"] != 0) for t in (table, always))
            title = say("Width of the {level} interval, relative to the estimate", level=level)
            return Layer(title, now.to_numpy(), "%", "doubt", pool.to_numpy())
        case "cv":
            return column(say("Coefficient of variation"), "cv", "%", "doubt", 100)
        case "probability":
            return _probability_layer(record, shown, settings)
        case "worst":
            chance = 100 * probability_worst(shown, worst_count(shown, settings), settings.worst).to_numpy()
            return Layer(chance_of_worst(shown, settings), chance, "%", "doubt", edges=_CHANCES)
        case "reliability":
            return _reliability_layer(table, settings)
        case "against-region" | "against-whole":
            return _standing_layer(shown, key.removeprefix("against-"), say)
        case "direct-weight":
            return column(say("Weight given to the area's own direct estimate"), "direct_weight", "%", "value", 100)
        case "gain":
            gain = column(say("Gain in MSE over the direct estimate"), "gain", "%", "diverging", 100)
            return replace(gain, edges=(-100, -50, -10, 10, 50, 100))
    # A circle cannot show a negative total. The odd rate below 0, from a linear model, just gets none.
    counts = column(count_name(record, settings), "total", "")
    return replace(counts, tips=count_tips(shown, settings), circles=not (always["direct"] < 0).any())


def layer(record: Record, key: str, settings: Presentation) -> Layer:
    if key not in available(record):
        needs = " That one needs each area's region, or what the rate is of" + offer("region", "base") + "."
        absent = f"This fit has no map {quoted(key)}." + (needs if key in _NEED_GROUPS else "")
        raise InputError(absent + f" Choose from {listing(available(record), 20)}.")
    if key in ("change", "contrast"):
        return _difference_layer(record, key, settings)
    shown = shown_period(record, settings)
    made = _region_layer(record, shown, settings) if key == "regions" else _area_layer(record, shown, key, settings)
    if not made.by_region:
        hidden = withheld(shown, settings) | (False if made.withheld is None else made.withheld)
        made = replace(made, values=np.where(hidden, np.nan, made.values), withheld=hidden)
    if settings.cuts and key in _IN_OWN_UNITS:
        made = replace(made, edges=(-np.inf, *settings.edges, np.inf))
    plain = key in ("direct", "out-of-sample", "truth", "regions") or not record.table["sampled"].any()
    fades, known = settings.fade and key not in ("reliability", "regions"), np.isfinite(made.values)
    missed = ~shown.table["sampled"].to_numpy() & (known | withheld(shown, settings))
    return replace(
        made,
        title=made.title + period_text(record, settings),
        hatched=None if plain else missed,
        faded=(reliability(shown.table, settings) == 2) & known if fades else None,
        tips=made.tips or tips(shown, settings, value_format(record, settings), settings.say("Estimate")),
    )
