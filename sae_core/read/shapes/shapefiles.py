"""A shapefile's parts, made whole before GDAL sees them."""

import codecs
import re
import struct
from contextlib import suppress
from typing import Any

from sae_core.ground import limits
from sae_core.ground.file import File, file_name
from sae_core.ground.notices import InputError, Notices, counted, quoted
from sae_core.read.files import text
from sae_core.read.files.faults import Damage

START = b"\x00\x00\x27\x0a"
BYTE_FOR_BYTE = "ISO-8859-1"  # GDAL knows few of Python's encodings by name, so it hands the bytes over as they are
_NO_CODE_PAGE = (0, 0x57)


def _records(shapes: bytes, file: File) -> list[bytes]:
    """The entries of the .shx, from the .shp: it may be missing or stale, and the walk proves the file whole."""
    entries, offset = list[bytes](), 100
    end = 2 * struct.unpack_from(">I", shapes, 24)[0]
    while offset < end and len(entries) <= limits.AREAS and shapes.startswith(START):
        words = struct.unpack_from(">I", shapes, offset + 4)[0]
        entries.append(struct.pack(">II", offset // 2, words))
        offset += 8 + 2 * words
    limits.require(len(entries), limits.AREAS, f"Shapes in {quoted(file_name(file))}", "Use a part of the map.")
    if not shapes.startswith(START) or offset > len(shapes):
        raise Damage("the .shp part is incomplete")
    return entries


def _indexed(shapes: bytes, index: bytes, count: int) -> list[bytes] | None:
    """The .shx's own entries, if each leads to a whole record. A shape that was edited moves to the .shp's end."""
    if not shapes.startswith(START) or len(index) != 100 + 8 * count or count > limits.AREAS:
        return None
    entries = [index[at : at + 8] for at in range(100, len(index), 8)]
    for entry in entries:
        offset, words = struct.unpack(">II", entry)
        if (
            offset < 50
            or 2 * (offset + 4 + words) > len(shapes)
            or shapes[2 * offset + 4 : 2 * offset + 8] != entry[4:]
        ):
            return None
    return entries


def mended(file: File, parts: dict[str, bytes], notices: Notices) -> dict[str, bytes]:
    """With a fresh .shx, and without the records that the .dbf marks as deleted."""
    if ".dbf" not in parts:
        raise InputError(f"{quoted(file_name(file))} has no .dbf part, which holds the area ids. Add it.")
    shapes, table = parts[".shp"], parts[".dbf"]
    count, start, length = struct.unpack_from("<IHH", table, 4)
    entries = _indexed(shapes, parts.get(".shx", b""), count) or _records(shapes, file)
    if count != len(entries) or start + count * length > len(table):
        raise Damage("the .dbf part does not fit the .shp part")
    kept = [at for at, flag in enumerate(table[start : start + count * length : length or 1]) if flag != ord("*")]
    if len(kept) < count:
        deleted = counted(count - len(kept), "record")
        notices.info("deleted-records", f"Left out of {quoted(file_name(file))}: {deleted} that it marks as deleted.")
        rows = b"".join(table[start + at * length : start + (at + 1) * length] for at in kept)
        table = table[:4] + struct.pack("<I", len(kept)) + table[8:start] + rows
    index = shapes[:24] + struct.pack(">I", 50 + 4 * len(kept)) + shapes[28:100] + b"".join(entries[at] for at in kept)
    return parts | {".shx": index, ".dbf": table}


def _declared(cpg: bytes) -> str | None:
    name = re.sub(r"(?i)^(ansi|oem) ?", "", cpg.decode("ascii", "ignore").strip())
    name = re.sub(r"^8859-?", "iso8859-", name)
    with suppress(LookupError, ValueError):
        b"a".decode(name := f"cp{name}" if name.isdigit() else name, "ignore")
        return codecs.lookup(name).name
    return None


def encoding_of(file: File, parts: dict[str, bytes], notices: Notices) -> str | None:
    """None leaves it to GDAL, which knows the code pages that a .dbf can name."""
    table = parts[".dbf"]
    declared, start = _declared(parts.get(".cpg", b"")), struct.unpack_from("<H", table, 8)[0]
    if file.encoding is None and (declared not in (None, "utf-8") or not (declared or table[29] in _NO_CODE_PAGE)):
        return declared
    names = [table[at : at + 11].partition(b"\0")[0] for at in range(32, start - 31, 32)]
    content = b" ".join([*names, table[start:].replace(b"\0", b" ")])
    # A name or a cell may be cut in the middle of a letter, which must not count against UTF-8.
    lenient = content.decode("utf-8", "replace")
    letters, faults = len(re.findall(r"[^\x00-\x7f\ufffd]", lenient)), lenient.count("\ufffd")
    if (
        (file.encoding or "utf-8").lower() in ("utf-8", "utf8")
        and (letters >= max(faults, 1) or not re.search("\ufffd[^ ]| \ufffd", lenient))
        and (letters or declared or not faults)
    ):
        return "utf-8"
    return text.decode(content, file, notices)[1]


def recoded(frame: Any, encoding: str) -> Any:
    """A frame that was read byte for byte, in its true encoding."""

    def true_text(cell: Any) -> Any:
        return cell.encode("latin-1").decode(encoding, "ignore") if isinstance(cell, str) else cell

    for column in frame.columns:
        if frame[column].dtype == "str" and not "".join(frame[column].dropna().tolist()).isascii():
            frame[column] = frame[column].map(true_text)
    return frame.rename(columns=true_text)
