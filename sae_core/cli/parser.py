"""The command line's flags, built from the specifications so that the two cannot drift apart."""

import argparse
import re
from dataclasses import fields
from typing import Any

from sae_core import __version__
from sae_core.io.file import BOUNDARY_CHOICES, TABLE_CHOICES
from sae_core.present.settings import LAYERS, Presentation
from sae_core.recipe import choice_name, flag
from sae_core.spec import AreaSpec, DirectSpec, IpfSpec, Options, Spec, UnitSpec, Validation

METHODS: dict[str, tuple[type[Spec], str]] = {
    "fit": (AreaSpec, "fit an area-level model or a composite estimator"),
    "validate": (AreaSpec, "which model should I use? rank models by cross-validation"),
    "direct": (DirectSpec, "direct estimates from survey records"),
    "ipf": (IpfSpec, "IPF microsimulation from records and census margins"),
    "unit": (UnitSpec, "space-time unit-level model on records"),
}
_ROLES = {
    "boundaries": "shapefile (zipped or loose), GeoPackage, GeoJSON, TopoJSON or GeoParquet",
    "neighbours": "a two-column list of id pairs, GAL or GWT",
    "covariate_table": "a second table with one row for each area",
    "margins": "census margins, in long or wide form",
    "population": "counts and covariate means by area and period, or counts by class",
}
_OUT = "csv, xlsx, parquet, gpkg, geojson; a map as png, svg, pdf; a report as html; a deck as pptx"


def reading_choices(role: str) -> dict[str, str]:
    return BOUNDARY_CHOICES if role == "boundaries" else TABLE_CHOICES


def _names(text: str) -> list[str]:
    return [name.replace("\\,", ",") for name in re.split(r"(?<!\\),", text)]


def _add_options(group: Any, kind: type[Options]) -> None:
    for option in sorted(fields(kind), key=lambda option: option.metadata["kind"] != "column"):
        rules, default = option.metadata, option.default
        text = rules["help"] + (f" (default: {default})" if default not in (None, (), False, "") else "")
        forms: dict[str, dict[str, Any]] = {
            "column": {"metavar": "COL"},
            "text": {"metavar": "TEXT"},
            "columns": {"metavar": "A,B", "type": _names, "action": "extend"},
            "texts": {"metavar": "TEXT", "action": "append"},
            "pairs": {"metavar": ("OLD", "NEW"), "nargs": 2, "action": "append"},
            "choice": {"choices": rules.get("choices"), "type": str.lower},
            "number": {"metavar": "X", "type": float},
            "integer": {"metavar": "N", "type": int},
            "flag": {"action": "store_true", "default": None},
        }
        required = option.name in getattr(kind, "required", ())
        group.add_argument(flag(option.name), help=text.replace("%", "%%"), required=required, **forms[rules["kind"]])


def _add_files(parser: argparse.ArgumentParser, kind: type[Spec]) -> None:
    several = kind is UnitSpec
    parser.add_argument(
        "data",
        metavar="UNITS" if kind is not AreaSpec else "DATA",
        nargs="+" if several else None,
        help="the survey: CSV, Excel, Parquet, Stata and more; - reads standard input",
    )
    files = parser.add_argument_group("other files")
    reading = parser.add_argument_group(
        "how files are read", "For another table, put its flag in front: --margins-sheet, --covariate-table-decimal."
    )
    for role in kind.roles:
        if role != "data":
            files.add_argument(
                flag(role), metavar="FILE", help=_ROLES[role], required=role in ("margins", "population")
            )
        for choice, text in reading_choices(role).items():
            reading.add_argument(
                flag(choice_name(role, choice)),
                metavar="N" if choice == "header_row" else "TEXT",
                type=int if choice == "header_row" else str,
                help=text if role in ("data", "boundaries") else argparse.SUPPRESS,
            )


