"""Cells that hold more than one figure: 14.2 (11.5–18.1), 11.5 to 18.1, 14.2 ± 1.3 or 14.2 (1.3)."""

import re
from dataclasses import replace

import numpy as np
import pandas as pd

from sae_core.ground.array_types import Floats
from sae_core.ground.notices import listing, note, quoted
from sae_core.read.cells import marks
from sae_core.read.cells.numbers import Written
from sae_core.read.tables.table import Table

_NUMBER = r"[<>]?[-−]?(?:\d{1,3}(?:[ \u00a0\u202f]\d{3})+|\d+)(?:[.,]\d+)*%?|[-−]?\.\d+%?"
_FLAG = r"[*†‡§#^!]{0,3}"
_LIMITS = (
    rf"(?:\d\d ?% ?[A-Za-z]{{2,3}}[:,]? ?)?(?P<lower>{_NUMBER}) ?(?:[-‐‑–—−;~]|, |to|a|à|bis) ?(?P<upper>{_NUMBER})"
)
_POINTED = r"(?P<lower>-?\d*\.\d+),(?P<upper>-?\d*\.\d+)"
_FORMS = [  # few tables need them, and they are slow to compile
    pattern
    for limits in (_LIMITS, _POINTED)
    for pattern in (
        rf"(?P<estimate>(?:{_NUMBER}){_FLAG}) ?[(\[] ?{limits} ?[)\]]{_FLAG}",
        rf"[(\[]? ?{limits} ?[)\]]?{_FLAG}",
    )
] + [
    rf"(?P<estimate>(?:{_NUMBER}){_FLAG}) ?\(?(?:±|\+/-) ?(?P<error>{_NUMBER})\)?{_FLAG}",
    rf"(?P<estimate>(?:{_NUMBER}){_FLAG}) ?[(\[](?P<error>{_NUMBER})[)\]]{_FLAG}",
]
_GLIMPSE, _MOST_COLUMNS, _NEARLY_ALL = 60, 300, 0.9


def rough_numbers(cells: pd.Series) -> Floats:
    """NaN for what is no number; nothing is refused."""
    codes, distinct = pd.factorize(cells.astype(object))
    written = Written.of(pd.Index(distinct, dtype=object))
    return np.append(written.values(min(written.evidence[0], default=".")), np.nan)[codes]


def _form_of(cells: pd.Series) -> str | None:
    some = [cell for cell in cells.iloc[:: len(cells) // _GLIMPSE + 1].tolist() if isinstance(cell, str)]
    if not any(re.search(r"\d.*[^\d.,].*\d|\.\d+,", cell) for cell in some if len(cell) < 80):
        return None
    some = [" ".join(cell.split()) for cell in some if re.search(r"\d", cell)]
    return next((form for form in _FORMS if 2 * sum(bool(re.fullmatch(form, c[:80])) for c in some) > len(some)), None)


def _hold(lower: Floats, figures: Floats, upper: Floats) -> bool:
    known = ~np.isnan(lower + figures + upper)
    return known.sum() > 2 and ((lower <= figures) & (figures <= upper))[known].mean() >= _NEARLY_ALL


def _are_limits(parts: pd.DataFrame, table: Table) -> bool:
    """A bare range may as well be an age group, a span of years or a code. Limits vary, and hold another column."""
    lower, upper = (rough_numbers(parts[side]) for side in ("lower", "upper"))
    known = ~np.isnan(lower + upper)
    if len(set(zip(lower[known], upper[known], strict=True))) < min(known.sum() / 2, 50):
        return False
    others = (table.cells[column] for column in table.columns[:_MOST_COLUMNS] if table.is_numeric(column))
    return any(_hold(lower, rough_numbers(cells), upper) for cells in others)


def _parts(cells: pd.Series, form: str) -> pd.DataFrame:
    """A cell of another form stays whole, to be read or refused as any other."""
    texts = cells.fillna("").astype("str").str.split().str.join(" ").astype(object)
    parts = texts.str.extract(f"^(?:{form})$").astype(object)
    first, unsplit = parts.columns[0], parts.isna().all(axis=1)
    bare = texts.str.replace(r" ?[(\[][^\d]*[)\]]$", "", regex=True)  # 14.2 (–), or – (–)
    parts.loc[unsplit, first] = bare[unsplit].where(~texts[unsplit].map(marks.is_missing), texts[unsplit])
    return parts.fillna("")


def with_cells_unpacked(table: Table) -> Table:
    """The estimate keeps the column's name, and the rest get columns such as "rate lower" and "rate upper"."""
    if table.stored is not None:
        return table
    for column, kind in zip(table.columns[:_MOST_COLUMNS], table.cells.dtypes.tolist(), strict=False):
        if not pd.api.types.is_string_dtype(kind) or (form := _form_of(cells := table.cells[column])) is None:
            continue
        parts = _parts(cells, form)
        added = {f"{column} {part}": parts[part] for part in parts if part != "estimate"}
        if set(added) & set(table.columns) or not ("estimate" in parts or _are_limits(parts, table)):
            continue
        frame, at = table.cells.copy(deep=False), table.columns.index(column)
        frame[column] = parts.get("estimate", cells)
        for offset, (name, part) in enumerate(added.items(), 1):
            frame.insert(at + offset, name, part)
        said = f"The cells of {quoted(column)} in {quoted(table.name)} were split, which gave {listing(added)}."
        table = replace(table, cells=frame, notices=[*table.notices, note("packed-cells", said)])
    return table
