"""A poverty record holds six measures, and shows one."""

from dataclasses import replace

import numpy as np
from scipy.special import ndtr, ndtri

from sae_core.ground.array_types import Floats
from sae_core.ground.extras import Extras
from sae_core.ground.job import Job
from sae_core.ground.quantiles import Law, scores_for
from sae_core.ground.record import Record, normal_quantile, result_table
from sae_core.ground.spec.poverty import MEASURES

FIGURES = ("direct", "direct_se", "estimate", "mse", "lower", "upper")
_OF_AREAS = ("name", "n", "population", "region")

_STORED_NUMBERS, _FEWEST_STORED = 2_000_000, 200


def law_of(estimate: Floats, mse: Floats, draws: np.ndarray, level: float, people: Floats | None) -> Law:
    """With ``people``, the measure is a count of them over their number."""
    scores = scores_for(normal_quantile(level))
    quantiles = np.quantile(draws, ndtr(scores), axis=1, method="weibull").T.astype(float)
    if people is not None:
        whole = np.where(people % 1 == 0, people, np.nan)[:, None]
        quantiles = np.where(np.isnan(whole), quantiles, np.round(quantiles * whole) / whole)
    # Where hardly anyone can be poor, the mean may lie beyond an interval of 0 to 0.
    quantiles = np.where(scores >= normal_quantile(level), np.maximum(quantiles, estimate[:, None]), quantiles)
    quantiles = np.where(scores <= -normal_quantile(level), np.minimum(quantiles, estimate[:, None]), quantiles)
    return Law(estimate, mse, scores, np.where(np.isnan(estimate)[:, None], np.nan, quantiles))


def stored_draws(law: Law, draws: np.ndarray, random: np.random.Generator) -> Extras:
    """The draws are kept as normal scores, from which the quantiles give them back. Chance decides among ties."""
    draws = draws[:, : max(_FEWEST_STORED, _STORED_NUMBERS // len(draws))]
    errors, count = np.empty(draws.shape, np.float16), draws.shape[1]
    order = np.lexsort([random.random(draws.shape, np.float32), draws])
    np.put_along_axis(errors, order, ndtri((np.arange(count) + 0.5) / count).astype(np.float16)[None], axis=1)
    return {**law.arrays(), "joint_errors": errors}


def showing(record: Record, key: str) -> Record:
    """With this measure in its table and its draws. Known true values are of the measure that was asked for."""
    spec, old = record.job.spec, record.table
    rows = record.details["measures"].query("measure == @key")
    same = key == spec.measure
    added = {name: old[name].to_numpy() for name in (*_OF_AREAS, *(["truth"] if same else [])) if name in old}
    table = result_table(
        record.areas, sampled=old["sampled"].to_numpy(), **{name: rows[name].to_numpy() for name in FIGURES}, **added
    )
    if key == "head-count":
        totals = {"total": "estimate", "total_rmse": "rmse", "total_lower": "lower", "total_upper": "upper"}
        table = table.assign(**{name: table[of] * table["population"] for name, of in totals.items()})
    arrays = record.arrays.get("parts", {}).get(key, {})
    changes: dict[str, object] = {"measure": key, "truth": None}
    if spec.benchmark is not None and MEASURES[key].averages:  # the figure of this measure that gives the same map
        figure = float((table["estimate"] * table["population"]).sum() / table["population"].sum())
        changes |= {"benchmark": figure, "benchmark_se": None}
    job = record.job if same else Job(spec.from_options(spec.options() | changes), record.job.inputs)
    return replace(record, job=job, table=table, arrays={**record.arrays, **arrays})
