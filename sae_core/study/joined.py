"""Joining a job's files by area id."""

from contextlib import suppress

from sae_core.ground.geometry.shapes import Shapes
from sae_core.ground.job import Job
from sae_core.ground.notices import InputError, Notices
from sae_core.ground.spec.common import Geography, Spec
from sae_core.read.cells import ids
from sae_core.read.neighbour_lists import NeighbourList, read_neighbours
from sae_core.study.geography.locations import Locations
from sae_core.study.joining.areas import Areas, Keyed, id_column_of, keyed
from sae_core.study.joining.group_rows import first_rows, population_rows
from sae_core.study.joining.inputs import label_names, open_input
from sae_core.study.joining.mapping import mapped_areas, require_own_columns
from sae_core.study.periods.cells import join_periods
from sae_core.study.survey.direct import Survey
from sae_core.study.survey.left_out import report_unplaced
from sae_core.study.survey.reading import read_survey, survey_rows


def _located(areas: Areas, listed: NeighbourList | None) -> Locations:
    """Without boundaries, coordinates give each area a dot on the map."""
    locations = Locations(areas, Geography.within(areas.spec), listed)
    if areas.shapes is None and locations.spec.coords:
        with suppress(InputError):  # a model that needs the places says what is wrong with them
            areas.shapes = Shapes.of_points(locations.points)
    return locations


def _unmapped_areas(spec: Spec, rows: Keyed, second: Keyed | None, people: Keyed | None, notices: Notices) -> Areas:
    """Those of the file that is likeliest to list them all."""
    listing = second or people or rows
    repeats = bool(spec.time) if second else not people and bool(spec.time or spec.value is not None)
    found = ids.one_spelling(listing.ids, listing.table.name, notices) if repeats else listing.ids
    return Areas.from_ids(found, f"'{listing.table.name}'", spec, notices)


def join_inputs(job: Job, notices: Notices) -> tuple[Areas, Locations, Survey | None]:
    """The areas are the boundaries' if there are any; otherwise all that any file names."""
    spec, inputs = job.spec, job.inputs
    records = spec.value is not None
    table = open_input(job, "data", notices)
    rows = survey_rows(table, spec, notices) if records else keyed(table, spec.id, spec, notices)
    if spec.by and not records:  # the groups' figures are read once the areas are known
        rows = first_rows(rows, spec.time)
    people = first_rows(population_rows(job, rows.ids, notices)) if "population" in inputs else None
    second = None
    if "covariate_table" in inputs:
        extra = open_input(job, "covariate_table", notices)
        second = keyed(extra, id_column_of(extra, spec, rows.ids, notices), spec, notices)
    listed = read_neighbours(inputs["neighbours"], rows.ids, notices) if "neighbours" in inputs else None

    for of_areas in filter(None, (second, None if records else rows)):
        require_own_columns(job, of_areas.table)
    if "boundaries" in inputs:
        areas = mapped_areas(job, rows.ids, notices)
    else:
        areas = _unmapped_areas(job.spec, rows, second, people, notices)
    if listed and "boundaries" not in inputs and spec.neighbours_by != "row":
        named = ids.corrected(listed.ids, spec, listed.name, notices)
        if (ids.lookup(named, areas.ids) >= 0).any():  # if none matches, locating them says so
            areas.include(named)
    areas.tables += label_names(rows.table, rows.ids, areas.ids)
    if people:  # for its columns that describe whole areas, where no other table has them
        places = areas.locate(people.ids, people.table.name, drop="boundaries" in inputs)
        areas.tables.append((people.table.rows(places >= 0), places[places >= 0]))
    if records and not job.placed:  # points off the map have a finding of their own
        report_unplaced(rows, areas)
    if spec.time:
        cells, survey = join_periods(areas, rows, second, mapped="boundaries" in inputs)
        return cells, _located(areas, listed), survey
    if second:
        areas.attach(second, drop="boundaries" in inputs)
    survey = read_survey(rows, areas) if records else None
    if not records:
        areas.attach(rows)
    return areas, _located(areas, listed), survey
