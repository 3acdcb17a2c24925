"""How the survey meets the map, before anything is fitted."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from sae_core.ground.array_types import Floats, Mask
from sae_core.ground.file import File, file_name
from sae_core.ground.job import Job
from sae_core.ground.notices import InputError, Notices
from sae_core.ground.record import Record
from sae_core.ground.spec.area import AreaSpec
from sae_core.ground.spec.unit import UnitSpec
from sae_core.methods.unit.sums import find_columns, head_of, is_streamed, summarise
from sae_core.read.formats import read_table
from sae_core.study.area_study import load_study
from sae_core.study.geography.locations import Locations
from sae_core.study.joined import join_inputs
from sae_core.study.joining.inputs import place_records
from sae_core.study.overlay.extent import report_extent
from sae_core.study.overlay.points import Placed
from sae_core.study.precision.variances import looks_like_rates


@dataclass(frozen=True)
class Matching:
    locations: Locations
    sampled: Mask
    rates: bool  # whether the values look like rates
    unmatched: InputError | None = None
    points: Placed | None = None  # that gave the records their areas
    variance: Floats | None = None  # of a table's figures


def with_extent_checked(record: Record) -> Record:
    if record.shapes is None:
        return record
    notices, sampled = Notices(record.notices), record.table["sampled"].to_numpy(bool).reshape(len(record.areas), -1)
    report_extent(record.shapes, record.areas, sampled.any(axis=1), record.job.spec.extent, notices)
    return record if len(notices) == len(record.notices) else replace(record, notices=tuple(notices))


def _condensed(spec: AreaSpec, sources: list[File]) -> File:
    """Large record files as one record for each area, which matches the same way."""
    groups, plain = [], UnitSpec(id=spec.id, value=spec.value, where=spec.where, missing=spec.missing)
    for source in sources:
        head = head_of(source)
        columns = find_columns(head, plain)
        sums = summarise(source, head, columns, Notices()).groups.query("fault == 0")
        groups.append(pd.DataFrame({spec.id: sums["k0"], spec.value: sums["s_0"] / sums["n"] + columns.shifts[0]}))
    return File(file_name(sources[0]), content=pd.concat(groups).to_parquet(index=False))


def _matched(job: Job, spec: AreaSpec) -> Matching:
    matching = _joined(job, spec)
    areas = matching.locations.areas
    sampled = matching.sampled.reshape(len(areas), -1).sum(axis=1) > 0
    report_extent(areas.shapes, areas.ids, sampled, spec.extent, areas.notices)
    return matching


def _joined(job: Job, spec: AreaSpec) -> Matching:
    if spec.direct:
        study = load_study(job, spec, Notices())
        rates = looks_like_rates(study.direct, spec.direct)
        return Matching(study.locations, ~np.isnan(study.direct), rates, variance=study.variance)
    _, locations, survey = join_inputs(job, Notices())
    assert survey is not None
    sampled = np.bincount(survey.area, minlength=len(survey.areas)) > 0
    points = place_records(job, read_table(job.inputs["data"]), Notices())[0].points if job.placed else None
    return Matching(locations, sampled, looks_like_rates(survey.value, spec.value), points=points)


def match_areas(spec: AreaSpec, data: list[File], **others: File | Sequence[File] | None) -> Matching:
    """Unmatched areas do not stop the count; they come back as the error that a fit would raise."""
    plain = not (spec.lon or spec.trials or spec.time or others.get("points"))
    if spec.value and plain and (len(data) > 1 or is_streamed(data[0])):
        data, spec = [_condensed(spec, data)], replace(spec.without_design(), where=(), missing=())
    job = Job.of(spec, data=data, **others)
    try:
        return _matched(job, spec)
    except InputError as error:
        if error.question is None or error.question.option != "match":
            raise
        lenient = replace(spec, drop_unmatched=True)
        return replace(_matched(Job(lenient, job.inputs), lenient), unmatched=error)
