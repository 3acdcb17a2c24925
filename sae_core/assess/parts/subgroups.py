"""One group of a fit's people, or the gap between two, as a Record of its own.

A fit with groups is a record of everyone. ``details["groups"]`` has its rows once more for each group, and its arrays
hold the groups' laws and joint draws.
"""

from dataclasses import replace
from functools import partial

import numpy as np
import pandas as pd

from sae_core.assess.parts.change_law import difference
from sae_core.assess.parts.periods import difference_table, law_of, same_part
from sae_core.ground.array_types import Floats
from sae_core.ground.extras import Extras
from sae_core.ground.messages import offer
from sae_core.ground.notices import InputError, listing, quoted
from sae_core.ground.record import EVERYONE, Record
from sae_core.ground.scale import Scale
from sae_core.methods.area.by_period import drawn_period_correlation
from sae_core.read.tables.table import category_key

_TOTALS = {"total": "estimate", "total_lower": "lower", "total_upper": "upper", "total_rmse": "rmse"}
_OF_THE_PLACE = ("area", "time", "name", "region", "predicted")


def find_group(record: Record, wanted: object) -> str:
    """The group's own spelling."""
    if not record.groups:
        raise InputError("This fit has no groups. Fit it again, and name their column" + offer("by") + ".")
    for group in record.groups:
        if category_key(group) == category_key(str(wanted)):
            return group
    raise InputError(f"There is no group {quoted(wanted)}. The groups are {listing(record.groups, 12)}.")


def _table(record: Record, group: str) -> pd.DataFrame:
    everyone, rows = record.table, record.details["groups"]
    rows = rows[rows["group"] == group].reset_index(drop=True)
    share = rows["share"].to_numpy()
    columns = {name: everyone[name] for name in _OF_THE_PLACE if name in everyone}
    columns |= {name: rows[name] for name in rows if name in everyone}
    columns |= {name: everyone[name] * share for name in ("base", "population") if name in everyone}
    if "total" in everyone:
        factor = share * (everyone["total"] / everyone["estimate"].where(everyone["estimate"] != 0)).to_numpy()
        columns |= {name: (rows[of] * factor).mask(share == 0, 0) for name, of in _TOTALS.items() if name in everyone}
    return pd.DataFrame({name: columns[name] for name in everyone if name in columns})


def _derived(record: Record, table: pd.DataFrame, arrays: Extras, *groups: str) -> Record:
    if record.periods:
        arrays |= drawn_period_correlation(arrays["joint_errors"], len(record.periods))
        arrays["periods"], arrays["error_correlation"] = record.arrays["periods"], record.arrays["error_correlation"]
    details = {name: rows for name, rows in record.details.items() if name != "groups"}
    if "survey" in details:
        survey = details["survey"]
        details["survey"] = survey[(survey["group"] == groups[0]) & (len(groups) == 1)].reset_index(drop=True)
    return replace(record, table=table, arrays=arrays, details=details, everyone=record, group=groups)


def _one_group(record: Record, group: str) -> Record:
    kept, at = record.arrays, record.groups.index(group)
    if group == EVERYONE:
        table, quantiles, errors = record.table, kept["quantiles"], kept["joint_errors"]
    else:
        table, quantiles, errors = _table(record, group), kept["group_quantiles"][at], kept["group_errors"][at]
    return _derived(record, table, {"scores": kept["scores"], "quantiles": quantiles, "joint_errors": errors}, group)


def one_group(record: Record, group: object = EVERYONE) -> Record:
    """``record`` is a fit, one of its periods or a change, in its own units and with all its areas."""
    name, whole = find_group(record, group), record.whole or record
    chosen = whole.once(("group", name), partial(_one_group, whole, name))
    return record.once(("group", name), partial(same_part, chosen, record))


def _errors(record: Record) -> Floats:
    return np.nan_to_num(record.table["rmse"].to_numpy(np.float32))[:, None] * record.arrays["joint_errors"]


def _contrast(record: Record, first: str, second: str) -> Record:
    one, other = one_group(record, first), one_group(record, second)
    ours, theirs = _errors(one), _errors(other)
    lengths = np.linalg.norm(ours, axis=1) * np.linalg.norm(theirs, axis=1)
    correlation = np.clip((ours * theirs).sum(axis=1) / np.where(lengths > 0, lengths, 1), -1, 1)
    law = difference(law_of(other), law_of(one), correlation.astype(float))
    table = difference_table(other.table, one.table, law.variance, *law.limits(record.level))
    if record.periods:
        table.insert(1, "time", record.table["time"])
    if "region" in record.table:
        table["region"] = record.table["region"]
    spread = (errors := ours - theirs).std(axis=1, keepdims=True)
    arrays = law.arrays()
    arrays["joint_errors"] = (errors / np.where(spread > 0, spread, 1)).astype(np.float16)
    return replace(_derived(record, table, arrays, first, second), scale=Scale())


def contrast(record: Record, first: object, second: object) -> Record:
    """The first group less the second, in each area."""
    names, whole = (find_group(record, first), find_group(record, second)), record.whole or record
    if names[0] == names[1]:
        raise InputError(f"A contrast needs two different groups. The groups are {listing(record.groups, 12)}.")
    gap = whole.once(("contrast", names), partial(_contrast, whole, *names))
    return record.once(("contrast", names), partial(same_part, gap, record))


def sides(gap: Record) -> list[Record]:
    """The two groups of a contrast, in its own period or change."""
    assert gap.everyone is not None
    return [same_part(one_group(gap.everyone, group), gap) for group in gap.contrast]


def by_group(tables: dict[str, pd.DataFrame]) -> pd.DataFrame:
    """Tables with the same rows as one, with the column ``group`` and each place's rows together."""
    table = pd.concat([rows.assign(group=group) for group, rows in tables.items()])[[*tables[EVERYONE], "group"]]
    table.insert(2 if "time" in table else 1, "group", table.pop("group"))
    return table.sort_index(kind="stable", ignore_index=True)


def full_table(record: Record) -> pd.DataFrame:
    """What users get as the table: with groups, a row for each area and group, everyone last."""
    if not record.groups:
        return record.table
    return by_group({group: one_group(record, group).table for group in record.groups})
