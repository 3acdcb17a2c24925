"""How much the gap between groups differs from area to area, where the groups share clusters.

Their cells all have the design effect of the area's whole sample. That is right for the area, but the clusters' luck
cancels in a gap, so the gaps then scatter less than their errors seem to say, and would be taken for all the same.
"""

from dataclasses import replace

import numpy as np
import pandas as pd

from sae_core.ground.array_types import Floats
from sae_core.methods.auto.averaging import find_mode
from sae_core.methods.auto.cells.layout import Cells
from sae_core.methods.auto.propagation import Tick
from sae_core.methods.auto.setting import Setting
from sae_core.methods.auto.structure import Structure

_MATTERS = 1.3  # a design effect


def _gain_within_clusters(cells: Cells, setting: Setting) -> Floats | None:
    """How much more each cell's figure says when it is compared within its own clusters. None if groups share none."""
    survey, size = cells.figures.survey, len(cells.rows.place)
    if survey is None or not survey.clustered or cells.rows.groups == 1:
        return None
    used = np.append(~np.isnan(setting.likelihood.y), False)[survey.area]
    cell = survey.area[used]
    records = pd.DataFrame({"value": survey.value[used] / setting.unit, "group": cells.rows.group[cell]})
    clusters = records.groupby([survey.cluster[used], cells.rows.place[cell]])
    if (clusters["group"].nunique() > 1).mean() < 0.1:
        return None
    means = clusters["value"].transform("mean").to_numpy()
    scatter = ((records["value"] - means) ** 2).sum() / (len(records) - clusters.ngroups)
    within = 1.0 if setting.headcount else scatter / setting.kind.family.spread(means).mean()
    gain = np.fmax(survey.domains.kish[:size] / max(within, 1e-9) / setting.likelihood.weight, 1)
    return gain if np.median(gain[cell]) > _MATTERS else None


def with_varying_gaps(cells: Cells, setting: Setting, structure: Structure, design: Floats, tick: Tick) -> Setting:
    """With the gaps' variance, as a fit within clusters finds it, for the least that the cells' own effects have."""
    if (gain := _gain_within_clusters(cells, setting)) is None:
        return setting
    within = replace(setting, likelihood=replace(setting.likelihood, weight=setting.likelihood.weight * gain))
    model, start = within.model(design, structure)
    squares = find_mode(model, start, tick)[0].parameters ** 2
    if "group" in structure.names:
        variance = squares[structure.names.index("group")]
    else:
        variance = squares[-1] * (model.tails.shares @ model.tails.variances)
    # A group's cells average their own effects, so each needs as much more as they are many.
    group, share = cells.rows.place * cells.rows.groups + cells.rows.group, np.maximum(cells.shares.share, 1e-12)
    many = (np.bincount(group, share) ** 2 / np.maximum(np.bincount(group, share**2), 1e-300))[group]
    return replace(setting, added_variance=setting.added_variance + variance * np.minimum(many, 4))
