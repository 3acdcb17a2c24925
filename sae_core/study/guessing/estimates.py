"""In a table of areas: which column is the estimate, and which gives its precision, of what kind."""

from collections.abc import Sequence

import numpy as np

from sae_core.ground.array_types import Floats
from sae_core.ground.findings import Answer
from sae_core.ground.messages import offer
from sae_core.ground.spec.aggregates import PRECISIONS
from sae_core.read.tables.table import Table
from sae_core.study.guessing import names, values
from sae_core.study.guessing.counts import counts_of_areas
from sae_core.study.guessing.guess import Guess
from sae_core.study.guessing.partners import has_own_precision, precision_for, upper_for

_USUAL_DESIGN_EFFECTS = (0.4, 6)
_LIMITS_TRIED, _FEW_ROWS = 16, 5000
_WHICH_FIGURE = "Which column holds the survey's own figure for each area?"
_LEAST_CV = 0.002  # of a count that a survey gave
_MOST_NOISE = 10  # sampling variance, as a multiple of all the variance between the estimates


def _binomial_variance(table: Table, direct: str, n: str | None) -> Floats | None:
    estimates = values.numbers(table, direct)
    top = names.per_many(direct) or values.rate_top(estimates)
    if n is None or top is None:
        return None
    sizes = values.numbers(table, n)
    variance = estimates * (top - estimates) / np.where(sizes > 0, sizes, np.nan)
    return np.where(variance > 0, variance, np.nan)


def _could_belong(table: Table, direct: str, kind: str, column: str) -> bool:
    """A figure is known wherever its precision is, lies within its limits, and is not drowned by its error."""
    figures, given = values.numbers(table, direct), values.numbers(table, column)
    if np.isnan(figures[~np.isnan(given)]).mean() > 0.05:
        return False
    if kind == "lower":
        return bool(np.mean(given > figures) < 0.1)
    variance = {"se": given**2, "moe": given**2, "variance": given}.get(kind)
    if variance is not None and values.are_head_counts(values.known(table, direct)):
        return bool(values.typical(np.sqrt(np.abs(variance)) / np.where(figures > 0, figures, np.nan)) > _LEAST_CV)
    return variance is None or not values.typical(variance) > _MOST_NOISE * np.nanvar(figures) > 0


def _by_values(table: Table, direct: str, n: str | None, columns: Sequence[str]) -> tuple[str | None, str] | None:
    """A column with no telling name that follows a rate's sampling error. Its size cannot tell an SE from a margin."""
    binomial = _binomial_variance(table, direct, n)
    if binomial is None:
        return None
    found: list[tuple[str | None, str]] = []
    for column in columns:
        given = values.numbers(table, column)
        if column != direct and values.correlation(np.log(np.where(given > 0, given, np.nan)), np.log(binomial)) > 0.85:
            low, high = _USUAL_DESIGN_EFFECTS
            as_variance, as_error = (
                low < values.typical(given**power / binomial) < high * power**2 for power in (1, 2)
            )
            found += [("variance" if as_variance and not as_error else None, column)] if as_variance or as_error else []
    return found[0] if len(found) == 1 else None


def _sets_the_error(table: Table, direct: str, kind: str, column: str, n: str | None) -> bool:
    """Whether the error, once the sample size is allowed for, rises and falls with this rate."""
    binomial = _binomial_variance(table, direct, n)
    if binomial is None or n is None or kind not in ("se", "variance", "moe", "cv"):
        return False
    given, sizes = values.numbers(table, column), values.numbers(table, n)
    expected = binomial / values.numbers(table, direct) ** 2 if kind == "cv" else binomial
    return any(values.correlation(given**power * sizes, expected * sizes) > 0.75 for power in (1, 2))


def _beside_its_precision(table: Table, free: list[str], n: str | None) -> str | None:
    """The figure, where no precision bears its name."""
    numeric = values.numeric_columns(table)
    found = precision_for("", numeric)
    if found is None or not len(values.known(table, found[1])):
        followed = [column for column in free if _by_values(table, column, n, free)]
        return next(iter(followed or free)) if len(followed or free) == 1 else None
    kind, column = found
    fitting = [c for c in free if _could_belong(table, c, kind, column)] or free
    if len(followed := [c for c in fitting if _sets_the_error(table, c, kind, column, n)]) == 1:
        return followed[0]
    blank = np.isnan(values.numbers(table, column))
    fitting = [c for c in fitting if np.isnan(values.numbers(table, c)[blank]).any()] or fitting
    # Tables put a figure before its precision; where several columns stand there, none is guessed.
    before = [c for c in fitting if numeric.index(c) < numeric.index(column)]
    worded = [c for c in before if names.has(names.FIGURE, c)]
    return next((chosen[0] for chosen in (fitting, before, worded) if len(chosen) == 1), None)


def _with_limits(table: Table, columns: Sequence[str]) -> dict[str, tuple[str, str]]:
    """The columns that have two others on either side of them, whatever all three are called."""
    columns = [column for column in columns if len(np.unique(values.known(table, column))) > 5][:_LIMITS_TRIED]
    found = {column: values.limits_around(table, column, [c for c in columns if c != column]) for column in columns}
    return {column: limits for column, limits in found.items() if limits}


def gives_precision(table: Table) -> bool:
    """Respondents' tables have none, though their columns may be called var1 and var2."""
    numeric = values.numeric_columns(table)
    numbered = names.called(r"(var|v|sd) \d+", numeric)
    named = [column for column in numeric if column not in numbered]
    measured = [column for column in numeric if not values.are_whole(values.known(table, column))]
    return any(precision_for(c, named) for c in numeric[:50] if not names.precision_kind(c)) or bool(
        _with_limits(table, measured if len(table) > _FEW_ROWS else numeric)
    )


