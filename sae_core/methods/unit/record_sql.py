"""The SQL that sums records. Columns go by position, so no user text enters it."""

from dataclasses import dataclass
from itertools import combinations_with_replacement

from sae_core.ground.spec.options import Names


@dataclass(frozen=True)
class Columns:
    """``keys`` are the area, the period if there is one, and the categories. ``numeric`` ends with the value."""

    keys: list[str]
    categorical: list[str]
    numeric: list[str]
    weight: str | None
    shifts: list[float]  # taken off each numeric column, so that sums of squares keep their digits
    survey_weight: str | None = None
    where: Names = ()
    missing: Names = ()

    @property
    def parsed(self) -> list[str]:
        return [*self.numeric, *filter(None, (self.weight, self.survey_weight))]


def _moments(family: str, times: str, count: int) -> list[str]:
    pairs = combinations_with_replacement(range(count), 2)
    return [f"sum({times}v{i}) as {family}_{i}" for i in range(count)] + [
        f"sum({times}v{i} * v{j}) as {family}_{i}_{j}" for i, j in pairs
    ]


def aggregation(columns: Columns, source: str) -> str:
    """``source`` gives k0…, and x0… with NULL for missing."""
    keys = ", ".join(f"k{at}" for at in range(len(columns.keys)))
    count, weight, survey = len(columns.numeric), f"x{len(columns.numeric)}", f"x{len(columns.parsed) - 1}"
    faults = " ".join(f"when x{at} is null then {at + 1}" for at in range(len(columns.parsed)))
    shifted = ", ".join(f"x{at} - ({shift:.17e}) as v{at}" for at, shift in enumerate(columns.shifts))
    # Without weights many sums are the same expression, which DuckDB then computes once.
    sums = ["count(*) as w", "count(*) as inverse_w", "0 as log_w"]
    if columns.weight:
        sums = [f"sum({weight}) as w", f"sum(1 / {weight}) as inverse_w", f"sum(ln({weight})) as log_w"]
    sums += [f"sum(v{count - 1} * v{count - 1}) as squares", *(f"sum(v{i}) as s_{i}" for i in range(count))]
    sums += _moments("w", f"{weight} * " if columns.weight else "", count)
    if columns.survey_weight:
        for family, factor in (("p", survey), ("q", f"{survey} * {survey}")):
            sums += [f"sum({factor}) as {family}", *_moments(family, f"{factor} * ", count)]
    inner = f"select *, (case {faults} else 0 end)::tinyint as fault, {shifted} from {source}"
    return f"select {keys}, fault, count(*) as n, {', '.join(sums)} from ({inner}) group by all"
