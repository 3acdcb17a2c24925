"""A project: named fits with their inputs and presentation, kept in one file."""

from dataclasses import asdict, replace
from pathlib import Path
from typing import Any

from sae_core.io import exports, project_file
from sae_core.io.file import File
from sae_core.io.project_file import Entry
from sae_core.job import Job
from sae_core.notices import InputError, listing, quoted
from sae_core.parallel import Progress, Runner
from sae_core.present.percent import are_proportions
from sae_core.present.settings import Presentation
from sae_core.result import Result


def _attempt(job: Job, runner: Runner | None = None) -> Result | str:
    """Whatever goes wrong with one fit is its own outcome, so that the batch goes on."""
    try:
        return project_file.portable(job.run(runner or Runner(workers=1)))
    except InputError as error:
        return str(error)
    except Exception as error:
        return f"The fit failed unexpectedly ({type(error).__name__}: {error})."


class Project:
    def __init__(self) -> None:
        self._entries: dict[str, Entry] = {}
        self._current: str | None = None

    @classmethod
    def open(cls, path: str | Path | File) -> "Project":
        """With its stored results; nothing is fitted again."""
        project = cls()
        project._entries, project._current = project_file.from_file(path if isinstance(path, File) else File(path))
        return project

    def save(self, path: str | Path) -> None:
        exports.write_whole(path, project_file.to_bytes(self._entries, self._current))

    @property
    def names(self) -> list[str]:
        """Of all fits, those not yet run included."""
        return list(self._entries)

    @property
    def results(self) -> dict[str, Result]:
        return {name: entry.result for name, entry in self._entries.items() if entry.result is not None}

    def add(self, name: str, result: Result, **presentation: Any) -> None:
        """Keep a fit, in place of any of that name."""
        if result._support.part:
            raise InputError(
                "A project keeps a whole space-time fit, not one period or change. Add the fit itself, "
                "and choose what it shows with period and since."
            )
        self._entries[name] = Entry(result._support.job, result, Presentation.from_options(presentation))
        self._current = name

    def plan(self, name: str, like: str, **options: Any) -> None:
        """List a fit for ``run``: the inputs and options of the fit ``like``, with these options changed."""
        job = self._entry(like).job
        spec = type(job.spec).from_options(asdict(job.spec) | options)
        self._entries[name] = Entry(Job(spec, job.inputs), None, Presentation())

    def run(
        self,
        names: list[str] | None = None,
        *,
        workers: int | None = None,
        scheduler: str | None = None,
        progress: Progress | None = None,
    ) -> dict[str, str]:
        """Fit all, or those named, as a batch. Returns the message of each that failed; it keeps its old result."""
        names = self.names if names is None else names
        jobs, failures = [self._entry(name).job for name in names], {}
        runner = Runner(workers, scheduler, progress)
        if len(jobs) == 1:  # the workers are then free for its replicates
            outcomes: Any = [_attempt(jobs[0], runner)]
        else:
            outcomes = runner.map("Fitting the batch", _attempt, jobs, prefer="processes")
        for name, job, outcome in zip(names, jobs, outcomes, strict=True):
            if isinstance(outcome, str):
                failures[name] = outcome
            else:
                result = replace(outcome, _support=replace(outcome._support, job=job))
                self._entries[name] = replace(self._entries[name], result=result)
        return failures

    def report(self, path: str | Path, fit: str | None = None, layer: str = "estimate", **presentation: Any) -> None:
        """Write one fit, by default the current one, as ``Result.save`` does, with its stored presentation."""
        kind, name = exports.format_of(path), fit or self._current or next(iter(self._entries), "")
        if self._entry(name).result is None and (failures := self.run([name])):
            raise InputError(failures[name])
        entry = self._entries[name]
        assert entry.result is not None
        settings = Presentation.from_options(asdict(entry.presentation) | presentation)
        exports.write_whole(path, exports.render(entry.result, kind, settings, layer, self._peers(name, settings)))

    def _like(self, result: Result) -> dict[str, Result]:
        """The fits of the same column for the same areas."""

        def subject(fit: Result) -> tuple[Any, ...]:
            return fit._support.job.spec.outcome, fit._support.areas.tolist()

        return {name: other for name, other in self.results.items() if subject(other) == subject(result)}

    def _beside(self, name: str, main: str, settings: Presentation) -> Presentation:
        """How a fit is shown next to ``main``: as that is, if both are of one column and on one scale."""

        def kind(fit: Result) -> tuple[str, bool]:
            return fit._support.job.spec.outcome, are_proportions(fit)

        return settings if kind(self.results[name]) == kind(self.results[main]) else self._entry(name).presentation

    def _peers(self, main: str, settings: Presentation) -> dict[str, Result]:
        """``main``, then the fits like it, as readers see them beside it."""
        names = dict.fromkeys([main, *self._like(self.results[main])])
        return {name: self._shown_beside(name, main, settings) for name in names}

    def _shown_beside(self, name: str, main: str, settings: Presentation) -> Result:
        fit = self._beside(name, main, settings).scaled(self.results[name])
        return fit.at(settings.period if settings.period in fit.periods else None)

    def _entry(self, name: str) -> Entry:
        if name not in self._entries:
            raise InputError(
                f"The project has no fit {quoted(name)}. Its fits are: {listing(self._entries, 20) or 'none'}."
            )
        return self._entries[name]
