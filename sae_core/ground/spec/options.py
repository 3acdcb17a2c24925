"""How an option is declared, checked and serialised."""

import math
import numbers
from collections.abc import Mapping
from dataclasses import Field, dataclass, field, fields
from typing import Any, Self

from sae_core.ground.messages import keyword
from sae_core.ground.notices import InputError, listing, nearest, quoted

Names = tuple[str, ...]
Pairs = tuple[tuple[str, str], ...]

UNWEIGHTED = "none"  # in place of the column of survey weights, it declares that there are none


def option(kind: str, label: str, text: str, default: Any = None, **extra: Any) -> Any:
    """``label`` names its control in the dashboard, and ``text`` is its help. ``extra`` may hold:

    between: the range of a number.
    section: the fold of the dashboard's Check step that holds its control.
    after: another option, without which it has no effect.
    of: the role of the file whose columns it names, or "covariates". By default they are the areas' columns.
    own: it means something else than the other methods' option of this name.
    or_column: a number that may instead name a column, with one for each record.
    pair: what the two words of each of its pairs are.
    """
    return field(default=default, metadata={"kind": kind, "label": label, "help": text, **extra})


def column(label: str, text: str, **extra: Any) -> Any:
    return option("column", label, text, **extra)


def choice(
    label: str, text: str, choices: Mapping[str, str | tuple[str, str]], automatic: bool = False, **extra: Any
) -> Any:
    """Each choice has its words for readers: a name, or a name and a sentence. The first is the default."""
    worded = {value: (words, "") if isinstance(words, str) else words for value, words in choices.items()}
    return option("choice", label, text, None if automatic else next(iter(choices)), choices=worded, **extra)


def _cleaned(name: str, value: Any, rules: Mapping[str, Any]) -> Any:
    """``value`` in the one form that a specification stores."""
    kind = rules["kind"]
    if kind in ("columns", "texts"):
        if isinstance(value, str):
            value = value.split(",") if kind == "columns" else [value]
        return tuple(dict.fromkeys(str(item).strip() for item in value if str(item).strip()))
    if kind == "pairs":
        return tuple((str(old).strip(), str(new).strip()) for old, new in dict(value).items())
    if kind in ("column", "text"):
        return str(value)
    if kind == "method":  # the table of methods, a floor above, checks the name
        return str(value).lower()
    if kind == "flag":
        return bool(value)
    if kind == "choice":
        if str(value).lower() not in rules["choices"]:
            raise InputError(keyword(name) + f" is {quoted(value)}. Use one of {listing(rules['choices'], 20)}.")
        return str(value).lower()
    if rules.get("or_column") and isinstance(value, str):
        try:
            value = float(value)
        except ValueError:
            return value
    whole = kind == "integer"
    if not isinstance(value, numbers.Real) or not math.isfinite(value) or (whole and value % 1):
        raise InputError(keyword(name) + f" is {quoted(value)}. Give a {'whole' if whole else 'finite'} number.")
    low, high = rules.get("between", (-math.inf, math.inf))
    if not (low <= value <= high if whole else low < value < high):
        span = f"above {low:,}" if high == math.inf else f"between {low:,} and {high:,}"
        raise InputError(keyword(name) + f" is {value}. Give a number {span}.")
    return math.floor(value) if whole else float(value)


@dataclass(frozen=True)
class Options:
    """Checks and serialises the fields of its subclasses."""

    def __post_init__(self) -> None:
        for item in fields(self):
            if (value := getattr(self, item.name)) is not item.default:
                object.__setattr__(self, item.name, self.cleaned(item.name, value))

    @classmethod
    def cleaned(cls, name: str, value: object) -> Any:
        item = cls.field(name)
        try:
            return item.default if value is None else _cleaned(name, value, item.metadata)
        except InputError:
            raise
        except (TypeError, ValueError, OverflowError):
            raise InputError(keyword(name) + f" cannot be {quoted(value)}: {item.metadata['help']}.") from None

    @classmethod
    def from_options(cls, options: Mapping[str, Any]) -> Self:
        for name in sorted(options.keys() - {item.name for item in fields(cls)}):
            cls.check_name(name)
        return cls(**options)

    @classmethod
    def check_name(cls, name: str) -> None:
        if all(item.name != name for item in fields(cls)):
            close = nearest(name, [item.name for item in fields(cls)], cutoff=0)
            raise InputError(f"There is no option {quoted(name)}. Did you mean {listing(close)}?")

    @classmethod
    def within(cls, others: "Options") -> Self:
        """These options as ``others`` has them, and by default where it has not."""
        return cls(**{item.name: getattr(others, item.name, None) for item in fields(cls)})

    @classmethod
    def field(cls, name: str) -> Field[Any]:
        return cls.__dataclass_fields__[name]

    def options(self) -> dict[str, Any]:
        """The fields that differ from their defaults."""
        return {f.name: getattr(self, f.name) for f in fields(self) if getattr(self, f.name) != f.default}
