"""Replicate weights and clusters that a file holds, and that the fit was not told of."""

import numpy as np
import pandas as pd

from sae_core.ground import cautions
from sae_core.ground.array_types import Floats, Ints
from sae_core.ground.findings import Answer
from sae_core.ground.messages import offer
from sae_core.ground.notices import Notices, quoted
from sae_core.ground.spec.common import Spec
from sae_core.read.tables.table import Table
from sae_core.study.guessing import names, values
from sae_core.study.guessing.design import Replicates, find_replicates
from sae_core.study.survey.record_checks import unused

_QUESTION = "Was the sample drawn in clusters?"
_FIRST_COLUMNS, _MOST_ROWS = 40, 50_000
_FEWEST_CLUSTERS, _LARGEST_CLUSTER = 20, 100
_UNEVEN = 0.6  # the coefficient of variation of sizes, beyond which groups are places that a sample happened to hit
_TELLING_EFFECT, _BEYOND_CHANCE = 1.5, 4.0


def _design_effect(group: Ints, area: Ints, answers: Floats) -> float:
    """Were these the clusters. It is 1 unless they lie within areas, and have the even sizes that a design gives."""
    sizes, areas = np.bincount(group), len(np.unique(area))
    freedom = len(sizes) - areas
    if freedom < max(_FEWEST_CLUSTERS, areas / 2) or not 3 <= sizes.mean() <= _LARGEST_CLUSTER:
        return 1.0
    if sizes.std() > _UNEVEN * sizes.mean() or len(np.unique(group * (area.max() + 1) + area)) > len(sizes):
        return 1.0
    gaps = answers - pd.Series(answers).groupby(area).transform("mean").to_numpy()
    between = (np.bincount(group, gaps) ** 2 / sizes).sum() / freedom
    effect = float(between / max(gaps @ gaps / (len(gaps) - areas), 1e-300))
    return effect if effect > 1 + _BEYOND_CHANCE * np.sqrt(2 / freedom) else 1.0


def _clusters_by_values(table: Table, area: Ints, spec: Spec) -> tuple[str, float] | None:
    """The column whose groups of respondents answer most alike, and its design effect."""
    keep = (area >= 0) & (area <= np.searchsorted(np.cumsum(np.bincount(area[area >= 0])), _MOST_ROWS))
    if spec.imputation:  # a respondent's copies are no cluster
        keep &= (labels := table.texts(spec.imputation)) == labels[-1]
    table, area = table.rows(keep), area[keep]
    answers = values.numbers(table, spec.value or "")
    if not (known := ~np.isnan(answers)).any():
        return None
    columns = unused(table, spec, values.usable_columns(table)[:_FIRST_COLUMNS])
    table = table.holding(columns)
    effects = {
        column: _design_effect(pd.factorize(table.reader(column).places[known])[0], area[known], answers[known])
        for column in columns
    }
    best = max(effects, key=effects.__getitem__, default=None)
    return (best, effects[best]) if best and effects[best] > _TELLING_EFFECT else None


def _replicates(table: Table, spec: Spec) -> Replicates | None:
    found = (spec.weight and find_replicates(table, spec.weight)) or find_replicates(table)
    return next(iter(found), None)


def report_unused_design(table: Table, area: Ints, spec: Spec, notices: Notices) -> None:
    """``area`` is each row's, or −1."""
    if spec.psu or spec.replicate_weights:
        return
    opening = f"The records of {quoted(table.name)} were taken as drawn one by one, so the errors may be too small."
    if found := _replicates(table, spec):
        named = f"{quoted(found.columns[0])} to {quoted(found.columns[-1])}"
        notices.stop(
            "unused-clusters",
            f"{opening} The columns {named} vary as replicate weights do ({found.scheme}). If they are, use them"
            + offer(replicate_weights=found.prefix)
            + ", and say how they were made"
            + offer(replicate_method=found.scheme.method)
            + ".",
            cautions.TOO_SMALL,
            Answer(f"{named} are replicate weights: use them.", found.options | {"fpc": None, "ssu": None}),
            question=_QUESTION,
        )
        return
    called = unused(table, spec, names.called(names.PSU, values.usable_columns(table)))
    if called and 1 < len(set(table.texts(called[0]))) < len(table):
        column, evidence = called[0], ""
    elif any(found.code == "repeated-respondents" for found in notices):
        return
    elif alike := _clusters_by_values(table, area, spec):
        column = alike[0]
        evidence = (
            f" Respondents with one {quoted(column)} answer alike, which would make the errors about "
            f"{np.sqrt(alike[1]):.2g} times as large."
        )
    else:
        return
    notices.stop(
        "unused-clusters",
        f"{opening}{evidence} If {quoted(column)} holds the survey's clusters, name it" + offer(psu=column) + ".",
        cautions.TOO_SMALL,
        Answer(f"{quoted(column)} holds the clusters.", {"psu": column}),
        question=_QUESTION,
    )
