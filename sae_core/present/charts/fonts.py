"""Installed fonts for the letters that matplotlib's own font lacks."""

from contextlib import suppress

from matplotlib.font_manager import findfont, findSystemFonts, fontManager
from matplotlib.ft2font import FT2Font

from sae_core.ground.notices import quoted

USUAL = "DejaVu Sans"


def _covered(path: str, letters: set[str]) -> set[str]:
    try:
        face = FT2Font(path)
    except (OSError, RuntimeError):  # removed since matplotlib listed it
        return set()
    return {letter for letter in letters if face.get_char_index(ord(letter))}


def _installed() -> list[tuple[str, str]]:
    """Each upright font's family and file, those without serifs first."""
    # matplotlib keeps its list on disk, and would miss a font that was installed since.
    for path in set(findSystemFonts()) - {font.fname for font in fontManager.ttflist}:
        with suppress(OSError, RuntimeError):
            fontManager.addfont(path)
    # Its last resort has a box for every letter.
    fonts = [font for font in fontManager.ttflist if font.style == "normal" and "Last Resort" not in font.name]
    return sorted(((font.name, font.fname) for font in fonts), key=lambda font: ("Sans" not in font[0], font))


def families_for(text: str) -> tuple[list[str], str | None]:
    """The families to try in turn, and a warning if some letter is in none."""
    families, lacking = [USUAL], set(filter(str.isprintable, text))
    lacking -= _covered(findfont(USUAL), lacking)
    for family, path in _installed() if lacking else []:
        if found := _covered(path, lacking):
            families.append(family)
            lacking -= found
        if not lacking:
            break
    warning = (
        f"No installed font has {quoted(''.join(sorted(lacking)))}, so printed maps and charts show boxes instead. "
        "Install a font that has them, such as one of the Noto family."
    )
    return families, warning if lacking else None
