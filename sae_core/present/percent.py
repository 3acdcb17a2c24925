"""Proportions shown as percentages. Stored results and exported tables keep the data's own scale."""

from dataclasses import replace

from sae_core.ground.record import Record

_LINEAR = ("direct", "direct_se", "estimate", "rmse", "lower", "upper", "ci_width", "truth")


def in_percent(record: Record) -> Record:
    return record.once("percent", lambda: _scaled(record))


def _scaled(record: Record) -> Record:
    """Totals are counts, so they stay as they are."""
    table = record.table
    table = table.assign(mse=1e4 * table["mse"], **{name: 100 * table[name] for name in _LINEAR if name in table})
    arrays = {name: 1e4 * array if name in ("covariance", "g4") else array for name, array in record.arrays.items()}
    scale = replace(record.scale, top=100 * record.scale.top)
    return replace(record, table=table, arrays=arrays, scale=scale)


def are_proportions(record: Record) -> bool:
    return bool(record.table["direct"].dropna().between(0, 1).all())
