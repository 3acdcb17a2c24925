"""A job's files as its options ask for them: the chosen rows, the declared codes, and ids by code or by label."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import fields, replace
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from sae_core.ground.array_types import Ints, Mask, Texts
from sae_core.ground.file import RASTER_ROLES, File, file_name, suffix
from sae_core.ground.job import Job
from sae_core.ground.messages import offer
from sae_core.ground.notices import InputError, Notices, quoted
from sae_core.ground.spec.common import Spec
from sae_core.read.cells import ids
from sae_core.read.cells.marks import ACS_EXACT
from sae_core.read.formats import Source, read_table
from sae_core.read.shapes.boundaries import Boundaries, Layer, read_boundaries
from sae_core.read.streaming import head_of, pieces
from sae_core.read.tables import selection
from sae_core.read.tables.table import Table
from sae_core.study.guessing.places import report_unused_trials
from sae_core.study.joining.labelled_joins import by_codes_or_labels
from sae_core.study.joining.named_columns import with_one_measure, with_twins_settled
from sae_core.study.joining.percentages import on_one_scale
from sae_core.study.joining.placing import PLACE, Placing, find_places, with_areas
from sae_core.study.joining.trials import one_row_each
from sae_core.study.keys.id_choice import id_of_shapes

_COUNTS = ("margins", "population")  # where 99 is a number of people, whatever it is in the survey


def _named_columns(spec: Spec) -> list[str]:
    names = [condition.partition("=")[0] for condition in spec.where]
    for item in fields(spec):
        value, kind = getattr(spec, item.name), item.metadata["kind"]
        if value and kind in ("column", "columns"):
            names += [value, *value.split(",")] if kind == "column" else value
    return names


def _others(job: Job, role: str) -> dict[str, Table]:
    """The tables of the job's other files, as far as their first rows."""
    tables = {}
    for other in job.inputs:
        source = job.sources(other)[0]
        if other == "boundaries" != role:
            tables[other] = read_boundaries(source).attributes
        elif other in RASTER_ROLES:
            names = [raster.column for raster in job.sources(other)]
            tables[other] = Table(file_name(source), pd.DataFrame(columns=names))
        elif other == "points":
            continue
        elif other != role and not (isinstance(source, File) and suffix(source) in (".gal", ".gwt")):
            streamed = other in job.spec.streamed_roles
            tables[other] = (head_of if streamed else read_table)(source, f"the {other.replace('_', ' ')}")
    return tables


def _check_options(job: Job, role: str, table: Table) -> None:
    """A filter or a code for a column that no file has would otherwise do nothing, unseen."""
    spec = job.spec
    filtered = [condition.partition("=")[0].strip() for condition in spec.where]
    for wanted in dict.fromkeys([*filtered, *(selection.split_code(entry)[0] for entry in spec.missing)]):
        if wanted and table.find(wanted) is None:
            others = [other for name, other in _others(job, role).items() if name != "neighbours"]
            holders = [other for other in others if other.find(wanted)]
            if not holders:
                try:
                    table.column(wanted, also=others)
                except InputError as error:
                    raise InputError(
                        error.words + " Check the row filter and the codes" + offer("where", "missing") + "."
                    ) from None
            asked = selection.conditions([c for c in spec.where if c.partition("=")[0].strip() == wanted], holders[0])
            if role == "data" and asked and len(holders) == 1 and not selection.meeting(holders[0], asked).any():
                raise selection.no_rows(holders[0], asked)


def _chosen_rows(table: Table, spec: Spec, notices: Notices, main: bool, noun: str = "row") -> Mask:
    """In a file other than the survey, a namesake column that has none of the values is taken for something else."""
    wanted = selection.conditions(spec.where, table)
    for column in [] if main else list(wanted):
        if not selection.meeting(table, {column: wanted[column]}).any():
            absent = selection.worded({column: wanted.pop(column)})
            notices.info(
                "rows-chosen", f"{quoted(table.name)} has no {noun} where {absent}, so it was not filtered by that."
            )
    rows = selection.meeting(table, wanted)
    if not rows.any():
        raise selection.no_rows(table, wanted)
    selection.report_kept(table.name, wanted, int(rows.sum()), len(rows), notices, noun)
    return rows


def label_names(table: Table, row_ids: Texts, areas: Texts) -> list[tuple[Table, Ints]]:
    """Where areas go by their codes: a table of the labels as their names, and each of its rows' area."""
    column = table.id_column
    if column is None or not table.about(column).labels or table.about(column).by_label:
        return []
    first = np.flatnonzero(~pd.Series(row_ids).duplicated().to_numpy())
    names, places = table.texts(column, labelled=True)[first], ids.lookup(row_ids[first], areas)
    return [(Table(table.name, pd.DataFrame({"name": names[places >= 0]})), places[places >= 0])]


def _with_figures_understood(table: Table, spec: Spec) -> Table:
    """Bounds and exact figures have notices of their own."""
    if direct := spec.direct and table.find(spec.outcome):
        table = table.describing(direct, bounds_understood=True)
    if margin := direct and table.find(spec.moe or spec.se or spec.variance or ""):
        table = table.describing(margin, understood=ACS_EXACT)
    return table


