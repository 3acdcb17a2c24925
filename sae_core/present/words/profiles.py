"""What is said of one area or region. The dashboard, the report and the briefs all show the same profile."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from scipy import sparse

from sae_core.assess.contrasts import difference, ranks, region_ranks, standings
from sae_core.assess.focus import places_in, region_names
from sae_core.assess.grouping import averages, statistic_of
from sae_core.assess.joint import has_intervals
from sae_core.assess.periods import predicted_periods
from sae_core.assess.regions import base_of, has_figures, pooled, region_table
from sae_core.ground.notices import counted
from sae_core.ground.record import Record, normal_quantile
from sae_core.methods.table import METHODS
from sae_core.present.view import layers
from sae_core.present.view.for_readers import shown_period, whole_period
from sae_core.present.view.names import find_place, own_names, place_names
from sae_core.present.view.numbers import count_text, ordinal
from sae_core.present.view.settings import Presentation
from sae_core.present.words import explanations
from sae_core.study.geography import graph

_NEAREST_DOTS = 4


class Bar(NamedTuple):
    label: str
    estimate: float
    lower: float
    upper: float
    text: str
    kind: str  # "own", "survey" or "other"


@dataclass(frozen=True)
class Profile:
    name: str
    headline: str
    bars: list[Bar]
    facts: list[tuple[str, str]]


def profiles(record: Record, settings: Presentation) -> "Profiles":
    """Made afresh only when a setting that they use has changed."""
    used = ("indicator", "units", "counted", "worst", "cv_reliable", "cv_unreliable", "period")
    own = Presentation(**{name: getattr(settings, name) for name in used})
    latest: dict[Presentation, Profiles] = record.once("profiles", dict)
    if (made := latest.get(own)) is None:
        latest.clear()
        made = latest[own] = Profiles(record, own)
    return made


class Profiles:
    """Of one period, for the whole map. A place is an area, or after the areas a region, or last the whole."""

    def __init__(self, record: Record, settings: Presentation) -> None:
        self.record, self.settings, self.shown = record, settings, whole_period(record, settings)
        shown = self.shown
        self.names, self.size, self.regions = place_names(shown), len(shown.areas), pooled(shown)
        self.number, self.level = layers.value_format(shown, settings), layers.level_text(shown)
        self._columns = {name: column.tolist() for name, column in shown.table.items()}
        self._short, self._member, self._base = own_names(shown), self.regions.member.tolist(), base_of(shown)
        self._rows, self._grades = self.regions.table.to_dict("records"), layers.grades(shown.table, settings)
        self._reach, self._modelled = normal_quantile(shown.level), METHODS[shown.model].modelled
        self._bounds = (
            max(shown.scale.bounds[0], -np.inf if (shown.table["direct"] < 0).any() else 0),
            shown.scale.bounds[1],
        )
        self._indicator, self._when = settings.indicator_of(record), layers.period_text(record, settings)
        self._base_name = f" ({name})" if (name := record.job.spec.base) else ""
        self._averages = averages(shown)
        self._unsurveyed = " This is model-only: the survey has no figure here." if explanations.by_area(shown) else ""
        self._larger = [self._bar(self._larger_name(at), row, "other") for at, row in enumerate(self._rows)]
        self._ranks = [ranks(shown, settings.worst, within).tolist() for within in (False, True)]
        graded = self._averages and has_intervals(shown)
        self._standings = [standings(shown, against).tolist() for against in ("whole", "region") if graded]

    def place_of_region(self, region: str | None) -> int:
        """The whole map's, without one."""
        return self.size + (region_names(self.shown).index(region) if region else len(self._rows) - 1)

    def region_of(self, place: int) -> str | None:
        row, names = self._member[place] if place < self.size else place - self.size, region_names(self.shown)
        return names[row] if 0 <= row < len(names) else None

    def of(self, place: int) -> Profile:
        return self._area(place) if place < self.size else self._region(place - self.size)

    def bars_of(self, *places: int) -> list[Bar]:
        """To hold places against each other."""
        return [
            Bar(self.names[place], *bar[1:]) for place in places for bar in self.of(place).bars if bar.kind == "own"
        ]

    def _larger_name(self, row: int) -> str:
        whole = row == len(self._rows) - 1
        if self.regions.weighted:
            return self.names[self.size + row]
        return "The average area" + ("" if whole else f" of {self.names[self.size + row]}")

    def _headline(self, where: str, row: Mapping[str, Any]) -> str:
        subject = f"{self._indicator} in {where}{self._when.replace(', ', ' in ', 1)}"
        return explanations.headline(subject, row, self.number, self.level)

    def _bar(self, label: str, row: Mapping[str, Any], kind: str) -> Bar:
        estimate, lower, upper = row["estimate"], row["lower"], row["upper"]
        number = self.number.resolving(lower, upper)
        span = "" if lower != lower else f" ({number.bare(lower)} to {number.bare(upper)})"
        return Bar(label, estimate, lower, upper, number(estimate) + span, kind)

    def _survey_bars(self, row: Mapping[str, Any], label: str = "The survey alone") -> list[Bar]:
        direct, margin = row["direct"], self._reach * row["direct_se"]
        if direct != direct or not self._modelled:
            return []
        if row.get("bound"):  # the publisher gave no more than that
            return [Bar(label, direct, np.nan, np.nan, row["bound"], "survey")]
        ends = {"lower": max(direct - margin, self._bounds[0]), "upper": min(direct + margin, self._bounds[1])}
        return [
            self._bar(label, {"estimate": direct} | (ends if margin > 0 else dict.fromkeys(ends, np.nan)), "survey")
        ]

    def _count(self, row: Mapping[str, Any], base: float) -> list[tuple[str, str]]:
        total, lower, upper = (row.get(name, np.nan) for name in ("total", "total_lower", "total_upper"))
        if total != total:
            return []
        floor, what = self._bounds[0], f" {self.settings.counted}" if self.settings.counted else ""
        middle, low, high = (count_text(max(count, floor), upper - lower) for count in (total, lower, upper))
        span = "" if lower != lower else f" ({low} to {high})"
        of = f", from a base of {base:,.0f}{self._base_name}" if base == base else ""
        return [("Count", f"About {middle}{what}{span}{of}.")]

    def _rank(self, ranked: list[float], among: str) -> str:
        rank, first, last, count = ranked
        if not count > 1:
            return ""
        span = "" if first != first or first == last else f" (likely {ordinal(first)} to {ordinal(last)})"
        return f"{ordinal(rank)} {self.settings.worst} of {count:,.0f}{among}{span}."

    def _standing(self, standing: float, row: int) -> str:
        if standing != standing:
            return ""
        other = "all areas together" if self.regions.weighted and row == -1 else self._larger[row].label
        relation = ("Clearly below", "Not clearly different from", "Clearly above")[int(standing) + 1]
        return f"{relation} {other.replace('The average', 'the average', 1)}."

    def _area(self, place: int) -> Profile:
        row, name = {column: values[place] for column, values in self._columns.items()}, self.names[place]
        member, grade = self._member[place], self._grades[place]
        larger = [
            self._larger[at]
            for at in ([member] if member >= 0 and self._rows[member]["areas"] > 1 else []) + [-1]
            if self._averages
        ]
        bars = [*self._survey_bars(row), *(bar for bar in larger if bar.estimate == bar.estimate)]
        if row["estimate"] != row["estimate"]:
            return Profile(name, explanations.area_card(self.shown, place, self.settings)[0], bars, [])
        region = f" in {self.names[self.size + member]}"
        ranked = (self._rank(self._ranks[1][place], region), self._rank(self._ranks[0][place], " areas"))
        stands = [self._standing(own[place], at) for own, at in zip(self._standings, (-1, member), strict=False)]
        rests = explanations.basis(self.shown, row) + (f" {explanations.grade_in_words(grade)}" if grade else "")
        facts = [("Rank", " ".join(ranked).strip()), ("Standing", " ".join(stands[::-1]).strip()), ("Basis", rests)]
        return Profile(
            name,
            self._headline(name, row) + self._unsurveyed * (not row["sampled"]),
            [self._bar(self._short[place], row, "own"), *bars],
            self._count(row, np.nan if self._base is None else self._base[place]) + [fact for fact in facts if fact[1]],
        )

    def _region(self, at: int) -> Profile:
        row, name, whole = self._rows[at], self.names[self.size + at], at == len(self._rows) - 1
        region = self.region_of(self.size + at)
        places = places_in(self.shown, region) if region else np.arange(self.size)
        areas = explanations.reach(self.shown, self.shown.table["sampled"].iloc[places])
        if self._standings and len(places) > 1:
            stands = np.array(self._standings[not whole])[places]
            own = "the overall figure" if whole else f"the figure for {name}"
            areas += f" Of all {len(places):,}," if row["sampled"] < len(places) else ""
            areas += f" {counted(int((stands > 0).sum()), 'is', 'are')} clearly above {own}, and "
            areas += f"{(stands < 0).sum():,} clearly below."
        facts = [("Areas", areas), *([("Note", row["note"])] if row["note"] else [])]
        if not (self._averages or has_figures(self.shown)):
            return Profile(
                name, f"The {statistic_of(self.shown)} of a region cannot be found from its areas'.", [], facts
            )
        if row["estimate"] != row["estimate"]:
            return Profile(name, f"There is no estimate for {name}.", [], facts)
        where = "all areas together" if whole else name
        if not self.regions.weighted:
            where = self._larger[at].label.replace("The", "the", 1)
            facts.append(("Weighting", "Small and large areas count alike here, so this is not the rate of the whole."))
        partly = (
            f", in {row['sampled']:,} of {row['areas']:,} areas"
            if row["sampled"] < row["areas"] - row["left_out"]
            else ""
        )
        bars = [self._bar(self._larger_name(at), row, "own"), *self._survey_bars(row, f"The survey alone{partly}")]
        if not whole and self._averages:
            bars.append(self._larger[-1])
            gap = difference(self.shown, self.size + at, len(self.names) - 1)
            standing = np.nan if np.isnan(gap["lower"]) else (gap["lower"] > 0) - (gap["upper"] < 0)
            ranked = self._rank(region_ranks(self.shown, self.settings.worst)[at].tolist(), " regions")
            facts[:0] = [fact for fact in (("Rank", ranked), ("Standing", self._standing(standing, -1))) if fact[1]]
        estimated = self.shown.table["estimate"].notna().to_numpy()[places]
        base = np.nan if self._base is None else float(np.nansum(self._base[places][estimated]))
        return Profile(name, self._headline(where, row), bars, self._count(row, base) + facts)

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
            f"{self.number(self._columns['estimate'][at])}"
            for at in others[:most]
        ]
        listed = "; ".join(named) + (f"; and {len(others) - most:,} more." if len(others) > most else ".")
        return replace(profile, facts=[*profile.facts, ("Neighbours", listed)]) if others else profile

    def trend(self, place: int) -> pd.DataFrame | None:
        """The place in every period, with ``predicted`` where no area was surveyed."""
        periods = self.record.periods
        if len(periods) < 2 or (place >= self.size and not has_figures(self.record)):
            return None
        table, at = (self.record.table, place) if place < self.size else (region_table(self.record), place - self.size)
        rows = table[at * len(periods) : (at + 1) * len(periods)][["time", "estimate", "lower", "upper", "direct"]]
        if rows["estimate"].isna().all():
            return None
        return rows.assign(
            predicted=rows["time"].isin(self.record.once("predicted", lambda: predicted_periods(self.record)))
        )


def described(record: Record, wanted: str, settings: Presentation) -> str:
    """An area or a region of a scaled fit, in a few sentences."""
    shown = shown_period(record, settings)
    place = find_place(shown, wanted, regions=not record.change)
    if record.change:
        return " ".join(explanations.area_card(shown, place, settings))
    known = profiles(record, settings)
    if place >= known.size:
        profile = known.of(place)
        return " ".join([profile.headline, *(f"{label}: {text}" for label, text in profile.facts)])
    counts = [f"Count: {text}" for label, text in known.of(place).facts if label == "Count"]
    return " ".join(explanations.area_card(shown, place, settings) + counts)
