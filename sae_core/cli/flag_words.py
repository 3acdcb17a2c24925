"""Messages for the terminal, with flags in place of the library's keywords."""

from sae_core.ground.messages import Message, Remedy, Text
from sae_core.present.words.recipe import flag, shell_word


def _as_flag(remedy: Remedy) -> str:
    if remedy.value is None:
        return flag(remedy.option)
    return flag(remedy.option) + ("=" if remedy.value.startswith("-") else " ") + shell_word(remedy.value)


def with_flags(message: Text) -> str:
    return Message.of(message).worded(_as_flag)
