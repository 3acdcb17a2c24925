"""Several fits side by side, as in Benedetti's Tables 3 and 4."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from sae_core.assess.parts.periods import one_period
from sae_core.ground.notices import InputError
from sae_core.ground.record import Record


def compare(records: Mapping[str, Record]) -> dict[str, pd.DataFrame]:
    if not records:
        raise InputError("Give at least one fit to compare, as a dictionary from names to results.")
    tables = {name: one_period(record).table.set_index("area") for name, record in records.items()}
    parameters = {
        name: pd.Series(record.coefficients["estimate"].to_dict() | dict(record.parameters), dtype=float)
        for name, record in records.items()
    }
    precision = {
        name: {
            f"{what}, {kind}": value
            for kind, rows in (("sampled", table[table["sampled"]]), ("unsampled", table[~table["sampled"]]))
            for what, value in (
                ("areas", rows["estimate"].count()),
                ("median interval width", rows["ci_width"].dropna().median()),
                ("median CV", rows["cv"].dropna().median()),
            )
        }
        for name, table in tables.items()
    }
    order = list(dict.fromkeys(term for values in parameters.values() for term in values.index))
    compared = {"parameters": pd.DataFrame(parameters).loc[order], "precision": pd.DataFrame(precision)}
    for kind, sampled in (("sampled", True), ("unsampled", False)):
        estimates = {name: table["estimate"][table["sampled"] == sampled] for name, table in tables.items()}
        compared[f"correlation_{kind}"] = pd.DataFrame(estimates).corr(min_periods=3)
    return compared | {"aic": _aic_table(records)}


def _aic_table(records: Mapping[str, Record]) -> pd.DataFrame:
    keys = [record.likelihood_key for record in records.values()]
    groups = list(dict.fromkeys(key for key in keys if key and keys.count(key) > 1))
    columns = {}
    for (name, record), key in zip(records.items(), keys, strict=True):
        if key in groups:
            best = min(r.aic for r, k in zip(records.values(), keys, strict=True) if k == key and r.aic is not None)
            columns[name] = [groups.index(key) + 1, record.aic, (record.aic or 0) - best]
        else:
            columns[name] = [np.nan] * 3
    return pd.DataFrame(columns, index=["group", "aic", "above best"])
