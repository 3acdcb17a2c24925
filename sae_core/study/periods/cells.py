"""Joining by area and period. Each pair is a cell, which the rest of the study treats as an area."""

from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd

from sae_core.ground import limits
from sae_core.ground.array_types import Floats, Ints, Texts
from sae_core.ground.messages import Text, joined, offer
from sae_core.ground.notices import InputError, Notices, counted, listing, quoted
from sae_core.ground.spec.over_time import OverTime
from sae_core.read.cells.ids import is_total
from sae_core.read.cells.oddities import Tally
from sae_core.read.tables.selection import row_filters
from sae_core.read.tables.table import Table
from sae_core.study.guessing.periods import part_of_year, period_columns
from sae_core.study.joining.areas import Areas, Keyed
from sae_core.study.keys import namesakes
from sae_core.study.periods.checks import report_jumps, report_strays
from sae_core.study.periods.timeline import Timeline, read_timeline, report_overlap
from sae_core.study.survey.direct import Survey
from sae_core.study.survey.reading import read_survey

_LASTING = ("covariates", "categorical", "region", "base", "population_size")  # options whose columns may be fixed
_CELL = "area and period"
_MOST_OFFERS = 4


def _one_row_each(table: Table, cells: Ints, areas: Texts, time: str, key: str) -> Text:
    """How to be rid of the repeats, by the column that tells them apart if there is one."""
    if part := part_of_year(table, time):
        return f"Join {quoted(time)} and {quoted(part[0])} in one column of periods, such as {part[1][0]}."
    alike = namesakes.find(table, areas, key, [time])
    if alike and not pd.DataFrame({"cell": cells, "place": table.texts(alike.column)}).duplicated().any():
        return namesakes.advice(alike, table, key, "id")
    found = row_filters(replace(table, cells=table.cells.assign(**{_CELL: cells}), stored=None), [_CELL])
    for column, labels in found.items():
        offers = [label + offer(where=f"{column}={label}") for label in labels[:_MOST_OFFERS]]
        return f"There are rows for each {quoted(column)}. Keep only " + joined(offers, " or ") + "."
    return (
        "Keep one row for each area and period: filter the rows"
        + offer("where")
        + " if the table has several indicators or groups, or, if they are survey records, name the surveyed value"
        + offer("value")
        + " and no direct estimate."
    )


