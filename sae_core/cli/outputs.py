"""Writing what the output flags ask for."""

import json
from argparse import Namespace
from dataclasses import replace
from pathlib import Path

import pandas as pd

from sae_core.assess.periods import change, one_period
from sae_core.assess.probabilities import probability_above, probability_worst
from sae_core.cli.parser import SURVEY_COMMANDS
from sae_core.cli.terminal import print_out, say, tell
from sae_core.ground.notices import InputError, quoted
from sae_core.ground.record import Record
from sae_core.methods.ipf.weights import weights_table
from sae_core.present import exports, layers
from sae_core.present.explanations import area_card, find_area
from sae_core.present.settings import Presentation
from sae_core.present.showing import scaled, shown_period


def check_targets(options: Namespace, formats: tuple[str, ...]) -> None:
    """Before the fit, so that a slip in a name does not waste it or overwrite an input."""
    tables = [path for name in ("diagnostics", "weights") if (path := getattr(options, name, None))]
    for path in options.out or []:
        if exports.format_of(path, formats) in exports.MAPPED and not options.boundaries:
            raise InputError(f"{quoted(path)} needs the areas' shapes. Give --boundaries, or write a table.")
    for path in tables:
        exports.format_of(path, exports.TABLES)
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


def write_summary(record: Record, path: str | Path) -> None:
    exports.write_whole(path, json.dumps(record.summary(), indent=2, ensure_ascii=False).encode() + b"\n")


def made_folder(path: str) -> Path:
    try:
        Path(path).mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(f"The folder {quoted(path)} cannot be made: {error.strerror}.") from None
    return Path(path)


def _with_probabilities(record: Record, settings: Presentation) -> Record:
    table, shown = record.table.copy(), scaled(record, settings)
    periods: list[str | None] = [*record.periods] or [None]
    threshold, count = layers.threshold_of(shown, settings), layers.worst_count(one_period(record), settings)
    table["p_above"] = probability_above(shown, threshold).to_numpy()
    say(f"note: p_above is for the threshold {threshold:g}, and p_worst for the {count} {settings.worst}.")
    table["p_worst"] = (
        pd.concat([probability_worst(one_period(record, p), count, settings.worst) for p in periods], axis=1)
        .to_numpy()
        .ravel()
    )
    if not record.change:  # a CV says nothing of a change, which may well be near 0
        table["reliability"] = pd.Series(layers.reliability(table, settings)).map(dict(enumerate(layers.RELIABILITY)))
    return replace(record, table=table)


def write_outputs(record: Record, settings: Presentation, options: Namespace) -> None:
    shown = change(record, *options.change) if getattr(options, "change", None) else record
    tell(shown.notices)
    shown = _with_probabilities(shown, settings) if options.probabilities else shown
    if not options.out:
        write_table(shown.table, None)
    for path in options.out or []:
        exports.save(shown, path, settings, options.map)
    if options.summary:
        write_summary(record, options.summary)
    if options.diagnostics:
        from sae_core.assess.diagnostics import checks, checks_table  # scipy.stats is slow to import

        write_table(checks_table(checks(shown_period(record, settings))), [options.diagnostics])
    if options.details:
        for name, table in record.further_tables.items():
            write_table(table, [str(made_folder(options.details) / f"{name}.csv")])
    if getattr(options, "weights", None):
        write_table(weights_table(record), [options.weights])
    for area in options.describe or []:
        described = shown_period(scaled(shown, settings), settings)
        say(" ".join(area_card(described, find_area(described, area), settings)))
