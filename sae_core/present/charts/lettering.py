"""How wide text is, by the real widths of its letters. It lays out pages and slides before anything is drawn."""

import re
from functools import cache

from matplotlib.font_manager import FontProperties, findfont
from matplotlib.ft2font import FT2Font, LoadFlags

from sae_core.present.charts.fonts import USUAL
from sae_core.present.view.settings import printable

_HINTING = 1.02  # letters that are fitted to whole pixels come out a little wider
_RIGHT_TO_LEFT = re.compile("[\u0590-\u08ff]+( [\u0590-\u08ff]+)*")


@cache
def _ems(letter: str, bold: bool) -> float:
    """A letter that the usual font lacks comes from another, and is taken to be square, as Chinese ones are."""
    face = FT2Font(findfont(FontProperties(family=USUAL, weight="bold" if bold else "normal", style="normal")))
    if not face.get_char_index(ord(letter)):
        return 1.0
    return face.load_char(ord(letter), LoadFlags.NO_SCALE).horiAdvance / face.units_per_EM


def width_of(text: str, size: float, bold: bool = False) -> float:
    """In inches, for type of so many points."""
    return _HINTING * size / 72 * sum(_ems(letter, bold) for letter in text)


def wrapped(text: str, size: float, inches: float, bold: bool = False) -> list[str]:
    """Lines of at most this width. A word is broken only if it is longer than a line.

    >>> wrapped("iiii iiii ШШШШ ШШШШ", 10, 0.7)
    ['iiii iiii', 'ШШШШ', 'ШШШШ']
    """
    lines: list[str] = []
    used, space = inches, width_of(" ", size, bold)
    for word in filter(None, printable(text).split(" ")):
        if used + space + (width := width_of(word, size, bold)) <= inches:
            lines[-1], used = f"{lines[-1]} {word}", used + space + width
            continue
        lines, used = [*lines, ""], 0.0
        for letter in word:
            if used + (width := width_of(letter, size, bold)) > inches and used:
                lines, used = [*lines, ""], 0.0
            lines[-1], used = lines[-1] + letter, used + width
    return lines


def left_to_right(line: str) -> str:
    """A name in Arabic or Hebrew would otherwise turn its line round, and take the next place's figure for its own."""
    return _RIGHT_TO_LEFT.sub("\u200e\\g<0>\u200e", line)


def fitted(text: str, size: float, inches: float, bold: bool = False, most: int = 4) -> str:
    """For matplotlib: wrapped, cut to so many lines, and with dollar signs that are not read as mathematics."""
    lines = wrapped(text, size, inches, bold)
    kept = lines if len(lines) <= most else [*lines[: most - 1], lines[most - 1][:-2] + "…"]
    return "\n".join(map(left_to_right, kept)).replace("$", r"\$")
