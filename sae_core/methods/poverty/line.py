"""The poverty line. It is the whole survey's, so no filter and no missing value moves it."""

from dataclasses import dataclass

import numpy as np

from sae_core.ground import cautions
from sae_core.ground.array_types import Floats
from sae_core.ground.messages import offer
from sae_core.ground.notices import InputError, Notices, quoted
from sae_core.ground.spec.poverty import PovertySpec
from sae_core.read.tables.table import Table
from sae_core.study.survey.reading import whole_survey


@dataclass(frozen=True)
class Line:
    amount: float
    prices: Floats  # each row's own line over ``amount``; NaN where it has none


def _of_everyone(chosen: Table, column: str, spec: PovertySpec) -> tuple[Floats, Floats]:
    """The column in every row of the file that has it, and the people whom that row stands for."""
    table = whole_survey(chosen)
    figures, people = table.numbers(column, Notices()), np.ones(len(table))
    for factor in filter(None, (spec.weight, None if spec.weight_per == "person" else spec.household_size)):
        people = people * np.maximum(table.numbers(factor, Notices()), 0)
    if not (usable := (people > 0) & ~np.isnan(figures)).any():
        raise InputError(f"No household of {quoted(table.name)} has both {quoted(column)} and a weight. Check them.")
    return figures[usable], people[usable]


def survey_median(table: Table, spec: PovertySpec) -> float:
    incomes, people = _of_everyone(table, spec.value, spec)
    return float(np.quantile(incomes, 0.5 - 1e-12, weights=people, method="inverted_cdf"))


def _from_column(table: Table, column: str, spec: PovertySpec, notices: Notices) -> Line:
    if table.find(column) is None:
        try:
            table.column(column)
        except InputError as error:
            raise InputError("The poverty line is a number or a column" + offer("line") + ". " + error.words) from None
    own = table.numbers(column, notices)
    table.refuse(own <= 0, column, "a poverty line of 0 or less", "Correct it, or empty the cell to leave it out.")
    lines, people = _of_everyone(table, column, spec)
    if np.ptp(lines) == 0:
        return Line(float(lines[0]), own / lines[0])
    amount = float(np.average(lines, weights=people))
    notices.info(
        "poverty-line",
        f"Each household has its own poverty line in {quoted(column)}, from {lines.min():,.6g} to {lines.max():,.6g}. "
        f"Incomes were put at the prices of the mean line, {amount:,.6g}; the means, medians and Ginis are of those.",
    )
    return Line(amount, own / amount)


def read_line(table: Table, spec: PovertySpec, notices: Notices) -> Line:
    if isinstance(spec.line, str):
        return _from_column(table, spec.line, spec, notices)
    if spec.line is not None:
        return Line(spec.line, np.ones(len(table)))
    assert spec.line_share is not None
    if (median := survey_median(table, spec)) <= 0:
        raise InputError(
            f"The survey's median is {median:g}, so no share of it is a line. Give a figure" + offer("line") + "."
        )
    whole = ", with the rows that were left out" if len(whole_survey(table)) > len(table) else ""
    notices.info(
        "poverty-line",
        f"The poverty line is {spec.line_share * median:,.6g}: {spec.line_share:.0%} of the survey's median{whole}, "
        f"{median:,.6g}. It is taken as known.",
    )
    return Line(spec.line_share * median, np.ones(len(table)))


def report_line_outside(line: float, incomes: Floats, notices: Notices) -> None:
    if not incomes.min() < line <= incomes.max():
        notices.stop(
            "line-out-of-range",
            f"{('Every' if line > incomes.max() else 'No')} household of the survey is below the poverty line of "
            f"{line:,.6g}; the median household has {np.median(incomes):,.6g}. Check that the line is in the incomes' "
            "units and period, or give it as a share of the median" + offer("line", "line_share") + ".",
            cautions.LINE_OUTSIDE,
            question="Is the line in the incomes' units?",
        )
