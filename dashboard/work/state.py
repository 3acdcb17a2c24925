"""What one tab holds. Nothing here is shared between browsers but the samples."""

import threading
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import cache
from pathlib import Path
from typing import Any

import pandas as pd
import streamlit as st

from dashboard.jobs.task import Task
from dashboard.server.download_news import DownloadNews
from dashboard.work.draft import Draft
from dashboard.work.fit_names import free_name, name_for
from dashboard.work.updating import Updating
from sae_core import project_file
from sae_core.fits import Entry, Fits
from sae_core.ground.file import File, suffix
from sae_core.ground.job import Job
from sae_core.ground.notices import InputError
from sae_core.ground.record import Record
from sae_core.methods.table import method_for
from sae_core.present.view.first_look import first_look
from sae_core.present.view.for_readers import scaled
from sae_core.present.view.settings import Presentation
from sae_core.running import run_job
from sae_core.samples import FOLDER, find_sample

PAGES, WORKSPACE = "pages", "workspace"
_OPENING_SAMPLE = "georgia"
_FITTING_A_SAMPLE = threading.Lock()
_STYLE = ("palette", "breaks", "map_classes", "cv_reliable", "cv_unreliable", "fade", "basemap", "language")


@cache
def _sample_file(path: str) -> File:
    return File(Path(path).name, content=(FOLDER / path).read_bytes())


@cache
def _sample_record(key: str) -> Record:
    sample = find_sample(key)
    return run_job(Job.of(sample.spec, **{role: _sample_file(path) for role, path in sample.files.items()}))


