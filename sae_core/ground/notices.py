"""What the library tells its user: errors that stop a fit, and notices that travel with a Result."""

import difflib
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import ParamSpec, SupportsFloat

from sae_core.ground.findings import Answer, Finding, Gravity
from sae_core.ground.messages import Message, Text
from sae_core.ground.phrases import Phrase

Arguments = ParamSpec("Arguments")


@dataclass(frozen=True)
class Notice:
    """Something that was assumed, changed or found. ``level`` is ``"info"`` or ``"warning"``."""

    code: str
    message: str
    level: str = "info"

    def __str__(self) -> str:
        return self.message


def public(findings: Iterable[Finding]) -> tuple[Notice, ...]:
    return tuple(Notice(found.code, found.message, found.level) for found in findings)


def note(code: str, text: Text) -> Finding:
    return Finding(code, Gravity.NOTE, Message.of(text))


class Notices(list[Finding]):
    """Collects findings in order, each once. Each way to add one says how grave it is."""

    def info(self, code: str, text: Text) -> None:
        self.merge([note(code, text)])

    def caution(self, code: str, text: Text) -> None:
        self.merge([Finding(code, Gravity.CAUTION, Message.of(text))])

    def care(self, code: str, text: Text, for_readers: Phrase, *answers: Answer, question: str = "") -> None:
        self.merge([Finding(code, Gravity.CARE, Message.of(text), for_readers, answers, question)])

    def stop(self, code: str, text: Text, for_readers: Phrase, *answers: Answer, question: str = "") -> None:
        self.merge([Finding(code, Gravity.STOP, Message.of(text), for_readers, answers, question)])

    def merge(self, findings: Iterable[Finding]) -> None:
        for found in findings:
            if found not in self:
                self.append(found)

    def has(self, code: str, column: str) -> bool:
        return any(found.code == code and found.column == column for found in self)

    def later(self, check: Callable[Arguments, None], *given: Arguments.args, **named: Arguments.kwargs) -> None:
        """Run a check that may wait: it refuses nothing, and the fit needs none of its findings. Here none waits."""
        check(*given, **named)

    def complete(self) -> Sequence[Finding]:
        """All the findings, with those of the checks that were left for later."""
        return tuple(self)


@dataclass(frozen=True)
class Question:
    """A choice that would settle an InputError, so that an interface can offer it in place.

    ``option`` is a reading option of the file called ``file``, or ``"match"`` for area ids; then
    ``suggestions`` maps each unmatched id to the nearest known ones.
    """

    option: str
    file: str = ""
    choices: Sequence[str] = ()
    suggestions: Mapping[str, Sequence[str]] = field(default_factory=dict)


class InputError(ValueError):
    """The input cannot be used. The message names the cause and the remedy."""

    def __init__(self, message: Text, question: Question | None = None) -> None:
        super().__init__(str(message))
        self.words, self.question = Message.of(message), question


def quoted(text: object) -> str:
    """User text for a message: on one line, cut to a readable length, in quotes."""
    shown = "".join(letter if letter.isprintable() else " " for letter in str(text)[:200])
    return f"'{shown if len(shown) <= 70 else shown[:67] + '...'}'"


def listing(items: Iterable[object], most: int = 8, quote: bool = True) -> str:
    """The first few items, and how many more there are.

    >>> listing("abcd", most=2)
    "'a', 'b' and 2 more"
    """
    items = list(items)
    shown = ", ".join(quoted(item) if quote else str(item) for item in items[:most])
    return shown if len(items) <= most else f"{shown} and {len(items) - most:,} more"


def counted(number: int, noun: str, plural: str | None = None) -> str:
    """
    >>> counted(1, "area"), counted(1200, "category", "categories")
    ('1 area', '1,200 categories')
    """
    return f"{number:,} {noun if number == 1 else plural or noun + 's'}"


def roughly(figure: SupportsFloat) -> str:
    """
    >>> roughly(0.012345), roughly(1462.7)
    ('0.0123', '1,463')
    """
    return f"{figure:,.0f}" if abs(float(figure)) >= 999.5 else f"{figure:.3g}"


def nearest(name: str, known: Iterable[str], most: int = 3, cutoff: float = 0.6) -> list[str]:
    """The known names that are spelled most like ``name``."""
    folded = {candidate[:100].casefold(): candidate for candidate in known}
    return [folded[hit] for hit in difflib.get_close_matches(name[:100].casefold(), folded, most, cutoff)]
