"""A first choice of covariates. One that is left out does no harm, so any in doubt is."""

from collections.abc import Collection

import numpy as np

from sae_core.ground.array_types import Floats
from sae_core.read.cells import ids
from sae_core.read.tables.table import Table
from sae_core.study.guessing import names, values
from sae_core.study.guessing.partners import has_own_precision
from sae_core.study.keys import namesakes, repeats

_MOST_COVARIATES = 6
_AREAS_FOR_EACH = 10
_MOST_PARTNERS = 30
_BEYOND_CHANCE = 3  # standard errors of a correlation


def _measures_the_place(table: Table, column: str, numeric: list[str]) -> bool:
    sizes = f"{names.SAMPLE_SIZE}|{names.POPULATION}|{names.WEIGHT_SUM}|{names.COUNTS}|"
    sizes += r"(\w+ )?weights?|(\w+ )*(est|estimate)"
    name, given = ids.folded(column), values.known(table, column)
    return not (
        names.precision_kind(column)
        or has_own_precision(column, numeric)
        or names.twin(column, numeric)
        or names.has(f"{names.GEOMETRY}|{names.DERIVED}|{names.MODELLED}", column)
        or names.called(sizes, [column])
        or any(kind.fullmatch(name) for kind in (namesakes.LARGER_PLACE, namesakes.SMALLER_PLACE, repeats.PERIOD))
        or values.is_code(table, column)
        or values.numbers_groups(given)
        or (values.are_whole(given) and bool((np.diff(given) > 0).all()))  # a code, by which the table is sorted
        or values.are_head_counts(given)
        or np.isin(given, (1, 2)).all()
    )


def _restates(table: Table, column: str, direct: str, n: str | None, precision: Collection[str]) -> bool:
    """The figure in another form, a model's estimate of it, or something worked out from its error."""
    given, figures = values.numbers(table, column), values.numbers(table, direct)
    forms = [figures, *([figures * values.numbers(table, n)] if n else [])]
    if max(abs(values.rank_correlation(given, form)) for form in forms) > 0.99:
        return True
    if any(values.rank_correlation(given, values.numbers(table, other)) > 0.97 for other in precision):
        return True
    partners = dict.fromkeys([*precision, *values.numeric_columns(table)[:_MOST_PARTNERS]])
    if values.gives_away(figures, given, (values.numbers(table, c) for c in partners if c not in (column, direct))):
        return True
    # y_synthetic stands beside y_direct, and has its level.
    kin = names.words(column).split()[:1] == names.words(direct).split()[:1] and bool(names.subject(direct))
    same_level = abs(np.nanmean(given) - np.nanmean(figures)) < 0.5 * np.nanstd(figures)
    return bool(
        same_level and (kin or (values.correlation(given, figures) > 0.9 and np.std(given) < np.nanstd(figures)))
    )


def _tells_only_size(table: Table, column: str, direct: str, n: str | None) -> bool:
    """Whole numbers that go with the sample's size, as its clusters do; or thousands that do not go with the figure."""
    given = values.numbers(table, column)
    if not values.are_whole(given):
        return False
    shown = abs(values.rank_correlation(given, values.numbers(table, direct))) * np.sqrt(len(given)) > _BEYOND_CHANCE
    sampled = n is not None and values.rank_correlation(given, values.numbers(table, n)) > 0.7
    return sampled or (np.median(given) > 1000 and not shown)


def first_covariates(
    table: Table, taken: Collection[str], direct: str | None, n: str | None, precision: Collection[str] = ()
) -> list[str]:
    """Numeric columns that are known everywhere, measure something that the survey did not, and each add something."""
    numeric = values.numeric_columns(table)
    n, precision = n if n in numeric else None, [column for column in precision if column in numeric]
    direct = direct if direct in numeric else None
    chosen: dict[str, Floats] = {}
    for column in numeric:
        if len(chosen) >= min(_MOST_COVARIATES, len(table) // _AREAS_FOR_EACH):
            break
        given = values.numbers(table, column)
        if column in taken or np.isnan(given).any() or not values.varies(table, column):
            continue
        if not _measures_the_place(table, column, numeric):
            continue
        if direct and (_restates(table, column, direct, n, precision) or _tells_only_size(table, column, direct, n)):
            continue
        if not chosen or np.linalg.eigvalsh(np.corrcoef([*chosen.values(), given]))[0] > 0.02:
            chosen[column] = given
    return list(chosen)
