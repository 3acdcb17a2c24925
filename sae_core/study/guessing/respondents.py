"""In a table of respondents: the survey's design, and the surveyed value."""

from collections.abc import Collection

import numpy as np

from sae_core.ground.findings import Answer
from sae_core.ground.messages import offer
from sae_core.ground.notices import Notices
from sae_core.read.cells import marks
from sae_core.read.cells.codes import means_no_answer
from sae_core.read.tables.table import Table, category_key
from sae_core.study.guessing import design, names, values
from sae_core.study.guessing.guess import Guess
from sae_core.study.guessing.periods import is_one_round, periods_of_records, pooling_doubt
from sae_core.study.guessing.weights import Candidate, sure_weight, weight_answers, weight_candidates

_MOST_SPELLINGS = 8
_WORDED_TRIED, _MOST_WORDED = 40, 24  # columns, and answers


def _is_yes_or_no(table: Table, column: str) -> bool:
    if labels := table.about(column).labels:
        codes = np.unique(values.known(table, column)).tolist()
        return sum(not means_no_answer(labels.get(code, "?")) for code in codes) == 2
    if values.codes(table, column).max() > _MOST_SPELLINGS:
        return False
    answers = {category_key(text) for text in table.distinct(column)[1]} - {""}
    return len(answers) == 2 and (answers <= marks.ANSWERS.keys() or column in values.numeric_columns(table))


def _is_ticked(table: Table, column: str) -> bool:
    """A 1 for yes, and nothing for no."""
    known = values.known(table, column)
    return 0 < len(known) < len(table) and bool((known == 1).all())


def _shares_of_words(table: Table, column: str) -> list[Answer]:
    """For answers in words: the share who gave each. Beside a yes and a no, any other is no answer."""
    if values.codes(table, column).max() > _MOST_SPELLINGS or column in values.numeric_columns(table):
        return []
    labels = sorted(set(table.labels(column, Notices())) - {""})
    if sum(category_key(label) in marks.ANSWERS for label in labels) == 2:
        others = [f"{column}={label}" for label in labels if category_key(label) not in marks.ANSWERS]
        return [Answer(column, {"value": column, "missing": others})] if others else []
    return [
        Answer(f"{column}: {yes}", {"value": column, "zero": [no for no in labels if no != yes]})
        for yes in (labels if len(labels) > 1 else ())
    ]


def _only(columns: list[str]) -> str | None:
    return columns[0] if len(columns) == 1 else None


def _guess_periods(guess: Guess, follow: bool) -> None:
    follow = follow and "time" not in guess.told
    if guess.told.get("time") or not (found := periods_of_records(guess.table, guess.free_columns(), follow)):
        return
    column, periods = found
    guess.apart.add(column)
    if follow:
        guess.settle({"time": column})
    elif not is_one_round(guess.table, column, periods):
        guess.questions.append(pooling_doubt(column, periods))


def _guess_value(guess: Guess, known: Collection[str], weights: list[Candidate]) -> None:
    table, numeric = guess.table, values.numeric_columns(guess.table)
    named = {candidate.column for candidate in weights if candidate.named}
    offered = [
        column
        for column in guess.free_columns()
        if column not in named and (column in numeric or _is_yes_or_no(table, column)) and values.varies(table, column)
    ]
    outcomes = [
        column
        for column in offered
        if column not in known and not values.is_code(table, column)
        if not names.called(names.BACKGROUND, [column]) and not names.has(names.GEOMETRY, column)
    ]
    like_weights = {candidate.column for candidate in weights if candidate.like_one and not named}
    if len(rest := [c for c in outcomes if c not in like_weights]) == 1 and len(table.distinct(rest[0])[1]) <= 3:
        outcomes = rest  # a yes or no, beside something that behaves as a weight
    worded = [a for c in guess.free_columns()[:_WORDED_TRIED] if c not in offered for a in _shares_of_words(table, c)]
    worded.sort(key=lambda answer: "zero" in answer.changes)
    rivalled = any("missing" in answer.changes for answer in worded)
    if sure := (None if rivalled else _only(outcomes)) or _only(names.called(names.DIRECT, outcomes)):
        guess.sure["value"] = sure
        return
    offered += [c for c in guess.free_columns() if c in numeric and _is_ticked(table, c)]
    outcomes.sort(key=lambda column: not _is_yes_or_no(table, column))
    guess.ask(
        "which-value",
        "Which answer do you want to estimate?",
        "Each row was taken for a respondent. Choose the column of the surveyed value" + offer("value") + ".",
        [*(Answer(c, {"value": c}) for c in dict.fromkeys([*outcomes, *offered])), *worded[:_MOST_WORDED]],
    )


def guess_respondents(guess: Guess, known: Collection[str], follow_periods: bool) -> None:
    """``known`` are the columns that a census has for everyone: it is not these that are to be estimated."""
    table, told = guess.table, guess.told
    guess.apart |= {column for family in design.find_replicates(table) for column in family.columns}
    guess.apart |= {column for column in table.columns if column.lower().startswith("fpc")}
    if isinstance(prefix := told.get("replicate_weights"), str):
        guess.settle(design.guess_replicates(table, prefix))
    elif "replicate_weights" not in told:
        guess.settle(design.guess_design(table))
    for option, pattern in (("strata", names.STRATA), ("psu", names.PSU)):
        if option not in guess.options:
            guess.settle({option: next(iter(names.called(pattern, guess.free_columns())), None)})
    _guess_periods(guess, follow_periods)
    weights = weight_candidates(table, guess.free_columns())
    if not (guess.options.get("value") or told.get("plausible_values")):
        _guess_value(guess, known, weights)
    weights = [candidate for candidate in weights if candidate.column != guess.column("value")]
    if "weight" not in guess.options:
        guess.settle({"weight": sure_weight(table, weights)})
    # Once the records can be read, reading them asks this, and says what each weight would give.
    replicated = guess.options.get("replicate_weights")
    if (replicated or not guess.options.get("value")) and not guess.options.get("weight"):
        why = "Surveys mostly give some respondents more weight than others" + offer("weight") + "."
        answers = weight_answers(weights, "weight")
        guess.ask("unused-weight", "Which column is the survey's weight?", why, answers[:-1] if replicated else answers)
