"""A table that has been read, and the typed columns that can be asked of it."""

import re
import unicodedata
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property, partial
from typing import Any, Protocol

import numpy as np
import pandas as pd

from sae_core.ground.array_types import Floats, Ints, Mask, Texts
from sae_core.ground.findings import Finding
from sae_core.ground.messages import Text, offer
from sae_core.ground.notices import InputError, Notices, Question, listing, nearest, quoted
from sae_core.read.cells import marks
from sae_core.read.cells.column_facts import About
from sae_core.read.cells.ids import folded
from sae_core.read.cells.oddities import Tally
from sae_core.read.tables.column import Column
from sae_core.read.tables.lazy_columns import Stored
from sae_core.read.tables.twins import twins_of

_SPELLINGS: tuple[Callable[[str], str], ...] = (str, lambda text: " ".join(text.split()).casefold(), folded)
_NOTHING = About()


class Whole(Protocol):
    """The table that some rows were taken from. It settles what those rows alone leave in doubt."""

    @property
    def marks_in_use(self) -> set[str]: ...

    def proven_marks(self, column: str) -> set[str]: ...


@dataclass(frozen=True, eq=False)
class Table:
    """Cells as they came, indexed by row number. Nothing is converted until its use is known.

    With ``stored``, ``cells`` holds only some of the columns; ``series`` gives any.
    """

    name: str
    cells: pd.DataFrame
    notices: Sequence[Finding] = ()
    decimal: str | None = None  # chosen by the user, or known from the publisher
    separator: str | None = None
    sheets: Sequence[str] = ()
    id_column: str | None = None  # names rows in messages
    described: Mapping[str, About] = field(default_factory=dict)
    missing: Mapping[str, frozenset[str]] = field(default_factory=dict)  # declared codes; under "" for every column
    stored: Stored | None = None
    whole: Whole | None = None
    role: str = ""  # in a job; covariate_table:wages then names the column of this table and no other

    @cached_property
    def columns(self) -> list[str]:
        held = [str(column) for column in self.cells.columns]
        if self.stored is None:
            return held
        return [*self.stored.names, *(column for column in held if column not in self.stored.names)]

    def __len__(self) -> int:
        return len(self.cells)

    def rows(self, keep: Mask) -> "Table":
        return self if keep.all() else replace(self, cells=self.cells[keep])

    def taken(self, positions: Ints) -> "Table":
        return replace(self, cells=self.cells.iloc[positions])

    def glance(self) -> "Table":
        """A table whose every column is cheap to look at: this one, or the first rows of a very wide one."""
        return self if self.stored is None else self._first_rows

    @cached_property
    def _first_rows(self) -> "Table":
        assert self.stored is not None
        return replace(self, cells=self.stored.head, stored=None)

    def holding(self, wanted: Iterable[str]) -> "Table":
        """With these columns among its ``cells``, where it has them."""
        if self.stored is None:
            return self
        names = [name for name in dict.fromkeys(map(self.find, wanted)) if name and name not in self.cells]
        self.stored.load([self.stored.names.index(name) for name in names])
        return replace(self, cells=pd.concat([self.cells, *(self.series(name).rename(name) for name in names)], axis=1))

    def about(self, wanted: str) -> About:
        return self.described.get(self.column(wanted), _NOTHING)

    def describing(self, wanted: str, **facts: Any) -> "Table":
        return replace(self, described={**self.described, self.column(wanted): replace(self.about(wanted), **facts)})

    @cached_property
    def _spelled(self) -> dict[Callable[[str], str], dict[str, list[str]]]:
        return {}

    def find(self, wanted: str) -> str | None:
        """The column of that name, whatever its case and spacing; or the only one that is also known by it."""
        wanted = wanted.removeprefix(f"{self.role}:") if self.role else wanted
        for key in _SPELLINGS:
            if key not in self._spelled:
                spelled: dict[str, list[str]] = {}
                for column in self.columns:
                    spelled.setdefault(key(column), []).append(column)
                self._spelled[key] = spelled
            found = self._spelled[key].get(key(wanted), [])
            if len(found) > 1:
                raise _several(self.name, wanted, found)
            if found:
                return found[0]
        words = _words(wanted)
        found = [name for name, about in self.described.items() if words in map(_words, (name, *about.aliases))]
        return found[0] if words and len(found) == 1 and found[0] in self.columns else None

    def column(self, wanted: str, also: Sequence["Table"] = ()) -> str:
        found = self.find(wanted)
        if found is not None:
            return found
        for table in (self, *also):
            if twins := twins_of(wanted, table.columns):
                raise _several(table.name, wanted, twins)
        known = [column for table in (self, *also) for column in table.columns]
        close = nearest(wanted, known)
        raise InputError(
            f"There is no column {quoted(wanted)} in {' or '.join(quoted(t.name) for t in (self, *also))}. "
            + (f"Did you mean {listing(close)}?" if close else f"The columns are {listing(known, 12)}.")
            + ("" if close else " If these are not the column names, choose their row" + offer("header_row") + "."),
            None if close else Question("header_row", self.name),
        )

    def series(self, wanted: str) -> pd.Series:
        """The cells of one column."""
        name = self.column(wanted)
        if self.stored is None or name in self.cells:
            return self.cells[name]
        return self.stored.column(self.stored.names.index(name)).loc[self.cells.index]

    def reader(self, wanted: str) -> Column:
        name = self.column(wanted)
        declared = self.missing.get("", frozenset()) | self.missing.get(name, frozenset())
        return Column(
            self.series(name),
            self.about(name),
            declared,
            partial(self._decimal_mark, name),
            lambda faulty, fault, remedy: self.refuse(faulty, name, fault, remedy),
        )

    def distinct(self, wanted: str, labelled: bool = False) -> tuple[Ints, Texts]:
        """Each row's place among the texts, and the texts, which end with ''. Labels may stand in for codes."""
        column = self.reader(wanted)
        return column.places, column.texts(labelled or column.about.by_label)

    def texts(self, wanted: str, labelled: bool = False) -> Texts:
        """Cells as text, never retyped: 'NA' and '01001' stay as they are. Empty cells are ''."""
        places, texts = self.distinct(wanted, labelled)
        return texts[places]

    def categories(self, wanted: str, tally: Tally) -> tuple[Ints, Texts]:
        """As ``distinct``, with labels, and with '' for the declared codes."""
        column = self.reader(wanted)
        return column.places, column.categories(tally)

    def labels(self, wanted: str, notices: Notices) -> Texts:
        """Categories, with '' for missing. Spellings that differ only in case or spacing are one."""
        column, spelling = self.reader(wanted), dict[str, str]()
        values = column.categories(tally := Tally())
        for value in sorted(values):
            spelling.setdefault(category_key(value), value)
        labels = np.array([spelling[key] if (key := category_key(value)) else "" for value in values], dtype=object)
        column.count(tally.marks, values, (labels == "") & (values != ""))
        self.report(wanted, tally, notices)
        if merged := [value for value, label in zip(values, labels, strict=True) if label not in ("", value)]:
            notices.info(
                "category-spelling",
                f"In {self._where(wanted)}, {listing(merged)} joined the category that differs only in spelling.",
            )
        return labels[column.places]

    def is_numeric(self, wanted: str) -> bool:
        """True when most values are numbers; any text among them is then a fault, not a category."""
        if (name := self.column(wanted)) not in self._numeric:
            self._numeric[name] = (self if name in self.cells else self.glance()).reader(name).is_numeric()
        return self._numeric[name]

    @cached_property
    def _numeric(self) -> dict[str, bool]:
        return {}

    def numbers(self, wanted: str, notices: Notices) -> Floats:
        """Values, with NaN for missing."""
        values = self.tallied(wanted, tally := Tally())
        self.report(wanted, tally, notices)
        return values

    def tallied(self, wanted: str, tally: Tally) -> Floats:
        """The values of ``numbers``. What it would report is added to ``tally``."""
        return self.reader(wanted).numbers(tally, commas_chosen=self.decimal == ",")

    def report(self, wanted: str, tally: Tally, notices: Notices) -> None:
        tally.report(self.column(wanted), self.name, self.about(wanted), notices)

    def typical(self, wanted: str) -> float:
        return self.reader(wanted).typical()

    def has_percent_signs(self, wanted: str) -> bool:
        return any(isinstance(cell, str) and "%" in cell for cell in self.series(wanted).iloc[:5000].tolist())

    def _decimal_mark(self, wanted: str, proven: set[str], either: str | None) -> str:
        """From the column's own values, then from the other columns'. It is never guessed."""
        if self.decimal:
            return self.decimal
        whole = self.whole or self
        if not proven and either is not None and self.whole:
            proven = self.whole.proven_marks(self.column(wanted))
        if len(proven) == 2:
            problem = "mixes decimal points and decimal commas. Write them one way, or"
        elif proven or either is None:
            return next(iter(proven), ".")
        elif "." in either and self.separator in (",", None, " ") and "," not in whole.marks_in_use:
            return "."
        elif len(whole.marks_in_use) == 1:
            return next(iter(whole.marks_in_use))
        else:
            problem = f"has values such as {quoted(either)}, which may be thousands or decimals. Please"
        raise InputError(
            f"The {self._where(wanted)} {problem} choose the decimal mark" + offer("decimal") + ": '.' or ','.",
            Question("decimal", self.name, (".", ",")),
        )

    def proven_marks(self, column: str) -> set[str]:
        return self.reader(column).written.evidence[0]

    @cached_property
    def marks_in_use(self) -> set[str]:
        cells = self.glance().cells.iloc[:2000, :200]
        head = Table(self.name, cells.set_axis(map(str, range(cells.shape[1])), axis=1))
        return {mark for column in head.columns if head.is_numeric(column) for mark in head.proven_marks(column)}

    def _where(self, wanted: str) -> str:
        return f"column {quoted(self.column(wanted))} of {quoted(self.name)}"

    def refuse(self, faulty: Mask, wanted: str, fault: str, remedy: Text) -> None:
        """Stop if any row is faulty, and name the first few."""
        if not faulty.any():
            return
        shown = replace(self, cells=self.cells[faulty].iloc[:5])
        rows = [f"row {number}" for number in shown.cells.index]
        if self.id_column and self.id_column != self.column(wanted):
            rows = [f"{row}, area {quoted(area)}" for row, area in zip(rows, shown.texts(self.id_column), strict=True)]
        places = "; ".join(f"{quoted(cell)} in {row}" for cell, row in zip(shown.texts(wanted), rows, strict=True))
        more = f"; and {faulty.sum() - 5:,} more" if faulty.sum() > 5 else ""
        raise InputError(f"The {self._where(wanted)} has {fault}: {places}{more}. " + remedy)


def _several(name: str, wanted: str, found: Sequence[str]) -> InputError:
    return InputError(f"{quoted(name)} has several columns called {quoted(wanted)}. Name one of {listing(found)}.")


def _words(name: str) -> str:
    return re.sub(r"[^\w%]+|_", "", name.casefold())


def category_key(label: str) -> str:
    """What makes two labels one category; '' for a missing value."""
    key = " ".join(unicodedata.normalize("NFKC", label).casefold().split())
    if key in marks.MISSING_LABELS:
        return ""
    whole, _, zeros = key.partition(".")
    return (whole.lstrip("0") or "0") if whole.isdigit() and not zeros.strip("0") else key
