"""Slips with records that give plausible figures: no weight, and years run together."""

from dataclasses import fields, replace

import numpy as np
import pandas as pd
from scipy.special import chdtrc

from sae_core.ground import cautions
from sae_core.ground.array_types import Floats
from sae_core.ground.findings import Finding, Gravity
from sae_core.ground.messages import Message, Remedy, offer
from sae_core.ground.notices import Notices, quoted, roughly
from sae_core.ground.phrases import Phrase
from sae_core.ground.spec.common import Spec
from sae_core.ground.spec.options import UNWEIGHTED
from sae_core.read.tables.table import Table
from sae_core.study.guessing import values
from sae_core.study.guessing.design import replicate_families
from sae_core.study.guessing.periods import is_one_round, periods_of_records, pooling_doubt
from sae_core.study.guessing.weights import weight_answers, weight_candidates

_BEYOND_CHANCE, _MATTERS = 0.001, 0.1  # a p-value, and a share of the overall figure
_NO_WEIGHTS = Phrase("Every respondent was counted the same. If the survey has weights, these figures may be biased.")


def unused(table: Table, spec: Spec, columns: list[str]) -> list[str]:
    """Those that no option names."""
    options = [item.name for item in fields(spec) if item.metadata["kind"] in ("column", "columns")]
    named = [*spec.columns_of(*options), *spec.id.split(","), *(entry.partition("=")[0] for entry in spec.where)]
    used = {table.find(name) for name in named if name}
    return [column for column in columns if column not in used]


def _figure(mean: float, answers: Floats) -> str:
    return f"{mean:.1%}" if np.isin(answers, (0, 1)).all() else roughly(mean)


def report_unused_weight(table: Table, spec: Spec, option: str, notices: Notices) -> None:
    """``option`` is the one that takes a survey weight, and is empty."""
    if "unused-weight" in spec.accept:
        return
    seen, replicates = values.glanced(table), replicate_families(table).values()
    free = [c for c in unused(seen, spec, values.columns_tried(seen)) if not any(c in family for family in replicates)]
    candidates = weight_candidates(seen, free)
    likely = [values.varies(seen, candidate.column) for candidate in candidates if candidate.like_one]
    if likely and not any(likely):
        return  # the file says that all count alike
    candidates = [candidate for candidate in candidates if values.varies(seen, candidate.column)]
    said = Message.of(f"Every record of {quoted(table.name)} counted the same.")
    gravity = Gravity.CARE
    if candidates:
        best, answers = candidates[0], values.numbers(seen, spec.value or "")
        weights = np.nan_to_num(values.numbers(seen, best.column))[known := ~np.isnan(answers)]
        if weights.sum() > 0:
            answers, weighted = answers[known], float(np.average(answers[known], weights=weights))
            said += (
                f" That makes the mean of {quoted(spec.value)} {_figure(answers.mean(), answers)}; weighted by "
                f"{quoted(best.column)}, it is {_figure(weighted, answers)}."
            )
            moved = abs(weighted - answers.mean()) > 2 * answers.std() / np.sqrt(len(answers))
            gravity = Gravity.STOP if best.named or (best.like_one and moved) else gravity
    elif spec.command == "direct":
        return  # it has no verdict, and its user has no weight to give
    only = candidates[0].column if len(candidates) == 1 else None
    said += " Name the survey's weight" + offer(Remedy(option, only)) + ", or say that it has none"
    readers = cautions.UNWEIGHTED if gravity == Gravity.STOP else _NO_WEIGHTS
    said += offer(Remedy(option, UNWEIGHTED)) + "."
    offered = tuple(weight_answers(candidates, option))
    notices.merge([Finding("unused-weight", gravity, said, readers, offered, "Which column is the survey's weight?")])


def _by_period(table: Table, spec: Spec, column: str) -> tuple[pd.Series, bool]:
    """Each period's mean, and whether they differ beyond chance, by enough to matter."""
    answers = values.numbers(table, spec.value or "")
    weights = values.numbers(table, spec.weight) if spec.weight else np.ones(len(table))
    usable = ~np.isnan(answers) & (weights > 0) & (table.texts(column) != "")
    rows = pd.DataFrame({"sum": weights * answers, "weight": weights, "square": weights**2})[usable]
    sums = rows.groupby(table.texts(column)[usable]).sum()
    means = sums["sum"] / sums["weight"]
    if len(means) < 2 or not np.ptp(answers[usable]):
        return means, False
    precision = sums["weight"] ** 2 / sums["square"] / answers[usable].var() / 2  # allowing for some clustering
    overall = np.average(means, weights=precision)
    unlike = chdtrc(len(means) - 1, float((precision * (means - overall) ** 2).sum())) < _BEYOND_CHANCE
    return means, bool(unlike and np.ptp(means) > _MATTERS * abs(overall))


def report_pooled_periods(table: Table, spec: Spec, notices: Notices) -> None:
    seen = values.glanced(table)
    found = None if spec.time else periods_of_records(seen, values.columns_tried(seen), dates_too=False)
    if not found or found[0] in spec.columns_of("value", "by") or len(found[1]) < 2:
        return
    column, periods = found
    means, unlike = _by_period(seen, spec, column)
    evidence = ""
    if unlike:
        lowest, highest = (f"{roughly(means[period])} in {period}" for period in (means.idxmin(), means.idxmax()))
        evidence = f" The overall mean runs from {lowest} to {highest}."
    doubt = pooling_doubt(column, periods, evidence, can_follow=hasattr(type(spec), "time_effects"))
    if not unlike and is_one_round(seen, column, periods):
        doubt = replace(doubt, gravity=Gravity.NOTE, answers=(), question="")
    notices.merge([doubt])
