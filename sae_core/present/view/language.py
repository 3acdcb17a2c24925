"""Saying things in a reader's language. Each language but English is one gettext file in ``catalogues``."""

import re
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from functools import cache, cached_property
from gettext import c2py
from pathlib import Path
from typing import TYPE_CHECKING

from sae_core.ground.phrases import Phrase, Value

if TYPE_CHECKING:  # `sae --help` lists the languages, and must not wait for Babel
    from babel import Locale

CATALOGUES = Path(__file__).parents[1] / "catalogues"
_ENGLISH_LOCALE = "en_GB"  # which puts no comma before "and"
_SPAN, _LABELLED, _PER = Phrase("{low} to {high}"), Phrase("{label}: {text}"), Phrase("per {many:,}")
_IN_TURN = Phrase("{first}; {next}")
POINTS = Phrase("percentage points").template


def languages() -> dict[str, str]:
    """Each one's code and its own name, which is the comment on its catalogue's first line."""
    found = {"en": "English"}
    for path in sorted(CATALOGUES.glob("*.po")):
        with path.open(encoding="utf-8") as lines:
            found[path.stem] = lines.readline().strip("# \n")
    return found


def _pattern(cldr: str) -> str:
    """The layout of a percentage or a sum of money, with {} for the digits."""
    return re.sub(r"[#0,.]+", "{}", cldr.partition(";")[0])


@dataclass(frozen=True)
class _Number:
    """Lets a template's own format, such as ``{count:,}``, come out with a language's signs."""

    value: float
    language: "Language"

    def __format__(self, spec: str) -> str:
        return self.language.number(self.value, spec)


@dataclass(frozen=True)
class Language:
    """Call it as ``Phrase`` is called, or with one. A template must be a literal, so that the catalogues can list it.

    >>> say = language("es")
    >>> say.number(-1234.5, ",.1f"), say.number(0.25, ".0%"), say.listed(["Lima", "Piura", "Tacna"])
    ('−1.234,5', '25\\xa0%', 'Lima, Piura y Tacna')
    """

    code: str

    def __reduce__(self) -> tuple[Callable[[str], "Language"], tuple[str]]:
        return language, (self.code,)

    @cached_property
    def locale(self) -> "Locale":
        from babel import Locale

        return Locale.parse(_ENGLISH_LOCALE if self.code == "en" else self.code)

    @property
    def tag(self) -> str:
        """With its likeliest country, as Office wants it."""
        from babel.core import get_global

        likeliest = get_global("likely_subtags").get(self.code, self.code).split("_")
        return f"{likeliest[0]}-{likeliest[-1]}" if len(likeliest) > 1 else self.code

    @cached_property
    def _catalogue(self) -> tuple[dict[str, tuple[str, ...]], Callable[[int], int]]:
        """Each template's forms, and which of them a count takes."""
        if self.code == "en":
            return {}, lambda count: 0
        from babel.messages.pofile import read_po

        with (CATALOGUES / f"{self.code}.po").open("rb") as file:
            catalogue = read_po(file)
        forms = {}
        for message in catalogue:
            ids, texts = (
                (part,) if isinstance(part, str) else tuple(part or ()) for part in (message.id, message.string)
            )
            if ids[0] and all(texts):
                forms[ids[0]] = texts
        return forms, c2py(catalogue.plural_expr)

    @cached_property
    def _signs(self) -> dict[int, str]:
        signs = self.locale.number_symbols["latn"]
        # Many fonts lack the narrow space.
        return str.maketrans({",": signs["group"].replace("\u202f", "\xa0"), ".": signs["decimal"], "-": "−"})

    @cached_property
    def _layouts(self) -> dict[str, str]:
        percent, money = self.locale.percent_formats[None].pattern, self.locale.currency_formats["standard"].pattern
        return {"%": _pattern(percent), "¤": _pattern(money)}

    def number(self, value: float, spec: str = ",") -> str:
        digits = format(value, spec).translate(self._signs)
        return self.with_units(digits[:-1], "%") if spec.endswith("%") else digits

    def percent(self, share: float) -> str:
        return self.with_units(self.number(100 * share, "g"), "%")

    def span(self, low: str, high: str) -> str:
        return self(_SPAN.template, low=low, high=high)

    def labelled(self, label: str, text: str) -> str:
        return self(_LABELLED.template, label=label, text=text)

    def units(self, units: str) -> str:
        """The user's own stay as they are.

        >>> language("es").units("per 100,000"), language("es").units("per head")
        ('por cada 100.000', 'per head')
        """
        if per := re.fullmatch(r"per (\d+(,\d{3})*)", units):
            return self(_PER.template, many=int(per[1].replace(",", "")))
        return self(POINTS) if units == POINTS else units

    def with_units(self, digits: str, units: str) -> str:
        if units == "%":
            return self._layouts["%"].format(digits)
        if units in ("$", "€", "£", "¥"):
            return self._layouts["¤"].format(digits).replace("¤", units)
        return f"{digits} {self.units(units)}" if units else digits

    def listed(self, items: Iterable[str]) -> str:
        from babel.lists import format_list

        return format_list(list(items), locale=self.locale)

    def in_turn(self, items: Iterable[str]) -> str:
        """A list of things that may hold commas."""
        return self(_IN_TURN.template, first="", next="").join(items)

    def _written(self, value: Value) -> object:
        if isinstance(value, Phrase):
            return self(value)
        if isinstance(value, list | tuple):
            return self.listed(self(item) if isinstance(item, Phrase) else item for item in value)
        return _Number(value, self)  # type: ignore[arg-type]

    def __call__(self, words: str | Phrase, plural: str = "", /, **values: Value) -> str:
        """A sentence that an older release stored, and that no catalogue lists now, stays in English."""
        if isinstance(words, Phrase):
            return self(words.template, words.plural, **words.values)
        known, form_of = self._catalogue
        count = int(values["count"]) if plural else 1  # type: ignore[arg-type]
        if forms := known.get(words):
            template = forms[min(form_of(count), len(forms) - 1)] if plural else forms[0]
        else:
            template = words if count == 1 else plural
        if not values:
            return template
        return template.format_map({name: v if isinstance(v, str) else self._written(v) for name, v in values.items()})


@cache
def language(code: str) -> Language:
    return Language(code)


ENGLISH = language("en")
