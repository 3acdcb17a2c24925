"""The areas that clearly rose or fell between two periods, and how many of them chance would give."""

import math
from dataclasses import dataclass, replace

import pandas as pd

from sae_core.assess.judging.concerns import find_concerns
from sae_core.assess.parts.periods import predicted_periods
from sae_core.assess.places.regions import has_figures
from sae_core.ground.record import Record
from sae_core.present.view.grading import published
from sae_core.present.view.language import Language
from sae_core.present.view.names import names_of, period_label
from sae_core.present.view.numbers import Format
from sae_core.present.view.settings import Presentation
from sae_core.present.view.shown import level_text, overall_row, shown_on, value_format
from sae_core.present.words.explanations import STAR, withheld_note

_DOUBTS_ON_CHANGES = ("common-trend", "own-trends", "common-movement", "overlapping-periods")


@dataclass(frozen=True)
class Changes:
    """The tables are text for readers, the largest change first."""

    title: str
    lines: list[str]
    by_chance: str  # one of those, which the lists need beside them
    caveats: list[str]
    rose: pd.DataFrame
    fell: pd.DataFrame
    lists: dict[str, pd.DataFrame]  # the same two by heading; the end that is bad comes first


def _signed(number: Format, value: float) -> str:
    """A limit that is clear of zero must not be rounded to it."""
    if value and not round(value, number.decimals):
        number = replace(number, decimals=-math.floor(math.log10(abs(value))))
    return ("+" if value > 0 else "") + number.bare(value)


def _listed(rows: pd.DataFrame, number: Format) -> pd.DataFrame:
    rows, say = rows.sort_values("estimate", key=abs, ascending=False, kind="stable"), number.say
    cells = [
        (name if seen else name + STAR, _signed(number, size), say.span(_signed(number, low), _signed(number, high)))
        for name, seen, size, low, high in rows[["label", "sampled", "estimate", "lower", "upper"]].to_numpy()
    ]
    return pd.DataFrame(cells, columns=[say("Area"), say("Change"), say("Likely range")], dtype=object)


def _by_chance(compared: int, listed: int, level: float, say: Language) -> str:
    if (expected := round((1 - level) * compared)) < 1:
        return say(
            "Even if no area had changed, chance alone could put fewer than one of the {areas:,} on these lists.",
            areas=compared,
        )
    said = say(
        "Even if no area had changed, chance alone could put up to about {expected:,} of the {areas:,} on these lists.",
        expected=expected,
        areas=compared,
    )
    few = say("No more than that are listed, so treat each with caution.")
    return f"{said} {few}" if 0 < listed <= expected else said


def _overall(changed: Record, table: pd.DataFrame, number: Format, settings: Presentation) -> str:
    """The change of the whole, or where it has no rate that of its typical area."""
    say, row = number.say, overall_row(changed, settings) if has_figures(changed) else None
    if row is None or math.isnan(row["lower"]):
        typical = float(table["estimate"].median())
        if typical > 0:
            return say("The typical area rose by {size}.", size=number(typical))
        return say("The typical area fell by {size}.", size=number(-typical))
    low, high, number = row["lower"], row["upper"], number.resolving(row["lower"], row["upper"])
    values = {"level": level_text(changed, say), "span": say.span(_signed(number, low), _signed(number, high))}
    if low > 0:
        return say("Overall, it rose by {size} ({level} interval: {span}).", size=number(row["estimate"]), **values)
    if high < 0:
        return say("Overall, it fell by {size} ({level} interval: {span}).", size=number(-row["estimate"]), **values)
    return say("Overall, there is no clear change ({level} interval: {span}).", **values)


def _in_words(changed: Record, table: pd.DataFrame, clear: pd.DataFrame, say: Language) -> list[str]:
    rose = int((clear["estimate"] > 0).sum())
    lines = [
        say(
            "Of {count:,} area, {rose:,} clearly rose and {fell:,} clearly fell: the {level} interval of their change "
            "leaves out zero. The others may have changed too, by less than the survey can show.",
            "Of {count:,} areas, {rose:,} clearly rose and {fell:,} clearly fell: the {level} interval of their change "
            "leaves out zero. The others may have changed too, by less than the survey can show.",
            count=len(table),
            rose=rose,
            fell=len(clear) - rose,
            level=level_text(changed, say),
        ),
    ]
    if unseen := int((~clear["sampled"]).sum()):
        lines.append(say("For {areas:,} of those listed (*) there was no sample in one or both periods.", areas=unseen))
    return lines


def changes(record: Record, settings: Presentation) -> Changes:
    """Between the settings' two periods, of a fit over time in the units that readers see."""
    changed, say = shown_on(record, "change", settings), settings.say
    start, end = (period_label(record, period, say) for period in changed.part)
    number = value_format(record, settings).of_differences
    table = published(changed, settings).assign(label=names_of(changed, say)).dropna(subset="lower")
    rising, falling = table["lower"] > 0, table["upper"] < 0
    clear, lines = table[rising | falling], withheld_note(changed, settings)
    by_chance = _by_chance(len(table), len(clear), changed.level, say)
    if len(table):
        lines[:0] = [_overall(changed, table, number, settings), *_in_words(changed, table, clear, say), by_chance]
    elif not lines:
        lines = [say("There are no intervals for these changes, so none can be called clear.")]
    doubted = [found.for_readers for found in find_concerns(record) if found.code in _DOUBTS_ON_CHANGES]
    caveats = [say(words) for words in dict.fromkeys(doubted) if words] + [
        say("There is no survey for {period}, so these changes are predictions.", period=period)
        for period in changed.part
        if period in predicted_periods(record)
    ]
    title = say("What changed from {start} to {end}", start=start, end=end)
    title = say("{title}, in {units}", title=title, units=say.units(number.units)) if number.units else title
    rose, fell = _listed(table[rising], number), _listed(table[falling], number)
    # Whether a rise is good news is not said: nobody may have chosen which end is bad.
    lists = [(say("Clearly rose"), rose), (say("Clearly fell"), fell)][:: 1 if settings.worst == "highest" else -1]
    return Changes(title, lines, by_chance, caveats, rose, fell, dict(lists))
