"""Numbers as people write them."""

import re
from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from sae_core.ground.array_types import Floats, Ints, Mask, Texts
from sae_core.read.cells import marks

# These patterns serve Python and Arrow alike.
_SPACES = " \u00a0\u202f\u2009"
_ORNAMENTS = f"^(±|\\+/-|\\+-|')[{_SPACES}]*|[{_SPACES}]*[%$€£¥][{_SPACES}]*"
_WIDE = str.maketrans("０１２３４５６７８９．，％－−–", "0123456789.,%---")  # full-width forms, and printers' minuses
_PLAIN = r"-?[0-9]+([.,][0-9]+)?"
_PROOF_WITHIN = 1000  # cells


def _group_marks(decimal: str) -> str:
    return f"[{',' if decimal == '.' else '.'}'’{_SPACES}]"


def _number_pattern(decimal: str) -> str:
    mark, group = f"[{decimal}]", _group_marks(decimal)
    grouped = f"[1-9][0-9]{{0,2}}({group}[0-9]{{3}})+|[1-9][0-9]?({group}[0-9]{{2}})+{group}[0-9]{{3}}"
    return f"[+-]?(([0-9]+|{grouped})({mark}[0-9]*)?|{mark}[0-9]+)([eE][+-]?[0-9]+)?"


_EITHER = f"{_number_pattern('.')}|{_number_pattern(',')}"
_POINT, _COMMA = (re.compile(_number_pattern(decimal)) for decimal in ".,")
_NUMBER, _ORNAMENT = re.compile(_EITHER), re.compile(_ORNAMENTS)


def _bare(cell: str) -> str:
    return _ORNAMENT.sub("", cell.strip().translate(_WIDE))


def is_number(cell: object) -> bool:
    """A flag counts only on what could not be a category, such as 2A."""
    if not isinstance(cell, str):
        return isinstance(cell, int | float)
    plain = cell.isascii() and cell.replace(".", "", 1).isdigit()  # as most are, and quicker to tell
    if plain or _NUMBER.fullmatch(cell) or _NUMBER.fullmatch(_bare(cell)):
        return True
    number, flag = marks.unflagged(cell.strip())
    return bool(flag and _NUMBER.fullmatch(_bare(number)) and not (number.isdigit() and len(cell.strip()) < 4))


def is_figure(cell: object) -> bool:
    """A number, or a bound such as 250,000+."""
    return is_number(cell) or (isinstance(cell, str) and is_number(marks.unbounded(cell.strip())[0]))


def share_of_numbers(cells: Iterable[object]) -> float:
    """Among the cells that are not missing; 0 if there are none."""
    numbers = words = 0
    for cell in cells:
        if is_number(cell):
            numbers += 1
        elif not (isinstance(cell, str) and marks.is_missing(cell)):
            words += 1
    return numbers / max(numbers + words, 1)


def _evidence(cells: pd.Series) -> tuple[set[str], pd.Series]:
    """The decimal marks that bare cells prove, and the cells that could be read either way."""
    marked = cells[cells.str.contains("[.,]")]
    point, comma = (marked.str.fullmatch(_number_pattern(decimal)) for decimal in ".,")
    return {mark for mark, only in ((".", point & ~comma), (",", comma & ~point)) if only.any()}, marked[point & comma]


def plain_numbers(cells: pd.Series) -> tuple[Floats, set[str]] | None:
    """The values and the proven decimal mark of a column that needs no care at all; else None."""
    import pyarrow
    from pyarrow import compute

    if pd.api.types.infer_dtype(cells) != "string":
        return None
    texts = pyarrow.array(cells)
    try:
        empty = compute.equal(texts, pyarrow.scalar("", pyarrow.string()))
        if len(texts) > _PROOF_WITHIN:  # so that it fails early
            texts[:_PROOF_WITHIN].filter(compute.invert(empty[:_PROOF_WITHIN])).cast("float64")
        values = (compute.if_else(empty, None, texts) if compute.any(empty).as_py() else texts).cast("float64")
    except pyarrow.ArrowInvalid:
        return None
    has_point = compute.match_substring(texts, ".")
    pointed = map(str, texts[:_PROOF_WITHIN].filter(has_point[:_PROOF_WITHIN]))
    proven = {"."} if any(_POINT.fullmatch(cell) and not _COMMA.fullmatch(cell) for cell in pointed) else set()
    if compute.any(compute.invert(compute.is_finite(values))).as_py() or (
        not proven and compute.any(has_point).as_py()
    ):
        return None
    return np.array(values.to_numpy(zero_copy_only=False)), proven


@dataclass(frozen=True, eq=False)
class Written:
    """The distinct cells of a column, taken apart. Only the decimal mark is still to be settled."""

    typed: Floats  # the cells that the file holds as numbers, and answers such as yes
    texts: pd.Series  # the others
    bare: pd.Series  # without ornaments, flags and signs of a bound
    missing: Mask
    flags: Texts
    sides: Ints  # as marks.unbounded gives them

    @classmethod
    def of(cls, cells: pd.Index) -> "Written":
        typed = np.full(len(cells), np.nan)
        if isinstance(cells.dtype, pd.StringDtype):
            texts = pd.Series(cells, dtype="str").str.strip()
        else:
            items: list[object] = cells.tolist()
            typed[:] = [item if isinstance(item, int | float) else np.nan for item in items]
            texts = pd.Series(["" if isinstance(c, int | float) else str(c).strip() for c in items], dtype="str")
        bare, missing = texts.copy(), np.zeros(len(cells), dtype=bool)
        flags, sides = np.full(len(cells), "", dtype=object), np.zeros(len(cells), dtype=int)
        odd = np.flatnonzero(~texts.str.fullmatch(_PLAIN).to_numpy(bool) & np.isnan(typed))
        if len(odd):
            stripped = texts.iloc[odd].str.replace("−", "-").str.replace(_ORNAMENTS, "", regex=True)
            found = stripped.tolist()
            rest = np.flatnonzero(~stripped.str.fullmatch(f"(?:{_EITHER})").to_numpy(bool))
            for at, place, text in zip(rest.tolist(), odd[rest].tolist(), texts.iloc[odd[rest]].tolist(), strict=True):
                if marks.is_missing(text):
                    missing[place] = True
                elif text.lower() in marks.ANSWERS:
                    typed[place] = marks.ANSWERS[text.lower()]
                elif text.lower().lstrip("+-") in ("inf", "infinity", "∞"):
                    typed[place] = np.inf
                else:
                    number, flags[place] = marks.unflagged(text)
                    number, sides[place] = marks.unbounded(number)
                    found[at] = _bare(number)
            bare.iloc[odd] = found
        return cls(typed, texts, bare, missing, flags, sides)

    @cached_property
    def evidence(self) -> tuple[set[str], str | None]:
        """The decimal marks that the cells prove, and one cell that could be read either way."""
        proven, either = _evidence(self.bare)
        if not proven and len(either) and self.sides[either.index].all():  # a bound is a round number: 250,000+
            return {"." if "," in either.iloc[0] else ","}, None
        return proven, either.iloc[0] if len(either) else None

    def values(self, decimal: str) -> Floats:
        """NaN for what is missing or is no number."""
        valid = self.bare.str.fullmatch(_number_pattern(decimal)).to_numpy(bool)
        plain = self.bare[valid].str.replace(_group_marks(decimal), "", regex=True).str.replace(",", ".")
        values = self.typed.copy()
        values[valid] = plain.astype("float64[pyarrow]" if len(plain) > _PROOF_WITHIN else float)
        return values
