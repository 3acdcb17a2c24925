"""The areas of a job's map: those that are to be estimated, with what its shapes and its rasters say of them."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import pandas as pd

from sae_core.ground.array_types import Floats, Mask, Texts
from sae_core.ground.file import file_name
from sae_core.ground.job import Job
from sae_core.ground.messages import Text, offer
from sae_core.ground.notices import InputError, Notices, counted, listing, quoted
from sae_core.ground.phrases import Phrase
from sae_core.ground.rasters import Raster
from sae_core.read.cells import ids
from sae_core.read.tables.table import Table
from sae_core.study.joining.areas import Areas
from sae_core.study.joining.inputs import map_layer, placed_spec, surveyed_ids
from sae_core.study.joining.shape_parts import with_parts_added
from sae_core.study.overlay.extent import surveyed_part
from sae_core.study.overlay.overlaps import overlaps, report_overlaps

_LOOKED_AT = 60  # columns
_LONGEST_PREFIX = 12


def _only(areas: Areas, keep: Mask) -> Areas:
    """The rows that other files have for the rest are passed over."""
    assert areas.shapes is not None
    place = np.cumsum(keep) - 1
    return replace(
        areas,
        ids=areas.ids[keep],
        shapes=areas.shapes.only(keep),
        tables=[(table.rows(keep[at]), place[at[keep[at]]]) for table, at in areas.tables],
        left_out=np.concatenate([areas.left_out, areas.ids[~keep]]),
    )


def _without_overlaps(areas: Areas, counting: bool) -> Areas:
    assert areas.shapes is not None
    name = areas.tables[0][0].name
    if areas.spec.mixed_levels == "drop" and (out := overlaps(areas.shapes).holders(len(areas))).any():
        areas.notices.caution(
            "mixed-levels", f"Left out of {quoted(name)}, since each holds another shape: {listing(areas.ids[out])}."
        )
        areas = _only(areas, ~out)
    if areas.spec.mixed_levels != "keep" and areas.shapes is not None:
        report_overlaps(areas.shapes, areas.ids, name, counting, areas.notices)
    return areas


def _groupings(areas: Areas) -> Iterator[Texts]:
    """Whatever may name larger units: the boundaries' columns, and the beginnings of the ids."""
    table = areas.tables[0][0]
    yield from (table.texts(name) for name in table.columns[:_LOOKED_AT])
    for length in range(1, min(max(map(len, areas.ids)), _LONGEST_PREFIX)):
        yield np.array([area[:length] for area in areas.ids], dtype=object)


def _surveyed(areas: Areas, job: Job) -> Areas:
    assert areas.shapes is not None
    sampled = np.isin(np.arange(len(areas)), ids.lookup(surveyed_ids(job), areas.ids))
    keep = surveyed_part(areas.shapes, sampled, _groupings(areas))
    areas.notices.info(
        "extent",
        f"As chosen, only the part of the map that the survey covers was estimated: {int(keep.sum()):,} of "
        f"{counted(len(keep), 'area')}.",
    )
    return _only(areas, keep)


def _report_lost(areas: Areas, named: Texts) -> None:
    """A few areas without a shape are holes in the map. Most of them, and the map is of a part, as it was meant."""
    quiet = replace(areas, notices=Notices())
    lost = quiet.locate(pd.unique(named[named != ""]), "the survey") < 0
    if lost.mean() < 0.5 and any(found.code == "unmatched" for found in quiet.notices):
        areas.notices.care(
            "left-off-the-map",
            "The areas that were left out for want of a shape are in no total. Match them" + offer("match") + ".",
            Phrase("Some areas have no count, so the totals are too low."),
        )


def mapped_areas(job: Job, named: Texts, notices: Notices) -> Areas:
    """``named`` are the ids of the job's main table, which tell the boundaries' id column and their level."""
    layer = map_layer(job, notices)
    spec = placed_spec(job, layer)
    # The layer's rows are chosen already.
    areas = replace(Areas.from_boundaries(layer, named, replace(spec, where=(), missing=()), notices), spec=spec)
    areas = _without_overlaps(with_parts_added(areas, layer), counting=bool(spec.base or spec.region))
    if spec.extent == "surveyed":
        areas = _surveyed(areas, job)
    if spec.base and spec.drop_unmatched:
        _report_lost(areas, named)
    if job.rasters or spec.band:
        from sae_core.study.overlay.summaries import raster_columns

        assert areas.shapes is not None
        for raster, values in raster_columns(job, areas.ids, areas.shapes, notices).items():
            areas.tables.insert(0, (one_column(raster, values), np.arange(len(areas))))
    return areas


def one_column(raster: Raster, values: Floats) -> Table:
    return Table(file_name(raster), pd.DataFrame({raster.column: values}, pd.RangeIndex(1, len(values) + 1)))


def with_raster_columns(table: Table, row_ids: Texts, areas: Areas, job: Job) -> Table:
    """For a model of records: each has its area's value of every raster."""
    if not job.rasters:
        return table
    codes, distinct = pd.factorize(row_ids)
    area = ids.lookup(distinct, areas.ids)[codes]
    columns = {raster.column: np.append(areas.numbers(raster.column), np.nan)[area] for raster in job.rasters}
    return replace(table, cells=table.cells.assign(**columns))


def require_own_columns(job: Job, table: Table) -> None:
    """A table's column would otherwise be taken for the raster of its name, or the raster for it."""
    for raster in job.rasters:
        if (column := table.find(raster.column)) and raster.column in job.spec.columns_in_use():
            remedy: Text = "Give the raster another name, as NAME=FILE"
            if raster is job.inputs.get("population_raster"):
                remedy = "Rename that column, or name another base" + offer("base")
            raise InputError(
                f"Both {quoted(table.name)} and {quoted(file_name(raster))} give {quoted(column)}. " + remedy + "."
            )
