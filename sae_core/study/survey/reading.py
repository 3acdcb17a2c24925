"""From a table of records to a Survey. Rows that are filtered or dropped leave the areas, but never the design."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from sae_core.ground import cautions
from sae_core.ground.array_types import Floats, Ints, Mask
from sae_core.ground.messages import offer
from sae_core.ground.notices import InputError, Notices, counted, listing, quoted
from sae_core.ground.spec.area import AreaSpec
from sae_core.ground.spec.common import Spec
from sae_core.ground.spec.records import Sampling
from sae_core.read.cells import ids
from sae_core.read.tables.table import Table
from sae_core.study.guessing import values
from sae_core.study.joining.areas import Areas, Keyed, keyed
from sae_core.study.survey.answers import read_answers
from sae_core.study.survey.checks import check_records
from sae_core.study.survey.direct import Survey
from sae_core.study.survey.imputations import Copy, copies_of
from sae_core.study.survey.left_out import report_incomplete
from sae_core.study.survey.record_checks import (
    report_unused_weight,
)
from sae_core.study.survey.replicates import read_replicates
from sae_core.study.survey.stages import read_stages, same_frame
from sae_core.study.survey.weight_checks import report_fractions

_TRIFLING_BIAS = 0.05  # in standard deviations of the answers
_MILLIONTHS = (3e5, 3e6)  # the mean of weights that were scaled to 1, and written with six implied decimals


def remembering(table: Table) -> Table:
    """So that ``whole_survey`` finds its rows again, whichever are left out later."""
    return table if table.whole else replace(table, whole=table)


def whole_survey(table: Table) -> Table:
    """Every row of the file, read as ``table`` is."""
    if not isinstance(table.whole, Table) or len(table.whole) == len(table):
        return table
    return replace(table, cells=table.whole.cells)


def survey_rows(table: Table, spec: Spec, notices: Notices) -> Keyed:
    return keyed(remembering(table), spec.id, spec, notices, blanks_allowed=True)


def report_missing(missing: dict[str, int], left_out: int, total: int, source: str, notices: Notices) -> None:
    if left_out == total:
        raise InputError(f"No record of {quoted(source)} is complete. Check the columns {listing(missing)}.")
    if left_out:
        counts = ", ".join(f"{count:,} in {quoted(column)}" for column, count in missing.items() if count)
        notices.caution(
            "missing-records",
            f"{left_out:,} of {counted(total, 'record')} in {quoted(source)} were left out for missing values: "
            f"{counts}.",
        )


def _design_codes(table: Table, column: str | None) -> tuple[Ints, Mask]:
    """Codes in the labels' own order, and which records lack one."""
    if not column:
        return np.zeros(len(table), int), np.zeros(len(table), dtype=bool)
    codes, distinct = pd.factorize(labels := table.texts(column))
    return np.unique([ids.sort_key(label)[0] for label in distinct], return_inverse=True)[1][codes], labels == ""


@dataclass(frozen=True)
class _Frame:
    """Every record that was drawn. The chosen ones are at ``places``; the others have no area."""

    table: Table
    places: Ints
    weight: Floats
    codes: list[Ints]  # stratum, cluster, second-stage unit
    lacking: dict[str, Mask]  # a column of the design

    def spread(self, own: np.ndarray, elsewhere: float) -> np.ndarray:
        spread = np.full(len(self.table), elsewhere, dtype=own.dtype)
        spread[self.places] = own
        return spread


def _frame(chosen: Table, spec: Sampling, periods: Callable[[Table], Ints] | None, notices: Notices) -> _Frame:
    table, lacking, codes = whole_survey(chosen), {}, []
    places, weight = table.cells.index.get_indexer(chosen.cells.index), np.ones(len(table))
    if spec.weight:
        own = chosen.numbers(spec.weight, notices)
        chosen.refuse(own < 0, spec.weight, "a negative weight", "Correct it.")
        weight = values.numbers(table, spec.weight).copy()  # a faulty cell in a row that was not chosen stops nothing
        weight[places] = own
        lacking[spec.weight] = ~(weight > 0)
    for column in (spec.strata, spec.psu, spec.ssu):
        found, blank = _design_codes(table, column)
        codes.append(found)
        lacking |= {column: blank} if column else {}
    if periods and not spec.replicate_weights:
        period = periods(table) + 1
        codes[0] = codes[0] * (period.max() + 1) + period
    return _Frame(table, places, weight, codes, lacking)


def _report_weights(frame: _Frame, chosen: Table, spec: Spec, notices: Notices) -> None:
    if not spec.weight and spec.statistic != "total":
        report_unused_weight(chosen, spec, "weight", notices)
    elif not spec.weight:
        notices.stop(
            "unweighted-total",
            "Without survey weights, these totals are of the records alone" + offer("weight") + ".",
            cautions.COUNTS_UNSURE,
        )
    elif spec.statistic == "total" and len(weights := frame.weight[frame.weight > 0]):
        mean = float(weights.mean())
        if _MILLIONTHS[0] < mean < _MILLIONTHS[1] or (mean < 1.05 and np.ptp(weights) > 0):
            decimals = ", with six implied decimals, as the DHS writes them" if mean > 2 else ""
            notices.stop(
                "relative-weights",
                f"The weights {quoted(spec.weight)} average {mean:,.2f}, so they seem to be scaled to the sample"
                f"{decimals}. They then give no totals of the population. Estimate the mean"
                + offer(statistic="mean")
                + ", and multiply it by each area's population.",
                cautions.COUNTS_UNSURE,
                question="Do the weights add up to the population?",
            )


