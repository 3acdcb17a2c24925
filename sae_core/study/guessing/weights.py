"""The columns of a table of respondents that may be its survey weight, whatever they are called."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from sae_core.ground.array_types import Floats
from sae_core.ground.findings import Answer
from sae_core.ground.spec.options import UNWEIGHTED
from sae_core.read.tables.table import Table
from sae_core.study.guessing import names, values

_LOOKED_AT = 20_000  # rows
_COLUMNS_COMPARED, _MOST_ANSWERS = 40, 12
_FEW_WEIGHTS = 12  # whole numbers are weights by design only if each stratum has its own
_HEAVIEST = 700  # pounds
_OLDEST = 120  # whole numbers up to this are mostly ages, counts and codes


@dataclass(frozen=True)
class Candidate:
    column: str
    named: bool
    like_one: bool  # its values behave as weights do, and as a measurement's seldom would
    signs: int = 0  # how many lesser marks of a weight it has


def _like_a_body_weight(table: Table, column: str, weights: Floats) -> bool:
    """The bare word, beside a height or over what a scale would show."""
    if not names.called(r"(weight|wt|peso|poids|gewicht)( \d)?", [column]) or weights.max() > _HEAVIEST:
        return False
    if any(names.has("height|bmi", other) for other in values.numeric_columns(table)):
        return True
    low, middle, high = np.quantile(weights, (0.02, 0.5, 0.98))
    bodies = 2.5 < middle < 200 and middle / 3 < low and high < 2 * middle
    return bodies and not _is_computed(weights) and len(np.unique(weights)) > min(40, 6 * middle)


def _follows_a_design(table: Table, column: str, weights: Floats) -> bool:
    """Weights average 1, or many respondents share one, or they go with the strata or the clusters."""
    positive, distinct = weights[weights > 0], len(np.unique(weights[weights > 0]))
    whole = values.are_whole(positive)
    if np.isnan(weights).mean() > 0.01 or values.numbers_groups(positive) or (whole and distinct > _FEW_WEIGHTS):
        return False
    if not whole and abs(positive.mean() - 1) < 0.005:
        return True
    if _is_computed(positive) and 3 * distinct < min(len(positive), 10 * np.ptp(positive)):
        return True
    logs = np.log(np.where(weights > 0, weights, np.nan))
    others = (other for other in values.columns_tried(table)[:_COLUMNS_COMPARED] if other != column)
    return any(values.explained(logs, values.codes(table, other)) > (0.99 if whole else 0.5) for other in others)


def _is_computed(weights: Floats) -> bool:
    """People report and measure to one decimal at most."""
    return not np.allclose(weights, weights.round(1), rtol=0, atol=1e-6)


def weight_candidates(table: Table, free: Sequence[str]) -> list[Candidate]:
    """The likeliest first. ``free`` are the columns that have no other use."""
    table = values.glanced(table)
    if len(table) > _LOOKED_AT:
        table = table.taken(np.arange(0, len(table), len(table) // _LOOKED_AT + 1))
    numeric, found = set(values.numeric_columns(table)), []
    for column in (column for column in free if column in numeric):
        weights, known = values.numbers(table, column), values.known(table, column)
        if not len(known) or known.min() < 0 or (known > 0).mean() < 0.25:
            continue
        named = names.has(names.WEIGHT, column) and not names.has(names.BODY_WEIGHT, column)
        if named and not _like_a_body_weight(table, column, known):
            found.append(Candidate(column, True, True))
        elif values.varies(table, column) and (weights > 0).mean() > 0.9 and not names.has(names.GEOMETRY, column):
            whole = values.are_whole(known)
            if whole and not named and (values.is_code(table, column) or values.are_years(known) or known.max() < 6):
                continue
            like_one = _follows_a_design(table, column, weights)
            if named or like_one or not whole or known.max() > _OLDEST:
                skewed = known.mean() > 1.05 * np.median(known)
                signs = 2 * _is_computed(known) + 2 * (len(known) == len(table)) + like_one + skewed
                found.append(Candidate(column, False, like_one, int(signs)))
    return sorted(found, key=lambda candidate: (not candidate.named, -candidate.signs))


def sure_weight(table: Table, candidates: Sequence[Candidate]) -> str | None:
    """The only one that is called so, unless another goes with it as a later stage of the weighting would."""
    named = [candidate.column for candidate in candidates if candidate.named]
    if len(named) != 1:
        return None
    own = values.numbers(table, named[0])
    rivals = (values.numbers(table, candidate.column) for candidate in candidates if not candidate.named)
    constant = not values.varies(table, named[0])
    adjusted = any(
        (0.3 if _is_computed(rival[rival > 0]) else 0.7) < values.correlation(own, rival) < 0.9999 for rival in rivals
    )
    return None if adjusted or (constant and any(c.like_one and c.signs > 4 for c in candidates[1:])) else named[0]


def weight_answers(candidates: Sequence[Candidate], option: str) -> list[Answer]:
    offered = [Answer(candidate.column, {option: candidate.column}) for candidate in candidates[:_MOST_ANSWERS]]
    return [*offered, Answer("The survey has no weights", {option: UNWEIGHTED}, confirms=True)]
