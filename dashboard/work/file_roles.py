"""What a file can be taken for, and a first guess from what it holds. The user sees each guess, and can change it."""

import re
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass

import pandas as pd

from sae_core.ground.file import (
    SHAPEFILE_PARTS,
    File,
    file_name,
    file_size,
    holds_shapes,
    is_raster,
    parsed_once,
    suffix,
)
from sae_core.ground.geometry.shapes import Shapes
from sae_core.ground.notices import InputError
from sae_core.ground.spec.commands import SPECS
from sae_core.methods.ipf.margins import long_columns, split_heading
from sae_core.methods.unit.population import count_column
from sae_core.methods.unit.sums import head_of
from sae_core.read.cells import ids
from sae_core.read.formats import read_table
from sae_core.read.shapes.boundaries import is_layer, read_boundaries
from sae_core.read.tables.table import Table
from sae_core.study.guessing import names, values
from sae_core.study.guessing.area_ids import id_column
from sae_core.study.guessing.estimates import gives_precision

UNUSED = "unused"
_READ_WHOLE = 20_000_000  # bytes


@dataclass(frozen=True)
class Role:
    label: str
    about: str = ""
    several: bool = False  # whether it takes more than one file
    table: bool = True


_WORDED = {
    "data": Role("Survey table", "One row for each area, or for each respondent.", several=True),
    "boundaries": Role("Boundaries", "The areas' shapes, or a point for each.", table=False),
    "covariate_table": Role("Table of covariates", "One row for each area, joined by id."),
    "population": Role("Population", "The number of people in each area, by class or with their covariates' means."),
    "census": Role("Census", "For a poverty map: one row for each household, with its area and covariates.", True),
    "margins": Role("Census margins", "For IPF: area, variable, category and count, or a column for each category."),
    "neighbours": Role("Neighbour list", "Two columns of id pairs, GAL or GWT.", table=False),
    "points": Role("Points of the clusters", "Each cluster's place, which puts its records in an area."),
    "raster": Role("Raster", "Its mean over each area is a covariate.", several=True, table=False),
    "population_raster": Role("Population raster", "It weights the other rasters, and gives counts.", table=False),
}
_DEGREES = r"lon\w*|lat\w*|lng|x|y"
_OF_PEOPLE = re.compile(r"(?i)pop(?!lar)|(?<![a-z])ppp|people|persons|pobla|inhabit|landscan")
# A role that a specification reads can be chosen, even before it has words here.
ROLES = (
    _WORDED
    | {r: Role(r.replace("_", " ").capitalize()) for spec in SPECS.values() for r in spec.roles if r not in _WORDED}
    | {UNUSED: Role("Not used", "Say what it is, or remove it.", several=True, table=False)}
)


def is_whole(file: File) -> bool:
    """Whether ``first_rows`` gives all of it."""
    return file_size(file) <= _READ_WHOLE


def first_rows(file: File) -> Table:
    """The whole table, unless it is large."""
    if is_layer(file) and not holds_shapes(file):
        return read_boundaries(file).attributes
    return read_table(file) if is_whole(file) else parsed_once(file, "head", head_of)


def _lists_neighbours(table: Table) -> bool:
    """Its first two columns hold the same ids, each several times."""
    if len(table.columns) not in (2, 3) or len(set(table.columns)) < len(table.columns):
        return False
    first, second = (set(table.texts(column)) for column in table.columns[:2])
    return 2 < len(first) < 0.9 * len(table) and len(first & second) > 0.5 * len(first | second)


def _has_counts(table: Table) -> bool:
    with suppress(InputError):
        return table.is_numeric(count_column(table, None))
    return False


def repeats_areas(table: Table) -> bool:
    key = id_column(table, None)
    return key is None or len(pd.unique(ids.of(table, key))) < 0.7 * len(table)


def _maps_its_figures(file: File) -> bool:
    with suppress(InputError):
        return _kind(file) == "boundaries" and holds_shapes(file) and gives_precision(read_table(file).glance())
    return False


def _content(file: File) -> str:
    """A role where the file alone settles it; else figures, records, counts, areas or unread."""
    try:
        if is_raster(file):
            return "population_raster" if _OF_PEOPLE.search(file_name(file)) else "raster"
        if suffix(file) in (".gal", ".gwt"):
            return "neighbours"
        if suffix(file) in SHAPEFILE_PARTS or is_layer(file):
            return "boundaries"
        table = first_rows(file).glance()
        if gives_precision(table):
            return "figures"
        if long_columns(table):
            return "margins"
        if _lists_neighbours(table):
            return "neighbours"
        return "areas" if not repeats_areas(table) else "counts" if _has_counts(table) else "records"
    except InputError:
        return "unread"


def _kind(file: File) -> str:
    return parsed_once(file, "content", _content)


def _names(file: File) -> set[str]:
    """Of its columns, without the years in them."""
    with suppress(InputError):
        return {re.sub(r"(19|20)\d\d", "", ids.folded(column)) for column in first_rows(file).columns}
    return set()


def _rows(file: File) -> float:
    return len(read_table(file)) if is_whole(file) else float("inf")


