"""One browser's work, which its tabs share, and which a thread copies to the browser's folder as it changes."""

import logging
import secrets
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial
from weakref import WeakValueDictionary

from dashboard.kept_work import saved_forms
from dashboard.kept_work.folders import WorkFolder
from dashboard.kept_work.saved_forms import CARD, PROJECT, UPLOAD, NamedFit, Note
from sae_core.ground.notices import InputError

UPLOADS, SAMPLE, PLACE = "uploads", "sample", "place"  # the notes: the user's draft, a sample's, and what is on view
_FIT = "fit-"
_LULL, _LONGEST_WAIT, _RETRY_AFTER = 0.3, 5.0, 20.0  # seconds
_log = logging.getLogger(__name__)


def new_key() -> str:
    """Keys sort by age, and no two tabs or servers make the same one."""
    return f"{_FIT}{time.time_ns():x}-{secrets.token_hex(4)}"


class Shelf:
    """Hold ``lock`` to read or change ``fits`` and ``notes``, and call ``save`` afterwards."""

    def __init__(self, folder: WorkFolder) -> None:
        self.folder, self.lock = folder, threading.RLock()
        self.fits: dict[str, NamedFit] = {}
        self.notes: dict[str, Note] = {}
        self.unreadable: list[str] = []  # names of files
        self.era = 0  # how often the work has been forgotten
        self._loaded = False
        self._saved_fits: dict[str, NamedFit] = {}
        self._saved_notes: dict[str, Note] = {}
        self._disk = threading.Lock()
        self._writer: threading.Thread | None = None
        self._wanted, self._pages_running, self._lull_from, self._retry_from = False, 0, 0.0, 0.0

    def load(self) -> None:
        with self.lock:
            if self._loaded:
                return
            reader, names = saved_forms.Reader(self.folder), self.folder.names("*")
            for key in (name.removesuffix(PROJECT) for name in names if name.endswith(PROJECT)):
                with self._reading(key + PROJECT):
                    self.fits[key] = reader.fit(key)
                if key in self.fits and key + CARD in names:
                    with self._reading(key + CARD):
                        self.fits[key] = reader.with_card(key, self.fits[key])
            for key in (UPLOADS, SAMPLE, PLACE):
                if key + CARD in names:
                    with self._reading(key + CARD):
                        self.notes[key] = reader.note(key)
            self._saved_fits, self._saved_notes, self._loaded = dict(self.fits), dict(self.notes), True

    @contextmanager
    def _reading(self, name: str) -> Iterator[None]:
        """The file stays, as a newer release may have written it."""
        try:
            yield
        except Exception as error:
            _log.warning("%s cannot be read: %s", self.folder.path / name, error)
            self.unreadable.append(name)

    @contextmanager
    def using_note(self, key: str) -> Iterator[None]:
        """A note can be sound JSON, and still make no sense to this release."""
        with self._reading(key + CARD):
            yield

    def discard_unreadable(self) -> None:
        with self.lock, self._disk:
            for name in self.unreadable:
                self.folder.remove(name)
                self._saved_notes.pop(name.removesuffix(CARD), None)
                if name.endswith(PROJECT):
                    self.folder.remove(name.removesuffix(PROJECT) + CARD)
            self.unreadable = []

    def forget(self) -> None:
        with self.lock, self._disk:
            self.folder.erase()
            self.era += 1
            self.fits, self.notes, self._saved_fits, self._saved_notes = {}, {}, {}, {}
            self.unreadable, self.folder.trouble = [], ""

    @contextmanager
    def page_running(self) -> Iterator[None]:
        """Saving waits for a lull, so that it takes no time from the page."""
        with self.lock:
            self._pages_running += 1
        try:
            yield
        finally:
            with self.lock:
                self._pages_running -= 1
                self._lull_from = time.monotonic() + _LULL

    def save(self) -> None:
        """Returns at once."""
        with self.lock:
            if not self.folder.mark_used() and (self._saved_fits or self._saved_notes):  # it went under an open tab
                self._saved_fits, self._saved_notes = {}, {}
            if (self.fits, self.notes) == (self._saved_fits, self._saved_notes):
                self.folder.trouble = ""
                if self._writer is None:
                    return
            self._wanted = True
            if self._writer is None:
                self._writer = threading.Thread(target=self._write_while_wanted, daemon=True)
                self._writer.start()

    def wait(self) -> None:
        if writer := self._writer:
            writer.join()

    def _write_while_wanted(self) -> None:
        while True:
            latest = time.monotonic() + _LONGEST_WAIT
            while (now := time.monotonic()) < latest and (self._pages_running or now < self._lull_from):
                time.sleep(0.05)
            with self.lock:
                self._wanted, era, fits, notes = False, self.era, dict(self.fits), dict(self.notes)
            self._write(era, fits, notes)
            with self.lock:
                if not self._wanted:
                    self._writer = None
                    return

    def _write(self, era: int, fits: dict[str, NamedFit], notes: dict[str, Note]) -> None:
        """A step that fails does not hold up the others."""
        gone = [key for key in list(self._saved_fits) if key not in fits]
        steps: list[Callable[[], None]] = [partial(self._remove_fit, key) for key in gone]
        steps += [partial(self._write_note, era, key, note) for key, note in notes.items()]
        # Packing a fit takes seconds on a large map, so after a failure it is not tried at every click.
        resting = not gone and time.monotonic() < self._retry_from
        steps += [] if resting else [partial(self._write_fit, era, key, fit) for key, fit in fits.items()]
        trouble = self.folder.trouble if resting else ""
        for step in steps:
            try:
                step()
            except Exception as error:
                trouble = self._explain(error)
                self._retry_from = self._retry_from if resting else time.monotonic() + _RETRY_AFTER
        with self.lock:
            self.folder.trouble = trouble if era == self.era else ""

    def _explain(self, error: Exception) -> str:
        if isinstance(error, InputError):
            return str(error)
        if isinstance(error, OSError):
            return f"{self.folder.store.root} cannot be written to: {error.strerror}."
        _log.error("Saving failed", exc_info=error)
        return f"Saving failed unexpectedly ({type(error).__name__})."

    def _remove_fit(self, key: str) -> None:
        with self._disk:
            self.folder.remove(key + PROJECT)
            self.folder.remove(key + CARD)
            self._saved_fits.pop(key, None)

    def _write_fit(self, era: int, key: str, fit: NamedFit) -> None:
        saved = self._saved_fits.get(key)
        if saved == fit:
            return
        same_results = saved and (saved.entry.job, saved.entry.record) == (fit.entry.job, fit.entry.record)
        files = {} if same_results else {key + PROJECT: saved_forms.project_of(fit)}
        files[key + CARD] = saved_forms.card_of(fit)
        with self._disk:
            if era == self.era:
                for name, content in files.items():
                    self.folder.write(name, content)
                self._saved_fits[key] = fit

    def _write_note(self, era: int, key: str, note: Note) -> None:
        """The uploads go first, so that no note names a file that is not there."""
        if self._saved_notes.get(key) == note:
            return
        uploads, page = note.uploads(), saved_forms.page_of(note)
        with self._disk:
            if era != self.era:
                return
            try:
                for name in uploads.keys() - self.folder.names(UPLOAD + "*"):
                    self.folder.write(name, uploads[name].content or b"")
                self.folder.write(key + CARD, page)
                self._saved_notes[key] = note
                self.unreadable = [name for name in self.unreadable if name != key + CARD]
            finally:
                in_use = {name for saved in list(self._saved_notes.values()) for name in saved.uploads()}
                for name in set(self.folder.names(UPLOAD + "*")) - in_use:
                    self.folder.remove(name)


_SHELVES: WeakValueDictionary[WorkFolder, Shelf] = WeakValueDictionary()
_FINDING = threading.Lock()


def shelf_in(folder: WorkFolder) -> Shelf:
    """It stays in memory while a tab, or its writer, holds it."""
    with _FINDING:
        shelf = _SHELVES.setdefault(folder, Shelf(folder))
    shelf.load()
    return shelf


def wait_for_all() -> None:
    with _FINDING:
        shelves = list(_SHELVES.values())
    for shelf in shelves:
        shelf.wait()
