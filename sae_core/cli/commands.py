"""What each `sae` command does. What few of them need is imported there, so that a small fit starts quickly."""

from argparse import Namespace
from dataclasses import replace
from pathlib import Path

from sae_core.cli.file_flags import given_files
from sae_core.cli.option_flags import given
from sae_core.cli.outputs import check_targets, write_outputs, write_table
from sae_core.cli.parser import SURVEY_COMMANDS
from sae_core.cli.terminal import ProgressBar, print_out, say, tell
from sae_core.cli.verdicts import status_of
from sae_core.ground.job import Job
from sae_core.ground.notices import InputError, quoted
from sae_core.ground.spec.area import Validation
from sae_core.ground.spec.places import with_area_id
from sae_core.ground.workers.parallel import Runner
from sae_core.methods.table import checked_method
from sae_core.present import exports
from sae_core.present.exports import made_folder
from sae_core.present.view.settings import Presentation
from sae_core.present.words import recipe
from sae_core.running import run_job
from sae_core.study.direct_table import direct_table
from sae_core.study.precision.rate_scale import is_told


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
    if options.project:
        from sae_core.cli import projects

        project = projects.opened_or_new(options.project)
    checked_method(job)
    record = None if options.defer else run_job(job, runner)
    bar.clear()
    try:
        if options.project:
            projects.keep(project, job, record, settings, options)
    finally:  # a project that cannot be saved must not cost the other outputs
        if record is not None:
            write_outputs(record, settings, options)
    return status_of([record] if record else [], options.strict)


def _copy_sample(options: Namespace) -> None:
    from sae_core.samples import FOLDER, find_sample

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
    if options.command in ("run", "report", "compare"):
        from sae_core.cli import projects

        return projects.run(options, bar)
    runner = Runner(getattr(options, "workers", None), getattr(options, "scheduler", None), bar)
    if options.command == "sample":
        _copy_sample(options)
    elif options.command == "inspect":
        from sae_core.cli.inspection import show_inspection

        show_inspection(options)
    elif options.command == "covariates":
        from sae_core.study.raster_table import raster_table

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
