"""A PowerPoint deck for a meeting: the overall figure, the map, the extremes, how sure we are, and the method."""

from collections.abc import Sequence

from sae_core.ground.record import Record
from sae_core.present.charts import figures
from sae_core.present.charts.small_multiples import by_group, small_multiples
from sae_core.present.documents import indicators
from sae_core.present.documents.indicators import Indicator
from sae_core.present.documents.sheet import Paragraph
from sae_core.present.documents.slides import Slides, body
from sae_core.present.view import layers
from sae_core.present.view.colours import ACCENT
from sae_core.present.view.for_readers import whole_period
from sae_core.present.view.grading import published
from sae_core.present.view.settings import Presentation
from sae_core.present.view.shown import period_shown, period_text
from sae_core.present.words import explanations, methods
from sae_core.present.words.changes import changes
from sae_core.present.words.judgement import judgement, speakers_notes, stopped, warnings
from sae_core.present.words.overview import overall
from sae_core.present.words.profiles import profiles

_MAPS_PER_SLIDE, _SCATTERS, _LISTED_CHANGES = 3, 3, 6
_BARS_SHARE = 0.52


def _footer(one: Indicator, dated: bool = True) -> str:
    """A slide may be shown alone, or among others'."""
    subject = _placed(one.name, one, dated)
    return " ".join([*stopped(one.shown, one.settings.say), f"{subject}.", one.settings.source_line]).strip()


def _mapped(deck: Slides, one: Indicator, title: str, key: str, lines: Sequence[str] = ()) -> None:
    drawn = key in layers.available(one.record) and one.record.shapes is not None
    if drawn or lines:
        figure = figures.map_figure(one.record, key, one.settings, titled=False) if drawn else None
        deck.figure(title, figure, body(lines))


def _placed(title: str, one: Indicator, dated: bool = True) -> str:
    """With the region in focus, and the period."""
    region, when = one.settings.focus, period_text(one.record, one.settings) if dated else ""
    return (one.settings.say("{title} in {region}", title=title, region=region) if region else title) + when


def _overall(deck: Slides, one: Indicator) -> None:
    record, settings, say = one.record, one.settings, one.settings.say
    profile, known = overall(record, settings), profiles(record, settings)
    if not profile.bars:
        return
    title = say("{place} at a glance", place=profile.name)
    deck.figure(title, figures.bars_figure(profile.bars), body([profile.headline, *profile.sentences()]), _BARS_SHARE)
    if (trend := known.trend(known.place_of_region(settings.focus))) is not None:
        figure = figures.trend_figure(trend, settings.indicator_with_units(record), say)
        deck.footer = _footer(one, dated=False)
        deck.figure(say("{place} over time", place=profile.name), figure)
        deck.footer = _footer(one)


def _places(deck: Slides, one: Indicator) -> None:
    shown, settings, say = one.shown, one.settings, one.settings.say
    _mapped(deck, one, say("{indicator}, area by area", indicator=_placed(one.name, one, dated=False)), "estimate")
    tables = explanations.extremes(shown, settings)
    note = " ".join([explanations.ranking_note(*tables, say=say), *explanations.withheld_note(shown, settings)])
    deck.tables(_placed(say("The highest and the lowest"), one), tables, note.strip())
    _mapped(deck, one, say("Where the numbers are largest"), "total")
    if "regions" in layers.available(one.record) and not settings.focus:
        _mapped(deck, one, say("Region by region"), "regions")
        tables, title = explanations.extreme_regions(shown, settings), say("The highest and the lowest regions")
        deck.tables(_placed(title, one), tables, explanations.ranking_note(*tables, say=say))
    _mapped(deck, one, say("Which areas stand out from their region"), "against-region")
    for pair, lines in zip(settings.versus, explanations.comparisons(shown, settings), strict=True):
        bars = profiles(one.record, settings).bars_of(*explanations.compared(shown, *pair))
        deck.figure(say("One against another"), figures.bars_figure(bars) if bars else None, body(lines), _BARS_SHARE)


