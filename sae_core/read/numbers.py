"""Numbers as people write them."""

import re
from collections.abc import Iterable

import numpy as np
import pandas as pd

from sae_core.ground.array_types import Floats, Mask

MISSING_LABELS = frozenset(
    {"", "na", "n/a", "#n/a", "n.a.", "nan", "null", "\\n", ".", "..", "...", "…", "-", "--", "–", "—", "(x)", "**"}
)
# As a category, N may be "no" or "north", and None a real answer.
MISSING_NUMBERS = MISSING_LABELS | {"n", "x", "none", ":", "*", "***", "*****", "(d)", "(s)", "(na)", "[x]", "[c]"}
ANSWERS = {"true": 1.0, "false": 0.0, "yes": 1.0, "no": 0.0}
ACS_CODES = (-999999999.0, -888888888.0, -666666666.0, -555555555.0, -333333333.0, -222222222.0)

# These patterns serve Python, Arrow and DuckDB alike.
SPACES = " \u00a0\u202f\u2009"
ORNAMENTS = f"^(±|\\+/-|\\+-|')[{SPACES}]*|[{SPACES}]*[%$€£¥][{SPACES}]*"


def group_marks(decimal: str) -> str:
    return f"[{',' if decimal == '.' else '.'}'’{SPACES}]"


def number_pattern(decimal: str) -> str:
    mark, group = f"[{decimal}]", group_marks(decimal)
    grouped = f"[1-9][0-9]{{0,2}}({group}[0-9]{{3}})+|[1-9][0-9]?({group}[0-9]{{2}})+{group}[0-9]{{3}}"
    return f"[+-]?(([0-9]+|{grouped})({mark}[0-9]*)?|{mark}[0-9]+)([eE][+-]?[0-9]+)?"


_NUMBER = {decimal: re.compile(number_pattern(decimal)) for decimal in ".,"}
_ORNAMENT = re.compile(ORNAMENTS)


def is_number(cell: object) -> bool:
    if not isinstance(cell, str):
        return isinstance(cell, int | float)
    bare = _ORNAMENT.sub("", cell.strip().replace("−", "-"))
    return any(pattern.fullmatch(bare) for pattern in _NUMBER.values())


def bare(cells: pd.Series) -> pd.Series:
    """Text cells without per cent signs, currency symbols and the like."""
    return cells.str.replace("−", "-").str.replace(ORNAMENTS, "", regex=True)


def decimal_evidence(cells: pd.Series) -> tuple[set[str], str | None]:
    """The decimal marks that bare cells prove, and one cell that could be read either way."""
    marked = cells[cells.str.contains("[.,]")]
    point, comma = (marked.str.fullmatch(number_pattern(decimal)) for decimal in ".,")
    proven = {mark for mark, only in ((".", point & ~comma), (",", comma & ~point)) if only.any()}
    either = marked[point & comma]
    return proven, either.iloc[0] if len(either) else None


def parse(cells: pd.Series, decimal: str) -> tuple[Floats, Mask]:
    """Values of bare cells, and which cells are numbers."""
    valid = cells.str.fullmatch(number_pattern(decimal)).to_numpy(bool)
    plain = cells[valid].str.replace(group_marks(decimal), "", regex=True).str.replace(",", ".")
    values = np.full(len(cells), np.nan)
    values[valid] = plain.astype(float)
    return values, valid


def share_of_numbers(cells: Iterable[object]) -> float:
    """Among the cells that are not missing; 0 if there are none."""
    present = [cell for cell in cells if not (isinstance(cell, str) and cell.strip().lower() in MISSING_NUMBERS)]
    return sum(map(is_number, present)) / max(len(present), 1)
