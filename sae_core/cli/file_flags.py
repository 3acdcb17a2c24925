"""The flags that name the input files and say how to read them."""

import argparse
import sys
from typing import Any

from sae_core.ground import limits
from sae_core.ground.file import BOUNDARY_CHOICES, RASTER_CHOICES, RASTER_ROLES, TABLE_CHOICES, File
from sae_core.ground.rasters import as_raster, named
from sae_core.ground.spec.common import Spec
from sae_core.present.words.recipe import choice_name, flag

_ROLES = {
    "data": "the survey: CSV, Excel, Parquet, Stata, R, a zip, a boundary file and more; - reads standard input",
    "boundaries": "shapefile, GeoPackage, GeoJSON, TopoJSON, GeoParquet, KML, FlatGeobuf or a zipped FileGDB",
    "neighbours": "a two-column list of id pairs, GAL or GWT",
    "covariate_table": "a second table with one row for each area",
    "margins": "census margins, in long or wide form",
    "census": "the census: a row for each household, with its area and the covariates; CSV or Parquet of any size",
    "population": "counts and covariate means by area and period, or counts by class",
    "points": "a point for each cluster, joined on --psu: a file of points, or a table with --lon and --lat",
    "raster": "a GeoTIFF whose mean over each area is the covariate NAME; repeatable",
    "population_raster": "a GeoTIFF of people in each cell, which weights the other rasters and gives the base",
}


def reading_choices(role: str) -> dict[str, str]:
    if role in RASTER_ROLES:
        return RASTER_CHOICES
    if role == "points":
        return TABLE_CHOICES | BOUNDARY_CHOICES
    return BOUNDARY_CHOICES if role == "boundaries" else TABLE_CHOICES


def main_file(kind: type[Spec]) -> str:
    return "UNITS" if "value" in kind.required else kind.roles[0].upper()


def _add_reading(group: Any, role: str, listed: bool) -> None:
    for choice, text in reading_choices(role).items():
        group.add_argument(
            flag(choice_name(role, choice)),
            metavar="N" if choice == "header_row" else "TEXT",
            type=int if choice == "header_row" else str,
            help=text if listed else argparse.SUPPRESS,
        )


def add_unlisted_reading(parser: argparse.ArgumentParser) -> None:
    for role in _ROLES:
        _add_reading(parser, role, listed=False)


def given_reading(options: argparse.Namespace, role: str) -> dict[str, Any]:
    chosen = {name: getattr(options, choice_name(role, name)) for name in reading_choices(role)}
    return {name: value for name, value in chosen.items() if value is not None}


def add_files(parser: argparse.ArgumentParser, kind: type[Spec]) -> None:
    main = kind.roles[0]
    parser.add_argument(
        main, metavar=main_file(kind), nargs="+" if main in kind.streamed_roles else None, help=_ROLES[main]
    )
    files = parser.add_argument_group("other files")
    reading = parser.add_argument_group(
        "how files are read", "For another table, put its flag in front: --margins-sheet, --covariate-table-decimal."
    )
    for role in kind.roles:
        if role == "raster":
            files.add_argument(flag(role), metavar="NAME=FILE", action="append", help=_ROLES[role])
        elif role != main:
            files.add_argument(flag(role), metavar="FILE", help=_ROLES[role], required=role in kind.required_roles)
        _add_reading(reading, role, listed=role in ("data", "boundaries"))


def given_files(options: argparse.Namespace, kind: type[Spec]) -> dict[str, list[File]]:
    sources: dict[str, list[File]] = {}
    for role in kind.roles:
        paths = getattr(options, role)
        chosen = given_reading(options, role)
        if role == "data" and "boundaries" in kind.roles and options.boundaries is None:  # it may hold the shapes too
            chosen |= {"layer": options.layer, "crs": options.crs}
        if role == "raster" and paths:
            sources[role] = [as_raster(File(path, **chosen), name) for name, path in map(named, paths)]
        elif paths is not None:
            sources[role] = [
                File("standard input", content=sys.stdin.buffer.read(limits.FILE_BYTES + 1), **chosen)
                if path == "-"
                else File(path, **chosen)
                for path in (paths if isinstance(paths, list) else [paths])
            ]
    return sources
