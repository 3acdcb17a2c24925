"""Whether the base of a fit to records counts the people whom the survey speaks for."""

import numpy as np

from sae_core.assess.places.memberships import Source, sources_of
from sae_core.ground import cautions
from sae_core.ground.array_types import Floats
from sae_core.ground.messages import offer
from sae_core.ground.notices import Notices, quoted
from sae_core.ground.record import Record
from sae_core.ground.spec.places import POPULATION
from sae_core.study.guessing import values
from sae_core.study.survey.weight_checks import OTHER_PEOPLE, count_people

_IMPLIED_DECIMALS = 3000  # times
_MOST_ASKED = 0.05  # of a whole map's people


def _against_weights(record: Record, survey: Source, base: Floats) -> str | None:
    spec, table = record.job.spec, survey.table
    weights = np.nan_to_num(values.numbers(table, table.column(spec.weight or ""))) * (survey.area >= 0)
    pooled = any(found.code == "pooled-periods" for found in record.notices)
    if pooled or not count_people(weights[weights > 0].mean()):
        return None
    weights /= len(set(table.texts(spec.imputation))) if spec.imputation else 1
    answered = weights[table.texts(spec.value or "") != ""].sum()
    everywhere, reached = np.nansum(base), np.nansum(base[record.table["sampled"].to_numpy(bool)])
    if reached > OTHER_PEOPLE * weights.sum() or OTHER_PEOPLE * everywhere < answered < _IMPLIED_DECIMALS * everywhere:
        periods = len(record.periods) or 1
        return f"it adds up to {everywhere / periods:,.0f}, and the survey's weights to {weights.sum() / periods:,.0f}"
    return None


def check_base_of_records(record: Record, base: Floats, notices: Notices) -> None:
    spec, evidence = record.job.spec, None
    if spec.command != "fit" or not spec.value or spec.by or spec.statistic != "mean":
        return
    if any(found.question and found.code.startswith(("base-", "raster-")) for found in notices):
        return
    if spec.weight and (survey := next((one for one in sources_of(record) if one.role == "data"), None)):
        evidence = _against_weights(record, survey, base)
    remedy = "Choose another base" + offer("base") + "."
    if spec.base == POPULATION and "population_raster" in record.job.inputs:
        remedy = "Give a raster of their number in each cell, and not of a density" + offer("population_raster") + "."
        asked = np.nansum(record.table["n"]) / np.nansum(base)
        evidence = evidence or (f"the survey would have asked {asked:.0%} of them all" if asked > _MOST_ASKED else None)
    if evidence:
        notices.care(
            "base-of-others",
            f"{quoted(spec.base)} may not count the people whom the survey speaks for: {evidence}. The estimates do "
            "not depend on it, but every count does. " + remedy,
            cautions.COUNTS_UNSURE,
            question="Does the base count all the people whom the survey speaks for, and no others?",
        )