def _is_census_of(file: File, survey: File) -> bool:
    """Many more rows, with some of the survey's columns, and without what only the survey asked."""
    if _kind(file) != "records" or _kind(survey) != "records" or _places_the_clusters_of(survey, file):
        return False
    shared, own = _names(file) & _names(survey), _names(survey) - _names(file)
    times = (
        1.2 if len(own) > 1 and shared == _names(file) else 2
    )  # it lacks the income and the weight, and adds nothing
    return len(shared) > 1 and bool(own) and _rows(file) > times * _rows(survey)


def _places_the_clusters_of(file: File, survey: File) -> bool:
    """It has far fewer rows, and coordinates that the survey's records lack."""
    if _kind(file) not in ("areas", "records") or _kind(survey) != "records" or 2 * _rows(file) > _rows(survey):
        return False
    own, theirs = (first_rows(one).columns for one in (file, survey))
    degrees = [column for column in own if names.has(_DEGREES, column) and column not in theirs]
    return len(degrees) > 1 and bool(names.called(names.PSU, own) or any("clust" in column.lower() for column in own))


def _holds_points(file: File) -> bool:
    with suppress(InputError):
        layer = read_boundaries(file)
        return Shapes(layer.geometry, layer.crs).are_points
    return False


def _counts_its_cells(table: Table, survey: Table) -> bool:
    """All its columns but one are the survey's, and make one row for each class. That one holds no negative number."""
    own = [column for column in table.columns if not survey.find(column)]
    classes = [column for column in table.columns if column not in own]
    if len(own) != 1 or len(classes) < 2 or not table.is_numeric(own[0]) or not repeats_areas(table):
        return False
    distinct = not pd.DataFrame({column: table.texts(column) for column in classes}).duplicated().any()
    return distinct and not (values.numbers(table, own[0]) < 0).any()


def _beside(file: File, survey: File) -> str:
    """The role of a table beside the survey's."""
    kind, own, surveyed = _kind(file), _names(file), _names(survey)
    if _places_the_clusters_of(file, survey):
        return "points"
    if kind in ("records", "counts") and _counts_its_cells(first_rows(file), first_rows(survey)):
        return "population"
    if _is_census_of(file, survey) and not _counts_its_cells(first_rows(survey), first_rows(file)):
        return "census"
    if kind == _kind(survey) and len(own & surveyed) > 0.7 * len(own | surveyed):
        return "data"
    if kind != "unread" and _kind(survey) in ("records", "counts"):
        table, asked = first_rows(file), first_rows(survey).columns
        by_class = sum(bool(split_heading(heading, asked)) for heading in table.columns) > 1
        means = len(own) > 2 and len(own - surveyed) == 1  # a count, and the means of the survey's own columns
        if _has_counts(table) and (kind == "counts" or by_class or means):
            return "population"
        if by_class:
            return "margins"
    return "covariate_table" if kind == "areas" else UNUSED


def _survey_among(tables: Sequence[File]) -> File | None:
    """The latest that can be one."""
    rows = [file for file in tables if _kind(file) in ("records", "counts")]
    of_everyone = {
        f for f in rows for other in rows if f is not other and _beside(f, other) in ("census", "population", "points")
    }
    latest = [file for file in reversed(tables) if file not in of_everyone] or tables
    rank = {"figures": 0, "records": 0, "unread": 1, "counts": 2, "areas": 3}
    return min(latest, key=lambda file: rank[_kind(file)], default=None)


def sorted_by_role(settled: Mapping[str, Sequence[File]], others: Sequence[File]) -> dict[str, list[File]]:
    """The ``settled`` files keep their roles, unless one of the others, which come oldest first, takes their place."""
    tables = [file for file in others if _kind(file) not in ROLES]
    standing, survey = next(iter(settled.get("data", ())), None), _survey_among(tables)
    if survey is None or (standing and (_beside(survey, standing) != UNUSED or _kind(survey) == "counts")):
        survey = standing
    by_role = {role: list(files) for role, files in settled.items()}
    if standing and survey is not standing:
        by_role[UNUSED] = [*by_role.get(UNUSED, ()), *by_role.pop("data")]
    maps = [*settled.get("boundaries", ()), *(file for file in others if _kind(file) == "boundaries")]
    # Beside outlines, a layer of points is of the survey's clusters.
    dots = [file for file in maps if len(maps) > 1 and _holds_points(file)]
    for file in others:
        if file in dots and len(dots) < len(maps):
            give_role(by_role, file, "points")
        elif survey is None and "data" not in by_role and _maps_its_figures(file):
            give_role(by_role, file, "data")
        elif survey and file in tables:
            give_role(by_role, file, "data" if file is survey else _beside(file, survey))
        else:
            give_role(by_role, file, _kind(file))
    return by_role


def give_role(by_role: dict[str, list[File]], file: File, role: str) -> None:
    """The file that it displaces is kept, unused."""
    if not ROLES[role].several and role in by_role:
        by_role.setdefault(UNUSED, []).extend(by_role.pop(role))
    by_role.setdefault(role, []).append(file)
