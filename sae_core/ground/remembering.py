"""Keeping what is worked out from a value that never changes."""

from collections.abc import Callable, Hashable
from typing import Any, TypeVar

Derived = TypeVar("Derived")


class Remembering:
    """What is worked out from this value alone is kept with it. A copy, changed or pickled, starts afresh."""

    def once(self, key: Hashable, make: Callable[[], Derived]) -> Derived:
        derived = self.__dict__.setdefault("_derived", {})
        if key not in derived:
            derived[key] = make()
        return derived[key]

    def __getstate__(self) -> dict[str, Any]:
        return {name: value for name, value in self.__dict__.items() if name != "_derived"}
