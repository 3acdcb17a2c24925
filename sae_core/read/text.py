"""Text files: their encoding, their separator, and their rows."""

import codecs
import csv
import io
import re
from collections import Counter
from itertools import islice

from sae_core.ground import limits
from sae_core.ground.file import File, file_name
from sae_core.ground.notices import InputError, Notices, Question, listing, quoted

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
ENCODINGS = ("utf-8", "cp1252", "cp1250", "cp1251", "cp1253", "cp1257", "cp850", "mac_roman", "gb18030", "cp932")
SEPARATORS = ("\t", ";", ",", "|")
_HINT = re.compile(r'"?sep=(.)"?[,;\t]*(\r\n|\n|\r)', re.IGNORECASE)


def _decoded(content: bytes, encoding: str, whole: bool) -> str:
    return codecs.getincrementaldecoder(encoding)().decode(content, final=whole)


def decode(content: bytes, file: File, notices: Notices, whole: bool = True) -> tuple[str, str]:
    """The text and its encoding. ``whole`` is false when ``content`` is only the start of the file."""
    name = file_name(file)
    encoding = file.encoding or next((named for mark, named in _MARKS if content.startswith(mark)), None)
    if encoding is None and content[:400].count(0) > len(content[:400]) / 3:
        encoding = "utf-16-le" if content[1:400:2].count(0) > content[:400:2].count(0) else "utf-16-be"
    try:
        b"a".decode(encoding or "utf-8", "ignore")  # refuses codecs that are not text encodings
        text = _decoded(content, encoding or "utf-8", whole)
    except (LookupError, ValueError):
        if encoding:
            raise InputError(
                f"{quoted(name)} is damaged or is not {quoted(encoding)} text. Choose its encoding (encoding).",
                Question("encoding", name, ENCODINGS),
            ) from None
        encoding = _legacy_encoding(content, name, notices)
        text = content.decode(encoding)
    text = text.lstrip("\ufeff").rstrip("\x1a")
    if "\0" in text:
        raise InputError(f"{quoted(name)} is not a text file, or is damaged. Save it again as CSV or xlsx.")
    return text, encoding or "utf-8"


def _legacy_encoding(content: bytes, name: str, notices: Notices) -> str:
    """Windows-1252 where the text reads as Western European; otherwise the user must say."""
    text = content.decode("cp1252", errors="replace")
    words = re.findall(r"[A-Za-z]*[^\x00-\x7f][^\x00-\x40]*", text[:200_000]) or re.findall(r"[^\x00-\x7f]+", text)
    odd = re.compile(r"[^\x00-\x7f]{4}|[A-Za-z][‚ƒ„…†‡ˆ‰‹•˜™›¡¢£¤¥¦§¨©«¬¯±³¶¸¹¼½¾¿×÷][a-z]|Ã[\x80-\xbf]|[a-z][ŠŒŽŸ]")
    if "\ufffd" not in text and not any(odd.search(word) for word in words):
        notices.info(
            "encoding",
            f"{quoted(name)} is not UTF-8 and was read as Windows-1252. If {listing(dict.fromkeys(words), 2)} "
            "looks wrong, choose its encoding.",
        )
        return "cp1252"
    from charset_normalizer import from_bytes

    likely = [guess.encoding for guess in from_bytes(content[:200_000])][:3]
    raise InputError(
        f"{quoted(name)} is neither UTF-8 nor Western European text, or is damaged. Choose its encoding "
        f"(encoding){f', perhaps {listing(likely)}' if likely else ''}, or save it as UTF-8.",
        Question("encoding", name, list(dict.fromkeys([*likely, *ENCODINGS]))),
    )


def find_separator(text: str, file: File) -> str:
    """The separator that splits most lines into the same number of fields."""
    if file.separator is not None:
        separator = "\t" if file.separator in ("tab", "\\t") else file.separator
        if len(separator) != 1 or separator in '"\r\n':
            raise InputError(f"separator is {quoted(file.separator)}. Give one character, or 'tab'.")
        return separator
    if hint := _HINT.match(text):
        return hint[1] if hint[1] in SEPARATORS else ","

    def agreement(separator: str) -> int:
        try:
            rows = list(islice(csv.reader(io.StringIO(text[:200_000], newline=""), delimiter=separator), 200))
        except csv.Error:
            return 0
        return max(Counter(len(row) for row in rows if len(row) > 1).values(), default=0)

    best = max(SEPARATORS, key=agreement)
    return best if agreement(best) else " " if agreement(" ") > 1 else ","


def check_size(text: str, separator: str, name: str) -> None:
    remedy = "Keep only the rows and columns that you need."
    limits.require(max(text.count("\n"), text.count("\r")), limits.ROWS, f"Rows in {quoted(name)}", remedy)
    limits.require(text.count(separator), limits.CELLS, f"Cells in {quoted(name)}", remedy)


def whole_lines(text: str) -> str:
    return text[: max(text.rfind("\n"), text.rfind("\r")) + 1]


def split_rows(text: str, separator: str, name: str) -> list[list[str]]:
    """Rows of fields. Empty lines stay, so that a row's number is the one that a spreadsheet shows."""
    reader = csv.reader(io.StringIO(text, newline=""), delimiter=separator, skipinitialspace=separator != "\t")
    try:
        rows = list(reader)
    except csv.Error:
        rows = []
    last = rows[-1][-1] if rows and rows[-1] else ""
    if not rows or (text.count('"') % 2 and re.search(r"[\r\n]", last)):
        raise InputError(
            f"{quoted(name)} has no rows, or a quotation mark that never closes. Mend it, or save the file again."
        )
    if _HINT.match(text):
        rows[0] = []
    return rows
