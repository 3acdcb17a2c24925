"""What a row is: a respondent, or an area's figure; and if a figure, of which period and which indicator."""

from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd

from sae_core.ground.array_types import Ints
from sae_core.ground.findings import Answer
from sae_core.ground.messages import offer
from sae_core.ground.notices import counted, listing, quoted
from sae_core.read.cells import ids
from sae_core.read.cells.periods import time_points
from sae_core.read.tables.measure_rows import is_precision
from sae_core.read.tables.table import Table
from sae_core.study.guessing import names, values
from sae_core.study.guessing.estimates import gives_precision
from sae_core.study.guessing.guess import Guess
from sae_core.study.guessing.periods import guess_period

_FULL = 0.6  # the share of a grid of areas and labels that a table of figures fills
_MOST_GROUPS, _MOST_LABELS, _MOST_TELLING = 8, 500, 5
_MANY_ROWS = 5  # for each area


def _has_a_weight(table: Table) -> bool:
    return any(names.has(names.WEIGHT, column) for column in values.numeric_columns(table))


def shows_respondents(table: Table) -> bool:
    """By a survey weight, or by many rows that answer yes or no."""
    answers = (np.unique(values.known(table, column)) for column in values.numeric_columns(table))
    return _has_a_weight(table) or (len(table) > 100 and any(len(found) == 2 for found in answers))


def shows_areas(table: Table) -> bool:
    """By a precision, or by sample sizes beside figures that are no counts."""
    numeric = {column: values.known(table, column) for column in values.numeric_columns(table)}
    sizes = (numeric[column] for column in names.called(names.SAMPLE_SIZE, numeric))
    sized = any(len(n) and values.are_whole(n) and np.median(n) > 5 for n in sizes) and not _has_a_weight(table)
    rates = (found for found in numeric.values() if values.rate_top(found) == 1 and not values.are_whole(found))
    return gives_precision(table) or (sized and next(rates, None) is not None)


def _split(groups: Ints, labels: Ints) -> Ints:
    return pd.factorize(groups * (labels.max() + 2) + labels + 1)[0]


def _recurring(table: Table, places: Ints) -> list[str]:
    """The columns of a few labels that each recur in most areas, as a measurement's values would not."""
    areas, found = places.max() + 1, []
    for column in values.columns_tried(table):
        labels = values.codes(table, column).max() + 1
        possible = 1 < labels <= _MOST_LABELS and 0.7 * areas * labels < len(table)
        if possible and _split(places, values.codes(table, column)).max() + 1 > max(areas, 0.7 * areas * labels):
            found.append(column)
    return found


def _telling_columns(table: Table, places: Ints, known: Sequence[str], tried: Sequence[str]) -> list[str] | None:
    """The fewest that, with the ``known`` ones, give each area one row for each label. None if none do."""
    labels = np.zeros(len(table), dtype=np.int64)
    codes, chosen = {column: values.codes(table, column) for column in (*known, *tried)}, list[str]()
    for column in known:
        labels = _split(labels, codes[column])
    while (told_apart := _split(places, labels).max() + 1) < 0.98 * len(table):
        gains = {column: _split(places, _split(labels, codes[column])).max() + 1 for column in tried}
        if max(gains.values(), default=0) <= told_apart or len(chosen) == _MOST_TELLING:
            return None
        # Of a code and its words, the words are the better to choose from.
        best = [column for column, gain in gains.items() if gain == max(gains.values())]
        chosen.append(max(best, key=lambda column: len("".join(table.distinct(column)[1]))))
        labels = _split(labels, codes[chosen[-1]])
    return chosen if not chosen or len(table) >= _FULL * (places.max() + 1) * (labels.max() + 1) else None


def makes_a_grid(table: Table, column: str, periods: Sequence[str]) -> bool:
    """Whether these areas have one row each for every period and every label."""
    places = values.codes(table, column)
    tried = [c for c in _recurring(table, places) if c not in (*periods, *values.numeric_columns(table))]
    return any(_telling_columns(table, places, given, tried) is not None for given in ([], *([c] for c in periods)))


