"""What statistical offices write in place of a number, or beside one."""

import re

MISSING_LABELS = frozenset(
    {"", "na", "n/a", "#n/a", "n.a.", "nan", "null", "\\n", ".", "..", "...", "…", "-", "--", "–", "—", "(x)", "**"}
)
_YES, _NO = ("true", "yes", "sí", "si", "oui", "sim", "ja"), ("false", "no", "non", "não", "nao", "nein")
ANSWERS = dict.fromkeys(_YES, 1.0) | dict.fromkeys(_NO, 0.0)

ROUND_BRACKETS = "( )"  # the flag of a small sample in a survey's report, and of a negative amount in accounts

# The American Community Survey's stand-ins for a margin: the estimate is a census count, or is only a bound.
ACS_EXACT, ACS_BOUND = ("*****", "-555555555"), ("***", "-333333333")
ACS_CODES = (-999999999.0, -888888888.0, -666666666.0, -555555555.0, -333333333.0, -222222222.0)

# Patterns are for lower-case text, and serve Python and Arrow alike.
_EUROSTAT = "b?c?d?e?f?i?m?n?p?r?s?u?v?z?"  # always in this order, which tells them from words
_BRACKETED = r"\[(?:[a-z]{1,2}|low|high|note ?[0-9]+|[a-z](?:, ?[a-z])+)\]|\((?:[a-z]|na|unreliable)\)"
_SYMBOLS = "[*†‡§¶#^~!]"
_WORDS = (
    r"n|x|f|s|d|c|u|z|np|n\.p\.?|npp|nfd|n\.f\.d\.?|nya|n\.y\.a\.?|n\.a|nr|nd|n\.d\.?|dsu|none|missing|supp|suppressed"
    r"|withheld|confidential|unreliable|unavailable|no data|(?:data )?not (?:available|applicable|published|reported)"
)
# As a category, N may be "no" or "north", and None a real answer; so these are missing among numbers only.
MISSING = "|".join(
    [
        *(re.escape(label).replace("\\-", "-").replace("\\#", "#") for label in sorted(MISSING_LABELS) if label),
        _WORDS,
        rf"(?:(?:{_BRACKETED}) ?)+",
        rf"{_SYMBOLS}*",
        r"\.{1,4}|-{3}|\. \.|\.[a-z]",
        rf": ?{_EUROSTAT}(?: ?[@|][a-z])?",
    ]
)
_MISSING = re.compile(MISSING)
# Letters that could be a multiplier (5k, 1.2m, 3 bn) are no flags.
_AFTER = rf"(?: ?(?:{_BRACKETED}))+| ?{_SYMBOLS}+| ?[aᴱᵖʳ¹²³⁴⁵⁶⁷⁸⁹]|[bcdeprsu]| (?!bn$|m$)(?=[a-z]){_EUROSTAT}"
_FLAGGED = re.compile(rf"(?P<before>{_SYMBOLS}{{1,2}} ?)?(?P<number>.*?[0-9%])(?P<after>{_AFTER})?")
_AT_LEAST = re.compile(r"(?:>=?|≥) ?(.+)|(.+?) ?(?:\+|(?:or|and) (?:more|over|above))")
_AT_MOST = re.compile(r"(?:<=?|≤|less than|under) ?(.+)|(.+?)(?:-| (?:or|and) (?:less|fewer|under|below))")


def is_missing(cell: str) -> bool:
    return bool(_MISSING.fullmatch(cell.strip().lower()))


def unflagged(cell: str) -> tuple[str, str]:
    """A cell without its quality flag, and the flag.

    >>> unflagged("17.1 bu"), unflagged("*4.2"), unflagged("9E"), unflagged("5k")
    (('17.1', 'bu'), ('4.2', '*'), ('9', 'E'), ('5k', ''))
    """
    if re.fullmatch(r"\[[0-9.,%]+\]", cell):  # from a small sample
        return cell[1:-1], "[ ]"
    if re.fullmatch(r"\([0-9]+[.,][0-9]+%?\)", cell):
        return cell[1:-1], ROUND_BRACKETS
    found = _FLAGGED.fullmatch(cell.lower()) if len(cell) < 60 else None
    if found is None:
        return cell, ""
    start, end = found.span("number")
    return cell[start:end], (cell[:start] + cell[end:]).strip()


def unbounded(cell: str) -> tuple[str, int]:
    """The number of a top- or bottom-coded cell, and the side of it on which the value lies: 1, −1, or else 0.

    >>> unbounded("250,000+"), unbounded("2,500-"), unbounded("<5"), unbounded("16-24")
    (('250,000', 1), ('2,500', -1), ('5', -1), ('16-24', 0))
    """
    for side, pattern in ((1, _AT_LEAST), (-1, _AT_MOST)):
        if len(cell) < 60 and (found := pattern.fullmatch(cell.lower())):
            return found[1] or found[2], side
    return cell, 0
