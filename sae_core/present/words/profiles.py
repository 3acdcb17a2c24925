"""What is said of one area or region. The dashboard, the report and the briefs all show the same profile."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy import sparse

from sae_core.assess.parts.focus import places_in, region_names
from sae_core.assess.parts.periods import predicted_periods
from sae_core.assess.places.contrasts import difference, ranks, region_ranks, standings
from sae_core.assess.places.grouping import averages
from sae_core.assess.places.joint import has_intervals
from sae_core.assess.places.regions import has_figures, has_overall, pooled, region_table
from sae_core.assess.places.weighting import base_of
from sae_core.ground.record import Record, normal_quantile
from sae_core.methods.table import METHODS
from sae_core.present.view.for_readers import shown_period, whole_period
from sae_core.present.view.grading import published, published_rows, reliability
from sae_core.present.view.names import find_place, own_names, place_names
from sae_core.present.view.numbers import Format
from sae_core.present.view.settings import Presentation
from sae_core.present.view.shown import groups_of, level_text, period_shown, value_format
from sae_core.present.words import explanations, facts
from sae_core.present.words.basis import Row, basis, grade_in_words
from sae_core.present.words.groups import Groups
from sae_core.present.words.methods import by_area, reach
from sae_core.study.geography import graph

_NEAREST_DOTS = 4
_USED = (
    *("indicator", "units", "counted", "worst", "cv_reliable", "cv_unreliable", "period", "when", "language"),
    *("suppress_above", "gap_between"),
)


class Bar(NamedTuple):
    label: str
    estimate: float
    lower: float
    upper: float
    text: str
    kind: str  # "own", "survey", "other" or "group"


@dataclass(frozen=True)
class Profile:
    name: str
    headline: str
    bars: list[Bar]
    facts: list[tuple[str, str]]
    number: Format  # of all its figures, since they are compared

    def sentences(self, *labels: str) -> list[str]:
        """Its facts, or those with these labels, for where they stand without them. A count and a rank need theirs."""
        say = self.number.say
        return [
            say.labelled(label, text[0].lower() + text[1:]) if label in (say("Count"), say("Rank")) else text
            for label, text in self.facts
            if label in labels or not labels
        ]


def profiles(record: Record, settings: Presentation) -> "Profiles":
    """Made afresh only when a setting that they use has changed."""
    own = Presentation(**{name: getattr(settings, name) for name in _USED})
    latest: dict[Presentation, Profiles] = record.once("profiles", dict)
    if (made := latest.get(own)) is None:
        latest.clear()
        made = latest[own] = Profiles(record, own)
    return made


def _known(row: Row) -> bool:
    return row["estimate"] == row["estimate"]


def _limits_short_of(row: Row, figure: float) -> list[str]:
    return ["upper"] if row["upper"] < figure else ["lower"] if row["lower"] > figure else []


def _bar(label: str, row: Row, kind: str, number: Format) -> Bar:
    """A large place's interval may be too narrow to show in the decimals that suit a small one."""
    estimate, lower, upper = row["estimate"], row["lower"], row["upper"]
    unseen = kind == "other" and number.bare(lower) == number.bare(upper)
    span = "" if lower != lower or unseen else f" ({number.bare_span(lower, upper)})"
    return Bar(label, estimate, lower, upper, number.terse(estimate) + span, kind)


