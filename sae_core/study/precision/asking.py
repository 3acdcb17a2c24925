"""The question of which column gives a figure's precision, with the readings that the table would bear out."""

from collections.abc import Iterator

import numpy as np

from sae_core.ground.array_types import Floats
from sae_core.ground.findings import Answer
from sae_core.ground.messages import offer
from sae_core.ground.notices import quoted
from sae_core.ground.spec.aggregates import PRECISIONS
from sae_core.study.guessing import names, values
from sae_core.study.guessing.guess import Guess
from sae_core.study.guessing.values import typical
from sae_core.study.precision.variances import looks_like_rates
from sae_core.study.precision.witnesses import Witnesses

_MOST_COLUMNS, _MOST_ANSWERS = 30, 8
_USUAL_CV = 0.15
_RARITY = {"moe": 0.5, "cv": 1.0, "n_eff": 3.0}  # sample sizes suit any rates, so they come last


def _variances(direct: Floats, given: Floats, top: float | None, count: bool) -> Iterator[tuple[str, Floats]]:
    if count and top:
        yield "n_eff", direct * (top - direct) / np.where(given > 0, given, np.nan)
    if not count or typical(direct) > 100:
        yield from (("se", given**2), ("variance", given), ("moe", (given / 1.96) ** 2))
        yield "cv", (direct * given / (100 if typical(given) > 1 else 1)) ** 2


def _answers(guess: Guess, direct: str) -> list[Answer]:
    table, figures = guess.table, values.numbers(guess.table, direct)
    n, top = guess.column("n"), values.rate_top(figures)
    witnesses = Witnesses(
        figures, values.numbers(table, n) if n else None, None, top, looks_like_rates(figures, direct)
    )
    numeric, scored = values.numeric_columns(table), []
    columns = [c for c in (*guess.free_columns(), *([n] if n else [])) if c in numeric and c != direct]
    for column in columns[:_MOST_COLUMNS]:
        given, known = values.numbers(table, column), values.known(table, column)
        if len(known) < len(values.known(table, direct)) / 2 or known.min() < 0 or values.is_code(table, column):
            continue
        # A precision stands just after its figure, or shares a word with it.
        near = numeric.index(column) == numeric.index(direct) + 1
        near_by = 2 * near + bool(set(names.words(column).split()) & set(names.words(direct).split()))
        count = values.are_whole(known) and typical(known) > 5
        for kind, variance in _variances(figures, given, top, count):
            cv = typical(np.sqrt(variance) / np.where(figures != 0, np.abs(figures), np.nan))
            doubted = _RARITY.get(kind, 0) + abs(np.log(cv / _USUAL_CV)) / 2
            doubted += witnesses.oddness(variance) if n and witnesses.rates else 0
            gainsaid = kind != "n_eff" and witnesses.objection(variance) is not None
            scored.append(
                (gainsaid, 0 if kind == "n_eff" else -near_by, float(np.nan_to_num(doubted, nan=9)), kind, column)
            )
    # Several indicators in one column bear out no reading, so then all are offered.
    scored = sorted([entry for entry in scored if not entry[0]] or scored)
    return [_answer(kind, column, top) for *_, kind, column in scored[:_MOST_ANSWERS]]


def _answer(kind: str, column: str, top: float | None) -> Answer:
    if kind == "moe":
        level = names.margin_level(column) or 0.95
        return Answer(f"{column}: {level:.0%} margins of error", {kind: column, "moe_level": level})
    if kind == "n_eff":  # it makes a share of any figure, even of births per woman, so the answer must say so
        shares = "percentages" if top == 100 else "proportions"
        return Answer(f"{column}: the figures are {shares} of this many, with no clusters or weights", {kind: column})
    return Answer(f"{column}: {PRECISIONS[kind]}", {kind: column})


def ask_for_precision(guess: Guess) -> None:
    """While the figure is itself in question, the answers are for its likeliest column."""
    if any(guess.options.get(kind) for kind in PRECISIONS):
        return
    offered = (a.changes["direct"] for asked in guess.questions for a in asked.answers if "direct" in a.changes)
    direct = guess.column("direct") or str(next(offered, ""))
    usable = direct in values.numeric_columns(guess.table) and len(values.known(guess.table, direct))
    guess.ask(
        "which-precision",
        f"Which column says how precise {quoted(direct) if guess.column('direct') else 'each figure'} is?",
        "A model needs each figure's standard error, variance, margin of error, confidence limits or effective sample "
        "size" + offer(*PRECISIONS) + ". No column is plainly one of these.",
        _answers(guess, direct) if usable else [],
    )
