"""The periods of a study over time: their order, the true lags between them, and whether they overlap."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from sae_core.ground import cautions, limits
from sae_core.ground.array_types import Floats, Ints, Texts
from sae_core.ground.messages import keyword, offer
from sae_core.ground.notices import InputError, Notices, listing, quoted
from sae_core.ground.phrases import Phrase
from sae_core.read.cells.dates import counted_days
from sae_core.read.cells.ids import is_total
from sae_core.read.cells.periods import coded_parts, time_points, windows
from sae_core.read.cells.spans import month_spans
from sae_core.read.tables.table import Table

_FINEST_STEP = 12  # of the shortest gap; irregular dates would otherwise be counted in days
_UNEVEN = 8  # of the shortest gap
_PARTS = {2: "half-years", 4: "quarters", 12: "months", 52: "weeks"}
_FORMS = "2019, 2019Q4, 2019-10, 2019-10-01, 2015–19 or 1, 2, 3"


@dataclass(frozen=True)
class Timeline:
    labels: list[str]  # in order of time
    points: Ints
    places: dict[str, int]  # of every spelling
    between_steps: float | None = None  # the correlation of the sampling errors, if the user gave one

    def __len__(self) -> int:
        return len(self.labels)

    def locate(self, labels: Texts) -> Ints:
        """Each label's place, or −1."""
        codes, distinct = pd.factorize(labels)
        return np.array([self.places.get(label, -1) for label in distinct], dtype=int)[codes]

    @property
    def steps(self) -> Floats:
        """Time since the first period, in the series' own steps. They are whole, unless the dates are irregular."""
        gaps = np.diff(self.points) if len(self) > 1 else np.ones(1, dtype=int)
        step = np.gcd.reduce(gaps)
        return (self.points - self.points[0]) / (step if gaps.min() <= _FINEST_STEP * step else gaps.min())

    @property
    def lags(self) -> Floats:
        return np.abs(self.steps[:, None] - self.steps)

    @property
    def regular(self) -> bool:
        """Whether every lag is a whole number of steps, so that a correlation may be negative."""
        return bool((self.steps % 1 == 0).all())

    @property
    def error_correlation(self) -> Floats:
        """Periods × periods. It fades with the lag; between windows that overlap, with the years that they share."""
        between_steps = self.between_steps
        if between_steps and 0 < between_steps <= shared_years(self.labels):
            shared, each = _overlaps(_spans(self.labels)), np.eye(len(self))
            return each + min(between_steps / (shared - each).max(), 1) * (shared - each)
        if (between_steps or 0) < 0 and not self.regular:
            raise InputError(
                keyword("error_correlation") + " cannot be negative between unevenly spaced dates. Give 0 or more."
            )
        return float(between_steps or 0) ** self.lags


def _refuse_unreadable(tables: list[Table], column: str) -> None:
    """Name the rows whose periods are not of the kind that most are."""
    counts = pd.Series(np.concatenate([table.texts(column) for table in tables])).value_counts()
    readable = [label for label in counts.index if label and time_points([label])]
    kinds = [[other for other in readable if time_points([label, other])] for label in readable[:20]]
    usual = max(kinds, key=lambda kind: counts[kind].sum(), default=[])
    fault = f"a period that is not of the same kind as {quoted(usual[0])}" if usual else "a period that cannot be read"
    for table in tables:
        odd = ~pd.Series(table.texts(column)).isin([*usual, "", *filter(is_total, counts.index)]).to_numpy()
        table.refuse(odd, column, fault, f"Write all periods in one way, such as {_FORMS}, or remove those rows.")
    raise InputError(f"The periods {listing(readable)} are not of one kind. Write them in one way, such as {_FORMS}.")


def read_timeline(data: Table, covariates: Table | None, column: str, notices: Notices) -> Timeline:
    """The data's periods, and those of the covariates from the data's first one on."""
    tables = [data] if covariates is None else [data, covariates]
    found = [[label for label in pd.unique(table.texts(column)) if label] for table in tables]
    if totals := [label for label in found[0] if is_total(label)]:
        notices.info("total-row", f"The period {listing(totals)} of {quoted(data.name)} is a total, and was left out.")
    found = [[label for label in own if not is_total(label)] for own in found]
    labels = [label for own in found for label in sorted(own)]
    limits.require(len(set(labels)), limits.PERIODS, "Periods", "Check the column of periods.")
    if not found[0]:
        raise InputError(f"The column {quoted(column)} of {quoted(data.name)} is empty. Choose the column of periods.")
    points = time_points(labels)
    if points is None:
        _refuse_unreadable(tables, column)
    assert points is not None
    surveyed = {points[label] for label in found[0]}
    if len(surveyed) == 1:
        raise InputError(
            f"The column {quoted(column)} of {quoted(data.name)} holds a single period, {quoted(found[0][0])}, and a "
            "fit over time needs two or more. Add the other periods' rows, or fit without a period"
            + offer("time")
            + "."
        )
    if early := [label for label in points if points[label] < min(surveyed)]:
        notices.info("early-periods", f"The covariates of {listing(early)}, before the survey began, are not used.")
    spelling = {points[label]: label for label in reversed(labels) if label not in early}
    order = {point: place for place, point in enumerate(sorted(spelling))}
    places = {label: order[point] for label, point in points.items() if point in order}
    timeline = Timeline([spelling[point] for point in order], np.array(list(order)), places)
    _report_codes(timeline, notices)
    return timeline


