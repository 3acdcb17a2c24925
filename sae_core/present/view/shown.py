"""What the settings choose of a fit: the periods of a change, the groups of a gap, the threshold and the decimals."""

from dataclasses import replace

import numpy as np

from sae_core.assess.parts.focus import Focused, find_region, focused, region_names, rows_in, unfocused
from sae_core.assess.parts.periods import change, one_period, place_of
from sae_core.assess.parts.subgroups import contrast, find_group, one_group
from sae_core.assess.places.regions import has_overall
from sae_core.ground.record import Record
from sae_core.present.view.for_readers import shown_period, whole_period
from sae_core.present.view.grading import published_regions
from sae_core.present.view.language import ENGLISH, Language
from sae_core.present.view.names import period_label
from sae_core.present.view.numbers import Format
from sae_core.present.view.settings import Presentation


def value_format(record: Record, settings: Presentation) -> Format:
    """The same in every period, for every group and under any focus, so that a figure always reads alike."""
    whole = record.wider if isinstance(record, Focused) else record
    whole = whole if whole.change else whole.everyone or whole.whole or whole
    found = whole.once("format", lambda: Format.of(whole.table["estimate"].to_numpy()))
    return replace(found, units=settings.units, say=settings.say)


def level_text(record: Record, say: Language = ENGLISH) -> str:
    return say.percent(record.level)


def period_shown(record: Record, settings: Presentation) -> str:
    """For a fit without periods, whatever the user has said of when it is."""
    if not record.periods:
        return "" if record.part else settings.when
    period = record.periods[place_of(record, settings.period or record.periods[-1])]
    return period_label(record, period, settings.say)


def period_text(record: Record, settings: Presentation) -> str:
    return f", {period}" if (period := period_shown(record, settings)) else ""


def subject_of(record: Record, settings: Presentation) -> str:
    return settings.indicator_with_units(record) + period_text(record, settings)


def overall_row(shown: Record, settings: Presentation) -> dict[str, float]:
    """Of the whole map or of the region in focus, for one period or one difference."""
    shown = unfocused(shown)
    row = region_names(shown).index(find_region(shown, settings.focus)) if settings.focus else -1
    return dict(published_regions(shown, settings).iloc[row])


def overall_figure(record: Record, settings: Presentation) -> float:
    """As it is printed. NaN where there is none, or it is withheld."""
    if not has_overall(shown := whole_period(record, settings)):
        return np.nan
    estimate, lower, upper = (float(overall_row(shown, settings)[name]) for name in ("estimate", "lower", "upper"))
    return round(estimate, value_format(record, settings).resolving(lower, upper).decimals)


def threshold_of(record: Record, settings: Presentation) -> float:
    """By default the overall figure, or where there is none the median estimate."""
    if settings.threshold is not None:
        return settings.threshold
    if np.isfinite(overall := overall_figure(record, settings)):
        return overall
    return round(float(rows_in(record, settings.focus)["estimate"].median()), value_format(record, settings).decimals)


def worst_count(record: Record, settings: Presentation) -> int:
    return max(1, min(settings.worst_k, int(record.table["lower"].count()) - 1))


def change_periods(record: Record, settings: Presentation) -> tuple[str, str]:
    """The settings' two periods, the earlier first; where they coincide, that one and its neighbour."""
    periods = record.periods
    start, end = settings.since or periods[0], settings.period or periods[-1]
    first, second = sorted(place_of(record, period) for period in (start, end))
    second = max(second, 1)
    return periods[min(first, second - 1)], periods[second]


def groups_of(record: Record) -> list[str]:
    """Those of the fit, without everyone, whichever of them the record shows."""
    return (record.everyone or record).groups[:-1]


def group_in_period(record: Record, group: str, settings: Presentation) -> Record:
    fit = record.everyone or record.whole or record
    return whole_period(one_group(fit, group), replace(settings, period=record.part[-1]) if record.part else settings)


def gap_groups(record: Record, settings: Presentation) -> tuple[str, str]:
    """The settings' two groups; by default the highest and the lowest."""
    fit = record.everyone or record.whole or record
    if settings.gap_between:
        first, second = (find_group(fit, group) for group in settings.gap_between)
        return first, second
    ordered = fit.once(
        "groups in order",
        lambda: sorted(groups_of(fit), key=lambda group: -one_period(one_group(fit, group)).table["estimate"].mean()),
    )
    return ordered[0], ordered[-1]


def shown_on(record: Record, key: str, settings: Presentation) -> Record:
    """The period, the change or the gap between groups that a layer shows."""
    if key == "change":
        return focused(change(record, *change_periods(record, settings)), settings.focus)
    if key == "contrast":
        record = contrast(record.everyone or record, *gap_groups(record, settings))
    return shown_period(record, settings)
