"""Tables that have a row for each group of an area's people."""

import numpy as np
import pandas as pd

from sae_core.ground.array_types import Floats, Ints, Mask, Texts
from sae_core.ground.job import Job
from sae_core.ground.notices import Notices
from sae_core.read.cells import ids
from sae_core.read.tables.table import category_key
from sae_core.study.joining.areas import Keyed, id_column_of, keyed
from sae_core.study.joining.inputs import open_input

_EVERYONE = ("both", "both sexes", "everyone", "persons", "all persons", "all ages", "overall")
_MOST_LABELS = 50


def first_rows(rows: Keyed, time: str | None = None) -> Keyed:
    """One for each area, or area and period. They carry what holds for all of its people, such as its name."""
    codes, distinct = pd.factorize(rows.ids)
    keys = pd.DataFrame({"area": np.array([ids.id_key(area) for area in distinct], dtype=object)[codes]})
    if time and rows.table.find(time):
        keys["time"] = rows.table.texts(time)
    first = ~keys.duplicated().to_numpy()
    return Keyed(rows.table.rows(first), rows.ids[first], rows.key)


def population_rows(job: Job, survey_ids: Texts, notices: Notices) -> Keyed:
    table = open_input(job, "population", notices)
    return keyed(table, id_column_of(table, job.spec, survey_ids, notices), job.spec, notices)


def rows_of_everyone(labels: Texts, place: Ints, counts: Floats | None) -> Mask:
    """Those that sum up the other groups: by their label, or since their count is the others' in most places."""
    codes, distinct = pd.factorize(labels)
    summing = np.array([ids.is_total(label) or category_key(label) in _EVERYONE for label in distinct], dtype=bool)
    if counts is not None and not summing.any() and 2 < len(distinct) <= _MOST_LABELS:
        sums = pd.Series(counts).groupby([place, codes]).sum().unstack().reindex(columns=range(len(distinct)))
        halves = (2 * sums.div(sums.sum(axis=1), axis=0)).dropna(how="all")
        summing = (((halves - 1).abs() < 0.002).mean() > 0.9).to_numpy() & (len(halves) >= 5)
        summing &= (halves.std() > 0.002).sum() >= 2  # groups in fixed shares may have a half among them
    return summing[codes]
