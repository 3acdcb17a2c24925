"""A PowerPoint deck for a meeting: the map, the overall figure, the extremes, how sure we are, and the method."""

from collections.abc import Sequence

import pandas as pd

from sae_core.assess.regions import has_figures
from sae_core.ground.notices import counted
from sae_core.ground.record import Record
from sae_core.present.charts import figures
from sae_core.present.charts.small_multiples import small_multiples
from sae_core.present.documents import indicators
from sae_core.present.documents.indicators import Indicator
from sae_core.present.documents.slides import Slides
from sae_core.present.view import layers
from sae_core.present.view.for_readers import shown_period, whole_period
from sae_core.present.view.settings import Presentation
from sae_core.present.words import explanations
from sae_core.present.words.changes import changes
from sae_core.present.words.profiles import profiles

_NOTICES_PER_SLIDE, _MAPS_PER_SLIDE, _SCATTERS, _LISTED_CHANGES = 5, 3, 3, 6


def _source(*settings: Presentation) -> str:
    sources = "; ".join(dict.fromkeys(one.source for one in settings if one.source))
    return f"Source: {sources}" if sources else ""


def _extremes(deck: Slides, title: str, tables: Sequence[pd.DataFrame]) -> None:
    named = [table.rename(columns={"Area": name}) for table, name in zip(tables, ("Highest", "Lowest"), strict=True)]
    deck.tables(title, named, explanations.ranking_note(*tables))


def _overall(deck: Slides, record: Record, settings: Presentation) -> None:
    known = profiles(record, settings)
    place = known.place_of_region(settings.focus)
    profile, trend = known.of(place), known.trend(place)
    lines = [profile.headline, *(f"{label}: {text}" if label == "Count" else text for label, text in profile.facts)]
    deck.figure(f"{profile.name} at a glance", figures.bars_figure(profile.bars) if profile.bars else None, lines, 0.52)
    if trend is not None:
        deck.figure(f"{profile.name} over time", figures.trend_figure(trend, settings.indicator_with_units(record)))


def _findings(deck: Slides, record: Record, settings: Presentation) -> None:
    shown, when, offered = (
        shown_period(record, settings),
        layers.period_text(record, settings),
        layers.available(record),
    )
    where = f" in {settings.focus}" if settings.focus else ""

    def mapped(title: str, key: str, lines: Sequence[str] = ()) -> None:
        drawn = key in offered and record.shapes is not None
        if drawn or lines:
            deck.figure(title, figures.map_figure(record, key, settings, titled=False) if drawn else None, lines)

    mapped(f"{settings.indicator_of(record)}{where}, area by area", "estimate")
    if has_figures(record):
        _overall(deck, record, settings)
    _extremes(deck, f"The highest and the lowest{where}{when}", explanations.extremes(shown, settings))
    mapped("Where the numbers are largest", "total")
    if "regions" in offered and not settings.focus:
        mapped("Region by region", "regions")
        _extremes(deck, f"The highest and the lowest regions{when}", explanations.extreme_regions(shown, settings))
    mapped("Which areas stand out from their region", "against-region")
    for pair, lines in zip(settings.versus, explanations.comparisons(shown, settings), strict=True):
        bars = profiles(record, settings).bars_of(*explanations.compared(shown, *pair))
        deck.figure("One against another", figures.bars_figure(bars) if bars else None, lines, 0.52)
    mapped("How sure we are", "reliability", explanations.how_sure(shown, settings))
    mapped("Where it is likely to be high", "probability")
    if "change" in offered:
        found = changes(record, settings)
        if record.shapes is not None:
            deck.figure("Period by period", small_multiples(record, settings))
        mapped(found.title, "change", [*found.lines, *found.caveats])
        if len(found.rose) or len(found.fell):
            lists = [rows[:_LISTED_CHANGES].rename(columns={"Area": heading}) for heading, rows in found.lists.items()]
            starred = any(name.endswith(" *") for rows in lists for name in rows.iloc[:, 0])
            note = ("* No sample in one or both periods. " if starred else "") + f"{found.title}. {found.lines[1]}"
            deck.tables(f"The largest clear changes{where}", lists, note)
    deck.words("How the estimates were made", explanations.method_in_words(whole_period(record, settings)))
    cautions = explanations.lesser_warnings(shown)
    for start in range(0, len(cautions), _NOTICES_PER_SLIDE):
        deck.words("Cautions", cautions[start : start + _NOTICES_PER_SLIDE])


def _chapter(deck: Slides, record: Record, settings: Presentation) -> None:
    shown, deck.footer = shown_period(record, settings), _source(settings)
    subject = settings.indicator_of(record) + layers.period_text(record, settings)
    under = f"{subject}: estimates for {counted(shown.table['estimate'].count(), 'area')}"
    deck.cover(settings.title_of(record), under, explanations.doubts(shown))
    deck.footer = " · ".join(filter(None, (subject, deck.footer)))  # a slide may be shown alone, or among others'
    _findings(deck, record, settings)


def deck_bytes(record: Record, settings: Presentation) -> bytes:
    deck = Slides(settings.title_of(record))
    _chapter(deck, record, settings)
    return deck.content()


def indicators_deck(several: Sequence[Indicator]) -> bytes:
    """The indicators side by side, and then each in turn."""
    main, deck = several[0], Slides(indicators.title_of(several))
    deck.footer = _source(*(one.settings for one in several))
    under = f"{len(several)} indicators for {counted(len(main.shown.areas), 'area')}"
    deck.cover(indicators.title_of(several), under, indicators.doubts(several))
    for start in range(0, len(several) * (main.record.shapes is not None), _MAPS_PER_SLIDE):
        scenes = [one.scene_on(main) for one in several[start : start + _MAPS_PER_SLIDE]]
        deck.figure("Side by side", figures.multiples_figure(scenes))
    for other in several[1 : 1 + _SCATTERS]:
        plot, lines = indicators.scatter(main, other)
        deck.figure(f"{other.name} against {main.name}", figures.scatter_figure(plot), lines)
    for one in several:
        _chapter(deck, one.record, one.settings)
    return deck.content()
