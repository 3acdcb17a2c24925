"""`sae run`, `sae report` and `sae compare`, and keeping a fit in a project."""

from argparse import Namespace
from dataclasses import replace
from pathlib import Path

import pandas as pd

from sae_core import project_file
from sae_core.assess.comparison import compare
from sae_core.assess.parts.subgroups import full_table
from sae_core.assess.places.grouping import regrouped
from sae_core.cli.file_flags import given_reading
from sae_core.cli.flag_words import with_flags
from sae_core.cli.option_flags import given
from sae_core.cli.outputs import check_briefs, write_places, write_summary, write_table
from sae_core.cli.terminal import ProgressBar, print_out, say, tell
from sae_core.cli.verdicts import status_of, tell_verdict
from sae_core.fits import Entry, Fits
from sae_core.ground.file import File
from sae_core.ground.job import Job
from sae_core.ground.notices import InputError, quoted
from sae_core.ground.record import Record
from sae_core.ground.references import reference_notices
from sae_core.ground.spec.commands import SPECS
from sae_core.ground.spec.regions import Regions
from sae_core.ground.workers.parallel import Runner
from sae_core.ground.writing import slug
from sae_core.present import exports
from sae_core.present.exports import made_folder
from sae_core.present.view.settings import Presentation
from sae_core.project import presented, report_indicators
from sae_core.updating.new_files import role_of, update_for
from sae_core.updating.refitting import updated


def opened_or_new(path: str) -> Fits:
    return project_file.from_file(File(path)) if Path(path).exists() else Fits()


def keep(project: Fits, job: Job, record: Record | None, settings: Presentation, options: Namespace) -> None:
    usual = f"{job.spec.outcome} {job.spec.model or (record.model if record else '')}"
    name = options.fit_name or usual.strip()
    if name in project.entries:
        say(f"note: This replaces the fit {quoted(name)} in the project.")
    if record is None:  # a fit that has run says this itself
        tell(reference_notices(job))
    project.keep(name, Entry(job, record, settings))
    exports.write_whole(options.project, project_file.to_bytes(project))


def _changed_options(options: Namespace) -> dict[str, object]:
    return {name: value for kind in (*SPECS.values(), Presentation) for name, value in given(options, kind).items()}


def _updated(project: Fits, names: list[str], options: Namespace, runner: Runner) -> tuple[Fits, str]:
    files = {
        old: File(new, **given_reading(options, role_of(project, names, old))) for old, new in options.replace or ()
    }
    update = update_for(project, names, files, dict(options.rename or ()), _changed_options(options))
    project, changes = updated(project, names, update, runner)
    lists = ("\n  ".join([f"What changed in {quoted(name)}:", *said]) for name, said in changes.items())
    return project, "\n".join(lists)


def _run_again(project: Fits, options: Namespace, bar: ProgressBar) -> int:
    one_file = options.out and Path(options.out).suffix and not Path(options.out).is_dir()
    if one_file:
        exports.format_of(options.out, exports.TABLES)
    names = options.fit or list(project.entries)
    runner, failures, changes = Runner(options.workers, options.scheduler, bar), {}, ""
    if options.replace or options.rename or _changed_options(options):
        project, changes = _updated(project, names, options, runner)
    else:
        failures = project.run(names, runner)
    bar.clear()
    records = {name: project.records[name] for name in names if name not in failures}
    for name in names:
        tell(records[name].notices, f"{quoted(name)} ") if name in records else say(
            f"{quoted(name)} error: {with_flags(failures[name])}"
        )
    if changes:
        say(changes)
    for name, record in records.items():
        tell_verdict(record, f"{quoted(name)} ")
    if options.save:
        exports.write_whole(options.save, project_file.to_bytes(project))
    elif changes:
        say("note: The updated project was not kept. To write documents from it, give it a name (--save).")
    if options.out and not one_file:
        taken: set[str] = set()
        for name, record in records.items():
            stem = slug(name, 100, keep=".-") or "fit"
            while stem.lower() in taken:
                stem += "_"
            taken.add(stem.lower())
            write_table(full_table(record), [str(made_folder(options.out) / f"{stem}.csv")])
            write_summary(record, made_folder(options.out) / f"{stem}.json")
        if changes:
            exports.write_whole(made_folder(options.out) / "changes.txt", f"{changes}\n".encode())
    elif records:
        tables = [full_table(record).assign(fit=name) for name, record in records.items()]
        write_table(pd.concat(tables, ignore_index=True), [options.out] if options.out else None)
    return 2 if failures else status_of(records.values(), options.strict)


def _write_report(project: Fits, options: Namespace) -> None:
    """`sae report`: the same outputs, from a stored fit."""
    changes = given(options, Presentation)
    if not (options.out or options.regions or options.briefs or options.versus or options.publication):
        raise InputError("Say what to write: give --out, --publication, --regions, --briefs or --versus.")
    check_briefs(options)
    name, record, settings = presented(project, options.fit, changes)
    if grouping := given(options, Regions):
        before, record = record.notices, regrouped(record, **grouping)
        tell(notice for notice in record.notices if notice not in before)
        project.entries[name] = replace(project.entries[name], job=record.job, record=record)
    for path in options.out or []:
        if options.all_indicators:
            report_indicators(project, path, name, changes)
        else:
            project.report(path, name, options.map, changes)
    write_places(record, settings, options)


def run(options: Namespace, bar: ProgressBar) -> int:
    project = project_file.from_file(File(options.project))
    if options.command == "run":
        return _run_again(project, options, bar)
    if options.command == "report":
        _write_report(project, options)
    else:
        for name, table in compare(project.records).items():
            print_out(f"{name}\n{table.to_string(na_rep='', float_format='{:.5g}'.format)}\n\n")
    return 0
