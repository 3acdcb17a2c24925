"""What each `sae` command does."""

from argparse import Namespace
from dataclasses import replace
from pathlib import Path

import pandas as pd

from sae_core import project_file
from sae_core.assess.comparison import compare
from sae_core.cli.file_flags import given_files
from sae_core.cli.flag_words import with_flags
from sae_core.cli.inspection import show_inspection
from sae_core.cli.option_flags import given
from sae_core.cli.outputs import check_targets, write_outputs, write_report, write_summary, write_table
from sae_core.cli.parser import SURVEY_COMMANDS
from sae_core.cli.terminal import ProgressBar, print_out, say, tell
from sae_core.cli.verdicts import status_of, tell_verdict
from sae_core.fits import Entry, Fits
from sae_core.ground.file import File
from sae_core.ground.job import Job
from sae_core.ground.notices import InputError, quoted
from sae_core.ground.references import reference_notices
from sae_core.ground.spec.area import Validation
from sae_core.ground.spec.places import with_area_id
from sae_core.ground.workers.parallel import Runner
from sae_core.ground.writing import slug
from sae_core.methods.table import checked_method
from sae_core.present import exports
from sae_core.present.exports import made_folder
from sae_core.present.view.settings import Presentation
from sae_core.present.words import recipe
from sae_core.running import run_job
from sae_core.samples import FOLDER, find_sample
from sae_core.study.direct_table import direct_table
from sae_core.study.precision.rate_scale import is_told
from sae_core.study.raster_table import raster_table
from sae_core.updating.new_files import update_for
from sae_core.updating.refitting import updated


def _job(options: Namespace) -> Job:
    kind = SURVEY_COMMANDS[options.command]
    sources = given_files(options, kind)
    return Job.of(kind.from_options(with_area_id(given(options, kind), sources.get("points"))), **sources)


def _in_its_units(job: Job, settings: Presentation) -> Job:
    """Figures that are shown with a per cent sign, and are not first multiplied by 100, are percentages already."""
    spec = job.spec
    if settings.units != "%" or settings.percent or not spec.direct or is_told(spec):
        return job
    return replace(job, spec=spec.from_options(spec.options() | {"per": 100}))


def _fit(options: Namespace, runner: Runner, bar: ProgressBar) -> int:
    check_targets(options, exports.FORMATS)
    job, settings = _job(options), Presentation.from_options(given(options, Presentation))
    job = _in_its_units(job, settings)
    if options.defer and not options.project:
        raise InputError("--defer lists the fit in a project. Give --project too.")
    project = (
        project_file.from_file(File(options.project)) if options.project and Path(options.project).exists() else Fits()
    )
    checked_method(job)
    record = None if options.defer else run_job(job, runner)
    bar.clear()
    try:
        if options.project:
            _keep(project, Entry(job, record, settings), options)
    finally:  # a project that cannot be saved must not cost the other outputs
        if record is not None:
            write_outputs(record, settings, options)
    return status_of([record] if record else [], options.strict)


def _keep(project: Fits, entry: Entry, options: Namespace) -> None:
    spec, record = entry.job.spec, entry.record
    usual = f"{spec.outcome} {spec.model or (record.model if record else '')}"
    name = options.fit_name or usual.strip()
    if name in project.entries:
        say(f"note: This replaces the fit {quoted(name)} in the project.")
    if record is None:  # a fit that has run says this itself
        tell(reference_notices(entry.job))
    project.keep(name, entry)
    exports.write_whole(options.project, project_file.to_bytes(project))


def _updated(project: Fits, names: list[str], options: Namespace, runner: Runner) -> tuple[Fits, str]:
    update = update_for(project, names, dict(options.replace or ()), dict(options.rename or ()), options.accept or ())
    project, changes = updated(project, names, update, runner)
    lists = ("\n  ".join([f"What changed in {quoted(name)}:", *said]) for name, said in changes.items())
    return project, "\n".join(lists)


def _run_project(options: Namespace, bar: ProgressBar) -> int:
    project = project_file.from_file(File(options.project))
    one_file = options.out and Path(options.out).suffix and not Path(options.out).is_dir()
    if one_file:
        exports.format_of(options.out, exports.TABLES)
    names = options.fit or list(project.entries)
    runner, failures, changes = Runner(options.workers, options.scheduler, bar), {}, ""
    if options.replace or options.rename or options.accept:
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
    if options.out and not one_file:
        taken: set[str] = set()
        for name, record in records.items():
            stem = slug(name, 100, keep=".-") or "fit"
            while stem.lower() in taken:
                stem += "_"
            taken.add(stem.lower())
            write_table(record.table, [str(made_folder(options.out) / f"{stem}.csv")])
            write_summary(record, made_folder(options.out) / f"{stem}.json")
        if changes:
            exports.write_whole(made_folder(options.out) / "changes.txt", f"{changes}\n".encode())
    elif records:
        tables = [record.table.assign(fit=name) for name, record in records.items()]
        write_table(pd.concat(tables, ignore_index=True), [options.out] if options.out else None)
    return 2 if failures else status_of(records.values(), options.strict)


def _copy_sample(options: Namespace) -> None:
    sample, folder = find_sample(options.name), made_folder(options.out)
    targets = {role: folder / Path(path).name for role, path in sample.files.items()}
    for role, target in targets.items():
        content = (FOLDER / sample.files[role]).read_bytes()
        if target.exists() and target.read_bytes() != content:
            raise InputError(f"{quoted(target)} exists already. Choose another folder (--out).")
        exports.write_whole(target, content)
    say(sample.about)
    print_out(recipe.command(Job.of(sample.spec, **targets)) + "\n")


def run(options: Namespace) -> int:
    bar = ProgressBar()
    if options.command == "run":
        return _run_project(options, bar)
    runner = Runner(getattr(options, "workers", None), getattr(options, "scheduler", None), bar)
    if options.command == "sample":
        _copy_sample(options)
    elif options.command == "inspect":
        show_inspection(options)
    elif options.command == "report":
        write_report(project_file.from_file(File(options.project)), options)
    elif options.command == "compare":
        for name, table in compare(project_file.from_file(File(options.project)).records).items():
            print_out(f"{name}\n{table.to_string(na_rep='', float_format='{:.5g}'.format)}\n\n")
    elif options.command == "covariates":
        check_targets(options, exports.TABLES)
        table = raster_table(_job(options))
        tell(table.attrs["notices"])
        write_table(table, options.out)
    elif options.command in ("direct", "validate"):
        from sae_core.assess.cross_validation import rank_models  # scipy.stats is slow to import

        check_targets(options, exports.TABLES)
        validating, job = options.command == "validate", _job(options)
        table = rank_models(job, Validation(**given(options, Validation)), runner) if validating else direct_table(job)
        bar.clear()
        tell(table.attrs["notices"])
        write_table(table, options.out)
        if validating:
            say(table.attrs["verdict"])
    else:
        return _fit(options, runner, bar)
    return 0
