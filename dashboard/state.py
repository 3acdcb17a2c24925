"""What one browser session holds. Nothing here is shared between sessions but the samples' files."""

from dataclasses import dataclass, field, replace
from functools import cache
from pathlib import Path
from typing import TYPE_CHECKING, Any

import pandas as pd
import streamlit as st

from dashboard.draft import Draft
from sae_core.io.file import File
from sae_core.io.project_file import Entry
from sae_core.job import Job
from sae_core.notices import InputError
from sae_core.present.settings import Presentation
from sae_core.project import Project
from sae_core.result import Result
from sae_core.samples import FOLDER, find_sample
from sae_core.spec import SPECS

if TYPE_CHECKING:
    from dashboard.background import Task

PAGES = "pages"
_STYLE = ("palette", "breaks", "map_classes", "cv_reliable", "cv_unreliable", "fade", "basemap")


@cache
def _sample_file(path: str) -> File:
    return File(Path(path).name, content=(FOLDER / path).read_bytes())


@dataclass
class Workspace:
    project: Project = field(default_factory=Project)
    draft: Draft = field(default_factory=Draft)
    set_aside: Draft = field(default_factory=Draft)  # the user's own, while a sample's stands in its place
    view: dict[str, Any] = field(default_factory=dict)  # choices of what to look at
    task: "Task | None" = None
    problem: InputError | None = None  # from the last task
    remarks: list[str] = field(default_factory=list)  # likewise
    validation: tuple[Job, pd.DataFrame] | None = None
    destination: str | None = None
    samples: dict[str, str] = field(default_factory=dict)  # the fits that were opened as samples
    uploads: dict[str, int] = field(default_factory=dict)  # how many each uploader has taken
    shapes_sent: set[str] = field(default_factory=set)

    @property
    def current(self) -> str | None:
        results = self.project.results
        return self.project._current if self.project._current in results else next(iter(results), None)

    @property
    def stored(self) -> Result:
        assert self.current is not None
        return self.project.results[self.current]

    @property
    def result(self) -> Result:
        """The current fit, in the units that it is shown in."""
        return self.settings.scaled(self.stored)

    @property
    def own_draft(self) -> Draft:
        return self.set_aside if self.draft.sample else self.draft

    @property
    def holds_own_work(self) -> bool:
        return bool(set(self.project.names) - set(self.samples) or self.own_draft.files)

    @property
    def settings(self) -> Presentation:
        return self.project._entry(self.current or "").presentation

    def select(self, name: str) -> None:
        self.project._current = name

    def present(self, name: str, value: Any) -> None:
        entry, changes = self.project._entry(self.current or ""), {name: value}
        changes |= {"threshold": None, "units": ""} if name == "percent" else {}
        self.project._entries[self.current or ""] = replace(entry, presentation=replace(entry.presentation, **changes))

    def free_name(self, wanted: str) -> str:
        names = (wanted if count == 1 else f"{wanted} ({count})" for count in range(1, len(self.project.names) + 2))
        return next(name for name in names if name not in self.project.names)

    def keep(self, name: str, result: Result) -> str:
        """A new fit is presented like the last of the same column and file; failing that, in the current style."""
        job, entries = result._support.job, self.project._entries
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
        entries[name] = Entry(job, result, settings)
        self.select(name)
        if self.view.get("compared"):
            self.view["compared"] = [name, *self.view["compared"]]
        return name

    def remove(self, name: str) -> None:
        self.project._entries.pop(name, None)
        self.samples.pop(name, None)

    def rename(self, wanted: str) -> None:
        old = self.current
        if old is not None and wanted.strip() and wanted.strip() != old:
            new = self.free_name(wanted.strip())
            self.project._entries = {
                new if name == old else name: entry for name, entry in self.project._entries.items()
            }
            self.samples.pop(old, None)
            if "compared" in self.view:
                self.view["compared"] = [new if name == old else name for name in self.view["compared"]]
            self.select(new)

    def edit(self, name: str) -> None:
        """Put a fit's files and choices on the Data and Model pages."""
        entry = self.project._entry(name)
        spec = entry.job.spec
        model = (
            entry.result.model
            if entry.result
            else getattr(spec, "model", None) or {"fit": "mml"}.get(spec.command, spec.command)
        )
        self.set_aside = self.own_draft
        self.draft = Draft.from_job(entry.job, model)
        self.draft.sample, self.problem = self.samples.get(name), None

    def open_sample(self, key: str) -> None:
        sample = find_sample(key)
        if sample.label not in self.samples:
            files = {role: _sample_file(path) for role, path in sample.files.items()}
            self.project.add(
                sample.label, Job.of(SPECS[sample.command](**sample.options), **files).run(), **sample.presentation
            )
            self.samples[sample.label] = key
        self.select(sample.label)
        self.edit(sample.label)
        self.destination = "Maps"

    def open_project(self, file: File) -> None:
        """Its fits join the user's own, so that nothing is lost."""
        opened = Project.open(file)
        for name in list(self.samples):
            self.remove(name)
        names = {}
        for name, entry in opened._entries.items():
            names[name] = self.free_name(name)
            self.project._entries[names[name]] = entry
        if opened._current is not None:
            self.select(names[opened._current])
            self.edit(names[opened._current])
            self.destination = "Maps" if opened.results else "Export"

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