def _sizes(table: Table, free: Sequence[str]) -> dict[str, str | None]:
    counts = [c for c in free if len(known := values.known(table, c)) and known.min() >= 0]
    sizes = [c for c in names.called(names.SAMPLE_SIZE, counts) if values.are_whole(values.known(table, c))]
    # A capital N is the population beside a small n, and may be either on its own.
    capital = "N" in sizes and (len(sizes) > 1 or np.median(values.known(table, "N")) > 2000)
    return {
        "n": next((c for c in sizes if not (capital and c == "N")), None),
        "population_size": next(iter(names.called(names.POPULATION, counts) + (["N"] if capital else [])), None),
        "weight_sum": next(iter(names.called(names.WEIGHT_SUM, counts)), None),
    }


def _could_be_the_figure(table: Table, column: str) -> bool:
    return not (
        names.precision_kind(column)
        or names.called(names.SAMPLE_SIZE, [column])
        or (values.is_code(table, column) and not has_own_precision(column, values.numeric_columns(table)))
        or (names.has(f"{names.GEOMETRY}|{names.DERIVED}", column) and not names.has("direct", column))
        or not len(values.known(table, column))
        or values.numbers_groups(values.known(table, column))
    )


def _told_precision(guess: Guess) -> bool:
    return any(guess.told.get(kind) for kind in PRECISIONS)


def _is_a_count(table: Table, column: str) -> bool:
    return values.are_whole(known := values.known(table, column)) and known.max(initial=0) > 100


def _are_kin(table: Table, first: str, second: str) -> bool:
    """Two answers or two years of one subject, either of which could pass for the other."""
    alike = abs(values.correlation(values.numbers(table, first), values.numbers(table, second))) > 0.85
    return alike or names.subject(first)[:4] == names.subject(second)[:4]


def _figure(guess: Guess, free: list[str]) -> str | None:
    """Of several subjects, each with its precision, the first that is no count is taken. The reading names it."""
    table, numeric = guess.table, values.numeric_columns(guess.table)
    surveyed = [c for c in free if _could_be_the_figure(table, c) and not names.has(names.MODELLED, c)]
    # Counts of three kinds of people lie on either side of one another too.
    limited = (c for c in _with_limits(table, free) if not (_is_a_count(table, c) and precision_for("", numeric)))
    paired = [c for c in surveyed if has_own_precision(c, numeric)] or list(limited)
    paired = sorted((c for c in paired if c in surveyed), key=lambda c: _is_a_count(table, c))
    found = names.called(names.DIRECT, surveyed)
    if found and not (paired and values.are_head_counts(values.known(table, found[0]))):
        return found[0]
    if any(_are_kin(table, paired[0], column) for column in paired[1:] if not _is_a_count(table, column)):
        guess.proposed["direct"] = paired[0]
        why = "Several columns have a precision of their own" + offer("direct") + "."
        guess.ask("which-figure", _WHICH_FIGURE, why, (Answer(c, {"direct": c}) for c in paired), needed=False)
    if paired:
        return paired[0]
    if sure := _beside_its_precision(table, surveyed, guess.column("n")):
        return sure
    precisions = [_precision(guess, column, [other for other in free if other != column]) for column in surveyed]
    if precisions and all(found == precisions[0] for found in precisions) and not _told_precision(guess):
        guess.settle(precisions[0])
    left = [c for c in free if c in guess.free_columns() and not values.is_code(table, c)]
    offered = [*surveyed, *(c for c in left if c not in surveyed and not names.precision_kind(c))]
    guess.ask(
        "which-figure",
        _WHICH_FIGURE,
        "Choose the direct estimates, and not those of a model" + offer("direct") + ".",
        [*(Answer(c, {"direct": c}) for c in offered), *([] if gives_precision(table) else counts_of_areas(guess))],
    )
    return None


def _precision(guess: Guess, direct: str, free: list[str]) -> dict[str, object]:
    """A column that is named so is taken at its word here. Reading the table then holds it to the sums."""
    table, figures = guess.table, len(values.known(guess.table, direct))
    filled = [c for c in values.numeric_columns(table) if c not in free or 2 * len(values.known(table, c)) > figures]
    if named := precision_for(direct, filled):
        kind, column = named
        level = {"moe": "moe_level", "lower": "limits_level"}.get(kind)
        upper = {"upper": upper_for(column, filled)} if kind == "lower" else {}
        return {kind: column, **upper} | ({level: names.margin_level(column)} if level else {})
    if limits := values.limits_around(table, direct, free):
        return {"lower": limits[0], "upper": limits[1], "limits_level": names.margin_level(limits[0])}
    followed = _by_values(table, direct, guess.column("n"), free)
    return {"variance": followed[1]} if followed and followed[0] else {}


def guess_figures(guess: Guess) -> None:
    table, numeric = guess.table, values.numeric_columns(guess.table)
    guess.settle(_sizes(table, [column for column in guess.free_columns() if column in numeric]))
    free = [column for column in guess.free_columns() if column in numeric]
    if (direct := guess.column("direct") or _figure(guess, free)) is None:
        return
    if "direct" in guess.proposed and not _told_precision(guess):
        guess.proposed |= _precision(guess, direct, [column for column in free if column != direct])
        return
    guess.sure |= {} if guess.column("direct") else {"direct": direct}
    if direct not in numeric:
        return
    if lower := guess.column("lower"):
        guess.settle({"upper": upper_for(lower, numeric), "limits_level": names.margin_level(lower)})
    elif margin := guess.column("moe"):
        guess.settle({"moe_level": names.margin_level(margin)})
    elif not _told_precision(guess):
        guess.settle(_precision(guess, direct, [column for column in free if column != direct]))
