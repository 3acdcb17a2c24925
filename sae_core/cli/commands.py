"""What each `sae` command does."""

import json
import re
import sys
from argparse import Namespace
from collections.abc import Iterable
from dataclasses import fields, replace
from pathlib import Path
from typing import Any

import pandas as pd

from sae_core import limits, recipe
from sae_core.cli.parser import METHODS, reading_choices
from sae_core.io import exports
from sae_core.io.file import File
from sae_core.io.project_file import Entry
from sae_core.job import Job
from sae_core.notices import InputError, Notice, quoted
from sae_core.parallel import Runner
from sae_core.present import layers
from sae_core.present.settings import Presentation
from sae_core.project import Project
from sae_core.result import Result
from sae_core.spec import SPECS, Options, Validation


def say(line: str) -> None:
    print(("\r\x1b[K" if sys.stderr.isatty() else "") + line, file=sys.stderr)


def _tell(notices: Iterable[Notice], prefix: str = "") -> None:
    for notice in notices:
        say(f"{prefix}{'warning' if notice.level == 'warning' else 'note'}: {notice.message}")


class _ProgressBar:
    """A bar on a terminal; in a log, one line for each stage that takes more than a step."""

    def __init__(self) -> None:
        self.announced: set[str] = set()

    def __call__(self, stage: str, fraction: float) -> None:
        if sys.stderr.isatty():
            bar = f" [{'#' * int(20 * fraction):<20}] {fraction:.0%}" if fraction else "..."
            print(f"\r\x1b[K{stage}{bar}", end="", file=sys.stderr, flush=True)
        elif 0 < fraction < 1 and stage not in self.announced:
            self.announced.add(stage)
            say(f"{stage}...")

    def clear(self) -> None:
        if sys.stderr.isatty():
            print("\r\x1b[K", end="", file=sys.stderr, flush=True)


def _given(options: Namespace, kind: type[Options]) -> dict[str, Any]:
    return {f.name: value for f in fields(kind) if (value := getattr(options, f.name)) is not None}


def _job(options: Namespace) -> Job:
    kind, sources = METHODS[options.command][0], {}
    for role in kind.roles:
        paths = getattr(options, role)
        chosen = {name: getattr(options, recipe.choice_name(role, name)) for name in reading_choices(role)}
        if paths is not None:
            sources[role] = [
                File("standard input", content=sys.stdin.buffer.read(limits.FILE_BYTES + 1), **chosen)
                if path == "-"
                else File(path, **chosen)
                for path in (paths if isinstance(paths, list) else [paths])
            ]
    return Job.of(kind.from_options(_given(options, kind)), **sources)


def _check_targets(options: Namespace, formats: tuple[str, ...]) -> None:
    """Before the fit, so that a slip in a name does not waste it or overwrite an input."""
    tables = [path for name in ("diagnostics", "weights") if (path := getattr(options, name, None))]
    for path in options.out or []:
        if exports.format_of(path, formats) in exports.MAPPED and not options.boundaries:
            raise InputError(f"{quoted(path)} needs the areas' shapes. Give --boundaries, or write a table.")
    for path in tables:
        exports.format_of(path, exports.TABLES)
    sources = [getattr(options, role) for role in METHODS[options.command][0].roles]
    inputs = {Path(p).resolve() for paths in sources if paths for p in (paths if isinstance(paths, list) else [paths])}
    for path in filter(
        None, [*(options.out or []), *tables, getattr(options, "summary", None), getattr(options, "project", None)]
    ):
        if Path(path).resolve() in inputs:
            raise InputError(f"{quoted(path)} is one of the inputs. Write to another name.")
        if not Path(path).resolve().parent.is_dir():
            raise InputError(f"The folder of {quoted(path)} does not exist. Make it first.")


def _print(text: str) -> None:
    sys.stdout.buffer.write(text.encode())
    sys.stdout.flush()


def _write_table(table: pd.DataFrame, paths: list[str] | None) -> None:
    if not paths:
        _print(exports.csv_text(table))
    for path in paths or []:
        exports.write_whole(path, exports.table_bytes(table, exports.format_of(path, exports.TABLES)))


def _write_summary(result: Result, path: str | Path) -> None:
    exports.write_whole(path, json.dumps(result.summary(), indent=2, ensure_ascii=False).encode() + b"\n")


def _folder(path: str) -> Path:
    try:
        Path(path).mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(f"The folder {quoted(path)} cannot be made: {error.strerror}.") from None
    return Path(path)


def _with_probabilities(result: Result, settings: Presentation) -> Result:
    table, scaled = result.table, settings.scaled(result)
    periods: list[str | None] = [*result.periods] or [None]
    threshold, count = layers.threshold_of(scaled, settings), layers.worst_count(result.at(), settings)
    table["p_above"] = scaled.probability_above(threshold).to_numpy()
    say(f"note: p_above is for the threshold {threshold:g}, and p_worst for the {count} {settings.worst}.")
    table["p_worst"] = (
        pd.concat([result.at(p).probability_worst(count, settings.worst) for p in periods], axis=1).to_numpy().ravel()
    )
    if not result._support.change:  # a CV says nothing of a change, which may well be near 0
        table["reliability"] = pd.Series(layers.reliability(table, settings)).map(dict(enumerate(layers.RELIABILITY)))
    return replace(result, _table=table)


