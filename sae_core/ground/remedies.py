"""The options that a message offers as its remedy, so that each interface can name them in its own way.

A message ends the advice with the library's keywords in brackets: (sheet), (drop, drop_unmatched) or (id=state,county).
"""

import re
from collections.abc import Callable
from dataclasses import dataclass

# Quoted text is the user's, and is passed over. A value may hold one more level of brackets.
_BRACKETS = re.compile(
    r"(?<!\w)'.*?'(?!\w)| \((?P<names>[a-z_]+(?:, [a-z_]+)*)(?:=(?P<value>(?:[^()]|\([^()]*\))+))?\)"
    r"|(?<![\w./=-])(?P<bare>[a-z]+(?:_[a-z]+)+)(?![\w/=-]|\.\w)"
)


@dataclass(frozen=True)
class Remedy:
    option: str
    value: str | None = None


def _within(found: re.Match[str]) -> list[Remedy]:
    return [Remedy(name, found["value"]) for name in found["names"].split(", ")] if found["names"] else []


def offered(message: str) -> list[Remedy]:
    """Whatever is written as a remedy. The caller knows which of them are options.

    >>> offered("'Rate (total)' repeats. Give both columns (id=state,county).")
    [Remedy(option='id', value='state,county')]
    """
    return list(dict.fromkeys(remedy for found in _BRACKETS.finditer(message) for remedy in _within(found)))


def reworded(message: str, words: Callable[[Remedy], str | None]) -> str:
    """``words`` names a remedy; '' leaves it out, and None says that it is no option.

    >>> reworded("Choose one (sheet), or none (really).", lambda remedy: {"sheet": "--sheet"}.get(remedy.option))
    'Choose one (--sheet), or none (really).'

    A keyword with an underscore is no English word, so it is also named where it stands bare.

    >>> reworded("Give n_eff, not 'n_eff' or n_eff.csv.", lambda remedy: "--n-eff")
    "Give --n-eff, not 'n_eff' or n_eff.csv."
    """

    def replaced(found: re.Match[str]) -> str:
        if found["bare"]:
            return words(Remedy(found["bare"])) or found[0]
        named = [words(remedy) for remedy in _within(found)]
        if not named or None in named:
            return found[0]
        return f" ({', '.join(dict.fromkeys(filter(None, named)))})" if any(named) else ""

    return _BRACKETS.sub(replaced, message)
