"""Naming a file, and replacing one whole or not at all."""

import os
import re
import shutil
import unicodedata
import uuid
from pathlib import Path

UNFINISHED = ".part"
_MOST_BYTES = 200  # file systems allow 255, and a letter may take four


def slug(text: str, most: int, keep: str = "") -> str:
    """At most so many characters for a file's name. Vowel signs and accents are part of a word, as are any in ``keep``.

    >>> slug("दिल्ली / Côte-d'Or", 40)
    'दिल्ली-Côte-d-Or'
    """
    letters = (
        letter if unicodedata.category(letter)[0] in "LMN" or letter in "_" + keep else " "
        for letter in unicodedata.normalize("NFC", text)
    )
    words = re.sub(" +", "-", "".join(letters)).strip("-" + keep)
    return words[:most].encode()[:_MOST_BYTES].decode(errors="ignore")


def replace_file(target: Path, content: bytes, *, mode: int = 0o666, durable: bool = False) -> None:
    """An old file keeps its permissions. If ``durable``, the file is whole even after the power fails."""
    unfinished = target.parent / f".{uuid.uuid4().hex}{UNFINISHED}"
    unfinished.touch(mode)
    try:
        if target.exists():
            shutil.copymode(target, unfinished)
        unfinished.write_bytes(content)
        if durable:
            with open(unfinished, "r+b") as stream:
                os.fsync(stream.fileno())
        os.replace(unfinished, target)
    finally:
        unfinished.unlink(missing_ok=True)
