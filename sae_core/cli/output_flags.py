"""The flags that say what to write of a fit, and how to present it."""

import argparse
from dataclasses import fields
from typing import Any

from sae_core.cli.option_flags import add_options
from sae_core.ground.spec.common import Spec
from sae_core.ground.spec.poverty import MEASURES
from sae_core.ground.spec.regions import Regions
from sae_core.present.view.settings import LAYERS, Presentation

OUT_HELP = "csv, xlsx, parquet, gpkg, geojson; a map as png, svg, pdf; a report as html; a deck as pptx"


def add_presentation(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group("maps, reports and decks")
    group.add_argument("--map", choices=(*LAYERS, *MEASURES), default="estimate", help="what a png, svg or pdf shows")
    add_options(group, Presentation)
    group.add_argument("--regions", metavar="FILE", help="each region's rate, and with --base its count, as a table")
    group.add_argument("--publication", metavar="FILE.xlsx", help="a release table, with a cover, flags and notes")
    group.add_argument("--briefs", metavar="FOLDER", help="one page for each area and region; or a name ending in .zip")
    group.add_argument("--brief", metavar="AREA", action="append", help="only this one's brief; repeatable")
    group.add_argument("--brief-format", choices=("html", "pdf"), default="html", help="of the briefs (default: html)")


def add_report_flags(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--out", metavar="FILE", action="append", help=f"{OUT_HELP}; repeatable")
    parser.add_argument("--fit", metavar="NAME", help="which fit (default: the current one)")
    parser.add_argument(
        "--all-indicators", action="store_true", help="one html or pptx for all the project's indicators"
    )
    add_options(parser.add_argument_group("regions and counts, in place of the fit's own"), Regions)
    add_presentation(parser)


def add_strict(group: Any) -> None:
    text = "after writing the outputs, exit with 3 if a fit is not yet fit to publish"
    group.add_argument("--strict", action="store_true", help=text)


def add_outputs(parser: argparse.ArgumentParser, output: Any, kind: type[Spec]) -> None:
    output.add_argument(
        "--out", metavar="FILE", action="append", help=f"{OUT_HELP}; repeatable (default: CSV on standard output)"
    )
    output.add_argument(
        "--summary", metavar="FILE.json", help="the verdict, the reading, parameters, scores and notices"
    )
    add_strict(output)
    output.add_argument("--diagnostics", metavar="FILE", help="the checks of the fit, as a table")
    output.add_argument("--details", metavar="FOLDER", help="the method's further tables, such as variances and risk")
    output.add_argument(
        "--probabilities", action="store_true", help="add p_above, p_worst and reliability to the table"
    )
    output.add_argument(
        "--describe",
        metavar="AREA",
        action="append",
        help="say this area's or region's result in plain words, on standard error; repeatable",
    )
    output.add_argument("--project", metavar="FILE", help="keep the fit in this project, which is made if it is new")
    output.add_argument("--fit-name", metavar="NAME", help="its name there (default: the column and the model)")
    output.add_argument("--defer", action="store_true", help="only list the fit in the project, for sae run")
    if kind.has_weights:
        output.add_argument(
            "--weights", metavar="FILE", help="the synthetic population: each record's weight in each area"
        )
    if any(option.name == "time" for option in fields(kind)):
        output.add_argument("--change", nargs=2, metavar=("START", "END"), help="give the change between two periods")
    if any(option.name == "by" for option in fields(kind)):
        output.add_argument("--contrast", nargs=2, metavar=("A", "B"), help="give the group A less the group B")
    add_presentation(parser)
