"""All the words of one slide. The dashboard's presentation, the one-slide deck and its picture show the same."""

from dataclasses import dataclass

import pandas as pd

from sae_core.ground.record import Record
from sae_core.present.view.for_readers import shown_period
from sae_core.present.view.settings import Presentation
from sae_core.present.words import explanations
from sae_core.present.words.judgement import warnings
from sae_core.present.words.profiles import Profile, profiles


@dataclass(frozen=True)
class Overview:
    title: str
    doubts: list[str]
    name: str  # of the whole, or of the region in focus
    figure: str  # its estimate and interval; empty where it has none
    notes: list[str]  # on that figure
    tables: tuple[pd.DataFrame, pd.DataFrame]  # the highest and the lowest
    sure_heading: str
    sure: list[str]
    footnote: str


def overall(record: Record, settings: Presentation) -> Profile:
    """Of the whole map, or of the region in focus. It has no bars if it has no figure."""
    known = profiles(record, settings)
    return known.of(known.place_of_region(settings.focus))


def _named_figure(whole: Profile) -> tuple[str, str]:
    """With its units, which a bar leaves out if they are words."""
    own = whole.bars[0]
    return own.label, own.text.replace(whole.number.terse(own.estimate), whole.number(own.estimate), 1)


def overview(record: Record, settings: Presentation) -> Overview:
    """Of a scaled fit."""
    shown, say, whole = shown_period(record, settings), settings.say, overall(record, settings)
    tables = explanations.extremes(shown, settings, 3 if whole.bars else 5)
    return Overview(
        settings.title_of(record),
        warnings(shown, say),
        *(_named_figure(whole) if whole.bars else (whole.name, "")),
        whole.sentences(say("Count"), say("Groups"), say("Note"), say("Weighting")),
        tables,
        say("How sure we are"),
        explanations.how_sure(shown, settings),
        f"{settings.source_line} {explanations.ranking_note(*tables, say=say)}".strip(),
    )
