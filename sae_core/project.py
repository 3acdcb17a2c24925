"""A project: named fits with their inputs and presentation, kept in one file."""

from collections.abc import Mapping
from dataclasses import asdict
from pathlib import Path
from typing import Any

from sae_core import project_file
from sae_core.fits import Entry, Fits
from sae_core.ground.file import File
from sae_core.ground.notices import InputError
from sae_core.ground.record import Record
from sae_core.ground.workers.parallel import Progress, Runner
from sae_core.present import exports
from sae_core.present.view.settings import Presentation
from sae_core.result import Result, record_of
from sae_core.updating.new_files import Source, update_for
from sae_core.updating.refitting import updated


class Project:
    def __init__(self) -> None:
        self._fits = Fits()
        self._results: dict[str, Result] = {}
        self.changes: dict[str, list[str]] = {}  # what the last update did to each fit

    @classmethod
    def open(cls, path: str | Path | File) -> "Project":
        """With its stored results; nothing is fitted again."""
        project = cls()
        project._fits = project_file.from_file(path if isinstance(path, File) else File(path))
        return project

    def save(self, path: str | Path) -> None:
        exports.write_whole(path, project_file.to_bytes(self._fits))

    @property
    def names(self) -> list[str]:
        """Of all fits, those not yet run included."""
        return list(self._fits.entries)

    @property
    def results(self) -> dict[str, Result]:
        self._results = {
            name: known if (known := self._results.get(name)) and record_of(known) is record else Result(record)
            for name, record in self._fits.records.items()
        }
        return dict(self._results)

    def add(self, name: str, result: Result, **presentation: Any) -> None:
        """Keep a fit, in place of any of that name."""
        record = record_of(result)
        if record.group:
            raise InputError("A project keeps a whole fit, not one group or contrast. Add the fit itself.")
        if record.part:
            raise InputError(
                "A project keeps a whole space-time fit, not one period or change. Add the fit itself, "
                "and choose what it shows with period and since."
            )
        self._fits.keep(name, Entry(record.job, record, Presentation.from_options(presentation)))
        self._results[name] = result

    def plan(self, name: str, like: str, **options: Any) -> None:
        """List a fit for ``run``: the inputs and options of the fit ``like``, with these options changed."""
        self._fits.plan(name, like, options)

    def run(
        self,
        names: list[str] | None = None,
        *,
        replace: Mapping[str, str | Path | Source] | None = None,
        rename: Mapping[str, str] | None = None,
        workers: int | None = None,
        scheduler: str | None = None,
        progress: Progress | None = None,
        **options: object,
    ) -> dict[str, str]:
        """Fit all, or those named, as a batch. Returns the message of each that failed; it keeps its old result.

        ``replace`` gives new files for old ones, and ``rename`` their columns' new names. Any ``options`` of a fit or
        its presentation take the place of the old ones. ``changes`` then lists what changed. An update
        that fails is an InputError, and changes no fit.
        """
        names, runner = self.names if names is None else names, Runner(workers, scheduler, progress)
        if replace or rename or options:
            update = update_for(self._fits, names, replace or {}, rename or {}, options)
            self._fits, self.changes = updated(self._fits, names, update, runner)
            return {}
        return {name: str(cause) for name, cause in self._fits.run(names, runner).items()}

    def report(
        self,
        path: str | Path,
        fit: str | None = None,
        layer: str = "estimate",
        *,
        all_indicators: bool = False,
        **presentation: Any,
    ) -> None:
        """Write one fit, by default the current one, as ``Result.save`` does, with its stored presentation.

        With ``all_indicators`` the report or deck also holds the latest fit of every other indicator.
        """
        if all_indicators:
            report_indicators(self._fits, path, fit, presentation)
        else:
            self._fits.report(path, fit, layer, presentation)


def presented(fits: Fits, fit: str | None, presentation: dict[str, Any]) -> tuple[str, Record, Presentation]:
    """A fit's name, its record and its stored presentation with these changes. It is run first if it is waiting."""
    name = fit or fits.current or next(iter(fits.entries), "")
    if fits.entry(name).record is None and (failures := fits.run([name], Runner())):
        raise InputError(failures[name])
    return name, fits.records[name], Presentation.from_options(asdict(fits.entries[name].presentation) | presentation)


def report_indicators(fits: Fits, path: str | Path, fit: str | None, presentation: dict[str, Any]) -> None:
    kind, (name, record, settings) = exports.format_of(path, exports.DOCUMENTS), presented(fits, fit, presentation)
    stored = {other: (made, fits.entries[other].presentation) for other, made in fits.records.items()}
    exports.write_whole(path, exports.render_indicators(stored | {name: (record, settings)}, name, kind))
