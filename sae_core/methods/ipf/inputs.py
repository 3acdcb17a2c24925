"""Joining the records to the margins. The records of a national sample need no area."""

from dataclasses import dataclass, replace

import numpy as np

from sae_core.ground.array_types import Ints
from sae_core.ground.file import File
from sae_core.ground.job import Job
from sae_core.ground.notices import InputError, Notices, listing, quoted
from sae_core.ground.spec.common import Spec
from sae_core.ground.spec.records import IpfSpec
from sae_core.methods.ipf.margins import Margin, classify, long_columns, read_margins
from sae_core.read.cells import ids
from sae_core.read.formats import read_table
from sae_core.read.tables.table import Table
from sae_core.study.joining.areas import Areas, Keyed, id_column_of, keyed
from sae_core.study.joining.inputs import open_input
from sae_core.study.joining.mapping import mapped_areas, require_own_columns, with_raster_columns
from sae_core.study.joining.sums.checks import check_people
from sae_core.study.survey.direct import Survey
from sae_core.study.survey.reading import read_survey, survey_rows
from sae_core.study.survey.weight_checks import report_more_people


@dataclass(frozen=True)
class Inputs:
    areas: Areas
    survey: Survey
    margins: list[Margin]
    categories: Ints  # records × variables
    national: bool  # the survey is then one area of its own


def area_column(margins: Table) -> str:
    """The first that is not part of a count."""
    counting = long_columns(margins) or ()
    return next((column for column in margins.columns if column not in counting), margins.columns[0])


def has_ids(records: Table, key: str) -> bool:
    named = any(records.find(name) for name in (key, *key.split(",")) if name)
    return named and bool((ids.of(records, key) != "").any())


def margin_areas(
    margins: Table, column: str, boundaries: File | None, spec: Spec, notices: Notices
) -> tuple[Keyed, Areas]:
    rows = keyed(margins, column, spec, notices)
    if boundaries is not None:
        return rows, Areas.from_boundaries(boundaries, rows.ids, spec, notices)
    return rows, Areas.from_ids(ids.one_spelling(rows.ids, margins.name, notices), quoted(margins.name), spec, notices)


def read_inputs(job: Job, spec: IpfSpec, notices: Notices) -> Inputs:
    spec = spec if spec.id else replace(spec, id=area_column(read_table(job.inputs["margins"], "the margins")))
    job = Job(spec, job.inputs)
    data, table = (open_input(job, role, notices) for role in ("data", "margins"))
    if national := not has_ids(data, spec.id):
        if not has_ids(table, spec.id):
            data.column(spec.id, also=[table])
        records = Keyed(data, np.full(len(data), "nation", dtype=object))
    else:
        records = survey_rows(data, spec, notices)
    column = spec.id if national else id_column_of(table, spec, records.ids)
    if "boundaries" in job.inputs:
        rows = keyed(table, column, spec, notices)
        areas = mapped_areas(job, rows.ids, notices)
        require_own_columns(job, data)
        records = replace(records, table=with_raster_columns(records.table, records.ids, areas, job))
    else:
        rows, areas = margin_areas(table, column, None, spec, notices)
    if "covariate_table" in job.inputs:
        means = open_input(job, "covariate_table", notices)
        areas.attach(keyed(means, id_column_of(means, spec, areas.ids), spec, notices), drop=True)
    home = Areas(records.ids[:1], quoted(data.name), spec, notices) if national else areas
    inside = (home.locate(records.ids, records.table.name) >= 0) | (records.ids == "")
    records = Keyed(records.table.rows(inside), records.ids[inside])
    margins = read_margins(rows, areas, records.table, spec.constraints)
    people = np.fmax.reduce([margin.counts.sum(axis=1) for margin in margins])
    check_people(areas, "population", people)
    variables = {ids.folded(margin.variable) for margin in margins}
    if stray := [rule for rule in spec.classes if ids.folded(rule.partition(":")[0]) not in variables]:
        raise InputError(
            f"The classes {listing(stray)} name no variable of the margins. Start with it, as in 'age:...'."
        )
    classified = [classify(records.table, margin, spec.classes, notices) for margin in margins]
    lacking = {margin.variable: missing for margin, (_, missing) in zip(margins, classified, strict=True)}
    lacking |= {column: np.isnan(records.table.numbers(column, notices)) for column in spec.covariates}
    categories = np.column_stack([category for category, _ in classified])
    survey = read_survey(records, home, lacking, tuple(categories.T))
    if not national:  # whose sample may be of any size or country
        reached, count = np.nansum(people[np.unique(survey.area)]), len(records.table)
        report_more_people(table.name, float(reached), float(survey.weight.mean()) * count, count, notices)
    return Inputs(
        areas, survey, margins, categories[records.table.cells.index.get_indexer(survey.table.cells.index)], national
    )
