"""Which model should I use? Hide sampled areas, predict them as unsampled, and compare."""

from dataclasses import replace
from itertools import product
from operator import call
from typing import cast

import numpy as np
import pandas as pd
from scipy import sparse, special
from scipy.sparse import csgraph

from sae_core.ground.array_types import Floats, Ints, Mask
from sae_core.ground.job import Job
from sae_core.ground.messages import offer
from sae_core.ground.notices import InputError, counted, listing
from sae_core.ground.record import normal_quantile
from sae_core.ground.spec.area import AreaSpec, Validation
from sae_core.ground.streams import generator
from sae_core.ground.workers.parallel import Runner, one_blas_thread
from sae_core.methods.entry import Method
from sae_core.methods.table import METHODS, checked_method
from sae_core.study.area_study import Study
from sae_core.study.covariates import Design

_CHANCE = 0.02  # two-sided; strict, because several pairs are looked at
_TRIFLING = 0.02  # of the hidden estimates' mean squared distance: too small a gain to choose by
_BLOCKS_PER_FOLD = 4
_DENSE_UP_TO = 1000  # areas
_THREADS_FROM = 20_000  # areas; the blocks of a smaller sparse factor are so quick that threads only queue


def _blocks(study: Study, count: int) -> Ints:
    """Compact groups of the sampled areas, made by halving the largest along its longest direction."""
    locations, sampled = study.locations, np.flatnonzero(study.sampled)
    if locations.has_points:
        places = np.nan_to_num(locations.points.km - np.nanmean(locations.points.km, axis=0))[sampled]
    elif locations.has_graph:
        order = csgraph.reverse_cuthill_mckee(sparse.csr_matrix(locations.graph), symmetric_mode=True)
        ends = order[np.linspace(0, len(order) - 1, 6).astype(int)]
        hops = csgraph.dijkstra(locations.graph, indices=ends, unweighted=True).T[sampled]
        places = np.minimum(hops, hops[np.isfinite(hops)].max() + 1)
    else:
        raise InputError("Spatial blocks need boundaries, coordinates or neighbours. Give one, or use random folds.")
    groups = [np.arange(len(sampled))]
    while len(groups) < min(count, len(sampled)):
        members = groups.pop(max(range(len(groups)), key=lambda at: len(groups[at])))
        centred = places[members] - places[members].mean(axis=0)
        groups += np.array_split(members[np.argsort(centred @ np.linalg.svd(centred, full_matrices=False)[2][0])], 2)
    block = np.empty(len(sampled), dtype=int)
    for at, members in enumerate(groups):
        block[members] = at
    return block


def _candidates(chosen: Method, study: Study, plan: Validation, spec: AreaSpec) -> list[str]:
    able = [name for name, method in METHODS.items() if method.cross_validates]
    if unknown := [model for model in plan.models if model not in able]:
        note = " The others predict an unsampled area by regression alone, much as fh does."
        raise InputError(
            f"Cross-validation compares {listing(able)}, not {listing(unknown)}."
            + note * bool(set(unknown) & set(METHODS))
        )
    have = {"graph": study.locations.has_graph, "points": study.locations.has_points}
    usual = [
        method.name
        for method in sorted(METHODS.values(), key=lambda method: method.spatial)
        if method.contends
        and all(have[need] for need in method.needs)
        and not (method.dense and len(study.areas) > _DENSE_UP_TO)
    ]
    models = list(plan.models) or list(dict.fromkeys([*usual, *([chosen.name] if chosen.cross_validates else [])]))
    if len(models) < 2:
        raise InputError("There is only one model to try. Give boundaries, neighbours or coordinates for spatial ones.")
    if spec.method == "bayes":
        raise InputError(
            "Cross-validation cannot use the method bayes. Leave method out: the ranking is much the same."
        )
    for model in models:
        METHODS[model].load().check(model, spec)
    return models


def _verdict(table: pd.DataFrame) -> tuple[str, str | None]:
    best, level, behind = (
        table["model"][0],
        table["model"][table["within_chance"]],
        table["model"][~table["within_chance"]],
    )
    if len(level) == 1:
        return (f"Use {best}: it predicted the hidden areas better than every other model, by more than chance.", best)
    tied = f"{', '.join(level[:-1])} and {level.iloc[-1]}"
    keep = next(
        (f" Keep {model}, whose intervals are the safest." for model in level if METHODS[model].recommended), ""
    )
    if len(behind):
        beaten = ", ".join(behind)
        return f"Use one of {tied}: the difference between them is within chance, and {best} beat {beaten}.{keep}", None
    if keep:
        return f"No clear winner: the difference between {tied} is within chance.{keep}", None
    as_close = table["model"][table["rmse"] <= 1.05 * table["rmse"][0]]
    advice = "The simplest, fh, will do." if "fh" in set(as_close) else f"The closest was {best}."
    return f"No clear winner: the difference between {tied} is within chance. {advice}", None


