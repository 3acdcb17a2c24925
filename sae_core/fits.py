"""Named fits with their inputs and presentation. Project, the command line and the dashboard each hold one set."""

from dataclasses import asdict, dataclass, field, replace
from pathlib import Path
from typing import Any

from sae_core.assess.parts.periods import one_period
from sae_core.ground.job import Job
from sae_core.ground.messages import Message
from sae_core.ground.notices import InputError, listing, quoted
from sae_core.ground.record import Record
from sae_core.ground.workers.parallel import Runner
from sae_core.methods.table import checked_method
from sae_core.present import exports
from sae_core.present.documents.indicators import subject_of
from sae_core.present.view.for_readers import scaled
from sae_core.present.view.percent import are_proportions, in_percent
from sae_core.present.view.settings import Presentation
from sae_core.running import run_job


@dataclass(frozen=True)
class Entry:
    """One named fit. It has no record until it has been run."""

    job: Job
    record: Record | None
    presentation: Presentation


def _attempt(job: Job, runner: Runner | None = None) -> Record | Message:
    """Whatever goes wrong with one fit is its own outcome, so that the batch goes on."""
    try:
        return run_job(job, runner or Runner(workers=1)).portable()
    except InputError as error:
        return error.words
    except Exception as error:
        return Message.of(f"The fit failed unexpectedly ({type(error).__name__}: {error}).")


@dataclass
class Fits:
    entries: dict[str, Entry] = field(default_factory=dict)
    current: str | None = None

    @property
    def records(self) -> dict[str, Record]:
        return {name: entry.record for name, entry in self.entries.items() if entry.record is not None}

    def keep(self, name: str, entry: Entry) -> None:
        """In place of any of that name. It becomes the current one."""
        self.entries[name], self.current = entry, name

    def plan(self, name: str, like: str, options: dict[str, Any]) -> None:
        old = self.entry(like).job
        job = Job(type(old.spec).from_options(asdict(old.spec) | options), old.inputs)
        checked_method(job)
        self.entries[name] = Entry(job, None, Presentation())

    def run(self, names: list[str], runner: Runner) -> dict[str, Message]:
        """Returns the message of each that failed; it keeps its old record."""
        jobs, failures = [self.entry(name).job for name in names], {}
        if len(jobs) == 1:  # the workers are then free for its replicates
            outcomes: Any = [_attempt(jobs[0], runner)]
        else:
            outcomes = runner.map("Fitting the batch", _attempt, jobs, prefer="processes")
        for name, job, outcome in zip(names, jobs, outcomes, strict=True):
            if isinstance(outcome, Message):
                failures[name] = outcome
            else:
                self.entries[name] = replace(self.entries[name], record=replace(outcome, job=job))
        return failures

    def report(self, path: str | Path, fit: str | None, layer: str, presentation: dict[str, Any]) -> None:
        kind, name = exports.format_of(path), fit or self.current or next(iter(self.entries), "")
        if self.entry(name).record is None and (failures := self.run([name], Runner())):
            raise InputError(failures[name])
        settings = Presentation.from_options(asdict(self.entries[name].presentation) | presentation)
        exports.write_whole(path, exports.render(self.records[name], kind, settings, layer, self.peers(name, settings)))

    def like(self, record: Record) -> dict[str, Record]:
        """The fits of the same column for the same areas."""

        def alike(other: Record) -> bool:
            if other.job.spec.outcome != record.job.spec.outcome or other.areas.tolist() != record.areas.tolist():
                return False
            # A long table keeps several indicators in one column; per cent and proportions are still one.
            ours, theirs = (in_percent(fit) if are_proportions(fit) else fit for fit in (record, other))
            return subject_of(ours) == subject_of(theirs)

        return {name: other for name, other in self.records.items() if alike(other)}

    def beside(self, name: str, main: str, settings: Presentation) -> Presentation:
        """How a fit is shown next to ``main``: as that is, if both are of one column and on one scale."""

        def kind(fit: Record) -> tuple[str, bool]:
            return fit.job.spec.outcome, are_proportions(fit)

        return settings if kind(self.records[name]) == kind(self.records[main]) else self.entry(name).presentation

    def peers(self, main: str, settings: Presentation) -> dict[str, Record]:
        """``main``, then the fits like it, as readers see them beside it."""
        names = dict.fromkeys([main, *self.like(self.records[main])])
        return {name: self.shown_beside(name, main, settings) for name in names}

    def shown_beside(self, name: str, main: str, settings: Presentation) -> Record:
        fit = scaled(self.records[name], self.beside(name, main, settings))
        return one_period(fit, settings.period if settings.period in fit.periods else None)

    def entry(self, name: str) -> Entry:
        if name not in self.entries:
            raise InputError(
                f"The project has no fit {quoted(name)}. Its fits are: {listing(self.entries, 20) or 'none'}."
            )
        return self.entries[name]
