"""A table that has been read, and the typed columns that can be asked of it."""

import re
import unicodedata
from collections import Counter
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, Protocol

import numpy as np
import pandas as pd

from sae_core.ground.array_types import Floats, Ints, Mask, Texts
from sae_core.ground.notices import InputError, Notice, Notices, Question, listing, nearest, quoted
from sae_core.read import marks
from sae_core.read.about import About
from sae_core.read.codes import code_text, ends, labelled_suspects
from sae_core.read.ids import folded
from sae_core.read.layout import cell_text
from sae_core.read.numbers import Written, plain_numbers, share_of_numbers
from sae_core.read.stored import Stored
from sae_core.read.tally import Tally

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
    notices: Sequence[Notice] = ()
    decimal: str | None = None  # chosen by the user, or known from the publisher
    separator: str | None = None
    sheets: Sequence[str] = ()
    positions: Sequence[int] = ()  # of the columns in the file, where empty ones were passed over
    id_column: str | None = None  # names rows in messages
    described: Mapping[str, About] = field(default_factory=dict)
    missing: Mapping[str, frozenset[str]] = field(default_factory=dict)  # declared codes; under "" for every column
    stored: Stored | None = None
    whole: Whole | None = None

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
        return self if self.stored is None else replace(self, cells=self.stored.head, stored=None)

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
    def _spelled(self) -> dict[Any, dict[str, list[str]]]:
        return {}

    def find(self, wanted: str) -> str | None:
        """The column of that name, whatever its case and spacing; or the only one that is also known by it."""
        for key in _SPELLINGS:
            if key not in self._spelled:
                spelled: dict[str, list[str]] = {}
                for column in self.columns:
                    spelled.setdefault(key(column), []).append(column)
                self._spelled[key] = spelled
            found = self._spelled[key].get(key(wanted), [])
            if len(found) > 1:
                raise InputError(f"{quoted(self.name)} has several columns called {quoted(wanted)}. Rename one.")
            if found:
                return found[0]
        words = _words(wanted)
        found = [name for name, about in self.described.items() if words in map(_words, (name, *about.aliases))]
        return found[0] if words and len(found) == 1 and found[0] in self.columns else None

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

    def series(self, wanted: str) -> pd.Series:
        """The cells of one column."""
        name = self.column(wanted)
        if self.stored is None or name in self.cells:
            return self.cells[name]
        return self.stored.column(self.stored.names.index(name)).loc[self.cells.index]

    def _factorised(self, wanted: str) -> tuple[Ints, pd.Index]:
        """Each row's code (−1 for no cell), and the cell of each code. Work is then done once for each."""
        cells = self.series(wanted)
        if isinstance(cells.dtype, pd.CategoricalDtype):
            codes, values = cells.array.codes, cells.array.categories
            used = np.zeros(len(values) + 1, dtype=bool)
            used[codes[: 20 * len(values) + 1000]] = True  # a glimpse mostly shows that every category occurs
            if not used[:-1].all():
                used[codes] = True
            if used[:-1].all():
                return codes, values
            return np.append(np.cumsum(used[:-1]) - 1, -1)[codes], values[used[:-1]]
        try:
            return pd.factorize(cells)
        except TypeError:  # lists and records inside cells
            return pd.factorize(cells.map(str))

    def distinct(self, wanted: str, labelled: bool = False) -> tuple[Ints, Texts]:
        """Each row's place among the texts, and the texts, which end with ''. Labels may stand in for codes."""
        codes, index = self._factorised(wanted)
        about, cells = self.about(wanted), index.tolist()
        if about.labels and (labelled or about.by_label):
            names = about.names(cells)
            cells = [names.get(cell, cell) for cell in cells]
        texts = [str(cell) if type(cell) is int else cell_text(cell).strip() for cell in cells]
        return codes, np.array([*texts, ""], dtype=object)

    def texts(self, wanted: str, labelled: bool = False) -> Texts:
        """Cells as text, never retyped: 'NA' and '01001' stay as they are. Empty cells are ''."""
        codes, values = self.distinct(wanted, labelled)
        return values[codes]

    def declared(self, wanted: str) -> frozenset[str]:
        """The column's missing-value codes, as ``value_key`` spells them."""
        return self.missing.get("", frozenset()) | self.missing.get(self.column(wanted), frozenset())

    def categories(self, wanted: str, tally: Tally) -> tuple[Ints, Texts]:
        """As ``distinct``, with labels, and with '' for the declared codes."""
        codes, values = self.distinct(wanted, labelled=True)
        if declared := self.declared(wanted):
            plain = self.describing(wanted, by_label=False).distinct(wanted)[1]
            coded = np.array(
                [bool(declared & {value_key(a), value_key(b)}) for a, b in zip(values, plain, strict=True)]
            )
            tally.declared.update(_counts(plain, coded, codes))
            values[coded] = ""
        return codes, values

    def labels(self, wanted: str, notices: Notices) -> Texts:
        """Categories, with '' for missing. Spellings that differ only in case or spacing are one."""
        codes, values = self.categories(wanted, tally := Tally())
        spelling: dict[str, str] = {}
        for value in sorted(values):
            spelling.setdefault(category_key(value), value)
        labels = np.array([spelling[key] if (key := category_key(value)) else "" for value in values], dtype=object)
        tally.marks.update(_counts(values, (labels == "") & (values != ""), codes))
        self.report(wanted, tally, notices)
        if merged := [value for value, label in zip(values, labels, strict=True) if label not in ("", value)]:
            notices.info(
                "category-spelling",
                f"In {self._where(wanted)}, {listing(merged)} joined the category that differs only in spelling.",
            )
        return labels[codes]

    def is_numeric(self, wanted: str) -> bool:
        """True when most values are numbers; any text among them is then a fault, not a category."""
        name = self.column(wanted)
        cells = self.stored.head[name] if self.stored and name not in self.cells else self.cells[name]
        if self.about(name).labels:
            return self.about(name).is_quantity(cells.dropna().unique().tolist())
        if pd.api.types.is_numeric_dtype(cells):
            return True
        present = cells.dropna()
        present = present[present != ""]
        return share_of_numbers(present.iloc[:: len(present) // 500 + 1].tolist()) > 0.5

    def numbers(self, wanted: str, notices: Notices) -> Floats:
        """Values, with NaN for missing."""
        values = self.tallied(wanted, tally := Tally())
        self.report(wanted, tally, notices)
        return values

    def typical(self, wanted: str) -> float:
        """About the median of the cells that are numbers, or 0. Nothing is refused."""
        cells = self.series(wanted).iloc[:: len(self) // 5000 + 1]
        if not pd.api.types.is_numeric_dtype(cells):
            written = Written.of(pd.Index(cells.dropna().astype(object)))
            cells = pd.Series(written.values(self.decimal or min(written.evidence[0], default=".")))
        values = cells.to_numpy(float, na_value=np.nan)
        coded = [float(code) for code in self.declared(wanted) if _NUMERAL.fullmatch(code)]
        values = values[(np.abs(values) < 1e100) & ~np.isin(values, [*marks.ACS_CODES, *coded])]
        return float(np.median(values)) if len(values) else 0.0

    def has_percent_signs(self, wanted: str) -> bool:
        return any(isinstance(cell, str) and "%" in cell for cell in self.series(wanted).iloc[:5000].tolist())

    def report(self, wanted: str, tally: Tally, notices: Notices) -> None:
        tally.report(self.column(wanted), self.name, self.about(wanted), notices)

    def suspected_codes(self, wanted: str) -> list[str]:
        """The values that the notice 'suspected-codes' names, as the option ``missing`` takes them."""
        self.tallied(wanted, tally := Tally())
        return [f"{self.column(wanted)}={code_text(code)}" for code in tally.suspects()]

    def tallied(self, wanted: str, tally: Tally) -> Floats:
        """The values of ``numbers``. What it would report is added to ``tally``."""
        cells, about = self.series(wanted), self.about(wanted)
        codes: Ints | None = None  # each row's place in ``values``, if they are not the rows' own
        if about.labels:
            codes, values = self._labelled(wanted, tally)
        elif pd.api.types.is_numeric_dtype(cells):
            values = cells.to_numpy(float, na_value=np.nan, copy=True)
        elif self.decimal != "," and (plain := plain_numbers(cells)):
            values = plain[0]
            self._settled(wanted, plain[1], None, tally)
        else:
            codes, values = self._parsed(wanted, tally)
        counts = None if codes is None else np.bincount(codes + np.intp(1), minlength=len(values))
        counts = None if counts is None else np.roll(counts, -1)
        whole = codes is None and isinstance(cells.dtype, np.dtype) and cells.dtype.kind in "iu"
        low, high = ends(cells.to_numpy() if whole else values)
        if max(-low, high) > 1e100:
            infinite = np.abs(values) > 1e100
            self.refuse(
                infinite if codes is None else infinite[codes], wanted, "an infinite value", "Correct or empty it."
            )
        declared = [float(code) for code in self.declared(wanted) if _NUMERAL.fullmatch(code)]
        for known, counter in ((marks.ACS_CODES, tally.marks), (declared, tally.declared)):
            for code in known:
                # A file of single precision holds 99.9 as 99.90000153.
                if low - 1 <= code <= high + 1 and (rows := np.isin(values, (code, float(np.float32(code))))).any():
                    counter[code_text(code)] += int((rows if counts is None else counts[rows]).sum())
                    values[rows] = np.nan
                    low, high = ends(values)
        tally.extremes.add(values, low, high, counts)
        values = values if codes is None else values.take(codes)
        return values if about.factor == 1 else values * about.factor

    def _labelled(self, wanted: str, tally: Tally) -> tuple[Ints, Floats]:
        """The code is the value, unless its label is a mark, a number, or yes or no."""
        codes, index = self._factorised(wanted)
        about, values = self.about(wanted), np.append(index.to_numpy(float), np.nan)
        labels = np.array([about.labels.get(value, "?") for value in values.tolist()], dtype=object)
        texts = np.array([code_text(value) for value in values.tolist()], dtype=object)
        declared = self.declared(wanted)
        coded = np.array([bool(declared & {value_key(a), b}) for a, b in zip(labels, texts, strict=True)])
        marked = np.array([label.lower() in marks.MISSING_LABELS for label in labels]) & ~coded
        tally.declared.update(_counts(texts, coded, codes))
        tally.marks.update(_counts(labels, marked, codes))
        values[coded | marked] = np.nan
        tally.no_answers.update(labelled_suspects(values[codes], about.labels))
        if meanings := about.meanings(values[~np.isnan(values)].tolist()):
            meant = Written.of(pd.Index(meanings.values(), dtype="str")).values(self.decimal or ".")
            changes = {code: value for code, value in zip(meanings, meant.tolist(), strict=True) if code != value}
            tally.recoded.update(changes)
            values = np.array([changes.get(value, value) for value in values.tolist()])
        return codes, values

    def written(self, wanted: str) -> tuple[Ints, Written]:
        """Each row's place among the distinct cells (−1 for no cell), and those cells taken apart."""
        codes, cells = self._factorised(wanted)
        return codes, Written.of(cells)

    def _parsed(self, wanted: str, tally: Tally) -> tuple[Ints, Floats]:
        codes, cells = self.written(wanted)
        values = cells.values(self._settled(wanted, *cells.evidence, tally))
        special = np.flatnonzero(np.isnan(values) | (cells.flags != "") | (cells.sides != 0))
        texts, coded = np.full(len(values), "", dtype=object), np.zeros(len(values), dtype=bool)
        texts[special] = cells.texts.iloc[special].tolist()
        if declared := self.declared(wanted):
            coded[special] = [value_key(text) in declared for text in texts[special]]
            values[coded] = np.nan
        if (unread := np.isnan(values) & ~cells.missing & ~coded).any():
            self.refuse(
                np.append(unread, False)[codes],
                wanted,
                "text among its numbers",
                "Correct or empty those cells, or declare them missing (missing); a covariate of "
                "categories can be marked as one (categorical).",
            )
        tally.declared.update(_counts(texts, coded, codes))
        tally.marks.update(_counts(texts, cells.missing & ~coded & (texts != ""), codes))
        tally.flags.update(_counts(cells.flags, (cells.flags != "") & ~coded, codes))
        tally.bounds.update(_counts(texts, (cells.sides != 0) & ~coded, codes))
        percent, typed_out = cells.texts.str.contains("%", regex=False).to_numpy(bool), np.isnan(cells.typed)
        tally.percent_signs.update(
            np.unique(percent[typed_out & ~np.isnan(values) & (percent | (values != 0))]).tolist()
        )
        return codes, np.append(values, np.nan)

    def _settled(self, wanted: str, proven: set[str], either: str | None, tally: Tally) -> str:
        """The decimal mark: from the column's own values, then from the other columns'. It is never guessed."""
        if self.decimal:
            return self.decimal
        tally.decimal_marks |= proven
        proven, whole = tally.decimal_marks, self.whole or self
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
            f"The {self._where(wanted)} {problem} choose the decimal mark (decimal): '.' or ','.",
            Question("decimal", self.name, (".", ",")),
        )

    def proven_marks(self, column: str) -> set[str]:
        return self.written(column)[1].evidence[0]

    @cached_property
    def marks_in_use(self) -> set[str]:
        cells = self.glance().cells.iloc[:2000, :200]
        head = Table(self.name, cells.set_axis(map(str, range(cells.shape[1])), axis=1))
        return {mark for column in head.columns if head.is_numeric(column) for mark in head.proven_marks(column)}

    def _where(self, wanted: str) -> str:
        return f"column {quoted(self.column(wanted))} of {quoted(self.name)}"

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


_NUMERAL = re.compile(r"[+-]?[0-9]{1,15}(\.[0-9]*)?")


def _words(name: str) -> str:
    return re.sub(r"[^\w%]+|_", "", name.casefold())


def _counts(texts: Texts, chosen: Mask, codes: Ints) -> Counter[str]:
    """How many rows have each of the chosen texts."""
    counts: Counter[str] = Counter()
    if chosen.any():
        uses = np.bincount(codes[codes >= 0], minlength=len(texts))
        for at in np.flatnonzero(chosen & (uses > 0)).tolist():
            counts[texts[at]] += int(uses[at])
    return counts


def value_key(text: str) -> str:
    """What makes a cell equal to a value that the user typed.

    >>> value_key("01") == value_key("1.0"), value_key(" Crude  rate") == value_key("crude rate")
    (True, True)
    """
    key = " ".join(text.replace("−", "-").casefold().split())
    return code_text(float(key)) if _NUMERAL.fullmatch(key) else key


def category_key(label: str) -> str:
    """What makes two labels one category; '' for a missing value."""
    key = " ".join(unicodedata.normalize("NFKC", label).casefold().split())
    if key in marks.MISSING_LABELS:
        return ""
    whole, _, zeros = key.partition(".")
    return (whole.lstrip("0") or "0") if whole.isdigit() and not zeros.strip("0") else key
