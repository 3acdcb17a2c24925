"""The groups of a fit's people, place by place: each one's figure, and the gap between two of them."""

from functools import cached_property

import pandas as pd

from sae_core.assess.parts.focus import focused
from sae_core.ground.record import Record
from sae_core.present.view.grading import published, published_regions
from sae_core.present.view.numbers import Format
from sae_core.present.view.settings import Presentation
from sae_core.present.view.shown import gap_groups, group_in_period, groups_of, level_text, shown_on
from sae_core.present.words.basis import Row
from sae_core.present.words.explanations import withheld_note

_MOST_SHOWN = 6  # in one profile; the release table has them all
_FIGURES = ["estimate", "lower", "upper"]


def _by_place(shown: Record, settings: Presentation) -> list[Row]:
    tables = [published(shown, settings)[_FIGURES], published_regions(shown, settings)[_FIGURES]]
    return list(pd.concat(tables).to_dict("records"))


class Groups:
    """Of one period, for the whole map. Places count through the areas, the regions and the whole."""

    def __init__(self, record: Record, settings: Presentation) -> None:
        self._record, self._settings, self._pair = record, settings, gap_groups(record, settings)
        first = list(dict.fromkeys([*self._pair, *groups_of(record)]))[:_MOST_SHOWN]
        self._shown = [group for group in groups_of(record) if group in first]

    @cached_property
    def _rows(self) -> dict[str, list[Row]]:
        record, settings = self._record, self._settings
        return {group: _by_place(group_in_period(record, group, settings), settings) for group in self._shown}

    @cached_property
    def _gap(self) -> Record:
        return shown_on(self._record, "contrast", self._settings)

    @cached_property
    def _gaps(self) -> list[Row]:
        return _by_place(self._gap, self._settings)

    def _name(self, group: str) -> str:
        return self._settings.group_name(self._record, group)

    def figures(self, place: int) -> list[tuple[str, Row]]:
        rows = ((self._name(group), own[place]) for group, own in self._rows.items())
        return [(name, row) for name, row in rows if row["estimate"] == row["estimate"]]

    def apart(self, place: int) -> list[tuple[float, float]]:
        """The two estimates, if they clearly differ."""
        gap, (one, other) = self._gaps[place], (self._rows[group][place]["estimate"] for group in self._pair)
        return [(one, other)] if gap["lower"] > 0 or gap["upper"] < 0 else []

    def in_words(self, place: int, number: Format) -> str:
        say, (first, second) = number.say, map(self._name, self._pair)
        if self._gaps[place]["lower"] != self._gaps[place]["lower"]:
            return ""
        for one, other in self.apart(place):
            return say(
                "The figure for {higher} is clearly above that for {lower}, by {size}.",
                higher=first if one > other else second,
                lower=second if one > other else first,
                size=number.gap(one, other),
            )
        return say("The figures for {first} and {second} are not clearly different.", first=first, second=second)

    def across_areas(self, region: str | None) -> list[str]:
        say, (first, second) = self._settings.say, map(self._name, self._pair)
        table = published(focused(self._gap, region), self._settings).dropna(subset="lower")
        return [
            say(
                "The figure for {first} is clearly above that for {second} in {above:,} of {count:,} area, and "
                "clearly below it in {below:,}.",
                "The figure for {first} is clearly above that for {second} in {above:,} of {count:,} areas, and "
                "clearly below it in {below:,}.",
                first=first,
                second=second,
                count=len(table),
                above=int((table["lower"] > 0).sum()),
                below=int((table["upper"] < 0).sum()),
            ),
            say(
                "A difference is clear where its {level} interval leaves out zero. Elsewhere the groups may differ "
                "too, by less than the survey can show.",
                level=level_text(self._gap, say),
            ),
            *withheld_note(focused(self._gap, region), self._settings),
        ]