def _fit(options: Namespace, runner: Runner, bar: _ProgressBar) -> None:
    _check_targets(options, exports.FORMATS)
    job, settings = _job(options), Presentation.from_options(_given(options, Presentation))
    if options.defer and not options.project:
        raise InputError("--defer lists the fit in a project. Give --project too.")
    project = Project.open(options.project) if options.project and Path(options.project).exists() else Project()
    result = None if options.defer else job.run(runner)
    bar.clear()
    try:
        if options.project:
            _keep(project, Entry(job, result, settings), options)
    finally:  # a project that cannot be saved must not cost the other outputs
        if result is not None:
            _write_result(result, settings, options)


def _keep(project: Project, entry: Entry, options: Namespace) -> None:
    spec, result = entry.job.spec, entry.result
    usual = f"{spec.outcome} {getattr(spec, 'model', None) or (result.model if result else '')}"
    project._current = options.fit_name or usual.strip()
    if project._current in project.names:
        say(f"note: This replaces the fit {quoted(project._current)} in the project.")
    project._entries[project._current] = entry
    project.save(options.project)


def _write_result(result: Result, settings: Presentation, options: Namespace) -> None:
    shown = result.change(*options.change) if getattr(options, "change", None) else result
    _tell(shown.notices)
    shown = _with_probabilities(shown, settings) if options.probabilities else shown
    if not options.out:
        _write_table(shown._table, None)
    for path in options.out or []:
        exports.save(shown, path, settings, options.map)
    if options.summary:
        _write_summary(result, options.summary)
    if options.diagnostics:
        _write_table(settings.shown(result).diagnostics(), [options.diagnostics])
    if options.details:
        for name, table in result.details.items():
            _write_table(table, [str(_folder(options.details) / f"{name}.csv")])
    if getattr(options, "weights", None):
        _write_table(result.weights(), [options.weights])
    for area in options.describe or []:
        say(shown.describe(area, **settings.options()))


def _run_project(options: Namespace, bar: _ProgressBar) -> int:
    project = Project.open(options.project)
    one_file = options.out and Path(options.out).suffix and not Path(options.out).is_dir()
    if one_file:
        exports.format_of(options.out, exports.TABLES)
    names = options.fit or project.names
    failures = project.run(names, workers=options.workers, scheduler=options.scheduler, progress=bar)
    bar.clear()
    results = {name: project.results[name] for name in names if name not in failures}
    for name in names:
        _tell(results[name].notices, f"{quoted(name)} ") if name in results else say(
            f"{quoted(name)} error: {failures[name]}"
        )
    if options.save:
        project.save(options.save)
    if options.out and not one_file:
        taken: set[str] = set()
        for name, result in results.items():
            stem = re.sub(r"[^\w.-]+", "-", name).strip("-.")[:100] or "fit"
            while stem.lower() in taken:
                stem += "_"
            taken.add(stem.lower())
            _write_table(result._table, [str(_folder(options.out) / f"{stem}.csv")])
            _write_summary(result, _folder(options.out) / f"{stem}.json")
    elif results:
        tables = [result._table.assign(fit=name) for name, result in results.items()]
        _write_table(pd.concat(tables, ignore_index=True), [options.out] if options.out else None)
    return 2 if failures else 0


def _copy_sample(options: Namespace) -> None:
    from sae_core.samples import FOLDER, find_sample

    sample, folder = find_sample(options.name), _folder(options.out)
    targets = {role: folder / Path(path).name for role, path in sample.files.items()}
    for role, target in targets.items():
        content = (FOLDER / sample.files[role]).read_bytes()
        if target.exists() and target.read_bytes() != content:
            raise InputError(f"{quoted(target)} exists already. Choose another folder (--out).")
        exports.write_whole(target, content)
    say(sample.about)
    _print(recipe.command(Job.of(SPECS[sample.command](**sample.options), **targets)) + "\n")


def run(options: Namespace) -> int:
    bar = _ProgressBar()
    if options.command == "run":
        return _run_project(options, bar)
    runner = Runner(getattr(options, "workers", None), getattr(options, "scheduler", None), bar)
    if options.command == "sample":
        _copy_sample(options)
    elif options.command == "report":
        project = Project.open(options.project)
        for path in options.out:
            project.report(path, options.fit, options.map, **_given(options, Presentation))
    elif options.command == "compare":
        from sae_core.assess.comparison import compare

        for name, table in compare(Project.open(options.project).results).items():
            _print(f"{name}\n{table.to_string(na_rep='', float_format='{:.5g}'.format)}\n\n")
    elif options.command in ("direct", "validate"):
        from sae_core.assess.cross_validation import rank_models
        from sae_core.unit.direct import direct_table

        _check_targets(options, exports.TABLES)
        validating, job = options.command == "validate", _job(options)
        table = rank_models(job, Validation(**_given(options, Validation)), runner) if validating else direct_table(job)
        bar.clear()
        _tell(table.attrs["notices"])
        _write_table(table, options.out)
        if validating:
            say(table.attrs["verdict"])
    else:
        _fit(options, runner, bar)
    return 0
