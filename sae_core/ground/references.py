"""A census too large for a project to hold. The project refers to the file, and knows it again by its content."""

import hashlib
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from sae_core.ground import limits
from sae_core.ground.file import File, file_name, file_size, parsed_once
from sae_core.ground.findings import Finding
from sae_core.ground.job import Job
from sae_core.ground.notices import InputError, note, quoted

HELD_UP_TO = 50 * limits.MEGABYTE


@dataclass(frozen=True, eq=False)
class Absent(File):
    """A file that a project refers to, and that was not found. It has no content, and is never looked for on disk."""

    reference: dict[str, Any] = field(default_factory=dict, kw_only=True)


def is_large(source: Any) -> bool:
    if isinstance(source, File):
        return isinstance(source, Absent) or file_size(source) > HELD_UP_TO
    return bool(source.memory_usage(index=False).sum() > HELD_UP_TO)


def _digest(file: File) -> str:
    if file.content is not None:
        return hashlib.sha256(file.content).hexdigest()
    with open(file.path, "rb") as stream:
        return hashlib.file_digest(stream, "sha256").hexdigest()


def reference_to(file: File) -> dict[str, Any]:
    if isinstance(file, Absent):
        return file.reference
    path = str(Path(file.path).resolve()) if file.content is None else None
    return {"path": path, "size": file_size(file), "sha256": parsed_once(file, "digest", _digest)}


def referred_to(name: str, reference: dict[str, Any], choices: dict[str, Any], project: File) -> File:
    """The very same file, beside the project or where it was. A project that was uploaded reaches no file on disk."""
    places = [Path(project.path).parent / file_name(File(name)), reference["path"]] if project.content is None else []
    for path in filter(None, places):
        file = File(path, **choices)
        try:
            if file_size(file) == reference["size"] and _digest(file) == reference["sha256"]:
                return file
        except (InputError, OSError):
            continue
    return Absent(name, content=b"", reference=reference, **choices)


def require_at_hand(source: Any) -> None:
    if isinstance(source, Absent):
        was = source.reference["path"]
        raise InputError(
            f"The project only refers to the census {quoted(file_name(source))}, and that file is missing or has "
            f"changed. To fit again, put it {f'back at {quoted(was)} or ' if was else ''}beside the project, and open "
            "the project anew. In the dashboard, upload it."
        )


def reference_notices(job: Job) -> list[Finding]:
    """What a project will leave out of this job's inputs."""
    notices = []
    for role in job.spec.referred_roles:
        for source in filter(is_large, job.sources(role)):
            if isinstance(source, File):
                message = (
                    f"{quoted(file_name(source))} is large, so a project refers to it and does not hold it. The "
                    "results open without it; keep the file, unchanged, to fit again."
                )
            else:
                message = f"The {role} is large, so a project holds only the columns that this fit uses."
            notices.append(note("census-not-stored", message))
    return notices
