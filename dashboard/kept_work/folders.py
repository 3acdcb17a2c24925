"""The folder in which work is kept: one private folder inside it for each browser, within limits of age and size.

Several servers may share it.
"""

import os
import re
import secrets
import shutil
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field
from hashlib import sha256
from pathlib import Path
from weakref import WeakValueDictionary

from filelock import BaseFileLock, FileLock, Timeout
from platformdirs import user_data_path

from sae_core.ground.limits import MEGABYTE
from sae_core.ground.notices import InputError
from sae_core.ground.writing import UNFINISHED, replace_file

FOLDER_VARIABLE = "SAE_ATLAS_AUTOSAVE_FOLDER"
DAYS, MEGABYTES = 30, 2048
_HOUR, _DAY = 3600, 86400
_OURS = re.compile(r"browser-[0-9a-f]{32}")
_FORGOTTEN = ".forgotten-"
_PATIENCE = 30  # seconds to wait for another server's save

Stamp = tuple[int, int, int]  # it changes whenever its file is replaced


def default_root() -> Path:
    return Path(os.environ.get(FOLDER_VARIABLE) or user_data_path("sae-atlas", appauthor=False) / "autosave")


def _files(folder: Path, pattern: str = "*") -> list[tuple[Path, os.stat_result]]:
    """Another thread, or another server, may remove any of them meanwhile."""
    found = []
    for path in folder.glob(pattern):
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

    def __post_init__(self) -> None:
        self.server = secrets.token_hex(8)
        self._one_thread = threading.RLock()
        self._writing, self._alive = self._lock("writing"), self._lock(f"server-{self.server}")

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

    def _lock(self, name: str) -> BaseFileLock:
        """The system frees it when its process ends, however that happens."""
        return FileLock(self.root / f".{name}.lock", mode=0o600, thread_local=False)

    @contextmanager
    def locked(self) -> Iterator[None]:
        """Around every change to the folder. Reading needs no lock, as files are replaced whole."""
        with self._one_thread:
            self.root.mkdir(0o700, parents=True, exist_ok=True)
            try:
                self._writing.acquire(_PATIENCE)
            except Timeout:
                raise InputError(
                    f"Another SAE Atlas has held {self.root} for {_PATIENCE} seconds. Stop it, or let it go on if it "
                    "is suspended."
                ) from None
            try:
                if not self._alive.is_locked:
                    self._alive.acquire()
                yield
            finally:
                self._writing.release()

    def is_running(self, server: str) -> bool:
        """Of another server that has written here."""
        lock = self._lock(f"server-{server}")
        try:
            lock.acquire(blocking=False)
        except Timeout:
            return True
        lock.release()
        Path(lock.lock_file).unlink(missing_ok=True)
        return False

    def sweep(self) -> None:
        """Drop the work that has gone unused for too long, and what a stopped server left behind."""
        if not self.root.is_dir():
            return
        with suppress(OSError, InputError), self.locked():
            for folder in self._folders():
                with suppress(OSError):
                    self._sweep_folder(folder)
            for path, status in _files(self.root, f"{_FORGOTTEN}browser-*"):
                if time.time() - status.st_mtime > self.days * _DAY:
                    path.unlink()
            for path in self.root.glob(".server-*.lock"):
                if (server := path.stem.removeprefix(".server-")) != self.server:
                    self.is_running(server)

    def _sweep_folder(self, folder: Path) -> None:
        now, used = time.time(), folder.stat().st_mtime
        if now - used > self.days * _DAY:
            shutil.rmtree(folder)
            return
        for path, _ in _files(folder, f"*{UNFINISHED}"):  # whoever was writing it would hold the lock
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

    def stamps(self, pattern: str) -> dict[str, Stamp]:
        return {
            path.name: (status.st_ino, status.st_mtime_ns, status.st_size)
            for path, status in _files(self.path, pattern)
        }

    def write(self, name: str, content: bytes) -> None:
        """Whole or not at all, even if the power fails."""
        with self.store.locked():  # so that two files cannot both take the last room
            replaced = sum(status.st_size for _, status in _files(self.path, name))
            if self.store.size() - replaced + len(content) > self.store.megabytes * MEGABYTE:
                raise InputError(
                    f"The kept work has reached its limit of {self.store.megabytes:,} MB. Delete fits that you no "
                    "longer need, or start sae-atlas with a larger --autosave-megabytes."
                )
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
        """It leaves a mark, so that another server does not put the work back."""
        with self.store.locked():
            if self.path.exists():
                shutil.rmtree(self.path)
            self._mark.touch(0o600)
            os.utime(self._mark, ns=(time.time_ns(),) * 2)

    @property
    def _mark(self) -> Path:
        return self.store.root / (_FORGOTTEN + self.path.name)

    def erased_at(self) -> int:
        """0 if it never was."""
        try:
            return self._mark.stat().st_mtime_ns
        except OSError:
            return 0


active: WorkStore | None = None  # `sae-atlas` sets it, unless told --no-autosave
