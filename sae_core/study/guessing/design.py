"""Recognising a survey's replicate weights and finite-population corrections, by their names and their values."""

import re
from contextlib import suppress
from typing import Any

import numpy as np

from sae_core.ground.array_types import Floats
from sae_core.ground.notices import InputError, Notices
from sae_core.read.tables.table import Table
from sae_core.study.guessing.replicate_schemes import as_factors, numbered_columns, recognised

_REPLICATE = re.compile(r"wt|wgt|weight|rep|brr|bsw|jk|fay|sdr|fstr|peso|poids", re.IGNORECASE)
_WEIGHT = re.compile(r"wt|wgt|weight|^p?w$|peso|poids|fac", re.IGNORECASE)
_FEWEST_REPLICATES = 4
_LOOKED_AT = 1000  # rows


def replicate_families(table: Table) -> dict[str, list[str]]:
    """The numbered columns that are named like replicate weights, by their prefix."""
    families = numbered_columns(table).items()
    return {name: found for name, found in families if len(found) >= _FEWEST_REPLICATES and _REPLICATE.search(name)}


def _numbers(table: Table, column: str) -> Floats:
    with suppress(InputError):
        return table.numbers(column, Notices())
    return np.full(len(table), np.nan)


def guess_replicates(table: Table, prefix: str | None = None) -> dict[str, Any]:
    """The options for the first family that varies about one of the table's weights, or for the one named."""
    families, head = replicate_families(table), table.taken(np.arange(min(len(table), _LOOKED_AT)))
    numbered = {column for columns in families.values() for column in columns}
    weights = {c: _numbers(head, c) for c in table.columns if c not in numbered and _WEIGHT.search(c)}
    for name, columns in families.items() if prefix is None else [(prefix, numbered_columns(table).get(prefix, []))]:
        replicates, fits = np.array([_numbers(head, column) for column in columns]).reshape(-1, len(head)).T, []
        for column, weight in weights.items() if columns else ():
            usable = (weight > 0) & ~np.isnan(replicates).any(axis=1)
            found = as_factors(replicates[usable], weight[usable]) if usable.any() else None
            if found and (scheme := recognised(found[0])):
                fits.append((found[1], float(np.abs(found[0].mean(axis=1) - 1).mean()), column, scheme))
        if fits:
            *_, column, scheme = min(fits, key=lambda fit: fit[:2])
            return {"weight": column, "replicate_weights": name, "replicate_method": scheme.method, "fay": scheme.fay}
    return {}


def guess_design(table: Table) -> dict[str, Any]:
    if replicated := guess_replicates(table):
        return replicated
    corrections = sorted(column for column in table.columns if re.fullmatch(r"(?i)fpc[ _]?[12]?", column))
    psu = table.find("psu") or table.find("cluster")
    if len(corrections) == 2 and psu:
        return {"fpc": corrections, "psu": psu, "ssu": table.find("ssu")}
    return {"fpc": corrections} if len(corrections) == 1 else {}
