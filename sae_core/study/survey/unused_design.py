"""Replicate weights and clusters that a file holds, and that the fit was not told of."""

import numpy as np
import pandas as pd

from sae_core.ground import cautions
from sae_core.ground.array_types import Floats, Ints
from sae_core.ground.findings import Answer
from sae_core.ground.messages import offer
from sae_core.ground.notices import Notices, quoted
from sae_core.ground.spec.common import Spec
from sae_core.ground.spec.records import Sampling
from sae_core.read.tables.table import Table
from sae_core.study.guessing import names, values
from sae_core.study.guessing.design import Replicates, find_replicates
from sae_core.study.survey.clusters import Clusters, crossed, find_clusters
from sae_core.study.survey.record_checks import unused

_QUESTION = "Was the sample drawn in clusters?"
_MOST_ROWS = 20_000
_HOUSEHOLD = 5  # records; units as small as this may lie within larger clusters


def _by_values(table: Table, area: Ints, answers: Floats, others: list[str], spec: Spec) -> Clusters | None:
    """Among whole areas. If the clusters that were named are small, it looks for larger ones around them."""
    keep = (area >= 0) & ~np.isnan(answers)
    if spec.imputation:  # a respondent's copies are no cluster
        keep &= (copies := table.texts(spec.imputation)) == copies[-1]
    keep &= area <= np.searchsorted(np.cumsum(np.bincount(area[keep])), _MOST_ROWS)
    if not keep.any():
        return None
    table, area, answers = table.rows(keep), pd.factorize(area[keep])[0], answers[keep]
    stratum = np.zeros(len(table), int)
    for column in spec.columns_of("strata", "time"):
        stratum = crossed(stratum, values.codes(table, column))
    unit = np.arange(len(table))
    if spec.psu:
        unit = crossed(crossed(area, stratum), values.codes(table, spec.psu))
        if len(table) > _HOUSEHOLD * (unit.max() + 1):
            return None
    first, weight = np.unique(unit, return_index=True)[1], spec.survey_weight or spec.weight
    weights = np.nan_to_num(values.numbers(table, weight)) if weight else np.ones(len(table))
    table = table.holding(others)
    labels = {column: values.codes(table, column)[first] for column in others}
    labels |= {weight: pd.factorize(weights[first])[0]} if weight else {}
    means = np.bincount(unit, answers) / np.bincount(unit)
    return find_clusters(labels, area[first], stratum[first], means, weights[first])


def _evidence(found: Clusters) -> str:
    return (
        f"Respondents with one {quoted(found.column)} answer alike, as those of one village or household do, which "
        f"would make the errors about {np.sqrt(found.effect):.2g} times as large."
    )


def _replicates(table: Table, spec: Spec) -> Replicates | None:
    found = (spec.weight and find_replicates(table, spec.weight)) or find_replicates(table)
    return next(iter(found), None)


def report_split_clusters(table: Table, area: Ints, spec: Spec, notices: Notices) -> None:
    """A label that keeps to one area is one cluster, and a cluster lies in one stratum."""
    if not (spec.strata and spec.psu) or spec.replicate_weights or not (placed := area >= 0).any():
        return
    label, stratum = (values.codes(table, column)[placed] for column in (spec.psu, spec.strata))
    labels, areas = len(np.unique(label)), len(np.unique(area[placed]))
    if areas > 4 and crossed(label, area[placed]).max() < 1.1 * labels < crossed(label, stratum).max() / 1.4:
        notices.stop(
            "split-clusters",
            f"The respondents of one {quoted(spec.psu)} have different values of {quoted(spec.strata)}, so that may "
            "be a trait of theirs and no stratum of the design. It cuts each cluster in pieces, which makes the errors "
            "too small. Name other strata, or none" + offer("strata") + ".",
            cautions.TOO_SMALL,
            Answer(f"{quoted(spec.strata)} is no stratum", {"strata": None}),
            question="Was the sample drawn within these strata?",
        )


def unexplained(table: Table, area: Ints, answers: Floats, spec: Spec) -> Floats:
    """What the covariates of a model leave of the answers."""
    columns = [np.ones((len(table), 1))]
    for name in filter(table.find, spec.columns_of("covariates", "categorical")):
        amounts = table.is_numeric(name) and name not in spec.columns_of("categorical")
        column = values.numbers(table, name) if amounts else pd.get_dummies(values.codes(table, name)).to_numpy(float)
        columns.append(column)
    design = np.column_stack(columns)
    known = np.isfinite(design).all(axis=1) & ~np.isnan(answers) & (area >= 0)
    return answers - design @ np.linalg.lstsq(design[known][:_MOST_ROWS], answers[known][:_MOST_ROWS])[0]


def report_unused_design(
    table: Table, area: Ints, answers: Floats, others: list[str], spec: Spec, notices: Notices
) -> None:
    """``area`` is each row's, or −1. ``others`` are the columns that have no use yet."""
    if spec.replicate_weights or (spec.trials and spec.psu):
        return
    opening = f"The records of {quoted(table.name)} were taken as drawn one by one, so the errors may be too small."
    repeated = any(found.code in ("repeated-respondents", "grouped-rows") for found in notices)
    if not isinstance(spec, Sampling):
        if not repeated and (alike := _by_values(table, area, unexplained(table, area, answers, spec), others, spec)):
            remedy = "This model cannot allow for clusters. The area-level model auto does."
            notices.care(
                "unused-clusters", f"{opening} {_evidence(alike)} {remedy}", cautions.TOO_SMALL, question=_QUESTION
            )
        return
    if not spec.psu and (found := _replicates(table, spec)):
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
    called = [] if spec.psu else unused(table, spec, names.called(names.PSU, values.usable_columns(table)))
    if called and 1 < len(set(table.texts(called[0]))) < len(table):
        column = called[0]
    elif not repeated and (alike := _by_values(table, area, answers, others, spec)):
        column = alike.column
        opening = f"The clusters {quoted(spec.psu)} seem to lie within larger ones." if spec.psu else opening
        opening += f" {_evidence(alike)}"
    else:
        return
    also = {"weight": column} if column == spec.weight else {}  # a column that is in use is no longer guessed at
    notices.stop(
        "unused-clusters",
        f"{opening} If {quoted(column)} tells the survey's clusters apart, name it" + offer(psu=column) + ".",
        cautions.TOO_SMALL,
        Answer(f"{quoted(column)} tells the clusters apart.", {"psu": column} | also),
        question=_QUESTION,
    )
