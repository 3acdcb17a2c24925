"""The columns of a table that is too wide to hold. Each is read when it is first used."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field

import pandas as pd

from sae_core.ground import limits

WHOLE_UP_TO = 5_000_000  # cells
_NARROW = 30  # columns


def is_wide(rows: int, columns: int) -> bool:
    return rows * columns > (WHOLE_UP_TO if columns > _NARROW else limits.CELLS)


@dataclass(frozen=True, eq=False)
class Stored:
    names: Sequence[str]
    head: pd.DataFrame  # every column of the first rows
    rows: int
    read: Callable[[list[int]], pd.DataFrame]  # the columns at these rising positions, indexed by row number
    _kept: dict[int, pd.Series] = field(default_factory=dict)

    def load(self, positions: Sequence[int]) -> None:
        """Several columns cost one pass over the file."""
        if lacking := sorted(set(positions) - set(self._kept)):
            remedy = "Use fewer columns, or keep only the rows that you need."
            limits.require(self.rows * len(set(positions)), limits.CELLS, "Cells in the columns in use", remedy)
            if self.rows * (len(self._kept) + len(lacking)) > limits.CELLS:
                self._kept.clear()
                lacking = sorted(set(positions))
            frame = self.read(lacking)
            self._kept.update({position: frame.iloc[:, at] for at, position in enumerate(lacking)})

    def column(self, position: int) -> pd.Series:
        if position not in self._kept:  # its neighbours, such as replicate weights, are likely to be wanted next
            self.load(range(position, min(position + 1 + WHOLE_UP_TO // (2 * self.rows + 1), len(self.names))))
        return self._kept[position]
