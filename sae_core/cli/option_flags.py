"""A flag for each option of a specification, so that the two cannot drift apart."""

import argparse
import re
from collections.abc import Iterable
from dataclasses import fields
from typing import Any

from sae_core.ground.spec.options import Options
from sae_core.ground.spec.places import Places
from sae_core.methods.table import methods_of
from sae_core.present.words.recipe import flag


def _names(text: str) -> list[str]:
    return [name.replace("\\,", ",") for name in re.split(r"(?<!\\),", text)]


def _form(name: str, kind: type[Options]) -> dict[str, Any]:
    rules = kind.field(name).metadata
    forms: dict[str, dict[str, Any]] = {
        "column": {"metavar": "COL"},
        "text": {"metavar": "TEXT"},
        "columns": {"metavar": "A,B", "type": _names, "action": "extend"},
        "texts": {"metavar": "TEXT", "action": "append"},
        "pairs": {"metavar": rules.get("pair"), "nargs": 2, "action": "append"},
        "choice": {"choices": list(rules.get("choices", ())), "type": str.lower},
        "method": {"choices": list(methods_of(kind)), "type": str.lower},
        "number": {"metavar": "X|COL"} if rules.get("or_column") else {"metavar": "X", "type": float},
        "integer": {"metavar": "N", "type": int},
        "flag": {"action": "store_true", "default": None},
    }
    return forms[rules["kind"]]


def add_unlisted(parser: argparse.ArgumentParser, kinds: Iterable[type[Options]]) -> None:
    """The flags of them all, left out of the help. Their choices differ, so each is left to check its own."""
    owners = {option.name: kind for kind in kinds for option in fields(kind)}
    for name, kind in owners.items():
        form = {key: value for key, value in _form(name, kind).items() if key != "choices"}
        parser.add_argument(flag(name), help=argparse.SUPPRESS, **form)


def add_options(group: Any, kind: type[Options], all_optional: bool = False) -> None:
    for option in sorted(fields(kind), key=lambda option: option.metadata["kind"] != "column"):
        if option.name not in getattr(kind, "offered", [option.name]):
            continue
        rules, default = option.metadata, option.default
        text = rules["help"] + (f" (default: {default})" if default not in (None, (), False, "") else "")
        required = option.name in getattr(kind, "required", ()) and option.name not in getattr(kind, "replaceable", ())
        required &= option.name != "id" or not issubclass(kind, Places)  # points take their ids from the boundaries
        required &= not all_optional
        group.add_argument(
            flag(option.name), help=text.replace("%", "%%"), required=required, **_form(option.name, kind)
        )


def given(options: argparse.Namespace, kind: type[Options]) -> dict[str, Any]:
    return {f.name: value for f in fields(kind) if (value := getattr(options, f.name, None)) is not None}
