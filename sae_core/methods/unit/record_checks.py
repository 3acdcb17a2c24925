"""The sums on respondents, for a model that never holds them all: they are tried on the first file's first rows."""

import numpy as np
import pandas as pd

from sae_core.ground import cautions
from sae_core.ground.array_types import Floats, Ints
from sae_core.ground.findings import Answer
from sae_core.ground.messages import offer
from sae_core.ground.notices import Notices, quoted
from sae_core.ground.spec.unit import UnitSpec
from sae_core.methods.unit.sums import Extend
from sae_core.read.cells import ids
from sae_core.read.tables.selection import conditions, meeting, with_missing
from sae_core.read.tables.table import Table
from sae_core.study.guessing import values
from sae_core.study.survey.checks import check_records
from sae_core.study.survey.left_out import report_incomplete
from sae_core.study.survey.record_checks import report_unused_weight
from sae_core.study.survey.unused_design import unexplained

_BEYOND_CHANCE = 4  # standard errors


def _report_precisions(column: str, weights: Floats, residuals: Floats, area: Ints, notices: Notices) -> None:
    """The logarithm of a squared residual falls one for one with that of a precision, and not with a survey weight."""
    gaps = residuals - pd.Series(residuals).groupby(area).transform("mean").to_numpy()
    usable = (weights > 0) & (np.abs(gaps) > 0)
    logs, squares = np.log(weights[usable]), np.log(gaps[usable] ** 2)
    if len(logs) < 30 or logs.std() < 1e-6:
        return
    slope, error = np.cov(logs, squares)[0, 1] / logs.var(ddof=1), squares.std() / logs.std() / np.sqrt(len(logs))
    if slope > max(-0.4, _BEYOND_CHANCE * error - 1):
        notices.stop(
            "weight-kind",
            f"{quoted(column)} was used as a precision, but the answers with a greater weight scatter no less. If it "
            "is the survey's weight, give it as that" + offer(survey_weight=column) + ".",
            cautions.UNWEIGHTED,
            Answer("It is the survey's weight", {"weight": None, "survey_weight": column}),
            question="Is this a survey weight, or a precision?",
        )


def check_head(head: Table, extend: Extend | None, spec: UnitSpec, notices: Notices) -> None:
    whole = with_missing(values.glanced(head), spec.missing)
    if not (chosen := meeting(whole, conditions(spec.where, whole))).any():
        return
    table = whole.rows(chosen)
    labels, answers = ids.of(table, spec.id), values.numbers(table, table.column(spec.value))
    area = np.where(labels == "", -1, pd.factorize(labels)[0])
    covariates = [name for name in spec.columns_of("covariates", "categorical") if table.find(name)]
    table = extend(table) if extend else table
    if not (spec.weight or spec.survey_weight):
        report_unused_weight(table, spec, "survey_weight", notices)
    check_records(whole, table, area, answers, "survey_weight", spec, notices)
    weights = values.numbers(table, spec.survey_weight) if spec.survey_weight else np.ones(len(table))
    gaps = {name: table.labels(name, Notices()) == "" for name in covariates if not table.is_numeric(name)}
    gaps |= {name: np.isnan(values.numbers(table, name)) for name in covariates if name not in gaps}
    gaps |= {name: np.isnan(weights) for name in spec.columns_of("survey_weight")} | {spec.id: area < 0}
    report_incomplete(spec.value, answers, weights, gaps, notices)
    if spec.weight:
        residuals = unexplained(table, area, answers, spec)
        _report_precisions(spec.weight, values.numbers(table, spec.weight), residuals, area, notices)
