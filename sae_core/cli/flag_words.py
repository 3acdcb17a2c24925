"""Messages for the terminal, with flags in place of the library's keywords."""

from dataclasses import fields

from sae_core.ground.file import BOUNDARY_CHOICES, TABLE_CHOICES
from sae_core.ground.remedies import Remedy, reworded
from sae_core.ground.spec.commands import SPECS
from sae_core.present.words.recipe import choice_name, flag, shell_word

_OPTIONS = {
    *TABLE_CHOICES,
    *BOUNDARY_CHOICES,
    *(choice_name("boundaries", choice) for choice in BOUNDARY_CHOICES),
    *(name for kind in SPECS.values() for name in (*kind.roles[1:], *(item.name for item in fields(kind)))),
}


def _as_flag(remedy: Remedy) -> str | None:
    if remedy.option not in _OPTIONS:
        return None
    if remedy.value is None:
        return flag(remedy.option)
    return flag(remedy.option) + ("=" if remedy.value.startswith("-") else " ") + shell_word(remedy.value)


def with_flags(message: str) -> str:
    return reworded(message, _as_flag)
