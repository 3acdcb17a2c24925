"""Zips and compressed files, opened within limits. Nothing is ever unpacked under its own name."""

import bz2
import gzip
import io
import lzma
import zipfile
from collections.abc import Callable
from typing import BinaryIO

from sae_core.ground import limits
from sae_core.ground.notices import InputError, quoted
from sae_core.read.files.faults import damaged

_STREAMS: dict[bytes, Callable[[BinaryIO], io.BufferedIOBase]] = {
    b"\x1f\x8b": gzip.open,
    b"BZh": bz2.open,
    b"\xfd7zXZ": lzma.open,
}
_STEP = 16 * limits.MEGABYTE


def is_compressed(start: bytes) -> bool:
    return start.startswith((b"\x1f\x8b", b"\xfd7zXZ")) or (start.startswith(b"BZh") and start[4:10] == b"1AY&SY")


def decompressed(content: bytes, name: str) -> bytes:
    """From gzip, bzip2 or xz. None of them declares its size reliably, so it is measured before anything is kept."""
    unpack, size = next(opener for start, opener in _STREAMS.items() if content.startswith(start)), 0
    with damaged(name, "a compressed file"):
        with unpack(io.BytesIO(content)) as stream:
            first = stream.read(_STEP)
            while step := stream.read(_STEP):
                size += len(step)
                remedy = "Keep only the parts that you need."
                limits.require_bytes(
                    size + _STEP, limits.UNPACKED_BYTES, f"The unpacked size of {quoted(name)}", remedy
                )
        if not size:
            return first
        with unpack(io.BytesIO(content)) as stream:
            return stream.read(size + _STEP)


def open_zip(content: bytes, name: str, kind: str = "a zip") -> zipfile.ZipFile:
    remedy = "Keep only the parts that you need."
    # Counted before the directory is parsed, since a million entries would take their time.
    entries = content.count(b"PK\x01\x02")
    if entries > 50 * limits.ZIP_MEMBERS:
        limits.require(entries, limits.ZIP_MEMBERS, f"Files inside {quoted(name)}", remedy)
    with damaged(name, kind):
        archive = zipfile.ZipFile(io.BytesIO(content))
    members = archive.infolist()
    limits.require(len(members), limits.ZIP_MEMBERS, f"Files inside {quoted(name)}", remedy)
    unpacked = sum(member.file_size for member in members)
    limits.require_bytes(unpacked, limits.UNPACKED_BYTES, f"The unpacked size of {quoted(name)}", remedy)
    if any(member.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED) for member in members):
        raise InputError(
            f"{quoted(name)} uses a kind of compression that cannot be read. Zip it again as an ordinary zip."
        )
    if any(member.flag_bits & 1 for member in members):
        raise InputError(f"{quoted(name)} has a password. Zip it again without one.")
    return archive


def read_member(archive: zipfile.ZipFile, member: str) -> bytes:
    """Asking for the declared size stops a member that lies about it from filling memory."""
    with archive.open(member) as stream:
        return stream.read(archive.getinfo(member).file_size + 1)


def real_members(archive: zipfile.ZipFile) -> list[str]:
    """Names of the files, without folders and the litter that macOS adds."""
    return [
        name
        for name in archive.namelist()
        if not name.endswith("/") and "__MACOSX" not in name and not name.rsplit("/", 1)[-1].startswith(".")
    ]