@dataclass(kw_only=True)
class AreaPeriods(Areas):
    """One entry for each area and period, an area's periods together: arrays reshape to areas × periods.

    A column of a table with one row for each area has the same value in every period.
    """

    lasting: Areas  # the areas themselves, which the neighbours and the shapes follow
    timeline: Timeline
    dated: list[Table] = field(default_factory=list)  # the tables with a row for each area and period

    @classmethod
    def of(cls, places: Areas, timeline: Timeline) -> "AreaPeriods":
        periods = len(timeline)
        limits.require(len(places) * periods, 4 * limits.AREAS, "Areas × periods", "Fit fewer periods.")
        limits.require(len(places) * periods**2, limits.CELLS // 2, "Areas × periods × periods", "Fit fewer periods.")
        labels = np.array([f"{area}, {period}" for area in places.ids for period in timeline.labels], dtype=object)
        tables = [
            (table.taken(np.repeat(np.arange(len(at)), periods)), (at[:, None] * periods + np.arange(periods)).ravel())
            for table, at in places.tables
        ]
        return cls(labels, places.origin, places.spec, places.notices, None, tables, lasting=places, timeline=timeline)

    @property
    def places(self) -> Areas:
        return self.lasting

    @property
    def shape(self) -> tuple[int, int]:
        return len(self.places), len(self.timeline)

    @property
    def error_correlation(self) -> Floats:
        """Of an area's sampling errors: periods × periods."""
        return self.timeline.error_correlation

    def cells_of(self, rows: Keyed, drop: bool = False) -> Ints:
        """Each row's cell, or −1."""
        area = self.places.locate(self.places.ids_of(rows), rows.table.name, drop)
        period = self.timeline.locate(rows.table.texts(self.spec.time or ""))
        return np.where((area >= 0) & (period >= 0), area * len(self.timeline) + period, -1)

    def locate(self, areas: Texts, source: str, drop: bool = False) -> Ints:
        return pd.Index(self.ids, dtype=object).get_indexer(pd.Index(areas, dtype=object))

    def attach(self, rows: Keyed, drop: bool = False) -> None:
        """Join a table of one row for each area and period."""
        time, cells = self.spec.time or "", self.cells_of(rows, drop)
        undated = rows.table.texts(time) == ""
        undated[undated] = [not is_total(area) for area in rows.ids[undated]]
        rows.table.refuse(undated, time, "no period", "Fill in or remove those rows.")
        table, cells = rows.table.rows(cells >= 0), cells[cells >= 0]
        if len(repeated := np.flatnonzero(np.bincount(cells, minlength=len(self)) > 1)):
            area, period = divmod(int(repeated[0]), len(self.timeline))
            raise InputError(
                f"{quoted(table.name)} repeats an area and period: {quoted(self.places.ids[area])} in "
                f"{quoted(self.timeline.labels[period])} is on rows "
                f"{listing(table.cells.index[cells == repeated[0]], quote=False)}"
                + (f", and {counted(len(repeated) - 1, 'other pair')} repeat too" if len(repeated) > 1 else "")
                + ". "
                + _one_row_each(
                    table, cells, self.places.ids[cells // len(self.timeline)], time, rows.key or self.spec.id
                )
            )
        self.tables.insert(0, (table, cells))
        self.dated.append(table)
        # Names and coordinates come from each area's latest row.
        latest = pd.Series(cells).groupby(cells // len(self.timeline)).idxmax().to_numpy()
        self.places.tables.insert(0, (table.taken(latest), cells[latest] // len(self.timeline)))

    def attach_periods(self) -> None:
        """The period itself can be a covariate, and is known in every cell."""
        labels = pd.DataFrame({self.spec.time or "": self.timeline.labels * len(self.places)}, dtype=object)
        self.dated.append(Table("the periods", labels))
        self.tables.insert(0, (self.dated[-1], np.arange(len(self))))

    def _fixed(self, column: str) -> bool:
        return self.holder(column)[0] not in self.dated

    def numbers(self, column: str) -> Floats:
        if self._fixed(column):
            return np.repeat(self.places.numbers(column), len(self.timeline))
        values = super().numbers(column)
        return self._carried(column, values, np.isnan(values))

    def labels(self, column: str, as_ids: bool = False) -> Texts:
        if self._fixed(column):
            return np.repeat(self.places.labels(column, as_ids), len(self.timeline))
        values = super().labels(column, as_ids)
        return self._carried(column, values, values == "")

    def _carried(self, column: str, values: np.ndarray, missing: np.ndarray) -> np.ndarray:
        """A covariate that never changes within an area is known in the periods that have no row, too."""
        table, named = self.holder(column)[0], self.spec.columns_of(*_LASTING)
        lasting = {table.find(name) for name in named}
        if not missing.any() or table.column(column) not in lasting:
            return values
        grid, known = values.reshape(self.shape), ~missing.reshape(self.shape)
        first = grid[np.arange(len(grid)), known.argmax(axis=1), None]
        if (known & (grid != first)).any() or known.sum(axis=1).max() < 2:
            return values
        if (~known & known.any(axis=1, keepdims=True)).any():
            self.notices.info(
                "fixed-column",
                f"{quoted(table.column(column))} never changes within an area, so it holds in every period.",
            )
        return np.repeat(first, len(self.timeline))

    def names(self) -> Texts | None:
        names = self.places.names()
        return None if names is None else np.repeat(names, len(self.timeline))


def _by_period(rows: Keyed, time: str, notices: Notices) -> Keyed | None:
    """The covariate table with its periods under the data's name for them, unless it has one row for each area."""
    table = rows.table
    if not pd.Series(rows.ids).duplicated().any():  # a table of one census may name its year too
        return None
    if table.find(time) is None and len(named := period_columns(table)) == 1:
        notices.info("period-column", f"The periods of {quoted(table.name)} are in the column {quoted(named[0])}.")
        table = replace(table, cells=table.cells.assign(**{time: table.texts(named[0])}))
    return Keyed(table, rows.ids) if table.find(time) else None


def _survey_by_period(rows: Keyed, cells: AreaPeriods) -> Survey:
    time, places = cells.spec.time or "", cells.cells_of(rows)

    def periods(table: Table) -> Ints:
        return cells.timeline.locate(table.texts(time))

    # A record outside every area keeps an id that no cell has, since it still belongs to the design.
    ids = np.where(places >= 0, cells.ids[places], np.where(rows.ids == "", "", "elsewhere"))
    return read_survey(Keyed(rows.table, ids), cells, {time: periods(rows.table) < 0}, periods=periods)


def join_periods(areas: Areas, rows: Keyed, second: Keyed | None, mapped: bool) -> tuple[AreaPeriods, Survey | None]:
    """``rows`` are the data, and ``second`` the covariate table, with a row for each area or for each cell."""
    spec, time = areas.spec, areas.spec.time or ""
    changing = _by_period(second, time, areas.notices) if second else None
    timeline = read_timeline(rows.table, changing.table if changing else None, time, areas.notices)
    timeline = replace(timeline, between_steps=OverTime.within(spec).error_correlation)
    report_overlap(timeline, areas.notices)
    if second and not changing:
        areas.attach(second, drop=mapped)
    cells = AreaPeriods.of(areas, timeline)
    if changing:
        cells.attach(changing, drop=mapped)
    from_records = spec.value is not None
    if not from_records:
        cells.attach(rows)
    cells.attach_periods()
    survey = _survey_by_period(rows, cells) if from_records else None
    report_strays(rows.table, time, timeline, areas.notices)
    if survey is not None:
        report_jumps(survey.value, survey.area % len(timeline), spec.outcome, timeline, areas.notices)
    elif rows.table.find(spec.outcome):
        values, periods = rows.table.tallied(spec.outcome, Tally()), timeline.locate(rows.table.texts(time))
        report_jumps(values, periods, spec.outcome, timeline, areas.notices)
    return cells, survey