class Profiles:
    """Of one period, for the whole map. A place is an area, or after the areas a region, or last the whole."""

    def __init__(self, record: Record, settings: Presentation) -> None:
        self.record, self.settings, self.shown = record, settings, whole_period(record, settings)
        shown, self.say = self.shown, settings.say
        self.names, self.size, self.regions = place_names(shown, self.say), len(shown.areas), pooled(shown)
        self.number, self.level = value_format(shown, settings), level_text(shown, self.say)
        self.groups = Groups(record, settings) if len(groups_of(record)) > 1 else None
        self._columns = {name: column.tolist() for name, column in published(shown, settings).items()}
        self._short, self._member, self._base = own_names(shown), self.regions.member.tolist(), base_of(shown)
        self._rows = published_rows(self.regions.table, settings).to_dict("records")
        self._grades = reliability(shown.table, settings).tolist()
        self._reach, self._modelled = normal_quantile(shown.level), METHODS[shown.model].modelled
        self._bounds = (
            max(shown.scale.bounds[0], -np.inf if (shown.table["direct"] < 0).any() else 0),
            shown.scale.bounds[1],
        )
        self._indicator, self._when = settings.indicator_of(record), period_shown(record, settings)
        self._compares, self._by_area = has_overall(shown), by_area(shown)
        hidden = np.array(self._columns["withheld"])  # a gap in the ranks would give such a figure away
        self._ranks = [ranks(shown, settings.worst, within, hidden).tolist() for within in (False, True)]
        graded = self._compares and has_intervals(shown)
        self._standings = [standings(shown, against).tolist() for against in ("whole", "region") if graded]

    def place_of_region(self, region: str | None) -> int:
        """The whole map's, without one."""
        return self.size + (region_names(self.shown).index(region) if region else len(self._rows) - 1)

    def region_of(self, place: int) -> str | None:
        row, names = self._member[place] if place < self.size else place - self.size, region_names(self.shown)
        return names[row] if 0 <= row < len(names) else None

    def of(self, place: int) -> Profile:
        return self._area(place) if place < self.size else self._region(place - self.size)

    def _row(self, place: int) -> Row:
        if place >= self.size:
            return self._rows[place - self.size]
        return {column: values[place] for column, values in self._columns.items()}

    def bars_of(self, *places: int) -> list[Bar]:
        """To hold places against each other."""
        rows = {self.names[place]: row for place in places if _known(row := self._row(place))}
        number = self.number.shared((row["lower"], row["upper"]) for row in rows.values())
        return [_bar(name, row, "own", number) for name, row in rows.items()]

    def _larger(self, at: int) -> tuple[str, str]:
        """What a region or the whole is called: as a label, and within a sentence, where the whole has no name."""
        name, say, whole = self.names[self.size + at], self.say, at == len(self._rows) - 1
        if self.regions.weighted:
            return name, "" if whole else name
        if whole:
            return say("The average area"), say("the average area")
        return say("The average area of {region}", region=name), say("the average area of {region}", region=name)

    def _headline(self, where: str, row: Row, number: Format) -> str:
        subject = explanations.subject(self._indicator, where, self._when, self.say)
        return explanations.headline(subject, row, number, self.level)

    def _survey_bars(self, row: Row, label: str, number: Format) -> list[Bar]:
        direct, margin = row["direct"], self._reach * row["direct_se"]
        if direct != direct or not self._modelled:
            return []
        if bound := row.get("bound"):  # the publisher gave no more than that
            return [Bar(label, direct, np.nan, np.nan, str(bound), "survey")]
        ends = {"lower": max(direct - margin, self._bounds[0]), "upper": min(direct + margin, self._bounds[1])}
        figures = {"estimate": direct} | (ends if margin > 0 else dict.fromkeys(ends, np.nan))
        return [_bar(label, figures, "survey", number)]

    def _compared(
        self, place: int, row: Row, larger: Sequence[tuple[int, float]]
    ) -> tuple[Format, list[Bar], list[tuple[str, str]]]:
        """The place against each of some larger ones, given with its standing to it, and its groups."""
        say, others = self.say, [(*self._larger(at), self._rows[at], standing) for at, standing in larger]
        others = [other for other in others if _known(other[2])]
        groups = self.groups.figures(place) if self.groups else []
        # Not even a limit may read as the figure that the place is clearly below or above.
        clear = (other["estimate"] for *_, other, standing in others if abs(standing) == 1)
        apart = [(row[end], figure) for figure in clear for end in ("estimate", *_limits_short_of(row, figure))]
        rows = [row, *(own for _, own in groups)]
        number = self.number.shared(
            ((own["lower"], own["upper"]) for own in rows), apart + (self.groups.apart(place) if self.groups else [])
        )
        bars = [_bar(label, other, "other", number) for label, _, other, _ in others]
        bars += [_bar(name, own, "group", number) for name, own in groups]
        stands = [facts.standing(standing, name, row, other, number) for _, name, other, standing in others]
        gap = self.groups.in_words(place, number) if self.groups else ""
        return number, bars, [(say("Standing"), " ".join(filter(None, stands))), (say("Groups"), gap)]

    def _count(self, row: Row, base: float) -> tuple[str, str]:
        text = facts.count(row, base, self._bounds[0], self.settings)
        return self.say("Count"), text

    def _area(self, place: int) -> Profile:
        row, name, member, say = self._row(place), self.names[place], self._member[place], self.say
        larger = [member] if member >= 0 and self._rows[member]["areas"] > 1 else []
        stands = [own[place] for own in self._standings] or [np.nan, np.nan]
        pairs = [*((at, stands[1]) for at in larger), (len(self._rows) - 1, stands[0])] if self._compares else []
        number, others, standing = self._compared(
            place, row, pairs if _known(row) else [(at, np.nan) for at, _ in pairs]
        )
        bars = [*self._survey_bars(row, say("The survey alone"), number), *others]
        if not _known(row):
            return Profile(name, explanations.no_figure(name, bool(row["withheld"]), say), bars, [], number)
        worst, region = self.settings.worst, self.names[self.size + member]
        ranked = [facts.rank(self._ranks[1][place], worst, say, region), facts.rank(self._ranks[0][place], worst, say)]
        told = [
            self._count(row, np.nan if self._base is None else self._base[place]),
            (say("Rank"), " ".join(filter(None, ranked))),
            *standing,
            (say("Basis"), " ".join([basis(self.shown, row, say), *grade_in_words(row, self._grades[place], say)])),
        ]
        headline = self._headline(name, row, number)
        if self._by_area and not row["sampled"]:
            headline += " " + say("This is model-only: the survey has no figure here.")
        own = _bar(self._short[place], row, "own", number)
        return Profile(name, headline, [own, *bars], [fact for fact in told if fact[1]], number)

    def _region(self, at: int) -> Profile:
        row, name, whole, say = self._rows[at], self.names[self.size + at], at == len(self._rows) - 1, self.say
        region = self.region_of(self.size + at)
        places = places_in(self.shown, region) if region else np.arange(self.size)
        areas = [reach(self.shown, self.shown.table["sampled"].iloc[places], say)]
        if self._standings and len(places) > 1 and _known(row):
            stands = np.where(self._columns["withheld"], np.nan, self._standings[not whole])[places]
            areas.append(facts.standing_out(stands, None if whole else name, self.regions.weighted, say))
        told = [(say("Areas"), " ".join(areas).strip()), (say("Note"), " ".join(map(say, self.regions.notes[at])))]
        if not (averages(self.shown) or has_figures(self.shown) or (whole and self.regions.how)):
            headline = say("This measure cannot be found for a region from the figures of its areas.")
            return Profile(name, headline, [], told[:1], self.number)
        if not _known(row):
            return Profile(name, explanations.no_figure(name, row["withheld"], say), [], told[:1], self.number)
        larger, ranked = [], ""
        if not whole and self._compares:
            gap = difference(self.shown, self.size + at, len(self.names) - 1)
            standing = np.nan if np.isnan(gap["lower"]) else (gap["lower"] > 0) - (gap["upper"] < 0)
            larger, worst = [(len(self._rows) - 1, standing)], self.settings.worst
            hidden = np.array([region["withheld"] for region in self._rows[:-1]])
            ranked = facts.rank(region_ranks(self.shown, worst, hidden)[at].tolist(), worst, say, of_regions=True)
        (label, where), (number, others, compared) = self._larger(at), self._compared(self.size + at, row, larger)
        alone = say("The survey alone")
        if row["sampled"] < row["areas"] - row["left_out"]:
            alone = say("The survey alone, in {seen:,} of {areas:,} areas", seen=row["sampled"], areas=row["areas"])
        estimated = self.shown.table["estimate"].notna().to_numpy()[places]
        base = np.nan if self._base is None else float(np.nansum(self._base[places][estimated]))
        how = [say(self.regions.how)] if self.regions.how else []
        if how and self.regions.weighted and self.record.job.spec.direct and number.units != "%":
            how.insert(0, say("It is the mean of the areas' figures."))  # which a table's medians do not add up to
        weighting = say("Weighting"), " ".join(how)
        told = [self._count(row, base), (say("Rank"), ranked), *compared, *told, weighting]
        bars = [_bar(label, row, "own", number), *self._survey_bars(row, alone, number), *others]
        return Profile(name, self._headline(where, row, number), bars, [fact for fact in told if fact[1]], number)

    @cached_property
    def links(self) -> sparse.csr_array:
        """Which areas touch; or, for dots, lie nearest."""
        shapes = self.shown.shapes
        if shapes is None:
            return sparse.csr_array((self.size, self.size))
        if not shapes.are_points:
            return graph.contiguity(shapes, rook=False)
        return graph.nearest(shapes.centroids(), min(_NEAREST_DOTS, self.size - 1))

    def neighbours(self, place: int) -> list[int]:
        """From the highest down."""
        if place >= self.size:
            return []
        links, estimates = self.links, self._columns["estimate"]
        others = links.indices[links.indptr[place] : links.indptr[place + 1]].tolist()
        return sorted((at for at in others if estimates[at] == estimates[at]), key=lambda at: -estimates[at])

    def with_neighbours(self, place: int, most: int = 8) -> Profile:
        profile, others = self.of(place), self.neighbours(place)
        named = [
            f"{self._short[at] if self._member[at] == self._member[place] else self.names[at]} "
            f"({profile.number.terse(self._columns['estimate'][at])})"
            for at in others[:most]
        ]
        named += [self.say("and {more:,} more", more=len(others) - most)] if len(others) > most else []
        fact = self.say("Neighbours"), self.say.in_turn(named) + "."
        return replace(profile, facts=[*profile.facts, fact]) if others else profile

    @cached_property
    def over_time(self) -> pd.DataFrame:
        """Each area's periods together, and then each region's, with ``predicted`` where no area was surveyed."""
        tables = [published(self.record, self.settings)]
        tables += [published_rows(region_table(self.record), self.settings)] if has_figures(self.shown) else []
        rows = pd.concat([table[["time", "estimate", "lower", "upper", "direct"]] for table in tables])
        return rows.assign(predicted=rows["time"].isin(predicted_periods(self.record)))

    def trend(self, place: int) -> pd.DataFrame | None:
        if (count := len(self.record.periods)) < 2:
            return None
        rows = self.over_time[place * count : (place + 1) * count]
        return None if rows["estimate"].isna().all() else rows


def described(record: Record, wanted: str, settings: Presentation) -> str:
    """An area or a region of a scaled fit, in a few sentences."""
    shown, say = shown_period(record, settings), settings.say
    place = find_place(shown, wanted, regions=not (record.change or record.contrast))
    if record.change or record.contrast:
        return " ".join(explanations.area_card(shown, place, settings))
    known = profiles(record, settings)
    profile = known.of(place)
    if place >= known.size:
        return " ".join([profile.headline, *(say.labelled(*fact) for fact in profile.facts)])
    card = explanations.area_card(shown, place, settings, profile.number)
    return " ".join(card + profile.sentences(say("Count"), say("Groups")))