def _sets_the_level(table: Table, column: str, measured: Sequence[str]) -> bool:
    """Respondents may be numbered within their area, but their number does not decide their answers."""
    return any(values.explained(values.numbers(table, other), values.codes(table, column)) > 0.7 for other in measured)


def _ask_which_rows(guess: Guess, column: str, groups: bool) -> None:
    labels = [text for text in pd.unique(guess.table.texts(column, labelled=True)) if text]
    if any(about.measure_of and about.measure_of[0] == column for about in guess.table.described.values()):
        labels = [label for label in labels if not is_precision(label)]  # those rows were made into columns
        if len(labels) == 1 and "direct" not in guess.told and guess.table.find(labels[0]):
            return guess.settle({"direct": labels[0]})
    answers = [Answer(label, {"where": [f"{column}={label}"]}) for label in labels]
    if not guess.options.get("time") and time_points(labels):
        answers.append(Answer("Each of them: they are periods", {"time": column}))
    if groups and len(labels) <= _MOST_GROUPS and not guess.told.get("by"):
        answers.append(Answer("Each of them: they are groups of people", {"by": column}))
    guess.ask(
        "which-rows",
        f"Which {quoted(column)} do you want to estimate?",
        f"Each area has a row for each of {counted(len(labels), 'value')} of {quoted(column)}: {listing(labels, 4)}"
        + offer("where")
        + ".",
        answers,
    )


def _cannot_be_areas(table: Table) -> bool:
    """Many rows, and no column of words or whole numbers that tells most of them apart."""
    numeric = values.numeric_columns(table)
    labels = (c for c in values.columns_tried(table) if c not in numeric or values.are_whole(values.known(table, c)))
    return len(table) > 300 and all(values.codes(table, column).max() < 0.7 * len(table) for column in labels)


def _said_to_be_respondents(told: Mapping[str, object]) -> bool | None:
    if told.get("direct") or told.get("value") or told.get("plausible_values"):
        return not told.get("direct")
    return None if ("direct" in told) == ("value" in told) else "direct" in told


def are_respondents(guess: Guess, needed: bool) -> bool:
    """For a table of figures, it also settles the periods and asks which rows.

    Other files may make respondents ``needed``.
    """
    table, key, told = guess.table, guess.options.get("id"), guess.told
    if (said := _said_to_be_respondents(told)) or (needed and said is None):
        return True
    figures = said is False or gives_precision(table)
    if not isinstance(key, str):
        return not figures and (shows_respondents(table) or _cannot_be_areas(table))
    areas = ids.of(table, key)
    if len(pd.unique(areas)) >= 0.7 * len(table):
        return False
    period = guess.column("time") if "time" in told else guess_period(table, areas)
    known = [column for column in (period, guess.column("by")) if column]
    numeric, filters = values.numeric_columns(table), _recurring(table, places := pd.factorize(areas)[0])
    measured = [column for column in numeric if not values.are_whole(values.known(table, column))]
    sized = figures or bool(names.called(names.SAMPLE_SIZE, numeric))
    tried = [
        c for c in filters if c not in known and (sized or c not in numeric or _sets_the_level(table, c, measured))
    ]
    telling = _telling_columns(table, places, known, tried)
    # A respondent's answer may be called as a precision is, as se and cv are.
    crowded = len(table) >= _MANY_ROWS * len(pd.unique(areas)) and not known and (_has_a_weight(table) or not tried)
    if telling is None and said is None and (crowded or not figures):
        return True
    if telling is None:
        telling = [column for column in tried if column not in numeric][:1]
    guess.settle({"time": period})
    guess.apart |= {*telling, *([period] if period else [])}
    for at, column in enumerate(telling):
        # A column with blanks splits only some indicators, so it waits for the first answer.
        if not at or (table.texts(column) != "").all():
            _ask_which_rows(guess, column, figures and not _sets_the_level(table, column, measured))
    return False
