"""A table that has been read, and the typed columns that can be asked of it."""

import unicodedata
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from sae_core.ground.array_types import Floats, Ints, Mask, Texts
from sae_core.ground.notices import InputError, Notice, Notices, Question, counted, listing, nearest, quoted
from sae_core.read import numbers as written
from sae_core.read.ids import folded
from sae_core.read.layout import cell_text


@dataclass(frozen=True, eq=False)
class Table:
    """Cells as they came, indexed by row number. Nothing is converted until its use is known."""

    name: str
    cells: pd.DataFrame
    notices: Sequence[Notice] = ()
    decimal: str | None = None  # chosen by the user
    separator: str | None = None
    sheets: Sequence[str] = ()
    positions: Sequence[int] = ()  # of the columns in the file, where empty ones were passed over
    id_column: str | None = None  # names rows in messages

    @cached_property
    def columns(self) -> list[str]:
        return [str(column) for column in self.cells.columns]

    def __len__(self) -> int:
        return len(self.cells)

    def rows(self, keep: Mask) -> "Table":
        return self if keep.all() else replace(self, cells=self.cells[keep])

    def taken(self, positions: Ints) -> "Table":
        return replace(self, cells=self.cells.iloc[positions])

    def find(self, wanted: str) -> str | None:
        """The column of that name, whatever its case and spacing."""
        for key in (str, lambda text: " ".join(text.split()).casefold(), folded):
            found = [column for column in self.columns if key(column) == key(wanted)]
            if len(found) > 1:
                raise InputError(f"{quoted(self.name)} has several columns called {quoted(wanted)}. Rename one.")
            if found:
                return found[0]
        return None

    def column(self, wanted: str, also: Sequence["Table"] = ()) -> str:
        found = self.find(wanted)
        if found is not None:
            return found
        known = [column for table in (self, *also) for column in table.columns]
        close = nearest(wanted, known)
        raise InputError(
            f"There is no column {quoted(wanted)} in {' or '.join(quoted(t.name) for t in (self, *also))}. "
            + (f"Did you mean {listing(close)}?" if close else f"The columns are {listing(known, 12)}.")
            + ("" if close else " If these are not the column names, choose their row (header_row)."),
            None if close else Question("header_row", self.name),
        )

    def _factorised(self, wanted: str) -> tuple[Ints, list[Any]]:
        """Each row's code, and the cell of each code. Work is then done once for each distinct cell."""
        cells = self.cells[self.column(wanted)]
        try:
            codes, values = pd.factorize(cells)
        except TypeError:  # lists and records inside cells
            codes, values = pd.factorize(cells.map(str))
        return codes, [*values.tolist(), ""]

    def _distinct(self, wanted: str) -> tuple[Ints, Texts]:
        codes, cells = self._factorised(wanted)
        return codes, np.array(
            [str(cell) if type(cell) is int else cell_text(cell).strip() for cell in cells], dtype=object
        )

    def texts(self, wanted: str) -> Texts:
        """Cells as text, never retyped: 'NA' and '01001' stay as they are. Empty cells are ''."""
        codes, values = self._distinct(wanted)
        return values[codes]

    def labels(self, wanted: str, notices: Notices) -> Texts:
        """Categories, with '' for missing. Spellings that differ only in case or spacing are one."""
        codes, values = self._distinct(wanted)
        spelling: dict[str, str] = {}
        for value in sorted(values):
            spelling.setdefault(category_key(value), value)
        labels = np.array([spelling[key] if (key := category_key(value)) else "" for value in values], dtype=object)
        self._report_codes(wanted, values[codes[((labels == "") & (values != ""))[codes]]], notices)
        if merged := [value for value, label in zip(values, labels, strict=True) if label not in ("", value)]:
            notices.info(
                "category-spelling",
                f"In {self._where(wanted)}, {listing(merged)} joined the category that differs only in spelling.",
            )
        return labels[codes]

    def is_numeric(self, wanted: str) -> bool:
        """True when most values are numbers; any text among them is then a fault, not a category."""
        cells = self.cells[self.column(wanted)]
        if pd.api.types.is_numeric_dtype(cells):
            return True
        present = cells.dropna().astype(object)
        present = present[present != ""]
        return written.share_of_numbers(present.iloc[:: len(present) // 500 + 1]) > 0.5

    def numbers(self, wanted: str, notices: Notices) -> Floats:
        """Values, with NaN for missing."""
        cells = self.cells[self.column(wanted)]
        if pd.api.types.is_numeric_dtype(cells):
            values = cells.to_numpy(float, na_value=np.nan, copy=True)
        else:
            values = self._parsed(wanted, notices)
        self.refuse(np.isinf(values) | (np.abs(values) > 1e100), wanted, "an infinite value", "Correct or empty it.")
        coded = np.isin(values, written.ACS_CODES)
        self._report_codes(wanted, [cell_text(value) for value in values[coded].tolist()], notices)
        values[coded] = np.nan
        return values

    def text_cells(self, wanted: str) -> tuple[Ints, Floats, pd.Series]:
        """Row codes, and for each code its value if the cell was typed, else its text."""
        codes, items = self._factorised(wanted)
        typed = np.array([item if isinstance(item, int | float) else np.nan for item in items], dtype=float)
        texts = pd.Series(["" if isinstance(item, int | float) else str(item) for item in items], dtype="str")
        return codes, typed, texts.str.strip()

    def _parsed(self, wanted: str, notices: Notices) -> Floats:
        codes, typed, texts = self.text_cells(wanted)
        lowered, bare = texts.str.lower(), written.bare(texts)
        missing = lowered.isin(written.MISSING_NUMBERS).to_numpy()
        values, valid = written.parse(bare, self.decimal_mark(wanted, bare))
        truth = lowered.isin(written.ANSWERS).to_numpy()
        values[truth] = lowered[truth].map(written.ANSWERS).to_numpy(float)
        values[lowered.str.fullmatch(r"[+-]?(inf|infinity|∞)").to_numpy(bool)] = np.inf
        self.refuse(
            (~valid & ~missing & np.isnan(values))[codes],
            wanted,
            "text among its numbers",
            "Correct or empty those cells; a covariate of categories can be marked as one (categorical).",
        )
        self._report_codes(wanted, texts.to_numpy(object)[codes[(missing & (texts != "").to_numpy())[codes]]], notices)
        percent = texts[valid].str.contains("%")
        if percent.any() and not percent.all() and np.any(values[valid][~percent.to_numpy()] != 0):
            notices.warn(
                "percent-signs",
                f"Only some values in {self._where(wanted)} have a per cent sign. All were read as written "
                "(12.5% is 12.5): check that they are on one scale.",
            )
        return np.where(np.isnan(typed), values, typed)[codes]

    def decimal_mark(self, wanted: str, bare: pd.Series | None = None) -> str:
        """From the column's own values, then from the other columns'. It is never guessed."""
        if self.decimal:
            return self.decimal
        proven, either = written.decimal_evidence(written.bare(self.text_cells(wanted)[2]) if bare is None else bare)
        if len(proven) == 2:
            problem = "mixes decimal points and decimal commas. Write them one way, or"
        elif proven or either is None:
            return proven.pop() if proven else "."
        elif "." in either and self.separator in (",", None, " ") and "," not in self.marks_in_use:
            return "."
        elif len(self.marks_in_use) == 1:
            return next(iter(self.marks_in_use))
        else:
            problem = f"has values such as {quoted(either)}, which may be thousands or decimals. Please"
        raise InputError(
            f"The {self._where(wanted)} {problem} choose the decimal mark (decimal): '.' or ','.",
            Question("decimal", self.name, (".", ",")),
        )

    @cached_property
    def marks_in_use(self) -> set[str]:
        head = replace(self, cells=self.cells.iloc[:2000].set_axis(map(str, range(len(self.columns))), axis=1))
        return {
            mark
            for column in head.columns
            if head.is_numeric(column)
            for mark in written.decimal_evidence(written.bare(head.text_cells(column)[2]))[0]
        }

    def _where(self, wanted: str) -> str:
        return f"column {quoted(self.column(wanted))} of {quoted(self.name)}"

    def _report_codes(self, wanted: str, codes: Sequence[str] | Texts, notices: Notices) -> None:
        if len(codes):
            notices.info(
                "missing-codes",
                f"In {self._where(wanted)}, {counted(len(codes), 'cell')} with {listing(sorted(set(codes)), 4)} "
                "counted as missing.",
            )

    def refuse(self, faulty: Mask, wanted: str, fault: str, remedy: str) -> None:
        """Stop if any row is faulty, and name the first few."""
        if not faulty.any():
            return
        shown = replace(self, cells=self.cells[faulty].iloc[:5])
        rows = [f"row {number}" for number in shown.cells.index]
        if self.id_column and self.id_column != self.column(wanted):
            rows = [f"{row}, area {quoted(area)}" for row, area in zip(rows, shown.texts(self.id_column), strict=True)]
        places = "; ".join(f"{quoted(cell)} in {row}" for cell, row in zip(shown.texts(wanted), rows, strict=True))
        more = f"; and {faulty.sum() - 5:,} more" if faulty.sum() > 5 else ""
        raise InputError(f"The {self._where(wanted)} has {fault}: {places}{more}. {remedy}")


def category_key(label: str) -> str:
    """What makes two labels one category; '' for a missing value."""
    key = " ".join(unicodedata.normalize("NFKC", label).casefold().split())
    if key in written.MISSING_LABELS:
        return ""
    whole, _, zeros = key.partition(".")
    return (whole.lstrip("0") or "0") if whole.isdigit() and not zeros.strip("0") else key
