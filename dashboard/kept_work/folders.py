"""The folder in which work is kept: one private folder inside it for each browser, within limits of age and size."""

import os
import re
import shutil
import threading
import time
from contextlib import suppress
from dataclasses import dataclass, field
from hashlib import sha256
from pathlib import Path
from weakref import WeakValueDictionary

from platformdirs import user_data_path

from sae_core.ground.limits import MEGABYTE
from sae_core.ground.notices import InputError
from sae_core.ground.writing import UNFINISHED, replace_file

FOLDER_VARIABLE = "SAE_ATLAS_AUTOSAVE_FOLDER"
DAYS, MEGABYTES = 30, 2048
_HOUR, _DAY = 3600, 86400
_OURS = re.compile(r"browser-[0-9a-f]{32}")


def default_root() -> Path:
    return Path(os.environ.get(FOLDER_VARIABLE) or user_data_path("sae-atlas", appauthor=False) / "autosave")


def _files(folder: Path) -> list[tuple[Path, os.stat_result]]:
    """Another thread, or another server, may remove any of them meanwhile."""
    found = []
    for path in folder.glob("*"):
        with suppress(OSError):
            found.append((path, path.stat()))
    return found


@dataclass(eq=False)
class WorkStore:
    root: Path
    days: int = DAYS
    megabytes: int = MEGABYTES
    _open: "WeakValueDictionary[str, WorkFolder]" = field(default_factory=WeakValueDictionary)
    _opening: threading.Lock = field(default_factory=threading.Lock)
    writing: threading.Lock = field(default_factory=threading.Lock)  # so that two files cannot both take the last room

    def folder(self, token: str) -> "WorkFolder":
        """Named by a hash, so that a listing of the folders gives away no token."""
        name = f"browser-{sha256(token.encode()).hexdigest()[:32]}"
        with self._opening:
            return self._open.setdefault(name, WorkFolder(self, self.root / name))

    def _folders(self) -> list[Path]:
        """Whatever else lies in the root is not ours to count or to delete."""
        return [path for path in self.root.glob("browser-*") if _OURS.fullmatch(path.name)]

    def size(self) -> int:
        return sum(status.st_size for folder in self._folders() for _, status in _files(folder))

    def sweep(self) -> None:
        """Drop the work that has gone unused for too long, and what a stopped server left half-written."""
        now = time.time()
        for folder in self._folders():
            with suppress(OSError):
                used = folder.stat().st_mtime
                if now - used > self.days * _DAY:
                    shutil.rmtree(folder)
                    continue
                for path, status in _files(folder):
                    if path.suffix == UNFINISHED and now - status.st_mtime > _HOUR:
                        path.unlink()
                        os.utime(folder, (used, used))

    def sweep_hourly(self) -> None:
        while True:
            time.sleep(_HOUR)
            self.sweep()


@dataclass(eq=False)
class WorkFolder:
    """One browser's files, and why the latest could not be written."""

    store: WorkStore
    path: Path
    trouble: str = ""

    def names(self, pattern: str) -> list[str]:
        return sorted(path.name for path in self.path.glob(pattern))

    def read(self, name: str) -> bytes:
        return (self.path / name).read_bytes()

    def write(self, name: str, content: bytes) -> None:
        """Whole or not at all, even if the power fails."""
        with self.store.writing:
            replaced = sum(status.st_size for path, status in _files(self.path) if path.name == name)
            if self.store.size() - replaced + len(content) > self.store.megabytes * MEGABYTE:
                raise InputError(
                    f"The kept work has reached its limit of {self.store.megabytes:,} MB. Delete fits that you no "
                    "longer need, or start sae-atlas with a larger --autosave-megabytes."
                )
            self.store.root.mkdir(0o700, parents=True, exist_ok=True)
            self.path.mkdir(0o700, exist_ok=True)
            replace_file(self.path / name, content, mode=0o600, durable=True)

    def remove(self, name: str) -> None:
        (self.path / name).unlink(missing_ok=True)

    def mark_used(self) -> bool:
        """Start its days afresh. False if it is not there."""
        try:
            os.utime(self.path)
        except OSError:
            return self.path.is_dir()
        return True

    def erase(self) -> None:
        if self.path.exists():
            shutil.rmtree(self.path)


active: WorkStore | None = None  # `sae-atlas` sets it, unless told --no-autosave
