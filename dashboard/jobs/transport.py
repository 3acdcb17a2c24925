"""How work goes to a worker process, and its outcome comes back.

Much is remembered by a file's or a map's identity: what was parsed, simplified and sent to the browser. So a file
comes back as the very object that went, and equal shapes are one object.
"""

import io
import pickle
import struct
from collections.abc import Callable, Hashable
from hashlib import sha256
from typing import IO, Any
from weakref import WeakValueDictionary

import numpy as np

from sae_core.ground.file import File
from sae_core.ground.geometry.shapes import Shapes
from sae_core.ground.record import Record

_LENGTH = struct.Struct("<Q")
_SHAPES: WeakValueDictionary[bytes, Shapes] = WeakValueDictionary()


def send(stream: IO[bytes], message: tuple[Any, ...]) -> None:
    content = pickle.dumps(message, pickle.HIGHEST_PROTOCOL)
    stream.write(_LENGTH.pack(len(content)))
    stream.write(content)
    stream.flush()


def receive(stream: IO[bytes]) -> tuple[Any, ...]:
    def exactly(size: int) -> bytes:
        if len(content := stream.read(size)) < size:
            raise EOFError
        return content

    return pickle.loads(exactly(*_LENGTH.unpack(exactly(_LENGTH.size))))


def _shapes_from(digest: bytes, outlines: np.ndarray, crs: Any) -> Shapes:
    import shapely

    return _SHAPES.get(digest) or _SHAPES.setdefault(digest, Shapes(shapely.from_wkb(outlines), crs))


def share(shapes: Shapes) -> tuple[bytes, np.ndarray]:
    """From now on, equal shapes that arrive are these. Returns their digest, and their outlines as they travel."""
    import shapely

    outlines = shapely.to_wkb(shapes.geometry)
    digest = sha256(b"".join(outline or b"-" for outline in outlines) + str(shapes.crs).encode()).digest()
    _SHAPES.setdefault(digest, shapes)
    return digest, outlines


class _Packer(pickle.Pickler):
    def __init__(self, stream: IO[bytes], token_of: Callable[[File], Hashable | None], remembering: bool) -> None:
        super().__init__(stream, pickle.HIGHEST_PROTOCOL)
        self._token_of, self._remembering = token_of, remembering

    def persistent_id(self, value: Any) -> Hashable | None:
        return self._token_of(value) if isinstance(value, File) else None

    def reducer_override(self, value: Any) -> Any:
        if isinstance(value, Record) and value.sampler:
            return value.portable().__reduce_ex__(pickle.HIGHEST_PROTOCOL)
        if isinstance(value, Record) and self._remembering:
            # Copies, since packing one of its periods works out more about the record itself.
            state = {name: dict(held) if name == "_derived" else held for name, held in vars(value).items()}
            return object.__new__, (type(value),), state
        if isinstance(value, Shapes):
            digest, outlines = share(value)
            return _shapes_from, (digest, outlines, value.crs)
        return NotImplemented


class _Unpacker(pickle.Unpickler):
    def __init__(self, content: bytes, files: dict[int, File]) -> None:
        super().__init__(io.BytesIO(content))
        self._files = files

    def persistent_load(self, token: int) -> File:
        return self._files[token]


def packed(value: Any, token_of: Callable[[File], int | None], remembering: bool = False) -> bytes:
    """A file that has a token is left out. With ``remembering``, a record takes along what was worked out from it."""
    try:
        _Packer(stream := io.BytesIO(), token_of, remembering).dump(value)
    except Exception:
        if not remembering:
            raise
        return packed(value, token_of)  # it can all be worked out again
    return stream.getvalue()


def unpacked(content: bytes, files: dict[int, File]) -> Any:
    return _Unpacker(content, files).load()
