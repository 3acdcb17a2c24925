"""A fit in plain words, for readers who are not statisticians."""

import numpy as np
import pandas as pd

from sae_core.assess.judging.concerns import MOSTLY_UNSAMPLED, find_concerns, mostly_unsampled
from sae_core.assess.parts.focus import Focused, unfocused
from sae_core.assess.places.contrasts import difference
from sae_core.assess.places.regions import region_table
from sae_core.ground.notices import InputError, quoted
from sae_core.ground.record import Record
from sae_core.present.view.for_readers import fit_of
from sae_core.present.view.grading import published, published_regions, reliability, withheld
from sae_core.present.view.language import ENGLISH, Language
from sae_core.present.view.names import find_place, names_of, place_names
from sae_core.present.view.numbers import Format, chance_text
from sae_core.present.view.settings import Presentation
from sae_core.present.view.shown import level_text, value_format
from sae_core.present.words.basis import Row, basis, grade_in_words
from sae_core.present.words.methods import by_area

STAR = " *"  # after the name of an area that the survey missed


def parameters_and_scores(record: Record) -> dict[str, float]:
    scores = {"log-likelihood": record.loglik, "AIC": record.aic, "BIC": record.bic}
    return dict(record.parameters) | {name: score for name, score in scores.items() if score is not None}


def thinly_surveyed(shown: Record, say: Language = ENGLISH) -> list[str]:
    """For a region in focus. Of the whole map it is a finding."""
    words = mostly_unsampled(shown) if isinstance(shown, Focused) else None
    return [say(words)] if words else []


def concerns(shown: Record, say: Language, but: str = "") -> list[str]:
    """What readers must be told of the whole fit, but for the finding of this code."""
    told = (found.for_readers for found in find_concerns(fit_of(shown)) if found.code != but)
    return list(dict.fromkeys(say(words) for words in told if words))


def doubts(shown: Record, say: Language = ENGLISH) -> list[str]:
    """Those of the whole fit, whatever the focus, and then those of the areas in view."""
    return concerns(shown, say, MOSTLY_UNSAMPLED if isinstance(shown, Focused) else "") + thinly_surveyed(shown, say)


def withheld_note(shown: Record, settings: Presentation) -> list[str]:
    if not (count := int(withheld(shown, settings).sum())):
        return []
    if shown.change or shown.contrast:
        return [
            settings.say(
                "{count:,} area is left out, because one of its two figures is withheld.",
                "{count:,} areas are left out, because one of their two figures is withheld.",
                count=count,
            )
        ]
    return [
        settings.say(
            "The figure of {count:,} area is withheld, because its relative error (CV) is above {limit}.",
            "The figures of {count:,} areas are withheld, because their relative error (CV) is above {limit}.",
            count=count,
            limit=settings.say.percent(settings.suppress_above or 0),
        )
    ]


def how_sure(record: Record, settings: Presentation, mapped: bool = True) -> list[str]:
    """For one period. Its ``doubts`` are shown apart, and first."""
    table, say = published(record, settings), settings.say
    unsampled = int((~table["sampled"] & record.table["estimate"].notna()).sum())
    if record.table["lower"].isna().all():
        return [say("This fit has no intervals, so it cannot say how sure the estimates are.")]
    if table["lower"].isna().all():
        return withheld_note(record, settings)
    margin, level = (
        value_format(record, settings).of_differences(table["ci_width"].median() / 2),
        level_text(record, say),
    )
    lines = [
        say(
            "A typical estimate is good to within {margin} either way ({level} confidence).", margin=margin, level=level
        )
    ]
    grades = reliability(table, settings)[table["sampled"]]
    counts = [*(int((grades == grade).sum()) for grade in range(3)), int((table["withheld"] & table["sampled"]).sum())]
    reliable, careful, poor, hidden = counts
    kinds = (
        say("{count:,} is reliable", "{count:,} are reliable", count=reliable),
        say("{count:,} needs care", "{count:,} need care", count=careful),
        say("{count:,} is unreliable", "{count:,} are unreliable", count=poor),
        say("{count:,} is withheld", "{count:,} are withheld", count=hidden),
    )
    if reliable == sum(counts) > 1:
        lines.append(say("All {areas:,} sampled areas are reliable.", areas=reliable))
    elif told := [kind for kind, count in zip(kinds, counts, strict=True) if count]:
        lines.append(
            say(
                "Of {count:,} sampled area, {grades}.",
                "Of {count:,} sampled areas, {grades}.",
                count=sum(counts),
                grades=told,
            )
        )
    if unsampled and mapped:
        lines.append(
            say(
                "The survey did not reach {count:,} area (hatched), so it is model-only.",
                "The survey did not reach {count:,} areas (hatched), so those are model-only.",
                count=unsampled,
            )
        )
    return lines + withheld_note(record, settings)


