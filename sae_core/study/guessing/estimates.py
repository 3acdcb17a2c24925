"""In a table of areas: which column is the estimate, and which gives its precision, of what kind."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from sae_core.ground.array_types import Floats
from sae_core.ground.findings import Answer
from sae_core.ground.messages import offer
from sae_core.ground.spec.aggregates import PRECISIONS
from sae_core.read.tables.table import Table
from sae_core.study.guessing import names, values
from sae_core.study.guessing.guess import Guess

_DESIGN_EFFECTS = (0.1, 12)  # beyond these, a precision is hardly of the kind that it was taken for
_USUAL_DESIGN_EFFECTS = (0.4, 6)
_LIMITS_TRIED, _FEW_ROWS = 16, 5000
_MOST_NOISE = 10  # sampling variance, as a multiple of all the variance between the estimates


def _partner(direct: str, found: Sequence[tuple[str, str]]) -> tuple[str, str] | None:
    for key, wanted in ((names.stem, names.stem(direct)), (names.subject, names.subject(direct)), (names.subject, "")):
        for kind, column in found:
            if key(column) == wanted:
                return kind, column
    return None


def upper_for(lower: str, numeric: Sequence[str]) -> str | None:
    uppers = [column for column in numeric if names.precision_kind(column) == "upper"]
    return next((column for column in uppers if names.subject(column) == names.subject(lower)), None)


def precision_for(direct: str, numeric: Sequence[str]) -> tuple[str, str] | None:
    """The kind and the column that give this estimate's precision: one that bears its name, or none's."""
    if direct.endswith("E") and (margin := names.twin(direct, numeric)):
        return "moe", margin
    order = ("se", "variance", "moe", "lower", "cv", "n_eff")  # the least rounded, and least derived, first
    found = [
        (kind, column)
        for column in numeric
        if column != direct and (kind := names.precision_kind(column)) and kind in order
        if kind != "lower" or upper_for(column, numeric)
    ]
    # Var_Mean belongs to the column Mean, although neither name says what is measured.
    others = {names.stem(column) for column in numeric if not names.precision_kind(column)} - {names.stem(direct)}
    found = [(kind, column) for kind, column in found if names.stem(column) not in others]
    return _partner(direct, sorted(found, key=lambda item: order.index(item[0])))


def has_own_precision(column: str, numeric: Sequence[str]) -> bool:
    found = precision_for(column, numeric)
    return bool(found and (names.subject(found[1]) or names.stem(found[1]) == names.stem(column)))


def _binomial_variance(table: Table, direct: str, n: str | None) -> Floats | None:
    estimates = values.numbers(table, direct)
    top = names.per_many(direct) or values.rate_top(estimates)
    if n is None or top is None:
        return None
    sizes = values.numbers(table, n)
    variance = estimates * (top - estimates) / np.where(sizes > 0, sizes, np.nan)
    return np.where(variance > 0, variance, np.nan)


def _typical(ratios: Floats) -> float:
    ratios = ratios[ratios > 0]
    return float(np.median(ratios)) if len(ratios) else np.nan


def _borne_out(table: Table, direct: str, kind: str, column: str, n: str | None) -> bool:
    """False where the values gainsay the kind that the name suggests."""
    estimates, given = values.numbers(table, direct), values.numbers(table, column)
    if kind == "lower":
        upper = values.numbers(table, upper_for(column, values.numeric_columns(table)) or direct)
        return bool(((given > estimates) | (upper < estimates)).sum() <= 0.1 * len(values.known(table, column)))
    if kind not in ("se", "variance", "moe"):
        return True
    variance, otherwise = (given, given**2) if kind == "variance" else (given**2, given)
    if values.varies(table, direct) and _typical(variance) > _MOST_NOISE * np.nanvar(estimates):
        return False
    binomial = _binomial_variance(table, direct, n)
    if binomial is None:
        return True
    low, high = _USUAL_DESIGN_EFFECTS
    doubtful = not _DESIGN_EFFECTS[0] < _typical(variance / binomial) < _DESIGN_EFFECTS[1]
    # Values up to 100 may be means and not rates, so the other reading must also fit.
    return not (doubtful and low < _typical(otherwise / binomial) < high)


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
            as_variance, as_error = (low < _typical(given**power / binomial) < high * power**2 for power in (1, 2))
            found += [("variance" if as_variance and not as_error else None, column)] if as_variance or as_error else []
    return found[0] if len(found) == 1 else None


def precision_options(table: Table, direct: str | None, n: str | None, column: str | None = None) -> dict[str, Any]:
    """The options that say how precise ``direct`` is; from ``column``, if the user has chosen it."""
    numeric = values.numeric_columns(table)
    kind = names.precision_kind(column) if column else None
    if direct in numeric and direct is not None:
        found = (kind, column) if column and kind else None if column else precision_for(direct, numeric)
        unnamed = [c for c in ([column] if column else numeric) if c in numeric and not names.precision_kind(c)]
        kind, column = found or _by_values(table, direct, n, unnamed) or (None, column)
        if found and kind and column in numeric and column and not _borne_out(table, direct, kind, column, n):
            kind = None
    return {
        "precision": None if kind == "upper" else kind,
        "precision_column": column,
        "upper": upper_for(column, numeric) if column and kind == "lower" else None,
    }


def _sets_the_error(table: Table, direct: str, kind: str, column: str, n: str | None) -> bool:
    """Whether the error, once the sample size is allowed for, rises and falls with this rate."""
    binomial = _binomial_variance(table, direct, n)
    if binomial is None or n is None or kind not in ("se", "variance", "moe", "cv"):
        return False
    given, sizes = values.numbers(table, column), values.numbers(table, n)
    expected = binomial / values.numbers(table, direct) ** 2 if kind == "cv" else binomial
    return any(values.correlation(given**power * sizes, expected * sizes) > 0.75 for power in (1, 2))


def _direct(table: Table, free: list[str], n: str | None) -> str | None:
    numeric = values.numeric_columns(table)
    if named := names.called(names.DIRECT, free) or [c for c in free if has_own_precision(c, numeric)]:
        return named[0]
    found = precision_for("", numeric)
    if found is None:
        followed = [column for column in free if _by_values(table, column, n, free)]
        return next(iter(followed or free)) if len(followed or free) == 1 else None
    kind, column = found
    if len(followed := [c for c in free if _sets_the_error(table, c, kind, column, n)]) == 1:
        return followed[0]
    # An estimate is known wherever its precision is, and is blank in most rows where that is blank.
    given = ~np.isnan(values.numbers(table, column))
    fitting = [
        c
        for c in free
        if (given & np.isnan(values.numbers(table, c))).sum() <= 0.05 * given.sum()
        and _borne_out(table, c, kind, column, None)
    ] or free
    fitting = [c for c in fitting if np.isnan(values.numbers(table, c)[~given]).any()] or fitting
    # Tables put an estimate before its precision; where several columns stand there, none is guessed.
    before = [c for c in fitting if numeric.index(c) < numeric.index(column)]
    worded = [c for c in before if names.has(names.FIGURE, c)]
    return next((chosen[0] for chosen in (fitting, before, worded) if len(chosen) == 1), None)


def guess_estimate(table: Table, free: list[str]) -> dict[str, Any]:
    """``free`` are the numeric columns that have no other use."""
    counts = [c for c in free if len(known := values.known(table, c)) and known.min() >= 0]
    sizes = [c for c in names.called(names.SAMPLE_SIZE, counts) if values.are_whole(values.known(table, c))]
    # A capital N is the population beside a small n, and may be either on its own.
    capital = "N" in sizes and (len(sizes) > 1 or np.median(values.known(table, "N")) > 2000)
    roles = {
        "n": next((c for c in sizes if not (capital and c == "N")), None),
        "population_size": next(iter(names.called(names.POPULATION, counts) + (["N"] if capital else [])), None),
        "weight_sum": next(iter(names.called(names.WEIGHT_SUM, counts)), None),
    }
    free = [
        column
        for column in free
        if column not in (*roles.values(), *sizes)
        and not names.precision_kind(column)
        and not (values.is_code(table, column) and not has_own_precision(column, free))
        and (names.has("direct", column) or not names.has(f"{names.GEOMETRY}|{names.DERIVED}", column))
        and len(values.known(table, column))
    ]
    surveyed = [column for column in free if not names.has(names.MODELLED, column)]
    direct = _direct(table, surveyed, roles["n"])
    return roles | {"direct": direct} | precision_options(table, direct, roles["n"])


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


def _figure(guess: Guess, free: list[str]) -> str | None:
    """Of several that each have their precision, the first that is no count: the reading names it, and any is sound."""
    table, numeric = guess.table, values.numeric_columns(guess.table)
    surveyed = [c for c in free if _could_be_the_figure(table, c) and not names.has(names.MODELLED, c)]
    paired = [c for c in surveyed if has_own_precision(c, numeric)] or list(_with_limits(table, free))
    paired.sort(key=lambda c: values.are_whole(known := values.known(table, c)) and known.max(initial=0) > 100)
    if found := names.called(names.DIRECT, surveyed) or [column for column in paired if column in surveyed]:
        return found[0]
    if sure := _direct(table, surveyed, guess.column("n")):
        return sure
    offered = [*surveyed, *(c for c in free if c not in surveyed and not names.precision_kind(c))]
    guess.ask(
        "which-figure",
        "Which column holds the survey's own figure for each area?",
        "Choose the direct estimates, and not those of a model" + offer("direct") + ".",
        (Answer(column, {"direct": column}) for column in offered if not values.is_code(table, column)),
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
    guess.sure |= {} if guess.told.get("direct") else {"direct": direct}
    if direct not in numeric:
        return
    if lower := guess.column("lower"):
        guess.settle({"upper": upper_for(lower, numeric), "limits_level": names.margin_level(lower)})
    elif margin := guess.column("moe"):
        guess.settle({"moe_level": names.margin_level(margin)})
    elif not any(guess.told.get(kind) for kind in PRECISIONS):
        guess.settle(_precision(guess, direct, [column for column in free if column != direct]))