@dataclass
class Workspace:
    fits: Fits = field(default_factory=Fits)
    draft: Draft = field(default_factory=Draft)
    set_aside: Draft = field(default_factory=Draft)  # the user's own, while a sample's stands in its place
    view: dict[str, Any] = field(default_factory=dict)  # choices of what to look at
    task: Task | None = None
    problem: InputError | None = None  # from the last task
    remarks: list[str] = field(default_factory=list)  # likewise
    validation: tuple[Job, pd.DataFrame] | None = None
    briefs: dict[str, tuple[Record, Presentation, bytes]] = field(default_factory=dict)  # the last zip of each kind
    updating: Updating | None = None  # while Files shows an update of earlier work
    destination: str | None = None
    samples: dict[str, str] = field(default_factory=dict)  # the fits that were opened as samples
    uploads: dict[str, int] = field(default_factory=dict)  # how many each uploader has taken
    shapes_sent: set[str] = field(default_factory=set)
    downloads: DownloadNews = field(default_factory=DownloadNews)

    @property
    def current(self) -> str | None:
        records = self.fits.records
        return self.fits.current if self.fits.current in records else next(iter(records), None)

    @property
    def stored(self) -> Record:
        assert self.current is not None
        return self.fits.records[self.current]

    @property
    def record(self) -> Record:
        """The current fit, in the units that it is shown in."""
        return scaled(self.stored, self.settings)

    @property
    def own_draft(self) -> Draft:
        return self.set_aside if self.draft.sample else self.draft

    @property
    def holds_own_work(self) -> bool:
        return bool(set(self.fits.entries) - set(self.samples) or self.own_draft.files)

    @property
    def settings(self) -> Presentation:
        return self.fits.entry(self.current or "").presentation

    def select(self, name: str) -> None:
        self.fits.current = name

    def present(self, name: str, value: object) -> None:
        entry = self.fits.entry(self.current or "")
        changes: dict[str, Any] = {name: value}
        changes |= {"threshold": None, "units": "", "cuts": ()} if name == "percent" else {}
        self.fits.entries[self.current or ""] = replace(entry, presentation=replace(entry.presentation, **changes))

    def free_name(self, wanted: str) -> str:
        return free_name(wanted, self.fits.entries)

    def inherited(self, job: Job) -> Presentation:
        """A new fit is presented like the last of the same column and file; failing that, in the current style."""
        settings = (
            Presentation(**{key: getattr(self.settings, key) for key in _STYLE}) if self.current else Presentation()
        )
        for entry in self.fits.entries.values():
            if entry.job.spec.outcome == job.spec.outcome and entry.job.sources("data")[0] is job.sources("data")[0]:
                settings = replace(entry.presentation, period=None, since=None)
        return settings

    def keep(self, name: str | None, record: Record) -> str:
        job, entries, settings = record.job, self.fits.entries, self.inherited(record.job)
        if not self.draft.sample:  # the samples make way for the user's own work
            for opened in list(self.samples):
                self.remove(opened)
        settings = first_look(record, settings)
        name = self.free_name(name or name_for(job, (entry.job for entry in entries.values())))
        entries[name] = Entry(job, record, settings)
        self.select(name)
        if self.view.get("compared"):
            self.view["compared"] = [name, *self.view["compared"]]
        return name

    def revise(self, name: str, record: Record) -> None:
        """The fit of this name was misread or misjudged, so the new one takes its place."""
        old = self.fits.entries.get(name)
        if old is None or name in self.samples:
            name = self.keep(None, record)
        else:
            self.fits.keep(name, Entry(record.job, record, first_look(record, old.presentation)))
        self.follow_fit(name)

    def drafts(self, job: Job) -> bool:
        """Whether the next fit is of this job's survey."""
        with suppress(InputError):
            return self.draft.sources("data") == list(job.sources("data"))
        return False

    def follow_fit(self, name: str) -> None:
        """What was settled on a fit is not asked again before the next one of its survey."""
        if self.drafts(self.fits.entry(name).job):
            files, entry = self.draft.files, self.fits.entry(name)
            self.edit(name)
            self.draft.files = self.draft.files | {
                role: held for role, held in files.items() if role not in entry.job.inputs
            }

    def remove(self, name: str) -> None:
        self.fits.entries.pop(name, None)
        self.samples.pop(name, None)

    def rename(self, wanted: str) -> None:
        old = self.current
        if old is not None and wanted.strip() and wanted.strip() != old:
            new = self.free_name(wanted.strip())
            self.fits.entries = {new if name == old else name: entry for name, entry in self.fits.entries.items()}
            self.samples.pop(old, None)
            self._follow({old: new})
            self.select(new)

    def _follow(self, renamed: dict[str, str]) -> None:
        self.fits.current = renamed.get(self.fits.current or "", self.fits.current)
        if "compared" in self.view:
            self.view["compared"] = [renamed.get(name, name) for name in self.view["compared"]]

    def set_own_fits(self, entries: dict[str, Entry], renamed: dict[str, str]) -> None:
        """As the browser's other tabs have left them. The samples stay."""
        self.samples = {name: key for name, key in self.samples.items() if name not in entries}
        entries = {name: self.fits.entries[name] for name in self.samples} | entries
        self.fits.entries.clear()  # in place, as work in the background may hold it
        self.fits.entries.update(entries)
        self._follow(renamed)

    def edit(self, name: str) -> None:
        """Put a fit's files and choices under Files and Check."""
        entry = self.fits.entry(name)
        model = entry.record.model if entry.record else method_for(entry.job).name
        self.set_aside = self.own_draft
        self.draft = Draft.from_job(entry.job, model)
        self.draft.sample, self.problem = self.samples.get(name), None

    def add_sample(self, key: str) -> str:
        """The name of its fit."""
        if key not in self.samples.values():
            sample = find_sample(key)
            with _FITTING_A_SAMPLE:  # the first visitor waits for the fit that the server began, and starts no second
                record = _sample_record(key)
            name = self.free_name(sample.label)
            self.fits.entries[name] = Entry(record.job, record, Presentation.from_options(sample.presentation))
            self.samples[name] = key
        return next(name for name, opened in self.samples.items() if opened == key)

    def open_sample(self, key: str) -> None:
        name = self.add_sample(key)
        self.select(name)
        self.edit(name)
        self.destination = "Answers"

    def begin(self) -> None:
        """Drop everything, and be as a first visitor finds it."""
        if self.task:
            self.task.cancel()
        vars(self).update(vars(Workspace(uploads=self.uploads, shapes_sent=self.shapes_sent, downloads=self.downloads)))
        self.open_sample(_OPENING_SAMPLE)
        self.destination = None

    def open_project(self, file: File) -> None:
        """Its fits join the user's own, so that nothing is lost."""
        opened = project_file.from_file(file)
        for name in list(self.samples):
            self.remove(name)
        names = {}
        for name, entry in opened.entries.items():
            names[name] = self.free_name(name)
            self.fits.entries[names[name]] = entry
        if opened.current is not None:
            self.select(names[opened.current])
            self.edit(names[opened.current])
            self.destination = "Answers" if opened.records else "Share"

    def receive(self, files: list[File]) -> None:
        """Any files, in any order. A sample's make way for them."""
        if others := [file for file in files if suffix(file) != ".saeproj"]:
            self.start_afresh()
            self.draft.add(others)
        for file in files:
            if file not in others:
                self.open_project(file)

    def start_afresh(self) -> None:
        self.draft, self.problem, self.destination = (self.own_draft, None, "Files")
        self.updating = None


def workspace() -> Workspace:
    if WORKSPACE not in st.session_state:
        space = Workspace()
        with st.spinner("Fitting the Georgia sample…"):
            space.begin()
            st.session_state[WORKSPACE] = space
    return st.session_state[WORKSPACE]
