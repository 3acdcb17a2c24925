"""Several fits side by side, as in Benedetti's Tables 3 and 4."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from sae_core.notices import InputError
from sae_core.result import Result


def compare(results: Mapping[str, Result]) -> dict[str, pd.DataFrame]:
    """Tables with a column for each named fit.

    They are ``parameters``, ``precision``, ``correlation_sampled``, ``correlation_unsampled`` and ``aic``.
    An AIC is given only beside another that it can be compared with; fits that can share a ``group``.
    """
    if not isinstance(results, Mapping) or not results:
        raise InputError("Give at least one fit to compare, as a dictionary from names to results.")
    tables = {name: result.at()._table.set_index("area") for name, result in results.items()}
    parameters = {
        name: pd.Series(result.coefficients["estimate"].to_dict() | result.parameters, dtype=float)
        for name, result in results.items()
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
    return compared | {"aic": _aic_table(results)}


def _aic_table(results: Mapping[str, Result]) -> pd.DataFrame:
    keys = [result._support.likelihood_key for result in results.values()]
    groups = list(dict.fromkeys(key for key in keys if key and keys.count(key) > 1))
    columns = {}
    for (name, result), key in zip(results.items(), keys, strict=True):
        if key in groups:
            best = min(r.aic for r, k in zip(results.values(), keys, strict=True) if k == key and r.aic is not None)
            columns[name] = [groups.index(key) + 1, result.aic, (result.aic or 0) - best]
        else:
            columns[name] = [np.nan] * 3
    return pd.DataFrame(columns, index=["group", "aic", "above best"])
