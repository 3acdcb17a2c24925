"""What one browser session holds. Nothing here is shared between sessions but the samples' files."""

from dataclasses import dataclass, field, replace
from functools import cache
from pathlib import Path
from typing import Any

import pandas as pd
import streamlit as st

from dashboard.draft import Draft
from dashboard.task import Task
from sae_core import project_file
from sae_core.fits import Entry, Fits
from sae_core.ground.file import File
from sae_core.ground.job import Job
from sae_core.ground.notices import InputError
from sae_core.ground.record import Record
from sae_core.methods.table import method_for
from sae_core.present.settings import Presentation
from sae_core.present.showing import scaled
from sae_core.running import run_job
from sae_core.samples import FOLDER, find_sample

PAGES = "pages"
_STYLE = ("palette", "breaks", "map_classes", "cv_reliable", "cv_unreliable", "fade", "basemap")


@cache
def _sample_file(path: str) -> File:
    return File(Path(path).name, content=(FOLDER / path).read_bytes())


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
    destination: str | None = None
    samples: dict[str, str] = field(default_factory=dict)  # the fits that were opened as samples
    uploads: dict[str, int] = field(default_factory=dict)  # how many each uploader has taken
    shapes_sent: set[str] = field(default_factory=set)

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

    def present(self, name: str, value: Any) -> None:
        entry, changes = self.fits.entry(self.current or ""), {name: value}
        changes |= {"threshold": None, "units": ""} if name == "percent" else {}
        self.fits.entries[self.current or ""] = replace(entry, presentation=replace(entry.presentation, **changes))

    def free_name(self, wanted: str) -> str:
        names = (wanted if count == 1 else f"{wanted} ({count})" for count in range(1, len(self.fits.entries) + 2))
        return next(name for name in names if name not in self.fits.entries)

    def keep(self, name: str, record: Record) -> str:
        """A new fit is presented like the last of the same column and file; failing that, in the current style."""
        job, entries = record.job, self.fits.entries
        settings = (
            Presentation(**{key: getattr(self.settings, key) for key in _STYLE}) if self.current else Presentation()
        )
        for entry in entries.values():
            if entry.job.spec.outcome == job.spec.outcome and entry.job.sources("data")[0] is job.sources("data")[0]:
                settings = replace(entry.presentation, period=None, since=None)
        if not self.draft.sample:  # the samples make way for the user's own work
            for opened in list(self.samples):
                self.remove(opened)
        name = self.free_name(name)
        entries[name] = Entry(job, record, settings)
        self.select(name)
        if self.view.get("compared"):
            self.view["compared"] = [name, *self.view["compared"]]
        return name

    def remove(self, name: str) -> None:
        self.fits.entries.pop(name, None)
        self.samples.pop(name, None)

    def rename(self, wanted: str) -> None:
        old = self.current
        if old is not None and wanted.strip() and wanted.strip() != old:
            new = self.free_name(wanted.strip())
            self.fits.entries = {new if name == old else name: entry for name, entry in self.fits.entries.items()}
            self.samples.pop(old, None)
            if "compared" in self.view:
                self.view["compared"] = [new if name == old else name for name in self.view["compared"]]
            self.select(new)

    def edit(self, name: str) -> None:
        """Put a fit's files and choices on the Data and Model pages."""
        entry = self.fits.entry(name)
        model = entry.record.model if entry.record else method_for(entry.job).name
        self.set_aside = self.own_draft
        self.draft = Draft.from_job(entry.job, model)
        self.draft.sample, self.problem = self.samples.get(name), None

    def open_sample(self, key: str) -> None:
        sample = find_sample(key)
        if sample.label not in self.samples:
            files = {role: _sample_file(path) for role, path in sample.files.items()}
            job = Job.of(sample.spec, **files)
            self.fits.keep(sample.label, Entry(job, run_job(job), Presentation.from_options(sample.presentation)))
            self.samples[sample.label] = key
        self.select(sample.label)
        self.edit(sample.label)
        self.destination = "Maps"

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
            self.destination = "Maps" if opened.records else "Export"

    def start_afresh(self) -> None:
        self.draft, self.problem, self.destination = (self.own_draft, None, "Data")


def workspace() -> Workspace:
    if "workspace" not in st.session_state:
        space = Workspace()
        with st.spinner("Fitting the Georgia sample…"):
            space.open_sample("georgia")
            space.destination = None
            st.session_state["workspace"] = space
    return st.session_state["workspace"]
