"""Columns that share a name. Each is named after the column that it follows, as in "90% lower (Percent poor)"."""

from collections import Counter
from collections.abc import Sequence


def told_apart(names: Sequence[str]) -> list[str]:
    """Where that is not enough, they are numbered.

    >>> told_apart(["men", "se", "women", "se", "x", "x"])
    ['men', 'se (men)', 'women', 'se (women)', 'x (1)', 'x (2)']
    """
    uses = Counter(names)
    if len(uses) == len(names):
        return list(names)
    after, leader = [], ""
    for name in names:
        leader = name if uses[name] == 1 else leader
        after.append(f"{name} ({leader})" if leader else name)
    clashes = Counter([*after, *names])
    numbered = {name for name, told in zip(names, after, strict=True) if clashes[told] > 1}
    apart, taken, last = [], set(names), Counter[str]()
    for name, told in zip(names, after, strict=True):
        if uses[name] == 1:
            told = name
        elif name in numbered:
            while (told := f"{name} ({last[name] + 1})") in taken:
                last[name] += 1
        apart.append(told)
        taken.add(told)
    return apart


def twins_of(wanted: str, columns: Sequence[str]) -> list[str]:
    """The columns that were called so."""
    start = " ".join(wanted.casefold().split()) + " ("
    found = [column for column in columns if column.casefold().startswith(start) and column.endswith(")")]
    return found if len(found) > 1 else []
