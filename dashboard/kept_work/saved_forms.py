"""The forms that work takes in a browser's folder. docs/serving.md lists the files."""

import json
import re
from collections.abc import Mapping
from dataclasses import asdict, dataclass, field, replace
from hashlib import sha256
from typing import Any
from weakref import WeakValueDictionary

import numpy as np

from dashboard.kept_work.folders import WorkFolder
from sae_core import project_file
from sae_core.fits import Entry, Fits
from sae_core.ground.file import File, choices, file_name, parsed_once
from sae_core.ground.rasters import Raster
from sae_core.present.view.settings import Presentation

PROJECT, CARD, UPLOAD = ".saeproj", ".json", "upload-"
_CONTAINERS = {kind.__name__: kind for kind in (tuple, set, frozenset, dict)}


def _tagged(value: Any) -> Any:
    if isinstance(value, dict):
        return {"dict": [[_tagged(key), _tagged(item)] for key, item in value.items()]}
    if isinstance(value, list):
        return [_tagged(item) for item in value]
    for name, kind in _CONTAINERS.items():
        if isinstance(value, kind):
            return {name: [_tagged(item) for item in value]}
    return value.item() if isinstance(value, np.generic) else value


def to_text(value: Any) -> str:
    """JSON from which tuples, sets and keys of any type come back as they were."""
    return json.dumps(_tagged(value))


def from_text(text: str | bytes) -> Any:
    def untagged(pairs: list[tuple[str, Any]]) -> Any:
        ((name, items),) = pairs
        return _CONTAINERS[name](items)

    return json.loads(text, object_pairs_hook=untagged)


@dataclass(frozen=True)
class NamedFit:
    name: str
    entry: Entry


@dataclass(frozen=True)
class Note:
    """Choices as they stood at one moment, with the files that they are about."""

    text: str
    files: Mapping[str, tuple[File, ...]] = field(default_factory=dict)

    def uploads(self) -> dict[str, File]:
        return {_upload_name(file): file for files in self.files.values() for file in files}


def _upload_name(file: File) -> str:
    return parsed_once(file, "kept as", lambda _: UPLOAD + sha256(file.content or b"").hexdigest()[:32])


def project_of(fit: NamedFit) -> bytes:
    return project_file.to_bytes(Fits({fit.name: fit.entry}, fit.name))


def card_of(fit: NamedFit) -> bytes:
    """What changes often is kept beside the project, so that a new palette does not write the data again."""
    return to_text({"name": fit.name, "presentation": asdict(fit.entry.presentation)}).encode()


def page_of(note: Note, server: str) -> bytes:
    files = {
        role: [{"name": file_name(file), "upload": _upload_name(file), "choices": choices(file)} for file in files]
        for role, files in note.files.items()
    }
    return to_text({"choices": from_text(note.text), "files": files, "server": server}).encode()


@dataclass(frozen=True)
class Outline:
    """What a saved note says of itself, without its uploads being read."""

    server: str  # which wrote it; empty in the first release's notes
    files: Mapping[str, str]  # each upload's own name

    @classmethod
    def of(cls, content: bytes) -> "Outline":
        page = from_text(content)
        files = {stored["upload"]: str(stored["name"]) for role in page["files"].values() for stored in role}
        return cls(re.sub("[^0-9a-f]", "", page.get("server", "")), files)


def uploads_named_in(content: bytes) -> set[str]:
    """Even in a note that is damaged, or comes from a newer release."""
    return set(re.findall(UPLOAD + "[0-9a-f]+", content.decode(errors="replace")))


class Reader:
    """A file that several saves hold is one File again, so that it is in memory, and parsed, once."""

    def __init__(self, folder: WorkFolder) -> None:
        self.folder = folder
        self._files: WeakValueDictionary[tuple[str, str, str], File] = WeakValueDictionary()

    def _shared(self, file: File) -> File:
        if isinstance(file, Raster):  # it has no content, and each fit keeps its own figures
            return file
        return self._files.setdefault((file_name(file), json.dumps(choices(file)), _upload_name(file)), file)

    def fit(self, key: str) -> NamedFit:
        name = key + PROJECT
        ((title, entry),) = project_file.from_file(File(name, content=self.folder.read(name))).entries.items()
        inputs = {
            role: tuple(map(self._shared, source)) if isinstance(source, tuple) else self._shared(source)
            for role, source in entry.job.inputs.items()
        }
        job = replace(entry.job, inputs=inputs)
        return NamedFit(title, replace(entry, job=job, record=entry.record and replace(entry.record, job=job)))

    def with_card(self, key: str, fit: NamedFit) -> NamedFit:
        card = from_text(self.folder.read(key + CARD))
        presentation = Presentation.from_options(card["presentation"])
        return NamedFit(str(card["name"]), replace(fit.entry, presentation=presentation))

    def _upload(self, stored: dict[str, Any]) -> File:
        if not re.fullmatch(UPLOAD + "[0-9a-f]+", stored["upload"]):
            raise ValueError("it names a file that is no upload")
        file = File(stored["name"], content=self.folder.read(stored["upload"]), **stored["choices"])
        if _upload_name(file) != stored["upload"]:
            self.folder.remove(stored["upload"])  # or the same upload, made again, would count as saved
            raise ValueError("an upload has changed on the disk")
        return self._shared(file)

    def note(self, key: str) -> Note:
        page = from_text(self.folder.read(key + CARD))
        files = {role: tuple(map(self._upload, stored)) for role, stored in page["files"].items()}
        return Note(to_text(page["choices"]), files)
