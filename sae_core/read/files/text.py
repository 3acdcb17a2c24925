"""Text files: their encoding, their separator, and their rows."""

import codecs
import csv
import io
import re
from collections import Counter
from collections.abc import Iterator
from itertools import islice
from typing import BinaryIO

from sae_core.ground.file import File, file_name
from sae_core.ground.messages import offer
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
END = "\x01\x02"  # a row added to a stretch of text, which comes back whole only if every quote was closed
_LONGEST_CELL = 1 << 26  # a column of outlines as text is far past the csv module's own limit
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
                f"{quoted(name)} is not {quoted(encoding)} text. Choose its encoding" + offer("encoding") + ".",
                Question("encoding", name, ENCODINGS),
            ) from None
        encoding = _legacy_encoding(content, name, notices)
        text = content.decode(encoding)
    return _checked(text, name), encoding or "utf-8"


def _checked(text: str, name: str) -> str:
    if "\0" in text:
        raise InputError(
            f"{quoted(name)} is not a text file, nor of another type that can be read. Save it as CSV or xlsx."
        )
    return text.lstrip("\ufeff").rstrip("\x1a")


def _legacy_encoding(content: bytes, name: str, notices: Notices) -> str:
    """Windows-1252 where the text reads as Western European; otherwise the user must say."""
    text = content.decode("cp1252", errors="replace")
    first = re.search(r"[^\x00-\x7f]", text)
    start = max(first.start() - 50, 0) if first else 0
    words = re.findall(r"[A-Za-z]*[^\x00-\x7f][^\x00-\x40]*", text[start : start + 200_000])
    odd = re.compile(r"[^\x00-\x7f]{4}|[A-Za-z][‚ƒ„…†‡ˆ‰‹•˜™›¡¢£¤¥¦§¨©«¬¯±³¶¸¹¼½¾¿×÷][a-z]|Ã[\x80-\xbf]|[a-z][ŠŒŽŸ]")
    if "\ufffd" not in text and not any(odd.search(word) for word in words):
        notices.info(
            "encoding",
            f"{quoted(name)} is not UTF-8 and was read as Windows-1252. If {listing(dict.fromkeys(words), 2)} "
            "looks wrong, choose its encoding.",
        )
        return "cp1252"
    from charset_normalizer import from_bytes

    likely = [guess.encoding for guess in from_bytes(content[start : start + 200_000])][:3]
    raise InputError(
        f"{quoted(name)} is neither UTF-8 nor Western European text. Choose its encoding"
        + offer("encoding")
        + f"{(f', perhaps {listing(likely)}' if likely else '')}, or save it as UTF-8.",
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


def utf8_chunks(stream: BinaryIO, sizes: Iterator[int], file: File, notices: Notices) -> Iterator[bytes]:
    """The stream as UTF-8. Its encoding is settled by ``decode``, from the first chunk that is not plain ASCII."""
    name, decoder = file_name(file), None
    while chunk := stream.read(size := next(sizes)):
        ended = len(chunk) < size
        if decoder is None and file.encoding is None and chunk.isascii() and b"\0" not in chunk:
            yield chunk.rstrip(b"\x1a")
            continue
        chunk += stream.readline(1 << 16)  # so that no letter is cut in two before the encoding is settled
        decoder = decoder or codecs.getincrementaldecoder(decode(chunk, file, notices, ended)[1])()
        try:
            text = decoder.decode(chunk, final=ended)
        except ValueError:
            raise InputError(
                f"{quoted(name)} changes its encoding part of the way through. Choose one"
                + offer("encoding")
                + ", or save the file as UTF-8.",
                Question("encoding", name, ENCODINGS),
            ) from None
        yield _checked(text, name).encode(errors="replace")


def split_rows(text: str, separator: str) -> list[list[str]] | None:
    """Rows of fields, or None if the text ends inside quotes.

    Empty lines stay, so that a row's number is the one that a spreadsheet shows.
    """
    csv.field_size_limit(max(csv.field_size_limit(), _LONGEST_CELL))
    ending = "" if text.endswith(("\n", "\r")) or not text else "\n"
    lines = io.StringIO(f"{text}{ending}{END}", newline="")
    try:
        rows = list(csv.reader(lines, delimiter=separator, skipinitialspace=separator != "\t"))
    except csv.Error:
        return None
    return rows[:-1] if rows[-1] == [END] else None


def has_hint(text: str) -> bool:
    """Whether the first line is Excel's sep=; and so no part of the table."""
    return bool(_HINT.match(text))