def map_layer(job: Job, notices: Notices) -> Layer:
    """The boundaries' chosen shapes, the right way round."""
    layer = read_boundaries(job.inputs["boundaries"])
    if job.spec.swap_axes and (layer.looks_swapped or not job.placed):
        layer = layer.swapped()
    return chosen_shapes(layer, job.spec, notices)


def placed_spec(job: Job, layer: Layer) -> Spec:
    """For placed records: with the boundaries' id column, and with each point a cluster unless others are named."""
    spec = job.spec
    if not job.placed:
        return spec
    clusters: dict[str, Any] = {} if spec.psu or spec.replicate_weights else {"psu": PLACE}
    return replace(spec, boundary_id=spec.boundary_id or id_of_shapes(layer.attributes, spec.id), **clusters)


def place_records(job: Job, table: Table, notices: Notices) -> tuple[Placing, Boundaries]:
    layer = map_layer(job, Notices())
    boundaries = layer.by(placed_spec(job, layer).boundary_id or "")
    swapped = job.spec.swap_axes and not read_boundaries(job.inputs["boundaries"]).looks_swapped
    return find_places(job, selection.with_missing(table, job.spec.missing), boundaries, swapped, notices), boundaries


def surveyed_ids(job: Job) -> Texts:
    """The areas for which the survey has a figure or an answer."""
    spec, quiet, found = job.spec, Notices(), set[str]()
    column = str(spec.direct or spec.value)
    tables: Iterable[Table]
    if "data" in spec.streamed_roles:
        heads = [(source, open_head(job, "data", source, quiet)) for source in job.sources("data")]
        wanted = [*ids.key_columns(heads[0][1], spec.id), heads[0][1].column(column)]
        tables = (piece for pair in heads for piece in chosen_pieces(*pair, wanted, spec.where, spec.missing, quiet))
    else:
        tables = [open_input(job, "data", quiet)]
    for table in tables:
        found.update(pd.unique(ids.of(table, spec.id)[~np.isnan(table.numbers(column, quiet))]))
    return ids.corrected(ids.in_order(found), spec, "the survey", quiet)


def open_input(job: Job, role: str, notices: Notices) -> Table:
    spec, sources = job.spec, job.sources(role)
    if len(sources) > 1:
        raise InputError(f"Give one file as {role}, not {len(sources)}.")
    table = read_table(sources[0], f"the {role.replace('_', ' ')}").holding(_named_columns(spec))
    notices.merge(table.notices)
    if role == "data" and (job.placed or spec.psu):
        report_unused_trials(table, spec, notices)
    if role == "data" and job.placed:
        placing, boundaries = place_records(job, table, notices)
        table = with_areas(table, placing, boundaries, spec, notices)
    table = with_twins_settled(replace(table, role=role), spec, notices)
    _check_options(job, role, table)
    if role == "data" and spec.trials:
        chosen = _chosen_rows(table, spec, Notices(), main=True)
        table = one_row_each(selection.with_missing(table, spec.missing), chosen, spec, notices)
    table = selection.kept(table, _chosen_rows(table, spec, notices, main=role == "data"))
    table = selection.with_missing(with_one_measure(table, spec), spec.missing, named_only=role in _COUNTS)
    table = _with_figures_understood(table, spec)
    return on_one_scale(by_codes_or_labels(table, role, spec, partial(_others, job, role), notices), spec, notices)


def open_head(job: Job, role: str, source: Source, notices: Notices) -> Table:
    """The start of one of a streamed role's sources, for ``chosen_pieces``."""
    head = head_of(source, "the records" if role == "data" else f"the {role}")
    _check_options(job, role, head)
    return by_codes_or_labels(head, role, job.spec, partial(_others, job, role), notices)


def chosen_shapes(layer: Layer, spec: Spec, notices: Notices) -> Layer:
    if not (spec.where or spec.missing):
        return layer
    rows = _chosen_rows(layer.attributes, spec, notices, main=False, noun="shape")
    attributes = selection.with_missing(layer.attributes.rows(rows), spec.missing)
    return Layer(attributes, layer.geometry[rows], layer.crs, layer.repaired[rows])


def chosen_pieces(
    source: Source, head: Table, columns: Sequence[str], where: Sequence[str], missing: Sequence[str], notices: Notices
) -> Iterator[Table]:
    """The chosen rows of records of any number. ``head`` is their ``head_of``."""
    wanted, count, total = selection.conditions(where, head), 0, 0
    for piece in pieces(source, selection.with_missing(head, missing), [*columns, *wanted], notices):
        total += len(piece)
        if len(piece := selection.kept(piece, selection.meeting(piece, wanted)) if wanted else piece):
            count += len(piece)
            yield piece
    if not count:
        raise selection.no_rows(head, wanted)
    selection.report_kept(head.name, wanted, count, total, notices)
