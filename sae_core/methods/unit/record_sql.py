"""The SQL that reads records and sums them. Columns go by position, so no user text enters it."""

from dataclasses import dataclass
from itertools import combinations_with_replacement

import pandas as pd

from sae_core.read import numbers
from sae_core.read.table import Table


@dataclass(frozen=True)
class Columns:
    """``keys`` are the area, the period if there is one, and the categories. ``numeric`` ends with the value."""

    keys: list[str]
    categorical: list[str]
    numeric: list[str]
    weight: str | None
    shifts: list[float]  # taken off each numeric column, so that sums of squares keep their digits

    @property
    def parsed(self) -> list[str]:
        return self.numeric + ([self.weight] if self.weight else [])


def aggregation(columns: Columns, source: str) -> str:
    """``source`` gives k0…, and x0… with NULL for missing and infinity for unreadable."""
    keys = ", ".join(f"k{at}" for at in range(len(columns.keys)))
    count, last = len(columns.parsed), len(columns.numeric) - 1
    faults = [f"when abs(x{at}) > 1e100 then {-at - 1}" for at in range(count)]
    if columns.weight:
        faults.append(f"when x{count - 1} <= 0 then {-count}")
    faults += [f"when x{at} is null then {at + 1}" for at in range(count)]
    shifted = [
        f"if(abs(x{at}) > 1e100, null, x{at} - ({shift:.17e})) as v{at}" for at, shift in enumerate(columns.shifts)
    ]
    weight = f"if(x{count - 1} between 1e-100 and 1e100, x{count - 1}, null)" if columns.weight else "1.0::double"
    # Without weights many sums are the same expression, which DuckDB then computes once.
    times, sums = "", ["count(*) as n", "count(*) as w", "count(*) as inverse_w", "0 as log_w"]
    if columns.weight:
        times, sums[1:] = "weight * ", ["sum(weight) as w", "sum(1 / weight) as inverse_w", "sum(ln(weight)) as log_w"]
    sums.append(f"sum(v{last} * v{last}) as squares")
    for i in range(last + 1):
        sums += [f"sum(v{i}) as s_{i}", f"sum({times}v{i}) as w_{i}"]
    sums += [f"sum({times}v{i} * v{j}) as w_{i}_{j}" for i, j in combinations_with_replacement(range(last + 1), 2)]
    inner = (
        f"select {keys}, case {' '.join(faults)} else 0 end as fault, {weight} as weight, {', '.join(shifted)} from "
        f"({source})"
    )
    return f"select {keys}, fault, {', '.join(sums)} from ({inner}) group by all"


def _literal(words: str) -> str:
    return "'" + words.replace("'", "''") + "'"


def _number_from_text(cell: str, decimal: str, commas_understood: bool) -> str:
    """The SQL twin of Table.numbers."""
    plain = f"lower(trim({cell}))"
    bare = f"regexp_replace(replace(trim({cell}), '−', '-'), {_literal(numbers.ORNAMENTS)}, '', 'g')"
    digits = f"replace(regexp_replace({bare}, {_literal(numbers.group_marks(decimal))}, '', 'g'), ',', '.')"
    careful = f"""case
        when {cell} is null or {plain} in ({", ".join(map(_literal, sorted(numbers.MISSING_NUMBERS)))}) then null
        {" ".join(f"when {plain} = '{word}' then {value}" for word, value in numbers.ANSWERS.items())}
        when regexp_full_match({bare}, {_literal(numbers.number_pattern(decimal))})
            and ({commas_understood} or not contains({cell}, ',')) then try_cast({digits} as double)
        else 'inf'::double end"""
    return f"coalesce(try_cast({cell} as double), {careful})" if decimal == "." else careful


def selection(head: Table, columns: Columns, reader: str, all_text: bool) -> str:
    def cell(name: str) -> str:
        return f"c{head.positions[head.columns.index(head.column(name))]}"

    parts = [f"{cell(name)} as k{at}" for at, name in enumerate(columns.keys)]
    for at, name in enumerate(columns.parsed):
        if all_text or not pd.api.types.is_numeric_dtype(head.cells[head.column(name)]):
            understood = bool(head.decimal or head.marks_in_use)
            value = _number_from_text(f"{cell(name)}::varchar", head.decimal_mark(name), understood)
        else:
            value = f"{cell(name)}::double"
        parts.append(f"{value} as y{at}")
    codes = ", ".join(f"{code:.0f}" for code in numbers.ACS_CODES)
    cleaned = [
        f"if(isnan(y{at}) or (y{at} < -2e8 and y{at} in ({codes})), null, y{at}) as x{at}"
        for at in range(len(columns.parsed))
    ]
    return f"select *, {', '.join(cleaned)} from (select *, {', '.join(parts)} from {reader})"