def _folds(study: Study, hides: list[Mask]) -> list[tuple[Mask, Floats]]:
    try:
        return [(hidden, Design.of(study.terms, study.sampled & ~hidden, 4).matrix) for hidden in hides]
    except InputError as error:
        raise InputError(
            "With one fold hidden, the model cannot be fitted; more folds may help. " + error.words
        ) from None


def rank_models(job: Job, plan: Validation, runner: Runner) -> pd.DataFrame:
    spec, chosen = cast(AreaSpec, job.spec), checked_method(job)
    if spec.time:
        raise InputError(
            "Cross-validation compares models of one period, and these data have several. Keep one period's rows, "
            "and leave the column of periods out."
        )
    if spec.by or "population" in job.inputs:
        raise InputError(
            "Cross-validation compares models of whole areas, and only auto can fit cells and groups. Leave those out"
            + offer("by", "population")
            + ", or see this fit's leave-one-out check among its diagnostics."
        )
    chosen.load().check(chosen.name, spec)
    with one_blas_thread():
        # The plain models share one preparation, and a model with a scale of its own has another.
        ready = {chosen.load().own_scale: chosen.load().prepare(job, spec, runner)}
        models = _candidates(chosen, next(iter(ready.values())).study, plan, spec)
        methods = [METHODS[model].load() for model in models]
        for method in methods:
            if method.own_scale not in ready:
                ready[method.own_scale] = method.prepare(job, spec, runner)
    judge = max(methods, key=lambda method: method.own_scale)
    study = ready[judge.own_scale].study
    sampled = np.flatnonzero(study.sampled)
    unit = _blocks(study, plan.folds * _BLOCKS_PER_FOLD) if plan.blocks == "spatial" else np.arange(len(sampled))
    fold = np.full(len(study.y), -1)
    fold[sampled] = (generator(spec.seed, "folds").permutation(unit.max() + 1) % plan.folds)[unit]
    hides = [fold == at for at in np.unique(fold[sampled])]
    folds = {scale: _folds(ready[scale].study, hides) for scale in {method.own_scale for method in methods}}
    runner.report("Cross-validating")
    if runner.scheduler is None and len(fold) < _THREADS_FROM and not any(METHODS[model].dense for model in models):
        runner = replace(runner, workers=1)
    tasks = [
        task for method in methods for task in method.held_out(ready[method.own_scale], spec, folds[method.own_scale])
    ]
    predicted, mse = np.zeros((2, len(models), len(fold)))
    failed = 0
    for (at, hidden), held in zip(
        product(range(len(models)), hides), runner.map("Cross-validating", call, tasks), strict=True
    ):
        predicted[at, hidden], mse[at, hidden] = held.estimate, held.mse
        if judge.own_scale and not methods[at].own_scale:
            scale = ready[False].study.scale
            predicted[at, hidden] = back = scale.mean(held.estimate, held.mse)
            mse[at, hidden] = scale.squared_error(back, held.estimate, held.mse)
        failed += not held.converged
    if failed:
        study.areas.notices.caution(
            "folds-not-converged", f"{counted(failed, 'fit')} in the cross-validation did not converge."
        )

    table = _scores(
        models,
        (study.direct if judge.own_scale else study.y)[sampled],
        judge.noise(ready[judge.own_scale], predicted[methods.index(judge)])[sampled],
        predicted[:, sampled],
        mse[:, sampled],
        unit,
        len(hides),
        spec.level,
    )
    table.attrs["verdict"], table.attrs["winner"] = _verdict(table)
    table.attrs["notices"] = tuple(study.areas.notices.complete())
    return table


def _scores(
    models: list[str], y: Floats, psi: Floats, predicted: Floats, mse: Floats, unit: Ints, folds: int, level: float
) -> pd.DataFrame:
    """A hidden estimate is itself off by √ψ, so ψ is taken from its squared error and added to its interval."""
    squares = (y - predicted) ** 2
    weights = 1 / (psi + np.median(mse))  # noisy estimates are poor judges; every model gets the same weights
    weights /= weights.sum()
    distance = squares @ weights
    best = int(distance.argmin())
    gap = distance - distance[best]
    deviations = (squares - squares[best] - gap[:, None]) * weights
    count = unit.max() + 1
    # The folds share most of their training data, which ties their errors together (Nadeau and Bengio).
    inflation = (1 + folds / (folds - 1)) * count / (count - 1)
    gap_se = np.sqrt([np.sum(np.bincount(unit, row) ** 2) * inflation for row in deviations])
    table = pd.DataFrame(
        {
            "model": models,
            "rmse": np.sqrt(np.maximum(distance - psi @ weights, 0)),
            "median_absolute_error": np.median(np.abs(y - predicted), axis=1),
            "coverage": (squares <= normal_quantile(level) ** 2 * (mse + psi)).mean(axis=1),
            "mse_gap": gap,
            "mse_gap_se": gap_se,
            "within_chance": gap
            <= np.maximum(special.stdtrit(count - 1, 1 - _CHANCE / 2) * gap_se, _TRIFLING * distance[best]),
        }
    )
    return table.sort_values("mse_gap", kind="stable", ignore_index=True)
