"""Zips, opened within limits. Members are only ever read into memory, never unpacked by their own names."""

import io
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager

from sae_core.ground import limits
from sae_core.ground.notices import InputError, quoted


@contextmanager
def damaged(name: str, kind: str) -> Iterator[None]:
    """Turn whatever a third-party parser raises on a bad file into the product's error."""
    try:
        yield
    except (InputError, KeyboardInterrupt, SystemExit):
        raise
    except BaseException as error:  # parsers written in Rust raise a bare BaseException
        raise InputError(
            f"{quoted(name)} cannot be read as {kind}: it is damaged, cut short or of another type "
            f"({quoted(error)}). Save or download it again."
        ) from None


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
        raise InputError(f"{quoted(name)} is damaged or uses unusual compression. Zip it again as an ordinary zip.")
    if any(member.flag_bits & 1 for member in members):
        raise InputError(f"{quoted(name)} is damaged or has a password. Zip it again without one.")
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
