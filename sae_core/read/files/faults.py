"""Why a file could not be read. It is called damaged only on evidence."""

import errno
import gzip
import json
import lzma
import re
import struct
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from xml.etree.ElementTree import ParseError

from sae_core.ground.notices import InputError, quoted


class Damage(ValueError):
    """A file contradicts its own format."""


_BROKEN = (
    Damage,
    EOFError,
    ParseError,
    gzip.BadGzipFile,
    json.JSONDecodeError,
    lzma.LZMAError,
    struct.error,
    zipfile.BadZipFile,
    zlib.error,
)
# Other parsers have one class of error for everything, so only their words tell.
_SAYS_BROKEN = re.compile(
    r"(?i)corrupt|malformed|truncated|magic bytes|checksum|\bcrc|deserialize thrift|unexpected (end|eof)"
    r"|invalid data stream|buffer is smaller|buffer size must|not a database|no item named|allow_pickle"
    r"|do not belong together|unable to read from file|cannot detect file format"
)
_SAYS_UNSUPPORTED = re.compile(
    r"(?i)not (yet )?(supported|implemented)|unsupported|supports importing|too (many|large)"
)
_MACHINE = (errno.ENOSPC, errno.EACCES, errno.EROFS, errno.EMFILE, errno.EDQUOT, errno.EIO)


def _cause(error: BaseException, kind: str) -> str:
    said = quoted(str(error) or type(error).__name__)
    if isinstance(error, MemoryError):
        return "this computer ran out of memory. Keep only the rows and columns that you need."
    if isinstance(error, OSError) and error.errno in _MACHINE:
        return f"this computer reported {quoted(error.strerror)}. Check its disk and its temporary folder."
    if isinstance(error, ImportError):
        return f"a package that reads it is missing ({said}). Install SAE Atlas again."
    if isinstance(error, _BROKEN) or _SAYS_BROKEN.search(str(error)):
        return f"it is damaged, cut short or of another type ({said}). Save or download it again."
    if isinstance(error, NotImplementedError | RecursionError) or _SAYS_UNSUPPORTED.search(str(error)):
        return f"it uses something that the reader lacks ({said}). Save it in another format."
    if re.search("(?i)password|encrypted", str(error)):
        return "it has a password. Save it without one."
    return (
        f"the reader stopped with {type(error).__name__} {said}. If the file opens as {kind} in another program, the "
        "fault is in SAE Atlas: please report it, and meanwhile save the file in another format."
    )


@contextmanager
def damaged(name: str, kind: str) -> Iterator[None]:
    """Turn whatever a parser raises into the product's error, with the true cause."""
    try:
        yield
    except (InputError, KeyboardInterrupt, SystemExit, GeneratorExit):
        raise
    except BaseException as error:  # parsers written in Rust raise a bare BaseException
        raise InputError(f"{quoted(name)} cannot be read as {kind}: {_cause(error, kind)}") from error
