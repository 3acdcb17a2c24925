"""`sae covariates`: the figures that rasters give each area, as a table."""

import numpy as np
import pandas as pd

from sae_core.ground.geometry.shapes import Shapes
from sae_core.ground.job import Job
from sae_core.ground.messages import offer
from sae_core.ground.notices import InputError, Notices
from sae_core.read.cells import ids
from sae_core.study.joining.inputs import map_layer, surveyed_ids
from sae_core.study.joining.mapping import mapped_areas
from sae_core.study.overlay.summaries import raster_columns, summarised


def raster_table(job: Job) -> pd.DataFrame:
    if not job.rasters:
        raise InputError("Give at least one raster" + offer("raster", "population_raster") + ".")
    boundaries = map_layer(job, notices := Notices()).by(job.spec.id)
    notices.merge(boundaries.notices)
    keep = ~np.isin(np.arange(len(boundaries.ids)), ids.lookup(job.spec.drop, boundaries.ids))
    columns = raster_columns(job, boundaries.ids[keep], boundaries.shapes.only(keep), notices)
    table = pd.DataFrame({"area": boundaries.ids[keep]} | {raster.column: values for raster, values in columns.items()})
    table.attrs["notices"] = tuple(notices)
    return table


def summarise_rasters(job: Job, shapes: Shapes | None) -> None:
    """For a project to keep. A fit that ran in another process, or that has yet to run, has left no figures here."""
    if job.rasters and all(raster.at_hand for raster in job.rasters):
        shapes = shapes or mapped_areas(job, surveyed_ids(job), Notices()).shapes
        assert shapes is not None
        for raster in job.rasters:
            summarised(job, raster, shapes)
