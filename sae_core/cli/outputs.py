"""Writing what the output flags ask for."""

import json
from argparse import Namespace
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path

import pandas as pd

from sae_core.assess.judging.verdict import summary_of
from sae_core.assess.parts.periods import change, one_period
from sae_core.assess.parts.subgroups import contrast, full_table
from sae_core.assess.places.probabilities import probability_above, probability_worst
from sae_core.assess.places.regions import full_region_table
from sae_core.cli.parser import SURVEY_COMMANDS
from sae_core.cli.terminal import print_out, say, tell
from sae_core.cli.verdicts import tell_verdict
from sae_core.ground.notices import InputError, quoted
from sae_core.ground.record import Record
from sae_core.methods.ipf.weights import weights_table
from sae_core.present import exports
from sae_core.present.exports import made_folder
from sae_core.present.view.for_readers import scaled, shown_period, whole_period
from sae_core.present.view.grading import grades
from sae_core.present.view.settings import Presentation
from sae_core.present.view.shown import threshold_of, worst_count
from sae_core.present.words.explanations import comparisons


def check_briefs(options: Namespace) -> None:
    if getattr(options, "brief", None) and not options.briefs:
        raise InputError("--brief chooses among the briefs. Give their folder too (--briefs).")


def check_targets(options: Namespace, formats: tuple[str, ...]) -> None:
    """Before the fit, so that a slip in a name does not waste it or overwrite an input."""
    tables = [path for name in ("diagnostics", "weights", "regions") if (path := getattr(options, name, None))]
    for path in options.out or []:
        if exports.format_of(path, formats) in exports.MAPPED and not options.boundaries:
            raise InputError(f"{quoted(path)} needs the areas' shapes. Give --boundaries, or write a table.")
    for path in tables:
        exports.format_of(path, exports.TABLES)
    if publication := getattr(options, "publication", None):
        exports.format_of(publication, ("xlsx",))
        tables.append(publication)
    check_briefs(options)
    sources = [getattr(options, role) for role in SURVEY_COMMANDS[options.command].roles]
    inputs = {Path(p).resolve() for paths in sources if paths for p in (paths if isinstance(paths, list) else [paths])}
    for path in filter(
        None, [*(options.out or []), *tables, getattr(options, "summary", None), getattr(options, "project", None)]
    ):
        if Path(path).resolve() in inputs:
            raise InputError(f"{quoted(path)} is one of the inputs. Write to another name.")
        if not Path(path).resolve().parent.is_dir():
            raise InputError(f"The folder of {quoted(path)} does not exist. Make it first.")


def write_table(table: pd.DataFrame, paths: list[str] | None) -> None:
    if not paths:
        print_out(exports.csv_text(table))
    for path in paths or []:
        exports.write_whole(path, exports.table_bytes(table, exports.format_of(path, exports.TABLES)))


def write_json(content: Mapping[str, object], path: str | Path) -> None:
    exports.write_whole(path, json.dumps(content, indent=2, ensure_ascii=False).encode() + b"\n")


def write_summary(record: Record, path: str | Path) -> None:
    write_json(summary_of(record), path)


def _with_probabilities(record: Record, settings: Presentation) -> Record:
    settings = replace(settings, focus=None, group=None)
    table, shown = record.table.copy(), scaled(record, settings)
    periods: list[str | None] = [*record.periods] or [None]
    threshold, count = threshold_of(shown, settings), worst_count(one_period(record), settings)
    table["p_above"] = probability_above(shown, threshold).to_numpy()
    say(f"note: p_above is for the threshold {threshold:g}, and p_worst for the {count} {settings.worst}.")
    table["p_worst"] = (
        pd.concat([probability_worst(one_period(record, p), count, settings.worst) for p in periods], axis=1)
        .to_numpy()
        .ravel()
    )
    if not (record.change or record.contrast):  # a CV says nothing of a difference, which may well be near 0
        table["reliability"] = grades(table, settings)
    return replace(record, table=table)


def write_outputs(record: Record, settings: Presentation, options: Namespace) -> None:
    shown = contrast(record, *options.contrast) if getattr(options, "contrast", None) else record
    shown = change(shown, *options.change) if getattr(options, "change", None) else shown
    tell(shown.notices)
    tell_verdict(record)
    shown = _with_probabilities(shown, settings) if options.probabilities else shown
    if not options.out:
        write_table(full_table(shown), None)
    for path in options.out or []:
        exports.save(shown, path, settings, options.map)
    if options.summary:
        write_summary(record, options.summary)
    if options.diagnostics:
        from sae_core.assess.checks.diagnostics import checks, checks_table  # scipy.stats is slow to import

        write_table(checks_table(checks(whole_period(record, settings))), [options.diagnostics])
    if options.details:
        for name, table in record.further_tables.items():
            write_table(table, [str(made_folder(options.details) / f"{name}.csv")])
    if getattr(options, "weights", None):
        write_table(weights_table(record), [options.weights])
    for area in options.describe or []:
        from sae_core.present.words.profiles import described

        say(described(scaled(shown, settings), area, settings))
    write_places(shown, settings, options)


def write_places(record: Record, settings: Presentation, options: Namespace) -> None:
    """What is asked of regions and of single areas, and the release table."""
    if options.publication:
        exports.save_publication(record, options.publication, settings)
    if options.regions:
        write_table(full_region_table(record), [options.regions])
    for lines in comparisons(shown_period(scaled(record, settings), settings), settings):
        say(" ".join(lines))
    if options.briefs:
        exports.save_briefs(record.whole or record, options.briefs, options.brief_format, settings, options.brief or ())
