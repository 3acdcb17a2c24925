"""Words for the analyst, with the options that they name kept as data, so that each interface names them its own way.

Join a message to text with ``+``. In an f-string it becomes plain text, and its options stay the library's keywords.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass


@dataclass(frozen=True)
class Remedy:
    option: str
    value: str | None = None

    def __str__(self) -> str:
        return self.option if self.value is None else f"{self.option}={self.value}"


Naming = Callable[[Remedy], str]


@dataclass(frozen=True)
class Message:
    """
    >>> said = "Choose one" + offer("sheet", drop=3) + ", or give " + keyword("n_eff") + "."
    >>> str(said), said.worded(lambda remedy: f"--{remedy.option}")
    ('Choose one (sheet, drop=3), or give n_eff.', 'Choose one (--sheet, --drop), or give --n_eff.')
    """

    parts: tuple[str | Remedy | tuple[Remedy, ...], ...] = ()  # text, an option within a sentence, or an offer

    @classmethod
    def of(cls, text: "Text") -> "Message":
        return text if isinstance(text, Message) else cls((text,))

    @property
    def remedies(self) -> list[Remedy]:
        return list(dict.fromkeys(remedy for part in self.parts if isinstance(part, tuple) for remedy in part))

    def worded(self, naming: Naming) -> str:
        """A remedy that is named '' is left out of its offer."""

        def words(part: str | Remedy | tuple[Remedy, ...]) -> str:
            if not isinstance(part, tuple):
                return part if isinstance(part, str) else naming(part) or part.option
            named = ", ".join(dict.fromkeys(filter(None, map(naming, part))))
            return f" ({named})" if named else ""

        return "".join(map(words, self.parts))

    def __str__(self) -> str:
        return self.worded(str)

    def __bool__(self) -> bool:
        return any(self.parts)

    def __add__(self, other: "Text") -> "Message":
        return Message(self.parts + Message.of(other).parts)

    def __radd__(self, other: str) -> "Message":
        return Message.of(other) + self


Text = str | Message


def offer(*options: str | Remedy, **values: object) -> Message:
    """The options that would mend a fault, in brackets, with their values where those are known."""
    named = [Remedy(option) if isinstance(option, str) else option for option in options]
    return Message(((*named, *(Remedy(option, str(value)) for option, value in values.items())),))


def keyword(option: str) -> Message:
    """An option's name within a sentence."""
    return Message((Remedy(option),))


def joined(texts: Sequence[Text], between: str) -> Message:
    return sum((between + Message.of(text) for text in texts[1:]), Message.of(texts[0] if texts else ""))