def _one_copy(
    frame: _Frame,
    copy: Copy,
    answers: Floats,
    chosen: Table,
    area: Ints,
    areas: Areas,
    missing: dict[str, Mask],
    ties: tuple[Ints, ...],
) -> Survey:
    """``answers``, ``area``, ``missing`` and ``ties`` follow the chosen rows."""
    spec, notices, sampling = areas.spec, areas.notices, Sampling.within(areas.spec)
    numbers = {copy.value: answers}
    numbers |= {spec.denominator: chosen.numbers(spec.denominator, notices)} if spec.denominator else {}
    missing = missing | {column: np.isnan(found) for column, found in numbers.items()}
    missing |= {column: lacks[frame.places] for column, lacks in frame.lacking.items()}
    own, incomplete = copy.rows[frame.places], np.any(list(missing.values()), axis=0)
    counts = {column: int(lacks[own].sum()) for column, lacks in missing.items()}
    report_missing(counts, int(incomplete[own].sum()), int(own.sum()), chosen.name, notices)

    value, area = frame.spread(numbers[copy.value], np.nan), frame.spread(area, -1)
    drawn = np.flatnonzero(~np.any([~copy.rows, *frame.lacking.values()], axis=0))
    drawn = drawn[same_frame(frame.table.taken(drawn), frame.codes[0][drawn], np.isin(drawn, frame.places), sampling)]
    keys = (*(frame.spread(tie, 0) for tie in ties), frame.weight, value, area, *frame.codes[::-1])
    order = drawn[np.lexsort([key[drawn] for key in keys])]
    used = ~frame.spread(incomplete, True)[order] & (area[order] >= 0)
    if not used.any():
        raise InputError(f"No complete record of {quoted(chosen.name)} lies in any area. Check the ids.")
    kept = order[used]
    stages = read_stages(frame.table.taken(order), [found[order] for found in frame.codes], used, sampling, notices)
    if sampling.fpc:
        report_fractions(stages.fraction, frame.weight[kept], sampling.fpc, notices)
    survey = Survey(
        areas.ids,
        frame.table.taken(kept),
        area[kept],
        value[kept],
        frame.weight[kept],
        stages.stages[0].unit,
        stages.stages[0].group,
        spec.psu is not None,
        stages,
        spec.statistic or "mean",
        frame.spread(numbers[spec.denominator], np.nan)[kept] if spec.denominator else None,
    )
    return _with_replicates(survey, sampling, notices) if sampling.replicate_weights else survey


def read_survey(
    rows: Keyed,
    areas: Areas,
    required: dict[str, Mask] | None = None,
    ties: tuple[Ints, ...] = (),
    periods: Callable[[Table], Ints] | None = None,
) -> Survey:
    """``required`` marks records that lack another column that the method needs; ``ties`` helps to order them.

    ``periods`` gives each row's period. Each is a survey of its own, and so part of the stratum.
    """
    spec, table, notices = areas.spec, rows.table, areas.notices
    area = areas.locate(rows.ids, table.name)
    areas.check_names(table, area)
    for column in spec.columns_of("value", "plausible_values"):
        table.column(column)
    frame, value = _frame(table, Sampling.within(spec), periods, notices), spec.value or ""
    _report_weights(frame, table, spec, notices)
    answers = {column: read_answers(table, column, spec, notices) for column in spec.plausible_values or [value]}
    check_records(frame.table, table, area, answers[value], "weight", spec, notices)
    missing = {spec.id: rows.ids == ""} | (required or {})
    gaps = (required or {}) | {column: lacks[frame.places] for column, lacks in frame.lacking.items()}
    weights = frame.weight[frame.places]
    gaps |= {spec.weight: np.isnan(weights)} if spec.weight else {}  # a weight of 0 is meant
    report_incomplete(value, answers[value], weights, gaps, notices)
    copies = copies_of(frame.table, frame.spread(np.ones(len(table), dtype=bool), False), spec, notices)
    first, *others = (_one_copy(frame, copy, answers[copy.value], table, area, areas, missing, ties) for copy in copies)
    if isinstance(spec, AreaSpec):
        _report_shared_bias(first, notices)
    return replace(first, others=tuple(others))


def _report_shared_bias(survey: Survey, notices: Notices) -> None:
    """A model averages chance away, but passes on a bias that all its direct estimates share."""
    if survey.statistic == "total" and (missed := int((survey.domains.kish == 0).sum())):
        notices.care(
            "modelled-totals",
            f"The survey missed {counted(missed, 'area')}. If that was chance, the small areas that it did reach "
            "have totals that run high, and a model passes that on. It is safer to model the mean"
            + offer(statistic="mean")
            + ", and to turn it into totals with the areas' populations"
            + offer("base")
            + ".",
            cautions.ROUGH,
        )
    if survey.statistic == "median":
        lower, upper = survey.domains.quantiles(survey.value, 0.5, 0.5 + 1e-9)
        if (low := float(np.nanmean(upper - lower)) / 2) > _TRIFLING_BIAS * survey.value.std():
            notices.care(
                "low-medians",
                "Of two middle answers with equal weights, the median is the lower. In samples this small, that "
                f"makes the medians run low by about {low:.2g}, and the model's too. The mean is safer"
                + offer(statistic="mean")
                + ".",
                cautions.LOW_MEDIANS,
            )


def _with_replicates(survey: Survey, spec: Sampling, notices: Notices) -> Survey:
    design = read_replicates(survey.table, survey.weight, spec, notices)
    if spec.psu:
        return replace(survey, design=design)
    cluster = design.clusters()
    together = bool(survey.domains.distinct(cluster).sum() < len(cluster))
    return replace(survey, design=design, cluster=cluster, stratum=np.zeros(cluster.max() + 1, int), clustered=together)
