"""Words for readers: a whole sentence as a template with named values, so that it can be translated."""

from collections.abc import Sequence
from typing import Any, TypeAlias

Value: TypeAlias = "str | float | Phrase | Sequence[str | Phrase]"


class Phrase:
    """With a second template, the value ``count`` chooses between them. A list is written as "a, b and c".

    As text it is English. ``present/view/language.py`` says it in any language.

    >>> str(Phrase("{count:,} area has no figure.", "{count:,} areas have no figure.", count=1200))
    '1,200 areas have no figure.'
    >>> str(Phrase("It is for {places}.", places=["Ash", "Dale", Phrase("the rest")]))
    'It is for Ash, Dale and the rest.'
    """

    def __init__(self, template: str, plural: str = "", /, **values: Value) -> None:
        self.template, self.plural = template, plural
        self.values = {name: _plain(value) for name, value in values.items()}

    def __str__(self) -> str:
        template = self.plural if self.plural and self.values["count"] != 1 else self.template
        return template.format_map({name: _in_english(value) for name, value in self.values.items()})

    def __repr__(self) -> str:
        return f"Phrase({str(self)!r})"

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Phrase) and (self.template, self.values) == (other.template, other.values)

    def __hash__(self) -> int:
        return hash(self.template)

    def to_json(self) -> dict[str, object]:
        values = {name: _stored(value) for name, value in self.values.items()}
        return {"template": self.template, "plural": self.plural, "values": values}

    @classmethod
    def from_json(cls, stored: dict[str, Any]) -> "Phrase":
        values = {name: _restored(value) for name, value in stored["values"].items()}
        return cls(stored["template"], stored.get("plural", ""), **values)


def _plain(value: Any) -> Value:
    """Without numpy's numbers and arrays, which JSON cannot hold."""
    value = value.tolist() if hasattr(value, "tolist") else value
    return tuple(value) if isinstance(value, list) else value


def _in_english(value: Value) -> object:
    if isinstance(value, tuple):
        *first, last = [str(item) for item in value] or [""]
        return f"{', '.join(first)} and {last}" if first else last
    return str(value) if isinstance(value, Phrase) else value


def _stored(value: Value) -> object:
    if isinstance(value, tuple):
        return [_stored(item) for item in value]
    return value.to_json() if isinstance(value, Phrase) else value


def _restored(stored: Any) -> Any:
    if isinstance(stored, list):
        return [_restored(item) for item in stored]
    return Phrase.from_json(stored) if isinstance(stored, dict) else stored
