"""A job's files as its options ask for them: the chosen rows, the declared codes, and ids by code or by label."""

from collections.abc import Iterator, Sequence
from dataclasses import fields
from typing import Any

import numpy as np
import pandas as pd

from sae_core.ground.array_types import Ints, Mask, Texts
from sae_core.ground.file import File, suffix
from sae_core.ground.job import Job
from sae_core.ground.notices import InputError, Notices, quoted
from sae_core.ground.spec.common import Spec
from sae_core.read import ids, selection
from sae_core.read.boundaries import Layer, read_boundaries
from sae_core.read.formats import read_table
from sae_core.read.marks import ACS_EXACT
from sae_core.read.periods import time_points
from sae_core.read.pieces import head_of, pieces
from sae_core.read.table import Table
from sae_core.study.percentages import on_one_scale

_COUNTS = ("margins", "population")  # where 99 is a number of people, whatever it is in the survey
_NAMING = ("name", "region", "benchmark_region")  # options whose columns are for people to read
_COLUMNS_SEARCHED = 200


def _named_columns(spec: Spec) -> list[str]:
    names = [condition.partition("=")[0] for condition in spec.where]
    for item in fields(spec):
        value, kind = getattr(spec, item.name), item.metadata["kind"]
        if value and kind in ("column", "columns"):
            names += [value, *value.split(",")] if kind == "column" else value
    return names


def _others(job: Job, role: str) -> Iterator[tuple[str, Table]]:
    """The tables of the job's other files, as far as their first rows."""
    for other in job.inputs:
        source = job.sources(other)[0]
        if other == "boundaries" != role:
            yield other, read_boundaries(source).attributes
        elif other != role and not (isinstance(source, File) and suffix(source) in (".gal", ".gwt")):
            streamed = other in job.spec.streamed_roles
            yield other, (head_of if streamed else read_table)(source, f"the {other.replace('_', ' ')}")


def _check_options(job: Job, role: str, table: Table) -> None:
    """A filter or a code for a column that no file has would otherwise do nothing, unseen."""
    spec = job.spec
    for wanted in {c.partition("=")[0].strip() for c in spec.where} | {
        selection.split_code(c)[0] for c in spec.missing
    }:
        if wanted and table.find(wanted) is None:
            others = [other for name, other in _others(job, role) if name != "neighbours"]
            holders = [other for other in others if other.find(wanted)]
            if not holders:
                try:
                    table.column(wanted, also=others)
                except InputError as error:
                    raise InputError(f"{error} Check the row filter and the codes (where, missing).") from None
            asked = selection.conditions([c for c in spec.where if c.partition("=")[0].strip() == wanted], holders[0])
            if role == "data" and len(holders) == 1 and not selection.meeting(holders[0], asked).any():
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


def _keys(table: Table, column: str, labelled: bool) -> set[str]:
    return {ids.loose_key(text) for text in table.distinct(column, labelled)[1][:20_000] if text}


def _goes_by_label(job: Job, role: str, table: Table, column: str) -> bool:
    """Whichever the other files hold. Labels win a tie, since codes 1, 2, 3 match any column of row numbers."""
    spec, (codes, labels) = job.spec, (_keys(table, column, labelled) for labelled in (False, True))
    by_code = by_label = 0
    others = dict(_others(job, role))
    for name, other in ({"boundaries": others["boundaries"]} if "boundaries" in others else others).items():
        named = spec.boundary_id if name == "boundaries" else other.find(column)
        for candidate in ids.key_columns(other, named) if named else other.columns[:_COLUMNS_SEARCHED]:
            if other.columns.count(candidate) == 1:
                by_code = max(by_code, len(codes & _keys(other.glance(), candidate, False)))
                by_label = max(by_label, len((labels - codes) & _keys(other.glance(), candidate, True)))
    mentioned = {ids.loose_key(area) for area in (*spec.drop, *dict(spec.match))} & (labels - codes)
    # Codes that only number the real ids, as Stata's encode makes them, mean nothing outside the file.
    encoded = not by_code and all(any(map(str.isdigit, label)) and len(label) < 16 for label in labels)
    return bool(mentioned) or by_label > 0.5 * by_code or encoded


def by_codes_or_labels(job: Job, role: str, table: Table, notices: Notices) -> Table:
    """The table, with its labelled columns of areas and of periods spelled as they will be matched."""
    if not any(about.labels for about in table.described.values()):
        return table
    spec = job.spec
    keys = [column for column in dict.fromkeys(map(table.find, [spec.id, *spec.id.split(",")])) if column]
    for column in keys:
        if table.about(column).labels:
            by_label = _goes_by_label(job, role, table, column)
            table = table.describing(column, by_label=by_label)
            how = "labels" if by_label else "codes, and the labels are their names"
            notices.info(
                "id-labels", f"The areas in column {quoted(column)} of {quoted(table.name)} go by their {how}."
            )
    for column in filter(None, (table.find(spec.get(option) or "name") for option in _NAMING)):
        if column not in keys:
            table = table.describing(column, by_label=True)
    if (time := spec.get("time") and table.find(spec.get("time"))) and table.about(time).labels:
        periods = set(table.distinct(time, labelled=True)[1]) - {""}
        table = table.describing(time, by_label=time_points(periods) is not None)
    return table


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
    if direct := spec.get("direct") and table.find(spec.outcome):
        table = table.describing(direct, bounds_understood=True)
    if margin := direct and table.find(spec.get("moe") or spec.get("se") or spec.get("variance") or ""):
        table = table.describing(margin, understood=ACS_EXACT)
    return table


def open_input(job: Job, role: str, notices: Notices) -> Table:
    spec, sources = job.spec, job.sources(role)
    if len(sources) > 1:
        raise InputError(f"Give one file as {role}, not {len(sources)}.")
    table = read_table(sources[0], f"the {role.replace('_', ' ')}").holding(_named_columns(spec))
    notices.merge(table.notices)
    _check_options(job, role, table)
    table = selection.kept(table, _chosen_rows(table, spec, notices, main=role == "data"))
    table = selection.with_missing(table, spec.missing, named_only=role in _COUNTS)
    table = _with_figures_understood(table, spec)
    return on_one_scale(by_codes_or_labels(job, role, table, notices), spec, notices)


def open_head(job: Job, role: str, source: Any, notices: Notices) -> Table:
    """The start of one of a streamed role's sources, for ``chosen_pieces``."""
    head = head_of(source, "the records" if role == "data" else f"the {role}")
    _check_options(job, role, head)
    return by_codes_or_labels(job, role, head, notices)


def chosen_shapes(layer: Layer, spec: Spec, notices: Notices) -> Layer:
    if not (spec.where or spec.missing):
        return layer
    rows = _chosen_rows(layer.attributes, spec, notices, main=False, noun="shape")
    attributes = selection.with_missing(layer.attributes.rows(rows), spec.missing)
    return Layer(attributes, layer.geometry[rows], layer.crs, layer.repaired[rows])


def chosen_pieces(
    source: Any, head: Table, columns: Sequence[str], where: Sequence[str], missing: Sequence[str], notices: Notices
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
