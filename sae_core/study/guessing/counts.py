"""Two columns that may count the yeses, and the people among whom they were counted."""

from itertools import permutations

import numpy as np

from sae_core.ground.findings import Answer
from sae_core.study.guessing import names, values
from sae_core.study.guessing.guess import Guess

_MOST_TRIED = 12  # columns


def counted_pairs(guess: Guess, distinct: float = 0.95) -> list[tuple[str, str]]:
    """Whole numbers of which the first never exceeds the second, and rises with it. Codes are more ``distinct``."""
    table, value = guess.table, guess.column("value")
    counts = {
        column: numbers
        for column in dict.fromkeys([*filter(None, [value]), *guess.free_columns()])
        if column in values.numeric_columns(table) and not names.called(f"{names.PSU}|{names.STRATA}", [column])
        if values.are_whole(known := (numbers := values.numbers(table, column))[~np.isnan(numbers)])
        if len(known) and known.min() >= 0 and known.max() > 1 and len(np.unique(known)) < distinct * len(table)
    }

    def counted_among(yeses: np.ndarray, people: np.ndarray) -> bool:
        both = ~np.isnan(yeses + people)
        if both.sum() < 10 or (yeses > people).any() or not np.ptp(yeses[both]):
            return False
        return not np.ptp(people[both]) or np.corrcoef(yeses[both], people[both])[0, 1] > 0.1

    pairs = permutations(list(counts)[:_MOST_TRIED], 2)
    return [pair for pair in pairs if value in (None, pair[0]) and counted_among(*(counts[name] for name in pair))]


def out_of(pairs: list[tuple[str, str]]) -> list[Answer]:
    return [Answer(f"{yeses} out of {people}", {"value": yeses, "trials": people}) for yeses, people in pairs]


def counts_of_areas(guess: Guess) -> list[Answer]:
    """A table of areas may give no figure, but only its yeses and how many were asked."""
    sizes_too = Guess(guess.table, guess.told, {"id": guess.options.get("id")})
    return out_of(counted_pairs(sizes_too, distinct=np.inf))
