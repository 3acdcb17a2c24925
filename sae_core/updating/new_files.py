"""Which of a project's files give way to which, and the job that reads the new ones."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import TypeAlias

import pandas as pd

from sae_core.fits import Fits
from sae_core.ground.file import File, choices, file_name, holds_shapes, suffix
from sae_core.ground.job import Job
from sae_core.ground.messages import offer
from sae_core.ground.notices import InputError, listing, quoted
from sae_core.ground.rasters import Raster, as_raster

Source: TypeAlias = File | pd.DataFrame


@dataclass(frozen=True)
class Update:
    """``files`` pairs each old input, the very object that the fits hold, with its successor."""

    files: Sequence[tuple[Source, Source]]
    columns: Mapping[str, str] = field(default_factory=dict)  # old names, and new ones
    options: Mapping[str, object] = field(default_factory=dict)  # of the fits or their presentation

    def successor(self, old: Source) -> Source | None:
        return next((new for source, new in self.files if source is old), None)


def name_of(source: Source, role: str) -> str:
    return file_name(source) if isinstance(source, File) else role


def inputs_of(fits: Fits, names: Sequence[str]) -> list[tuple[str, Source]]:
    """Each once, with its role."""
    found: dict[int, tuple[str, Source]] = {}
    for job in (fits.entry(name).job for name in names):
        for role in job.inputs:
            for source in job.sources(role):
                found.setdefault(id(source), (role, source))
    return list(found.values())


def _called(old: str, inputs: list[tuple[str, Source]]) -> list[tuple[str, Source]]:
    """By the file's name, or by its role. Fits that were added one by one each hold a copy of the same file."""
    found = [pair for pair in inputs if name_of(pair[1], pair[0]) == file_name(File(old))]
    found = found or [pair for pair in inputs if pair[0] == old.replace("-", "_")]
    if not found:
        known = dict.fromkeys(name_of(source, role) for role, source in inputs)
        raise InputError(f"The project has no file {quoted(old)} to replace. Its files are {listing(known, 20)}.")
    files = [source for _, source in found if isinstance(source, File)]
    if len({file.content or str(file.path) for file in files}) > 1:
        roles = list(dict.fromkeys(role for role, _ in found))
        remedy = f"Name the one to replace by its role: {listing(roles)}." if len(roles) > 1 else ""
        raise InputError(
            f"{quoted(old)} stands for several different files of the project. "
            + (remedy or "Give the file's own name, or update one fit at a time" + offer("fit") + ".")
        )
    return found


def role_of(fits: Fits, names: Sequence[str], old: str) -> str:
    return _called(old, inputs_of(fits, names))[0][0]


def update_for(
    fits: Fits,
    names: Sequence[str],
    files: Mapping[str, str | Path | Source],
    columns: Mapping[str, str],
    options: Mapping[str, object],
) -> Update:
    if not files:
        raise InputError("New names and options go with a new file. Give it too" + offer("replace") + ".")
    inputs, pairs = inputs_of(fits, names), list[tuple[Source, Source]]()
    for old, given in files.items():
        new = File(given) if isinstance(given, str | Path) else given
        pairs += [(source, new) for _, source in _called(str(old), inputs)]
    return Update(pairs, columns, options)


def _read_alike(new: Source, old: Source) -> Source:
    """The old file's sheet, separator and so on hold for a new file of its format."""
    if isinstance(old, Raster):
        return as_raster(new, old.column)
    if isinstance(new, File) and isinstance(old, File) and suffix(new) == suffix(old) and choices(old):
        return replace(new, **choices(old) | choices(new))
    return new


def with_new_files(job: Job, update: Update) -> Job:
    def successor(role: str, old: Source) -> Source:
        new = update.successor(old)
        was_both = role == "boundaries" and old is job.inputs.get("data")
        if new is None or (was_both and isinstance(new, File) and not holds_shapes(new)):
            return old
        return _read_alike(new, old)

    inputs = {role: [successor(role, old) for old in job.sources(role)] for role in job.inputs}
    return Job.of(job.spec, **inputs)
