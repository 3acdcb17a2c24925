"""A finding: one value, made where the matter is noticed. The verdict is a fold over them."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from enum import IntEnum

from sae_core.ground.messages import Message
from sae_core.ground.phrases import Phrase

_ADDED_TO = {"accept", "drop", "missing", "where", "zero"}


class Gravity(IntEnum):
    NOTE = 0  # for the record
    CAUTION = 1  # the analyst should look, but readers would conclude the same
    CARE = 2  # readers must be told
    STOP = 3  # the figures would mislead


@dataclass(frozen=True)
class Answer:
    """One way to settle a finding: the options to set, where None clears one."""

    label: str
    changes: Mapping[str, object] = field(default_factory=dict, hash=False)
    confirms: bool = False  # it says that the files were read rightly

    def applied_to(self, options: Mapping[str, object]) -> dict[str, object]:
        """Lists of codes, marks, filters and areas are added to, so that one answer does not undo another."""
        changed = {**options, **self.changes}
        for name in _ADDED_TO & self.changes.keys():
            old, new = options.get(name), self.changes[name]
            if isinstance(old, list | tuple) and isinstance(new, list | tuple):
                changed[name] = list(dict.fromkeys([*old, *new]))
        return changed


def acceptance(code: str, offered: Sequence[Answer], label: str = "It is right as it is") -> Answer | None:
    """The answer that calls a finding a false alarm, unless one of those offered already does."""
    said = any(answer.confirms or "accept" in answer.changes for answer in offered)
    return None if said else Answer(label, {"accept": [code]})


@dataclass(frozen=True)
class Finding:
    """One with a question is a doubt: the files may mean something else than they were taken to."""

    code: str
    gravity: Gravity
    for_analysts: Message
    for_readers: Phrase | None = None
    answers: tuple[Answer, ...] = ()
    question: str = ""
    column: str = field(default="", compare=False)  # the one that it is about, for the checks that follow

    def __post_init__(self) -> None:
        if self.gravity >= Gravity.CARE and self.for_readers is None:
            raise TypeError(f"{self.code} reaches the verdict, so it needs words for readers")

    @property
    def message(self) -> str:
        return str(self.for_analysts)

    @property
    def level(self) -> str:
        return "info" if self.gravity == Gravity.NOTE else "warning"

    def __str__(self) -> str:
        return self.message
