"""Keeping one tab's workspace in step with its browser's shelf.

A tab hands over only what it has changed itself, so it never overwrites another's work by merely being open. Fits
pass between tabs at once. Uploads and choices stay each tab's own, and a new tab starts from the latest.
"""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import asdict, replace
from itertools import product

import streamlit as st

from dashboard.kept_work import folders
from dashboard.kept_work.browser_work import Shelf, new_key, shelf_in
from dashboard.kept_work.saved_forms import NamedFit, Note, from_text, to_text
from dashboard.kept_work.saved_notes import PLACE, SAMPLE, UPLOADS
from dashboard.parts.controls import text
from dashboard.server import request_guard
from dashboard.work.draft import Draft
from dashboard.work.fit_names import free_name
from dashboard.work.state import WORKSPACE, Workspace
from sae_core.ground.notices import counted, quoted
from sae_core.present.view.settings import Presentation

_TAB = "autosave"


def _note_of(draft: Draft) -> Note:
    """A file that a project only referred to, or summarised, has no content to keep."""
    held = {role: tuple(file for file in files if file.content != b"") for role, files in draft.files.items()}
    return Note(to_text(draft.choices()), {role: files for role, files in held.items() if files})


def _draft_of(note: Note) -> Draft:
    return Draft.restored({role: list(files) for role, files in note.files.items()}, from_text(note.text))


def _notes_of(space: Workspace) -> dict[str, Note]:
    """Samples are fitted again when they are wanted, so only their presentation is kept."""
    samples = {key: asdict(space.fits.entry(name).presentation) for name, key in space.samples.items()}
    return {
        UPLOADS: _note_of(space.own_draft),
        SAMPLE: _note_of(space.draft if space.draft.sample else Draft()),
        PLACE: Note(to_text({"current": space.current, "view": space.view, "samples": samples})),
    }


class Tab:
    def __init__(self, shelf: Shelf) -> None:
        self.shelf, self.space = shelf, Workspace()
        self._era = shelf.era
        self._fits: dict[str, NamedFit] = {}  # as they were at the last exchange
        self._notes: dict[str, Note] | None = None  # likewise; None until a page has been shown
        with shelf.lock:
            self._take_fits()
            self._restore_notes(shelf.notes)
        if not self.space.fits.entries and not self.space.own_draft.files:
            self.space.begin()

    def _restore_notes(self, notes: dict[str, Note]) -> None:
        space = self.space
        if PLACE in notes:
            with self.shelf.using_note(PLACE):
                place = from_text(notes[PLACE].text)
                for key, presentation in place["samples"].items():
                    name = space.add_sample(key)
                    shown = Presentation.from_options(presentation)
                    space.fits.entries[name] = replace(space.fits.entry(name), presentation=shown)
                space.fits.current, space.view = place["current"], dict(place["view"])
        if UPLOADS in notes:
            with self.shelf.using_note(UPLOADS):
                space.draft = space.set_aside = _draft_of(notes[UPLOADS])
        if SAMPLE in notes and notes[SAMPLE].files:
            with self.shelf.using_note(SAMPLE):
                space.draft = _draft_of(notes[SAMPLE])

    def exchange(self) -> None:
        with self.shelf.lock:
            self.shelf.refresh()
            if self._era != self.shelf.era:
                self._era, self._fits, self._notes = self.shelf.era, {}, None
                self.space.begin()
            self._give_fits()
            self._take_fits()
            self._give_notes()
            self.shelf.save()

    @contextmanager
    def running(self) -> Iterator[None]:
        """Around one run of a page."""
        with self.shelf.page_running():
            self.exchange()
            try:
                yield
            finally:
                self.exchange()
                self._notes = self._notes or _notes_of(self.space)

    def _keyed_fits(self) -> dict[str, NamedFit]:
        """A renamed fit is known by its job, and one that has been worked out again by its name."""
        own = {name: entry for name, entry in self.space.fits.entries.items() if name not in self.space.samples}
        keys: dict[str, str] = {}
        for same_name, same_job in ((True, True), (False, True), (True, False)):
            for (name, entry), (key, fit) in product(own.items(), self._fits.items()):
                if (name == fit.name, entry.job is fit.entry.job) == (same_name, same_job) and key not in keys.values():
                    keys.setdefault(name, key)
        return {keys.get(name) or new_key(): NamedFit(name, entry) for name, entry in own.items()}

    def _give_fits(self) -> None:
        shared, mine = self.shelf.fits, self._keyed_fits()
        for key in self._fits.keys() - mine.keys():
            shared.pop(key, None)
        for key, fit in mine.items():
            before = self._fits.get(key)
            if fit != before:
                theirs = shared.get(key, fit)
                name = theirs.name if before and fit.name == before.name else fit.name
                entry = theirs.entry if before and fit.entry == before.entry else fit.entry
                taken = {other.name for at, other in shared.items() if at != key}
                shared[key] = NamedFit(free_name(name, taken), entry)
        self._fits = mine

    def _take_fits(self) -> None:
        shared, names = self.shelf.fits, set[str]()
        for key, fit in shared.items():  # two servers on one folder may have given one name twice
            shared[key] = replace(fit, name=free_name(fit.name, names))
            names.add(shared[key].name)
        if shared != self._fits:
            renamed = {fit.name: shared[key].name for key, fit in self._fits.items() if key in shared}
            self.space.set_own_fits({fit.name: fit.entry for fit in shared.values()}, renamed)
            self._fits = dict(shared)

    def _give_notes(self) -> None:
        """Nothing is kept of a visit that only looks at the opening page."""
        if self._notes is None:
            return
        notes = _notes_of(self.space)
        if notes != self._notes:
            given = {key: note for key, note in notes.items() if key != UPLOADS or note != self._notes[key]}
            self.shelf.notes, self._notes = self.shelf.notes | given, notes

    def take_set_aside(self, key: str) -> None:
        """Go on with the files and choices that another server saved."""
        note = self.shelf.take_set_aside(key, _note_of(self.space.own_draft))
        self.space.draft = self.space.set_aside = _draft_of(note)


def _welcome(tab: Tab) -> None:
    space = tab.space
    if space.fits.current and space.fits.current not in space.fits.entries and not tab.shelf.unreadable:
        lost = text(quoted(space.fits.current))
        st.toast(f"The fit {lost} had not been saved when SAE Atlas stopped. Please fit it again.", duration="infinite")
    fits, files = len(space.fits.entries) - len(space.samples), sum(map(len, space.own_draft.files.values()))
    if found := [counted(count, noun) for count, noun in ((fits, "fit"), (files, "file")) if count]:
        st.toast(f"Your work is back: {' and '.join(found)}.", icon=":material/history:")


def this_tab() -> Tab | None:
    """None if work is not kept. The first call of a session brings the browser's work back."""
    if _TAB not in st.session_state:
        store, token, tab = folders.active, request_guard.token_in(st.context.cookies), None
        if store and token:
            with st.spinner("Opening your work…"):
                tab = Tab(shelf_in(store.folder(token)))
            st.session_state[WORKSPACE] = tab.space
        st.session_state[_TAB] = tab
        if tab:
            _welcome(tab)
    return st.session_state[_TAB]
