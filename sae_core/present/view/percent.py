"""Proportions shown as percentages. Stored results and exported tables keep the data's own scale."""

from dataclasses import replace

import pandas as pd

from sae_core.assess.places.grouping import seen_values
from sae_core.ground.record import Record

_LINEAR = ("direct", "direct_se", "estimate", "rmse", "lower", "upper", "ci_width", "truth")
_DETAILS: dict[str, dict[str, float]] = {
    "bias": {"survey": 100, "survey_se": 100, "estimate": 100},
    "overall": {"direct": 100, "direct_se": 100},
    "variances": {"expected": 1e4},
}


def in_percent(record: Record) -> Record:
    return record.once("percent", lambda: _scaled(record))


def unscaled(record: Record) -> Record:
    """The fit that ``in_percent`` made this one from. Its files are judged and read on their own scale."""
    return record.once("unscaled", lambda: record)


def _scaled_rows(table: pd.DataFrame) -> pd.DataFrame:
    """Totals are counts, so they stay as they are."""
    return table.assign(mse=1e4 * table["mse"], **{name: 100 * table[name] for name in _LINEAR if name in table})


def _scaled(record: Record) -> Record:
    arrays = record.arrays.copy()
    if "covariance" in arrays:
        arrays |= {"covariance": 1e4 * arrays["covariance"], "g4": 1e4 * arrays["g4"]}
    scale = replace(record.scale, top=100 * record.scale.top)
    details = dict(record.details)
    for name, factors in _DETAILS.items():
        if name in details:
            rows = details[name]
            details[name] = rows.assign(
                **{column: by * rows[column] for column, by in factors.items() if column in rows}
            )
    if "groups" in details:
        details["groups"] = _scaled_rows(details["groups"])
    whole, everyone = (None if fit is None else in_percent(fit) for fit in (record.whole, record.everyone))
    table = _scaled_rows(record.table)
    made = replace(record, table=table, arrays=arrays, scale=scale, details=details, whole=whole, everyone=everyone)
    made.once("unscaled", lambda: record)
    return made


def are_proportions(record: Record) -> bool:
    return bool(seen_values(record).between(0, 1).all())
