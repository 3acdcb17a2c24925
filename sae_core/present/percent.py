"""Proportions shown as percentages. Stored results and exported tables keep the data's own scale."""

from dataclasses import replace

from sae_core.result import Result

_LINEAR = ("direct", "direct_se", "estimate", "rmse", "lower", "upper", "ci_width", "truth")


def in_percent(result: Result) -> Result:
    """Totals are counts, so they stay as they are."""
    table, support = result._table, result._support
    table = table.assign(mse=1e4 * table["mse"], **{name: 100 * table[name] for name in _LINEAR if name in table})
    arrays = {name: 1e4 * array if name in ("covariance", "g4") else array for name, array in support.arrays.items()}
    scale = replace(support.scale, top=100 * support.scale.top)
    return replace(result, _table=table, _support=replace(support, arrays=arrays, scale=scale))


def are_proportions(result: Result) -> bool:
    return bool(result._table["direct"].dropna().between(0, 1).all())
