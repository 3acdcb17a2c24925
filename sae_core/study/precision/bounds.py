"""Top- and bottom-coded estimates, which say only that an area's figure is at least, or at most, so much."""

from dataclasses import dataclass

import numpy as np

from sae_core.ground.array_types import Floats, Ints, Mask
from sae_core.ground.spec.area import AreaSpec
from sae_core.read.cells import marks
from sae_core.read.cells.numbers import is_figure, plain_numbers
from sae_core.read.tables.column import value_key
from sae_core.read.tables.table import Table
from sae_core.study.joining.areas import Areas
from sae_core.study.precision.given import given_variance


@dataclass(frozen=True)
class Bounds:
    value: Floats  # NaN for an ordinary area
    side: Ints  # 1 where the figure lies above the value, −1 below, and else 0

    def worded(self) -> list[str]:
        words = {1: "at least ", -1: "at most "}
        return [
            f"{words[side]}{value:,.15g}" if side else ""
            for value, side in zip(self.value, self.side.tolist(), strict=True)
        ]


def marked(areas: Areas, codes: tuple[str, ...]) -> Mask:
    """The areas whose margin or standard error is one of these codes, and is not declared missing."""
    found = np.zeros(len(areas), dtype=bool)
    if column := areas.spec.moe or areas.spec.se or areas.spec.variance:
        table, places = areas.holder(column)
        cells, wanted = table.series(column), set(codes) - table.reader(column).declared
        if cells.dtype.kind in "fiu":  # a narrower type than a double rounds so long a code
            numbers = [float(code) for code in wanted if code[0] == "-"]
            found[places] = np.isin(cells.to_numpy(float, na_value=0), [*numbers, *np.array(numbers, np.float32)])
        else:
            rows, texts = table.distinct(column)
            found[places] = np.array([text[:1] in "*-−" and value_key(text) in wanted for text in texts])[rows]
    return found


def _written_sides(table: Table, column: str) -> Ints:
    cells = table.reader(column)
    if not cells.is_typed and not plain_numbers(cells.cells):
        return np.append(cells.written.sides, 0)[cells.places]
    sides = {code: marks.unbounded(label)[1] for code, label in cells.about.labels.items() if is_figure(label)}
    return cells.cells.map(sides).fillna(0).to_numpy(int) if sides else np.zeros(len(table), dtype=int)


def find_bounds(areas: Areas, direct: Floats, variance: Floats | None) -> Bounds:
    """From the estimate's own sign (250,000+), or from the American Community Survey's codes for its margin."""
    side, (table, places) = np.zeros(len(areas), dtype=int), areas.holder(areas.spec.outcome)
    side[places] = _written_sides(table, areas.spec.outcome)
    precise = np.ones(len(areas), dtype=bool) if variance is None else ~np.isnan(variance)
    doubted = ~precise & ~np.isnan(direct) & (side == 0)
    if doubted.any() and (ordinary := direct[precise & ~np.isnan(direct)]).size:
        doubted &= ~marked(areas, marks.ACS_EXACT)
        stars, coded = (marked(areas, (code,)) for code in marks.ACS_BOUND)
        # tidycensus empties the margin, and leaves only the 250,001 or 2,499 that the Census API gives.
        above = (direct > ordinary.max()) & (stars | ((direct > 500) & (direct % 500 == 1)))
        below = (direct < ordinary.min()) & (stars | ((direct > 0) & (direct % 100 == 99)))
        high = direct > np.median(ordinary)
        side[doubted & (above | (coded & high))], side[doubted & (below | (coded & ~high))] = 1, -1
    side[np.isnan(direct)] = 0
    return Bounds(np.where(side != 0, direct, np.nan), side)


def read_bounds(areas: Areas) -> Bounds:
    spec, direct = areas.spec, areas.numbers(areas.spec.outcome)
    assert isinstance(spec, AreaSpec)
    return find_bounds(areas, direct, given_variance(areas, spec, direct))