def _add_workers(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group("where the work runs")
    group.add_argument("--workers", type=int, metavar="N", help="how many workers (default: all cores)")
    group.add_argument("--scheduler", metavar="ADDRESS", help="a Dask scheduler to run on")


def _add_presentation(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group("maps, reports and decks")
    group.add_argument("--map", choices=LAYERS, default="estimate", help="what a png, svg or pdf shows")
    _add_options(group, Presentation)


def _add_method(commands: Any, name: str) -> None:
    kind, text = METHODS[name]
    usage = f"sae {name} {'DATA' if kind is AreaSpec else 'UNITS'} --id COL [options]"
    parser = commands.add_parser(name, help=text, description=text, usage=usage, allow_abbrev=False)
    _add_files(parser, kind)
    _add_options(parser.add_argument_group("columns and method"), kind)
    output = parser.add_argument_group("output")
    if name in ("fit", "validate", "ipf"):
        _add_workers(parser)
    if name == "validate":
        _add_options(parser.add_argument_group("cross-validation"), Validation)
    if name in ("validate", "direct"):
        output.add_argument(
            "--out", metavar="FILE", action="append", help="csv, xlsx or parquet (default: CSV on standard output)"
        )
        return
    output.add_argument(
        "--out", metavar="FILE", action="append", help=f"{_OUT}; repeatable (default: CSV on standard output)"
    )
    output.add_argument("--summary", metavar="FILE.json", help="parameters, scores and notices")
    output.add_argument("--diagnostics", metavar="FILE", help="the checks of the fit, as a table")
    output.add_argument("--details", metavar="FOLDER", help="the method's further tables, such as variances and risk")
    output.add_argument(
        "--probabilities", action="store_true", help="add p_above, p_worst and reliability to the table"
    )
    output.add_argument(
        "--describe",
        metavar="AREA",
        action="append",
        help="say this area's result in plain words, on standard error; repeatable",
    )
    output.add_argument("--project", metavar="FILE", help="keep the fit in this project, which is made if it is new")
    output.add_argument("--fit-name", metavar="NAME", help="its name there (default: the column and the model)")
    output.add_argument("--defer", action="store_true", help="only list the fit in the project, for sae run")
    if name == "ipf":
        output.add_argument(
            "--weights", metavar="FILE", help="the synthetic population: each record's weight in each area"
        )
    if name == "unit":
        output.add_argument("--change", nargs=2, metavar=("START", "END"), help="give the change between two periods")
    _add_presentation(parser)


def build_parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="sae",
        description="Small area estimation. Try: sae sample georgia",
        epilog="The dashboard is sae-atlas.",
        allow_abbrev=False,
    )
    parser.add_argument("--version", action="version", version=f"SAE Atlas {__version__}")
    commands = parser.add_subparsers(dest="command", required=True, metavar="COMMAND", prog="sae")
    for name in METHODS:
        _add_method(commands, name)

    def project_command(name: str, text: str) -> argparse.ArgumentParser:
        made = commands.add_parser(name, help=text, description=text, allow_abbrev=False)
        made.add_argument("project", metavar="PROJECT")
        return made

    run = project_command("run", "fit a project's fits again, as a batch")
    run.add_argument("--fit", metavar="NAME", action="append", help="only this fit; repeatable")
    run.add_argument(
        "--out", metavar="FILE|FOLDER", help="one table of all fits, or a folder with a CSV and a summary for each"
    )
    run.add_argument("--save", metavar="FILE", help="write the project with its new results here")
    _add_workers(run)
    report = project_command("report", "write a report, a deck, a map or a table from a project")
    report.add_argument("--out", metavar="FILE", required=True, action="append", help=_OUT)
    report.add_argument("--fit", metavar="NAME", help="which fit (default: the current one)")
    _add_presentation(report)
    project_command("compare", "print a project's fits side by side")
    sample = commands.add_parser("sample", help="copy a sample's files, and print the command that fits it")
    sample.add_argument("name", help="georgia, california, california-ipf, us or labour-force")
    sample.add_argument("--out", metavar="FOLDER", default=".", help="where to put them (default: here)")
    return parser
