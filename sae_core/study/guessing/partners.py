"""Which column gives which estimate's precision, going by their names."""

from collections.abc import Sequence

from sae_core.study.guessing import names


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
