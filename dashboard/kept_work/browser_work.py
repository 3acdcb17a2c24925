"""One browser's work, which its tabs share, and which a thread copies to the browser's folder as it changes.

Another server may be writing to the same folder, so the disk, and not what this one remembers, says what is there.
"""

import logging
import secrets
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial
from weakref import WeakValueDictionary

from dashboard.kept_work import saved_forms, saved_notes
from dashboard.kept_work.folders import Stamp, WorkFolder
from dashboard.kept_work.saved_forms import CARD, PROJECT, NamedFit, Note
from dashboard.kept_work.saved_notes import PLACE, SAMPLE, UPLOADS
from sae_core.ground.notices import InputError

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
        self._erased_at = folder.erased_at()
        self._reader = saved_forms.Reader(folder)
        self._stamps: dict[str, Stamp] = {}  # of the fits' files, as this server last read or wrote them
        self._saved_fits: dict[str, NamedFit] = {}
        self._saved_notes: dict[str, Note] = {}
        self._disk = threading.Lock()
        self._writer: threading.Thread | None = None
        self._wanted, self._pages_running, self._lull_from, self._retry_from = False, 0, 0.0, 0.0

    def load(self) -> None:
        """For a new tab, which also gets the notes that only another server has written."""
        with self.lock:
            self.refresh()
            for key in (UPLOADS, SAMPLE, PLACE):
                if key not in self.notes and key + CARD not in self.unreadable and self.folder.names(key + CARD):
                    with self._reading(key + CARD):
                        self.notes[key] = self._saved_notes[key] = self._reader.note(key)

    def refresh(self) -> None:
        """Take in what other servers have done to the fits. It never waits for a save."""
        with self.lock:
            if not self._disk.acquire(blocking=False):
                return
            try:
                if self._forgotten_elsewhere():
                    self._clear()
                if self.folder.path.is_dir():
                    self._follow_fits()
            finally:
                self._disk.release()

    def _forgotten_elsewhere(self) -> bool:
        return self.folder.erased_at() > self._erased_at

    def _follow_fits(self) -> None:
        seen, self._stamps = self._stamps, self.folder.stamps(_FIT + "*")
        changed = {name for name in seen | self._stamps if seen.get(name) != self._stamps.get(name)}
        for key in sorted({name.partition(".")[0] for name in changed}):
            saved = self._saved_fits.get(key)
            changed_here = self.fits.get(key) != saved
            if key + PROJECT not in self._stamps:
                self._saved_fits.pop(key, None)
                if not changed_here:
                    self.fits.pop(key, None)
            elif not changed_here and (fit := self._read_fit(key, None if key + PROJECT in changed else saved)):
                self.fits[key] = self._saved_fits[key] = fit
        if changed:  # every server then settles a clash of names alike
            self.fits = dict(sorted(self.fits.items()))

    def _read_fit(self, key: str, fit: NamedFit | None) -> NamedFit | None:
        """Only its card, if ``fit`` is given."""
        with self._reading(key + PROJECT):
            fit = fit or self._reader.fit(key)
        if fit and key + CARD in self._stamps:
            with self._reading(key + CARD):
                fit = self._reader.with_card(key, fit)
        return fit

    @contextmanager
    def _reading(self, name: str) -> Iterator[None]:
        """The file stays, as a newer release may have written it."""
        try:
            yield
        except Exception as error:
            if self.folder.names(name) and name not in self.unreadable:  # another server may just have removed it
                _log.warning("%s cannot be read: %s", self.folder.path / name, error)
                self.unreadable.append(name)

    @contextmanager
    def using_note(self, key: str) -> Iterator[None]:
        """A note can be sound JSON, and still make no sense to this release."""
        with self._reading(key + CARD):
            yield

    def discard_unreadable(self) -> None:
        with self.lock, self._disk, self.folder.store.locked():
            for name in self.unreadable:
                self.folder.remove(name)
                self._saved_notes.pop(name.removesuffix(CARD), None)
                if name.endswith(PROJECT):
                    self.folder.remove(name.removesuffix(PROJECT) + CARD)
            saved_notes.remove_unnamed_uploads(self.folder)
            self.unreadable = []

    def forget(self) -> None:
        with self.lock, self._disk:
            self.folder.erase()
            self._clear()

    def _clear(self) -> None:
        self.era, self._erased_at = self.era + 1, self.folder.erased_at()
        self.fits, self.notes, self._saved_fits, self._saved_notes, self._stamps = {}, {}, {}, {}, {}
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
                self._saved_fits, self._saved_notes, self._stamps = {}, {}, {}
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
                self._wanted, era, notes = False, self.era, dict(self.notes)
                # Told apart under the lock, or a fit that has just come from another server would count as deleted.
                fits = {key: fit for key, fit in self.fits.items() if fit != self._saved_fits.get(key)}
                gone = [key for key in self._saved_fits if key not in self.fits]
            self._write(era, fits, gone, notes)
            with self.lock:
                if not self._wanted:
                    self._writer = None
                    return

    def _write(self, era: int, fits: dict[str, NamedFit], gone: list[str], notes: dict[str, Note]) -> None:
        """A step that fails does not hold up the others."""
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

    @contextmanager
    def _changing(self, era: int) -> Iterator[bool]:
        """False if the work has been forgotten since this save began."""
        with self._disk, self.folder.store.locked():
            yield era == self.era and not self._forgotten_elsewhere()

    def _remove_fit(self, key: str) -> None:
        with self._disk, self.folder.store.locked():
            self.folder.remove(key + PROJECT)
            self.folder.remove(key + CARD)
            self._saved_fits.pop(key, None)

    def _write_fit(self, era: int, key: str, fit: NamedFit) -> None:
        saved = self._saved_fits.get(key)
        same_results = saved and (saved.entry.job, saved.entry.record) == (fit.entry.job, fit.entry.record)
        files = {} if same_results else {key + PROJECT: saved_forms.project_of(fit)}
        files[key + CARD] = saved_forms.card_of(fit)
        with self._changing(era) as wanted:
            if wanted:
                for name, content in files.items():
                    self.folder.write(name, content)
                    self._stamps |= self.folder.stamps(name)
                self._saved_fits[key] = fit

    def _write_note(self, era: int, key: str, note: Note) -> None:
        if self._saved_notes.get(key) == note:
            return
        with self._changing(era) as wanted:
            if wanted:
                saved_notes.write(self.folder, key, note, self._saved_notes.get(key))
                self._saved_notes[key] = note
                self.unreadable = [name for name in self.unreadable if name != key + CARD]

    def set_aside(self) -> dict[str, list[str]]:
        return (
            {}
            if UPLOADS + CARD in self.unreadable
            else saved_notes.set_aside(self.folder, self._saved_notes.get(UPLOADS))
        )

    def take_set_aside(self, key: str, in_place_of: Note) -> Note:
        """The two change places, so that neither is lost."""
        with self.lock, self._disk, self.folder.store.locked():
            note = self._reader.note(key)
            if in_place_of.files:
                saved_notes.write(self.folder, saved_notes.key_aside(secrets.token_hex(8)), in_place_of)
            saved_notes.write(self.folder, UPLOADS, note, in_place_of)
            if key != UPLOADS:
                saved_notes.remove(self.folder, key)
            self.notes[UPLOADS] = self._saved_notes[UPLOADS] = note
            return note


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
