"""The commands of `sae`, each with its flags."""

import argparse
from collections.abc import Sequence
from typing import Any

from sae_core.cli.file_flags import add_files, add_unlisted_reading, main_file
from sae_core.cli.option_flags import add_options, add_unlisted
from sae_core.cli.output_flags import add_outputs, add_report_flags, add_strict
from sae_core.ground.spec.area import AreaSpec, Validation
from sae_core.ground.spec.commands import SPECS
from sae_core.ground.spec.common import Spec
from sae_core.ground.spec.covariates import CovariateSpec
from sae_core.ground.version import RELEASE
from sae_core.present.view.settings import Presentation

SURVEY_COMMANDS: dict[str, type[Spec]] = SPECS | {"validate": AreaSpec, "covariates": CovariateSpec}
_VALIDATE = "which model should I use? rank models by cross-validation"
_UPDATE = (
    "With --replace, any flag of a fit, its presentation or a file's reading takes the place of the stored one: "
    "--accept, --where, --match, --moe, --sheet, --when and so on."
)
_TABLES_ONLY = ("validate", "direct", "covariates")


def _add_workers(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group("where the work runs")
    group.add_argument("--workers", type=int, metavar="N", help="how many workers (default: all cores)")
    group.add_argument("--scheduler", metavar="ADDRESS", help="a Dask scheduler to run on")


def _add_method(commands: Any, name: str, with_flags: bool) -> None:
    kind = SURVEY_COMMANDS[name]
    text = kind.about if name == kind.command else _VALIDATE
    usage = f"sae {name} {main_file(kind)} --id COL [options]"
    parser = commands.add_parser(name, help=text, description=text, usage=usage, allow_abbrev=False)
    if not with_flags:
        return
    add_files(parser, kind)
    add_options(parser.add_argument_group("columns and method"), kind)
    output = parser.add_argument_group("output")
    if kind.has_workers:
        _add_workers(parser)
    if name == "validate":
        add_options(parser.add_argument_group("cross-validation"), Validation)
    if name in _TABLES_ONLY:
        output.add_argument(
            "--out", metavar="FILE", action="append", help="csv, xlsx or parquet (default: CSV on standard output)"
        )
        return
    add_outputs(parser, output, kind)


def _add_inspect(commands: Any, with_flags: bool) -> None:
    text = "a first look at your files: what is sure, what must be asked, and a command to paste"
    usage = "sae inspect DATA [--boundaries FILE] [--summary FILE.json] [options]"
    parser = commands.add_parser("inspect", help=text, description=text, usage=usage, allow_abbrev=False)
    if not with_flags:
        return
    parser.add_argument("--summary", metavar="FILE.json", help="the options and the questions, for a script")
    add_files(parser, AreaSpec)
    add_options(parser.add_argument_group("answers, as for sae fit"), AreaSpec, all_optional=True)


def build_parser(words: Sequence[str] | None = None) -> argparse.ArgumentParser:
    """With the ``words`` that it will parse, it spares itself the hundreds of flags of the other commands."""
    parser = argparse.ArgumentParser(
        prog="sae",
        description="Small area estimation. Try: sae sample georgia",
        epilog="The dashboard is sae-atlas.",
        allow_abbrev=False,
    )
    parser.add_argument("--version", action="version", version=f"SAE Atlas {RELEASE}")
    commands = parser.add_subparsers(dest="command", required=True, metavar="COMMAND", prog="sae")
    for name in SURVEY_COMMANDS:
        _add_method(commands, name, words is None or name in words)
    _add_inspect(commands, words is None or "inspect" in words)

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
    update = run.add_argument_group("next year's update", _UPDATE).add_argument
    pair = ("OLD", "NEW")
    update("--replace", nargs=2, metavar=pair, action="append", help="use a new file in place of the project's OLD")
    update("--rename", nargs=2, metavar=pair, action="append", help="a column that has a new name in the new file")
    if words is None or "run" in words:
        add_unlisted(run, (*SPECS.values(), Presentation))
        add_unlisted_reading(run)
    add_strict(run)
    _add_workers(run)
    report = project_command("report", "write a report, a deck, a map or a table from a project")
    add_report_flags(report)
    project_command("compare", "print a project's fits side by side")
    sample = commands.add_parser("sample", help="copy a sample's files, and print the command that fits it")
    sample.add_argument(
        "name",
        help="georgia, georgia-years, georgia-clusters, california, california-groups, california-ipf, us, "
        "labour-force or poverty",
    )
    sample.add_argument("--out", metavar="FOLDER", default=".", help="where to put them (default: here)")
    return parser
