"""First guesses at what a table's columns are. The user sees them, and can correct them."""

import re
from collections.abc import Collection
from typing import Any

import numpy as np

from sae_core.ground.array_types import Floats
from sae_core.ground.notices import InputError, Notices
from sae_core.read import ids
from sae_core.read.boundaries import Layer
from sae_core.read.table import Table

_PRECISION = {
    "moe": r"moe|margin( of error)?",
    "se": r"se|stderr|std ?err(or)?|standard error|sd",
    "variance": r"var|variance|vardir|psi",
    "n_eff": r"n ?eff|effective (sample )?size|effsample",
}
_ROLES = {
    "n": r"n|ni|sample size|sample|respondents|nobs|(\w+ )?(interviewed|surveyed|sampled)",
    "population_size": r"pop|population|population size|total ?pop\w*",
    "weight_sum": r"weight sum|sum of weights",
}
_DESIGN = {
    "weight": r"(\w+ )*(weights?|wt|wgt)( \w+)*|pw|pweight|perwt",
    "strata": r"strata|stratum",
    "psu": r"psu|cluster",
    "time": r"time|period|quarter|year|month|date|wave",
}
_ID = r"id|area|fips|geoid|geo id|code|domain|county|district|region|zone|municipality"
_DERIVED = r"lower|upper|[lu]c[il]|ci|limit|bound|interval|relative|rse|cv"  # from the estimate itself
_LABEL = r"id|no|number|serial|code|year"
_NOT_COVARIATE = rf"{_DERIVED}|{_LABEL}|true|truth|lat|lon|latitude|longitude|[xy] km|weight|unit variance"
_GENERIC = r"\b(rate|estimate|est|pct|percent|share|mean|value|\d\d)\b"
_MOST_COVARIATES = 6


def _words(column: str) -> str:
    return re.sub(r"[\W_]+", " ", column.lower()).strip()


def _has(pattern: str, column: str) -> bool:
    return bool(re.search(rf"\b({pattern})\b", _words(column)))


def _named(pattern: str, columns: list[str]) -> str | None:
    return next((column for column in columns if re.fullmatch(pattern, _words(column))), None)


def usable_columns(table: Table) -> list[str]:
    return [column for column in table.columns if table.columns.count(column) == 1]


def numeric_columns(table: Table) -> list[str]:
    return [column for column in usable_columns(table) if table.is_numeric(column)]


def precision_kind(column: str) -> str | None:
    if _has(_DERIVED, column):
        return None
    if re.fullmatch(r"\w+_\d{3,4}P?M", column):  # the American Community Survey's names
        return "moe"
    return next((kind for kind, pattern in _PRECISION.items() if _has(pattern, column)), None)


def _stem(column: str) -> str:
    acs = re.fullmatch(r"(\w+_\d{3,4}P?)[EM]", column)
    return acs[1] if acs else " ".join(re.sub(rf"\b({'|'.join(_PRECISION.values())})\b", "", _words(column)).split())


def _subject(column: str) -> str:
    return " ".join(re.sub(_GENERIC, "", _stem(column)).split())


def margin_level(column: str) -> float | None:
    """As in '95% margin of error'."""
    named = re.search(r"\b(80|90|95|99)\b", _words(column))
    return int(named[1]) / 100 if named else None


def precision_for(direct: str, numeric: list[str]) -> tuple[str, str] | None:
    """The kind and the column that give this estimate's precision: one that bears its name, or none's."""
    found = [(kind, column) for column in numeric if column != direct and (kind := precision_kind(column))]
    for key, wanted in ((_stem, _stem(direct)), (_subject, _subject(direct)), (_subject, "")):
        for kind, column in found:
            if key(column) == wanted:
                return kind, column
    return None


def id_column(table: Table, layer: Layer | None) -> str:
    known = (
        set()
        if layer is None
        else {ids.loose_key(v) for c in usable_columns(layer.attributes) for v in layer.attributes.texts(c)[:20_000]}
    )

    def merit(column: str) -> tuple[bool, bool, int]:
        values = {ids.loose_key(value) for value in set(table.texts(column)[:20_000])} - {""}
        shared = len(values & known)
        return shared > len(values) / 2 and len(values) > 2, _has(_ID, column), shared

    return max(usable_columns(table)[:100] or table.columns, key=merit)


def guess_columns(table: Table, settled: dict[str, Any], apart: Collection[str] = ()) -> dict[str, Any]:
    """Options for a specification, with ``records`` true when the rows seem to be respondents.

    Those that are ``settled`` stand, the id among them. Their columns, and those set ``apart``, get no other use.
    """
    area = settled["id"]
    numeric = [column for column in numeric_columns(table) if column not in (*settled.values(), *apart)]
    errors = [column for column in numeric if precision_kind(column)]
    records = settled.get("records", not errors and len(set(table.texts(area))) < 0.7 * len(table))
    named = _DESIGN if records else _ROLES
    guess: dict[str, Any] = {
        role: _named(pattern, [c for c in table.columns if c not in apart] if records else numeric)
        for role, pattern in named.items()
    }
    free = [column for column in numeric if column not in errors and column not in guess.values()]
    free = [
        column for column in free if not _has(f"{_DERIVED}|{_LABEL}", column) and len(set(table.texts(column))) > 1
    ] or free
    guess |= {"records": records} | settled
    if records:
        return guess | {"value": next(iter(free), None)}
    own = [column for column in free if (found := precision_for(column, numeric)) and _subject(found[1])]
    direct = _named("direct|estimate|direct estimate|y|yi", free) or next(iter(own or free), None)
    found = precision_for(direct, numeric) if direct else None
    kind, column = found or ((precision_kind(errors[0]) or "se", errors[0]) if len(errors) == 1 else ("se", None))
    return guess | {
        "direct": direct,
        "precision": kind,
        "precision_column": column,
        "moe_level": margin_level(column or ""),
    }


def guess_covariates(table: Table, taken: set[Any]) -> list[str]:
    """Numeric columns that are known everywhere, are not survey estimates, and each add something."""
    numeric = numeric_columns(table)
    chosen: dict[str, Floats] = {}
    for column in numeric:
        surveyed = precision_kind(column) or ((found := precision_for(column, numeric)) and _subject(found[1]))
        if (
            column in taken
            or surveyed
            or _has(f"{_NOT_COVARIATE}|{_ID}|column \\d+", column)
            or _named("|".join(_ROLES.values()), [column])
        ):
            continue
        try:
            values = table.numbers(column, Notices())
        except InputError:
            continue
        if np.isnan(values).any() or not values.std() or len(chosen) >= min(_MOST_COVARIATES, len(table) // 10):
            continue
        if not chosen or np.linalg.eigvalsh(np.corrcoef([*chosen.values(), values]))[0] > 0.02:
            chosen[column] = values
    return list(chosen)
