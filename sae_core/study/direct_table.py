"""`sae direct`: the survey's own estimates, as a table."""

import numpy as np
import pandas as pd

from sae_core.ground.job import Job
from sae_core.ground.notices import Notices
from sae_core.study.joined import join_inputs


def direct_table(job: Job) -> pd.DataFrame:
    notices = Notices()
    areas, _, survey = join_inputs(job, notices)
    assert survey is not None
    found = survey.estimates(notices)
    table = pd.DataFrame(
        {
            "area": areas.ids,
            "n": found.n.astype(int),
            "weight_sum": found.weight_sum,
            "direct": found.direct,
            "direct_se": np.sqrt(found.variance),
            "unit_variance": found.unit_variance,
        }
    )
    if "boundaries" not in job.inputs and (names := areas.names()) is not None:  # the labels of coded areas
        table["name"] = names
    table.attrs["notices"] = tuple(notices)
    return table
