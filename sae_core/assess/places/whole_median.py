"""The median of all areas together. It is no average of theirs, so only the survey's records can give it."""

from dataclasses import replace

import numpy as np
import pandas as pd

from sae_core.ground.notices import Notices
from sae_core.ground.record import Record
from sae_core.ground.spec.area import AreaSpec
from sae_core.study.figures import read_figures


def with_whole_median(record: Record) -> Record:
    """In the table ``overall``, for each period."""
    spec, periods = record.job.spec, len(record.periods) or 1
    if not isinstance(spec, AreaSpec) or spec.statistic != "median":
        return record
    survey = read_figures(record.job, spec, Notices()).survey
    if survey is None or len(survey.areas) != len(record.table):
        return record
    found = survey.regrouped(survey.areas[:periods], lambda one: one.area % periods).estimates(Notices())
    rows = pd.DataFrame({"measure": "median", "direct": found.direct, "direct_se": np.sqrt(found.variance)})
    rows = rows.assign(time=record.periods) if record.periods else rows
    return replace(record, details={**record.details, "overall": rows})
