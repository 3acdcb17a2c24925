"""The columns that a specification names, and the same specification once some of them have new names."""

import re
from collections.abc import Callable, Collection
from dataclasses import fields, replace

from sae_core.ground.spec.common import Spec

Rename = Callable[[str], str]

_CONDITIONS = ("where", "missing")  # written COLUMN=VALUE


def _in_text(text: str, rename: Rename) -> str:
    """It may be a column, its logarithm, or an id of several columns."""
    if (whole := rename(text)) != text:
        return whole
    if logged := re.fullmatch(r"log\((.+)\)", text):
        return f"log({rename(logged[1])})"
    return ",".join(map(rename, text.split(","))) if "," in text else text


def _in_condition(text: str, rename: Rename) -> str:
    column, equals, value = text.partition("=")
    return rename(column) + equals + value if equals else text


def _renamed_options(spec: Spec, rename: Rename, options: Collection[str]) -> dict[str, object]:
    changed: dict[str, object] = {}
    for name in options:
        value, rules = getattr(spec, name), spec.field(name).metadata
        if isinstance(value, str) and (rules["kind"] == "column" or rules.get("or_column") or name == "limits_df"):
            changed[name] = _in_text(value, rename)
        elif rules["kind"] == "columns" or name == "classes":
            changed[name] = tuple(_in_text(text, rename) for text in value)
        elif name in _CONDITIONS:
            changed[name] = tuple(_in_condition(text, rename) for text in value)
        elif name == "covariate_variance":
            changed[name] = tuple((rename(first), rename(second)) for first, second in value)
    return changed


def every_option(spec: Spec) -> list[str]:
    return [item.name for item in fields(spec) if getattr(spec, item.name)]


def named_columns(spec: Spec, options: Collection[str]) -> list[str]:
    """All that these options may mean as a column."""
    seen: list[str] = []

    def noted(text: str) -> str:
        seen.append(text)
        return text

    _renamed_options(spec, noted, options)
    return list(dict.fromkeys(seen))


def with_columns_renamed(spec: Spec, rename: Rename, options: Collection[str]) -> Spec:
    return replace(spec, **_renamed_options(spec, rename, options))  # type: ignore[arg-type]