def _report_codes(timeline: Timeline, notices: Notices) -> None:
    """Periods that are mere numbers may be codes, whose differences are not the time between them."""
    labels, gaps = timeline.labels, np.diff(timeline.points)
    shown, jumps = listing(labels, 3), np.flatnonzero(gaps >= _UNEVEN * gaps.min())
    # A year that was missed is one gap. A code's own gaps come again, or are far too long.
    coded_gaps = len(jumps) > 1 or (labels[0].isdigit() and gaps.max() >= _UNEVEN**2 * gaps.min())
    if coded := coded_parts(labels):
        notices.info("period-codes", f"The periods {shown} were read as {_PARTS[coded[0]]}.")
    elif days := counted_days(labels):
        notices.info("period-codes", f"The periods {shown} count days, and were read as {listing(days, 3)}.")
    elif coded_gaps and all(len(label) > 4 and not any(map(str.isalpha, label)) for label in labels):
        at = jumps[0]
        notices.care(
            "uneven-periods",
            f"{quoted(labels[at])} and {quoted(labels[at + 1])} were read as {gaps[at] / gaps.min():,.0f} times as far "
            "apart as the nearest periods. If they follow one another directly, as quarters or terms do, write them "
            "as 2021Q4 and 2022Q1, or number them 1, 2, 3.",
            Phrase("The time between periods may have been misread, so changes may look clearer than they are."),
            question="Are the periods really so unevenly spaced?",
        )


def _spans(labels: list[str]) -> list[tuple[int, int]]:
    """In years or in months. Two years, as in 2019/20, are a fiscal or a school year and so no window."""
    years = list((windows(labels) or {}).values())
    return years if any(last - first > 1 for first, last in years) else list((month_spans(labels) or {}).values())


def _overlaps(spans: list[tuple[int, int]]) -> Floats:
    """The correlation between means over these windows, of years or months that are independent."""
    first, last = np.array(spans).T
    shared = np.maximum(np.minimum.outer(last, last) - np.maximum.outer(first, first) + 1, 0)
    return shared / np.sqrt(np.outer(shared.diagonal(), shared.diagonal()))


def shared_years(labels: list[str]) -> float:
    """Where the periods are windows of several years, the share of them that one has in common with the next.

    >>> shared_years(["2015–19", "2016–20"]), shared_years(["2010–14", "2015–19"]), shared_years(["2015/16", "2016/17"])
    (0.8, 0.0, 0.0)
    """
    spans = sorted(set(_spans(labels)))
    return round(float(np.triu(_overlaps(spans), 1).max()), 2) if spans else 0.0


def _may_be_pairs_of_years(timeline: Timeline) -> bool:
    dashed = "/" not in timeline.labels[0] and windows(timeline.labels) and not _spans(timeline.labels)
    return bool(dashed and np.diff(timeline.points).min() == 1)


def report_overlap(timeline: Timeline, notices: Notices) -> None:
    if timeline.between_steps is None and (share := shared_years(timeline.labels)):
        notices.stop(
            "overlapping-periods",
            f"The periods overlap ({listing(timeline.labels, 2)}), so they share respondents, yet their errors were "
            "taken as independent. The intervals are then too short, and noise can pass for a trend. Give "
            f"{share:g}, the share that they have in common, as the correlation"
            + offer(error_correlation=f"{share:g}")
            + ".",
            cautions.OVERLAP,
            cautions.shared_respondents(share),
        )
    elif timeline.between_steps is None and _may_be_pairs_of_years(timeline):
        notices.info(
            "fiscal-years",
            f"Periods such as {quoted(timeline.labels[0])} were read as fiscal years. If each pools two whole years, "
            "they overlap, and their errors are correlated" + offer(error_correlation="0.5") + ".",
        )