def starred(*tables: pd.DataFrame) -> bool:
    return any(name.endswith(STAR) for table in tables for name in table.iloc[:, 0])


def ranking_note(*tables: pd.DataFrame, say: Language = ENGLISH) -> str:
    """The footnotes that apply to tables of ``extremes``."""
    notes = [say("* Not sampled: model-only.")] if starred(*tables) else []
    if any(table.iloc[:, 2].ne(say("not known")).any() for table in tables):
        notes.append(say("Where ranges overlap, the order is uncertain."))
    return " ".join(notes)


def extremes(record: Record, settings: Presentation, count: int = 5) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The highest and the lowest areas of one period, as text: area, estimate, range."""
    table = published(record, settings).assign(label=names_of(record, settings.say))
    return _extremes(table, value_format(record, settings), count)


def extreme_regions(record: Record, settings: Presentation, count: int = 6) -> tuple[pd.DataFrame, pd.DataFrame]:
    table, names = published_regions(record, settings)[:-1], place_names(record, settings.say)[len(record.areas) : -1]
    return _extremes(table.assign(label=names, sampled=table["sampled"] > 0), value_format(record, settings), count)


def _extremes(table: pd.DataFrame, number: Format, count: int) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Of a few places none is left out. Units that are words go in the heading."""
    table, say = table.dropna(subset="estimate"), number.say
    highest = table.nlargest(min(count, (len(table) + 1) // 2), "estimate")
    lowest = table.drop(highest.index).nsmallest(count, "estimate")
    units = "" if number.terse is number else f" ({say.units(number.units)})"
    number = number.terse.shared(pd.concat([highest, lowest])[["lower", "upper"]].itertuples(index=False))

    def written(rows: pd.DataFrame, heading: str) -> pd.DataFrame:
        cells = [
            (label if seen else label + STAR, number(value), number.bare_span(low, high) if low == low else unknown)
            for label, seen, value, low, high in rows[["label", "sampled", "estimate", "lower", "upper"]].to_numpy()
        ]
        return pd.DataFrame(cells, columns=[heading, say("Estimate") + units, say("Likely range")], dtype=object)

    unknown = say("not known")
    return written(highest, say("Highest")), written(lowest, say("Lowest"))


def _difference_card(shown: Record, row: Row, name: str, settings: Presentation) -> list[str]:
    """Of a change, or of a gap between groups."""
    say, level, indicator = settings.say, level_text(shown, settings.say), settings.indicator_of(shown)
    number = Format.of(shown.table[["estimate", "lower", "upper"]].to_numpy(), settings.units, say).of_differences
    if shown.change:
        opening = say(
            "{indicator} in {place} changed by an estimated {size} from {start} to {end}.",
            indicator=indicator,
            place=name,
            size=number(row["estimate"]),
            start=shown.part[0],
            end=shown.part[1],
        )
        clear = say("It very likely rose.") if row["estimate"] > 0 else say("It very likely fell.")
        unclear = say("The data cannot say whether it rose or fell.")
    else:
        opening = headline(subject(indicator, name, "", say), {**row, "lower": np.nan}, number, level)
        clear, unclear = say("The difference is clear."), say("The data cannot say for sure which is higher.")
    if np.isnan(row["lower"]):
        return [opening]
    low, high = number.bare(row["lower"]), number(row["upper"])
    sure = say("We are {level} sure that it lies between {low} and {high}.", level=level, low=low, high=high)
    return [f"{opening} {sure}", clear if row["excludes_zero"] else unclear]


def subject(indicator: str, place: str, period: str, say: Language) -> str:
    """Without a place, it is of the whole."""
    values = {"indicator": indicator, "place": place, "period": period}
    if not place and period:
        return say("{indicator} in all areas together in {period}", **values)
    if not place:
        return say("{indicator} in all areas together", **values)
    return say("{indicator} in {place} in {period}", **values) if period else say("{indicator} in {place}", **values)


def headline(subject: str, row: Row, number: Format, level: str) -> str:
    if row["lower"] != row["lower"]:
        return number.say("{subject} is estimated at {value}.", subject=subject, value=number(row["estimate"]))
    return number.say(
        "{subject} is estimated at {value}; we are {level} sure that it lies between {low} and {high}.",
        subject=subject,
        value=number(row["estimate"]),
        level=level,
        low=number.terse(row["lower"]),
        high=number(row["upper"]),
    )


def no_figure(name: str, hidden: bool, say: Language) -> str:
    if hidden:
        return say("The figure for {place} is withheld, because it is too uncertain.", place=name)
    return say("There is no estimate for {place}: the data that the method needs are missing there.", place=name)


def area_card(record: Record, place: int, settings: Presentation, number: Format | None = None) -> list[str]:
    """For one period, one change or one gap between groups. ``place`` is in the whole map."""
    record, say = unfocused(record), settings.say
    rows, name = published(record, settings)[place : place + 1], names_of(record, say)[place]
    row = rows.iloc[0].to_dict()
    if np.isnan(row["estimate"]):
        return [no_figure(name, row["withheld"], say)]
    if record.change or record.contrast:
        return _difference_card(record, row, name, settings)
    number = number or value_format(record, settings).resolving(row["lower"], row["upper"])
    return [
        headline(subject(settings.indicator_of(record), name, "", say), row, number, level_text(record, say)),
        basis(record, row, say),
        *grade_in_words(row, reliability(rows, settings)[0], say),
    ]


def compared(record: Record, first: str, second: str) -> tuple[int, int]:
    """The places of two areas or regions that can be held against each other."""
    places, whole = (find_place(record, first), find_place(record, second)), unfocused(record)
    if places[0] == places[1]:
        raise InputError(f"{quoted(first)} and {quoted(second)} are one place. Give two different ones.")
    if max(places) >= len(whole.areas):
        region_table(whole)  # says why a region has no rate, if it has none
    return places


def _is_withheld(whole: Record, place: int, settings: Presentation) -> bool:
    if (row := place - len(whole.areas)) < 0:
        return bool(withheld(whole, settings)[place])
    return bool(published_regions(whole, settings)["withheld"].iloc[row])


def versus(record: Record, first: int, second: int, settings: Presentation) -> list[str]:
    """How two places differ, in one period."""
    whole, say = unfocused(record), settings.say
    names, found = place_names(whole, say), difference(whole, first, second)
    one, other, gap = names[first], names[second], found["difference"]
    if hidden := [names[place] for place in (first, second) if _is_withheld(whole, place, settings)]:
        return [no_figure(name, True, say) for name in hidden]
    if np.isnan(gap):
        return [say("{one} and {other} cannot be compared, since one of them has no estimate.", one=one, other=other)]
    low, high = sorted(np.copysign(1, gap) * found[end] for end in ("lower", "upper"))
    number = value_format(whole, settings).of_differences.shared([(low, high)], [(low, 0)] if low > 0 else [])
    values = {"one": one, "other": other, "size": number(abs(gap))}
    if whole.change and gap < 0:
        opening = say("The change in {one} is an estimated {size} lower than in {other}.", **values)
    elif whole.change:
        opening = say("The change in {one} is an estimated {size} higher than in {other}.", **values)
    elif gap < 0:
        opening = say("{one} is an estimated {size} lower than {other}.", **values)
    else:
        opening = say("{one} is an estimated {size} higher than {other}.", **values)
    if np.isnan(low):
        return [opening, say("Without an interval for each, there is no saying whether that is chance.")]
    span = say("({level} interval: {span})", level=level_text(whole, say), span=number.bare_span(low, high))
    chance = chance_text(found["probability_higher"], say)
    unseen = [
        say("{place} is model-only: it has no survey figure in one or both periods.", place=names[place])
        if whole.change
        else say("{place} is model-only: it has no survey figure.", place=names[place])
        for place in (first, second)
        if place < len(whole.areas) and not whole.table["sampled"].iloc[place] and by_area(whole)
    ]
    return [
        f"{opening.removesuffix('.')} {span}.",
        say("The chance that {one} is really the higher is {chance}.", one=one, chance=chance)
        + " "
        + (say("The difference is clear.") if low > 0 else say("The data cannot say for sure which is higher.")),
        *unseen,
    ]


def comparisons(record: Record, settings: Presentation) -> list[list[str]]:
    """Those that the settings ask for."""
    return [versus(record, *compared(record, *pair), settings) for pair in settings.versus]
