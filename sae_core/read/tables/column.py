"""One column's cells as text, as categories or as numbers. Every table, small or streamed, is read through this."""

import re
from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pandas as pd

from sae_core.ground.array_types import Floats, Ints, Mask, Texts
from sae_core.ground.messages import Text, offer
from sae_core.read.cells import marks
from sae_core.read.cells.codes import code_text, ends, means_no_answer
from sae_core.read.cells.column_facts import About
from sae_core.read.cells.numbers import Written, plain_numbers, share_of_numbers
from sae_core.read.cells.oddities import Tally
from sae_core.read.tables.layout import cell_text

_CELLS_TRIED = 500
_NUMERAL = re.compile(r"[+-]?[0-9]{1,15}(\.[0-9]*)?")


def value_key(text: str) -> str:
    """What makes a cell equal to a value that the user typed.

    >>> value_key("01") == value_key("1.0"), value_key(" Crude  rate") == value_key("crude rate")
    (True, True)
    """
    key = " ".join(text.replace("−", "-").casefold().split())
    return code_text(float(key)) if _NUMERAL.fullmatch(key) else key


@dataclass(frozen=True, eq=False)
class Column:
    """The work is done once for each distinct cell. Arrays over those end with an entry for the rows that have none."""

    cells: pd.Series
    about: About
    declared: frozenset[str]  # missing-value codes, as ``value_key`` spells them
    decimal_mark: Callable[[set[str], str | None], str]  # from the marks that are proven, and a cell in doubt
    refuse: Callable[[Mask, str, Text], None]  # the faulty rows, the fault and the remedy

    @cached_property
    def _factorised(self) -> tuple[Ints, pd.Index]:
        if isinstance(self.cells.dtype, pd.CategoricalDtype):
            places, cells = self.cells.array.codes, self.cells.array.categories
            used = np.zeros(len(cells) + 1, dtype=bool)
            used[places[: 20 * len(cells) + 1000]] = True  # a glimpse mostly shows that every category occurs
            if not used[:-1].all():
                used[places] = True
            if used[:-1].all():
                return places, cells
            return np.append(np.cumsum(used[:-1]) - 1, -1)[places], cells[used[:-1]]
        try:
            return pd.factorize(self.cells)
        except TypeError:  # lists and records inside cells
            return pd.factorize(self.cells.map(str))

    @property
    def places(self) -> Ints:
        """Each row's place among the distinct cells, or −1."""
        return self._factorised[0]

    @cached_property
    def _uses(self) -> Ints:
        return np.roll(np.bincount(self.places + np.intp(1), minlength=len(self._factorised[1]) + 1), -1)

    def count(self, counter: Counter[str], texts: Texts, chosen: Mask) -> None:
        """Add how many rows have each of the chosen texts."""
        for at in np.flatnonzero(chosen).tolist():
            counter[texts[at]] += int(self._uses[at])

    def texts(self, labelled: bool) -> Texts:
        cells = self._factorised[1].tolist()
        if self.about.labels and labelled:
            names = self.about.names(cells)
            cells = [names.get(cell, cell) for cell in cells]
        elif isinstance(self._factorised[1].dtype, pd.StringDtype):
            return np.array([*map(str.strip, cells), ""], object)
        elif self._factorised[1].dtype.kind in "iu":
            return np.array([*map(repr, cells), ""], object)
        return np.array([*(str(cell) if type(cell) is int else cell_text(cell).strip() for cell in cells), ""], object)

    def _is_declared(self) -> Mask:
        """By code or by label."""
        spellings = zip(self.texts(False), self.texts(True), strict=True)
        return np.array([not self.declared.isdisjoint(map(value_key, texts)) for texts in spellings])

    def categories(self, tally: Tally) -> Texts:
        texts = self.texts(labelled=not self.about.by_code)
        if self.declared:
            self.count(tally.declared, self.texts(False), coded := self._is_declared())
            texts[coded] = ""
        return texts

    @property
    def is_typed(self) -> bool:
        return pd.api.types.is_numeric_dtype(self.cells)

    def is_numeric(self) -> bool:
        if self.about.labels:
            return self.is_typed and self.about.is_quantity(self.cells.dropna().unique().tolist())
        if self.is_typed:
            return True
        if len(self.cells) < _CELLS_TRIED:  # too short to be worth pandas' filters
            return share_of_numbers(self.cells.to_numpy(object, na_value="").tolist()) > 0.5
        present = self.cells.dropna()
        present = present[present != ""]
        return share_of_numbers(present.iloc[:: len(present) // _CELLS_TRIED + 1].tolist()) > 0.5

    @cached_property
    def written(self) -> Written:
        """The distinct cells, taken apart. A letter code, such as Y, is read by its label."""
        return Written.of(pd.Index(self.texts(True)[:-1], dtype="str") if self.about.labels else self._factorised[1])

    @property
    def _declared_numbers(self) -> list[float]:
        return [float(code) for code in self.declared if _NUMERAL.fullmatch(code)]

    def typical(self) -> float:
        """About the median of the cells that are numbers, or 0. Nothing is refused."""
        sample = replace(self, cells=self.cells.iloc[:: len(self.cells) // 5000 + 1])
        if self.is_typed:
            values = sample.cells.to_numpy(float, na_value=np.nan)
        else:
            values = np.append(sample.written.values(min(sample.written.evidence[0], default=".")), np.nan)[
                sample.places
            ]
        values = values[(np.abs(values) < 1e100) & ~np.isin(values, [*marks.ACS_CODES, *self._declared_numbers])]
        return float(np.median(values)) if len(values) else 0.0

    def numbers(self, tally: Tally, commas_chosen: bool) -> Floats:
        """Each row's value, with NaN for missing."""
        if self.is_typed and not self.about.labels:
            values = self._checked(self.cells.to_numpy(float, na_value=np.nan, copy=True), None, tally)
        elif not (commas_chosen or self.about.labels) and (plain := plain_numbers(self.cells)):
            self._mark(plain[1], None, tally)
            if np.nan_to_num(plain[0]).any():
                tally.percent_signs.add(False)
            values = self._checked(plain[0], None, tally)
        else:
            values = self._labelled(tally) if self.is_typed else self._parsed(tally)
            values = self._checked(values, self._uses, tally).take(self.places)
        return values if self.about.factor == 1 else values * self.about.factor

    def _mark(self, proven: set[str], either: str | None, tally: Tally) -> str:
        tally.decimal_marks |= proven
        return self.decimal_mark(tally.decimal_marks, either)

    def _checked(self, values: Floats, uses: Ints | None, tally: Tally) -> Floats:
        """Without the codes for missing. With ``uses`` the values are the distinct cells', and else the rows'."""
        whole = uses is None and isinstance(self.cells.dtype, np.dtype) and self.cells.dtype.kind in "iu"
        low, high = ends(self.cells.to_numpy() if whole else values)
        if max(-low, high) > 1e100:
            infinite = np.abs(values) > 1e100
            self.refuse(
                infinite if uses is None else infinite[self.places], "an infinite value", "Correct or empty it."
            )
        for codes, counter in ((marks.ACS_CODES, tally.marks), (self._declared_numbers, tally.declared)):
            for code in codes:
                # A file of single precision holds 99.9 as 99.90000153.
                if low - 1 <= code <= high + 1 and (rows := np.isin(values, (code, float(np.float32(code))))).any():
                    counter[code_text(code)] += int((rows if uses is None else uses[rows]).sum())
                    values[rows] = np.nan
                    low, high = ends(values)
        tally.extremes.add(values, low, high, uses)
        return values

    def _labelled(self, tally: Tally) -> Floats:
        """The code is the value, unless its label is a mark, a number, or yes or no."""
        about, values = self.about, np.append(self._factorised[1].to_numpy(float), np.nan)
        labels = np.array([about.labels.get(value, "?") for value in values.tolist()], dtype=object)
        coded = self._is_declared()
        marked = np.array([label.lower() in marks.MISSING_LABELS for label in labels]) & ~coded
        self.count(tally.declared, self.texts(False), coded)
        self.count(tally.marks, labels, marked)
        values[coded | marked] = np.nan
        answers = []
        for at in np.flatnonzero(~np.isnan(values)).tolist():
            if means_no_answer(labels[at]):
                tally.no_answers[values[at]] += int(self._uses[at])
            else:
                answers.append(float(values[at]))
        if meanings := about.meanings(answers):
            meant = Written.of(pd.Index(meanings.values(), dtype="str"))
            numbers = meant.values(min(meant.evidence[0], default=".")).tolist()
            tally.recoded |= {code: value for code, value in zip(meanings, numbers, strict=True) if code != value}
            return np.array([tally.recoded.get(value, value) for value in values.tolist()])
        if not about.is_quantity(answers) and not set(answers) <= {0, 1}:
            tally.categories |= set(answers) & set(about.labels)
        else:
            tally.named |= set(answers) & set(about.labels) - {0, 1}
        return values

    def _parsed(self, tally: Tally) -> Floats:
        cells = self.written
        values = cells.values(self._mark(*cells.evidence, tally))
        special = np.flatnonzero(np.isnan(values) | (cells.flags != "") | (cells.sides != 0))
        texts, coded = np.full(len(values), "", dtype=object), np.zeros(len(values), dtype=bool)
        texts[special] = cells.texts.iloc[special].tolist()
        if self.declared:
            coded[special] = [value_key(text) in self.declared for text in texts[special]]
            coded |= self._is_declared()[:-1] if self.about.labels else False
            values[coded] = np.nan
        if (unread := np.isnan(values) & ~cells.missing & ~coded).any():
            self.refuse(
                np.append(unread, False)[self.places],
                "text among its numbers",
                "Correct or empty those cells, or declare them missing"
                + offer("missing")
                + "; a covariate of categories can be marked as one"
                + offer("categorical")
                + ".",
            )
        self.count(tally.declared, texts, coded)
        self.count(tally.marks, texts, cells.missing & ~coded & (texts != ""))
        self.count(tally.flags, cells.flags, (cells.flags != "") & ~coded)
        self.count(tally.bounds, texts, (cells.sides != 0) & ~coded)
        percent, typed_out = cells.texts.str.contains("%", regex=False).to_numpy(bool), np.isnan(cells.typed)
        tally.percent_signs.update(
            np.unique(percent[typed_out & ~np.isnan(values) & (percent | (values != 0))]).tolist()
        )
        return np.append(values, np.nan)
