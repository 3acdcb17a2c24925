"""A survey weight that was named, but is not the one for these answers, or is no weight."""

import numpy as np
import pandas as pd

from sae_core.ground import cautions
from sae_core.ground.array_types import Floats, Ints
from sae_core.ground.findings import Answer
from sae_core.ground.messages import Remedy, offer
from sae_core.ground.notices import Notices, listing, quoted, roughly
from sae_core.ground.spec.options import Names
from sae_core.read.tables.table import Table
from sae_core.study.guessing import values

_APART = 25  # times; a design's own weights leave no such gap within an area
_MANY, _SOME = 0.2, 0.1  # shares of the records
_FEWEST = 50
_MUCH_SAMPLED = 0.4
OTHER_PEOPLE = 1.6  # times as many; further off than a census that is out of date


def count_people(mean_weight: float) -> bool:
    """Other weights were scaled to a round mean, such as 1 or a million."""
    power = float(np.log10(max(mean_weight, 1)))
    return power > 0.5 and abs(power - max(round(power), 2)) > 0.01 and abs(power - 6) > 0.5


def report_more_people(source: str, people: float, weighted: float, records: int, notices: Notices) -> None:
    """``people`` are those of the sampled areas, and ``weighted`` is the sum of the weights of so many ``records``."""
    if count_people(weighted / max(records, 1)) and people > OTHER_PEOPLE * weighted:
        notices.care(
            "population-of-others",
            f"{quoted(source)} counts {people:,.0f} in the sampled areas, but the survey's weights add up to only "
            f"{weighted:,.0f}. If the records are of one group, or of households, that file must count the same. The "
            "estimates and their totals are otherwise of people whom the survey did not ask.",
            cautions.COUNTS_UNSURE,
            question="Do the survey and the population cover the same people?",
        )


def report_fractions(fraction: Floats, weights: Floats, columns: Names, notices: Notices) -> None:
    """A weight is about one over the fraction sampled. ``columns`` gave those fractions."""
    share, weight = float(np.median(fraction)), float(np.median(weights))
    if share > _MUCH_SAMPLED and count_people(weights.mean()) and np.median(fraction * weights) > 2:
        notices.stop(
            "fpc-disagrees",
            f"By {listing(columns)}, {share:.0%} of the population was sampled, which cuts the variances by as much. "
            f"But a usual weight is {roughly(weight)}. Give the size of the population at every stage, or leave it out"
            + offer("fpc")
            + ".",
            cautions.TOO_SMALL,
            Answer("Leave the correction out", {"fpc": None, "ssu": None}),
            question="Was so much of the population sampled?",
        )


def _report_chances(weights: Floats, column: str, option: str, notices: Notices) -> None:
    """Weights average 1 or more, or add up to 1. Chances of selection do neither, and weight the wrong way round."""
    if weights.max() < 1 and weights.sum() > 1.5 and weights.max() > 1.5 * weights.min():
        notices.care(
            "weights-under-one",
            f"Every weight in {quoted(column)} is under 1, so they may be chances of selection. A weight is one over "
            "that chance. If they are chances, name the column of weights" + offer(option) + ".",
            cautions.MAY_BE_BIASED,
            question="Are these weights, or chances of selection?",
        )


def _report_scales(weights: Floats, area: Ints, column: str, notices: Notices) -> None:
    """As when two files were stacked. Units that were certain to be drawn have a weight of 1, and are no such case."""
    distinct = np.unique(weights)
    if len(distinct) < 2 or (steps := distinct[1:] / distinct[:-1]).max() < _APART:
        return
    light = weights <= distinct[steps.argmax()]
    swamped = light & (np.bincount(area, ~light) > 0)[area]
    slips = (~light).mean() < 0.01 and weights[~light].sum() > _MANY * weights.sum()
    if (swamped.mean() > _MANY or (slips and swamped.any())) and np.median(weights[light]) != 1:
        notices.stop(
            "weight-scales",
            f"The weights {quoted(column)} seem to be on two scales: some average {roughly(weights[light].mean())} and "
            f"the rest {roughly(weights[~light].mean())}, with none between. So {swamped.mean():.0%} of the records "
            "count for next to nothing in their areas. Bring the weights to one scale in the file.",
            cautions.MAY_BE_BIASED,
            question="Are all the weights on one scale?",
        )


def _weight_of_subsample(table: Table, weight: str, answers: Floats, others: list[str]) -> str | None:
    """A column that just those who answered have, and that gives each area the same total as the weight gives all."""
    weights, answered = np.nan_to_num(values.numbers(table, weight)), ~np.isnan(answers)
    if (~answered[weights > 0]).mean() < _SOME or answered.sum() < _FEWEST:
        return None
    for other in (other for other in others if other in values.numeric_columns(table)):
        own = np.nan_to_num(values.numbers(table, other))
        if (own[answered] > 0).mean() < 0.98 or answered[own > 0].mean() < 0.85 or (own > 0).mean() > 1 - _SOME:
            continue
        both = (own > 0) & (weights > 0)
        # It is the weight times an adjustment, and adds up to the same people or is scaled to the same mean.
        like = min(abs(np.log(own.sum() / weights.sum())), abs(np.log(own[both].mean() / weights[weights > 0].mean())))
        if like < 0.1 and len(pd.unique(own[both])) > 10 and not np.allclose(own[both], weights[both]):
            return other
    return None


def report_odd_weights(
    table: Table, option: str, weight: str, answers: Floats, area: Ints, others: list[str], notices: Notices
) -> None:
    """``option`` names the column ``weight``. ``area`` is each row's, or −1."""
    weights = values.numbers(table, weight)
    if not (used := (weights > 0) & (area >= 0) & ~np.isnan(answers)).any():
        return
    _report_chances(weights[weights > 0], weight, option, notices)
    if not notices.has("suspected-codes", weight):
        _report_scales(weights[used], area[used], weight, notices)
    if other := _weight_of_subsample(table, weight, answers, others):
        own = np.nan_to_num(values.numbers(table, other))[used]
        now, then = (roughly(np.average(answers[used], weights=by)) for by in (weights[used], own))
        notices.care(
            "other-weight",
            f"Only some records have an answer, and just those have {quoted(other)}, which may be the weight of that "
            f"part of the sample. Weighted by {quoted(weight)} the mean is {now}, and by {quoted(other)} it is {then}. "
            "If it is their weight, name it" + offer(Remedy(option, other)) + ".",
            cautions.MAY_BE_BIASED,
            Answer(other, {option: other}),
            question="Which weight goes with this answer?",
        )