def _groups(deck: Slides, one: Indicator) -> None:
    say, groups = one.settings.say, profiles(one.record, one.settings).groups
    if groups is None:
        return
    if one.record.shapes is not None:
        deck.figure(say("Group by group"), by_group(one.record, one.settings))
    _mapped(deck, one, say("Where the groups differ"), "contrast", groups.across_areas(one.settings.focus))


def _changes(deck: Slides, one: Indicator) -> None:
    found, say, deck.footer = changes(one.record, one.settings), one.settings.say, _footer(one, dated=False)
    if one.record.shapes is not None:
        deck.figure(say("Period by period"), small_multiples(one.record, one.settings))
    _mapped(deck, one, found.title, "change", [*found.lines, *found.caveats])
    if len(found.rose) or len(found.fell):
        lists = [rows[:_LISTED_CHANGES].rename(columns={say("Area"): name}) for name, rows in found.lists.items()]
        notes = [say("* No sample in one or both periods.")] if explanations.starred(*lists) else []
        title = _placed(say("The largest clear changes"), one, dated=False)
        deck.tables(title, lists, " ".join([*notes, f"{found.title}.", found.by_chance]))


def _notes(deck: Slides, one: Indicator) -> None:
    say = one.settings.say
    made = methods.method_in_words(whole_period(one.record, one.settings), say)
    deck.words(say("How the estimates were made"), body(made))
    judged = judgement(one.shown, one.settings)
    paragraphs = [Paragraph(judged.headline, 18, ACCENT, True, 0.02), *body([" ".join(judged.reasons)], 18)]
    for heading, lines in (judged.reading, *judged.checks):
        paragraphs += [Paragraph(heading, 18, ACCENT, True, 0.02), *body([" ".join(lines)], 18)] if lines else []
    deck.words(say("Notes"), paragraphs)


def _chapter(deck: Slides, one: Indicator) -> None:
    record, shown, settings, say = one.record, one.shown, one.settings, one.settings.say
    whole, deck.footer = overall(record, settings), settings.source_line
    count = int(published(shown, settings)["estimate"].count())
    under = say("Estimates for {count:,} area", "Estimates for {count:,} areas", count=count)
    about = [one.name if settings.title else "", period_shown(record, settings), under]  # a default title names it
    figure, lead = (whole.number(whole.bars[0].estimate), [whole.headline]) if whole.bars else ("", [])
    deck.cover(settings.title_of(record), " · ".join(filter(None, about)), lead, warnings(shown, say), figure)
    deck.note(speakers_notes(shown, settings))
    deck.footer = _footer(one)
    _overall(deck, one)
    _places(deck, one)
    _groups(deck, one)
    _mapped(deck, one, say("How sure we are"), "reliability", explanations.how_sure(shown, settings))
    _mapped(deck, one, say("Where it is likely to be high"), "probability")
    if "change" in layers.available(record):
        _changes(deck, one)
    _notes(deck, one)


def deck_bytes(record: Record, settings: Presentation) -> bytes:
    deck = Slides(settings.title_of(record), settings.say)
    _chapter(deck, Indicator(record, settings))
    return deck.content()


def indicators_deck(several: Sequence[Indicator]) -> bytes:
    """The indicators side by side, and then each in turn."""
    main, say = several[0], several[0].settings.say
    deck = Slides(indicators.title_of(several), say)
    deck.footer = " ".join(dict.fromkeys(one.settings.source_line for one in several)).strip()
    under = say(
        "{indicators:,} indicators for {count:,} area",
        "{indicators:,} indicators for {count:,} areas",
        indicators=len(several),
        count=len(main.shown.areas),
    )
    deck.cover(indicators.title_of(several), under, indicators.headlines(several), indicators.doubts(several))
    for start in range(0, 0 if main.record.shapes is None else len(several), _MAPS_PER_SLIDE):
        scenes = [one.scene_on(main) for one in several[start : start + _MAPS_PER_SLIDE]]
        deck.figure(say("Side by side"), figures.multiples_figure(scenes))
    for other in several[1 : 1 + _SCATTERS]:
        plot, lines = indicators.scatter(main, other)
        deck.figure(indicators.against(main, other), figures.scatter_figure(plot, say), body(lines))
    for one in several:
        _chapter(deck, one)
    return deck.content()
