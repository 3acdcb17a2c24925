"""One row of the table as a sentence, in which a wrong reading is plain to see."""

from contextlib import suppress

import numpy as np
import streamlit as st

from dashboard.parts.controls import text
from dashboard.steps.check.marked_table import chosen_rows
from dashboard.work.applying import RECOMMENDED
from dashboard.work.draft import Draft
from sae_core.ground.file import file_size
from sae_core.ground.job import Job
from sae_core.ground.notices import InputError, Notices, counted, roughly
from sae_core.ground.record import normal_quantile
from sae_core.ground.spec.area import AreaSpec
from sae_core.methods.ipf.inputs import has_ids
from sae_core.methods.unit.sums import is_streamed
from sae_core.read.cells import ids
from sae_core.read.tables.table import Table
from sae_core.study.figures import Figures, read_figures
from sae_core.study.guessing.names import has
from sae_core.study.guessing.values import numbers, rate_top
from sae_core.study.periods.cells import AreaPeriods
from sae_core.study.precision.variances import looks_like_rates

_GIVE_OR_TAKE = "give or take"
_LEVEL = 0.95
_READ_ALOUD_BYTES = 5_000_000  # of records, which must be summed up for it
_ROUNDING = 1e-11
_RATE_DESIGN_EFFECTS = (0.1, 8)
_OTHER_UNITS = r"per (?!cent|100$|100 \D)\w+|hourly|wage|pay|fertility"


def _written(value: float, margin: float) -> tuple[str, str]:
    """Both to the margin's second digit, so that a margin of next to nothing shows as one."""
    leading = margin if margin > 0 else abs(value) / 10 or 1
    decimals = int(np.clip(1 - np.floor(np.log10(leading)), 0, 8))
    decimals = max(decimals, int(0 < abs(value) < 100 and value % 1 != 0))
    return f"{value:,.{decimals}f}", f"{margin:,.{decimals}f}"


def _percent_factor(figures: Figures, variance: np.ndarray, column: str) -> float | None:
    """What turns the values into percentages, if their name, their range or their errors show them to be rates."""
    direct, top = figures.direct, rate_top(figures.direct)
    if top is None or has(_OTHER_UNITS, column):
        return None
    if figures.survey is not None and not np.isin(figures.survey.value, (0, top)).all():
        return None
    binomial = figures.n_eff is not None
    if figures.n is not None and (usable := (variance > 0) & (direct > 0) & (direct < top) & (figures.n > 0)).any():
        effect = np.median(variance[usable] * figures.n[usable] / (direct * (top - direct))[usable])
        if effect > _RATE_DESIGN_EFFECTS[1]:  # as for a rate per 1,000
            return None
        binomial |= _RATE_DESIGN_EFFECTS[0] < effect < _RATE_DESIGN_EFFECTS[1]
    return 100 / top if binomial or figures.survey is not None or looks_like_rates(direct, column) else None


def _area(job: Job, nouns: tuple[str, str]) -> str:
    spec = job.spec
    figures = read_figures(job, spec, Notices())  # type: ignore[arg-type]
    direct, variance = figures.direct, figures.variance
    if variance is None:
        assert figures.n_eff is not None
        variance = direct * ((rate_top(direct) or np.nan) - direct) / np.where(figures.n_eff > 0, figures.n_eff, np.nan)
    variance = np.where(variance < (_ROUNDING * direct) ** 2, 0, variance)
    at = int(np.argmax(~np.isnan(direct) * (1 + (variance > 0))))
    per = spec.per or (100.0 if spec.rate_scale == "percent" else None)
    factor = {1.0: 100.0, 100.0: 1.0}.get(per) if per else _percent_factor(figures, variance, spec.outcome)
    error = normal_quantile(_LEVEL) * np.sqrt(variance[at])
    value, margin = _written(direct[at] * (factor or 1), np.nan_to_num(error) * (factor or 1))
    names = figures.areas.names()
    name = figures.areas.ids[at] if names is None else names[at]
    if names is not None and isinstance(cells := figures.areas, AreaPeriods):
        name += f", {cells.timeline.labels[at % len(cells.timeline)]}"
    precision = "with no margin of error" if np.isnan(error) else f"{_GIVE_OR_TAKE} {margin}"
    size = figures.n[at] if figures.n is not None else np.nan
    people = "" if np.isnan(size) else f", from {counted(round(size), *nouns)}"
    return f"{'Area ' if name[0].isdigit() else ''}{name}: {value}{'%' if factor else ''}, {precision}{people}."


def _respondent(table: Table, spec: AreaSpec) -> str:
    head = table.taken(np.arange(min(len(table), 1000)))
    answers = head.texts(head.column(spec.value), labelled=True)
    key = ids.key_columns(head, spec.id) if has_ids(head, spec.id) else []
    areas = ids.joined([head.texts(column, labelled=True) for column in key]) if key else np.full(len(head), "")
    placed, answered = ([bool(cell) and not ids.is_absent(cell) for cell in cells] for cells in (areas, answers))
    at = int(np.argmax(2 * np.array(answered) + placed))
    weight = "no survey weight"
    if spec.weight:
        weight = f"a survey weight of {roughly(numbers(head, head.column(spec.weight))[at])}"
    place = f" in {'area ' if areas[at][0].isdigit() else ''}{areas[at]}" if areas[at] else ""
    if spec.trials:
        return f"A row{place} counts {answers[at]} yeses among {head.texts(spec.trials)[at]} people, and has {weight}."
    return f"A respondent{place} has {spec.value} = {answers[at]}, and {weight}."


def sentences(draft: Draft) -> list[str]:
    """None where the table cannot be read yet; the page says why."""
    found = []
    with suppress(InputError):
        spec, data = draft.spec(RECOMMENDED, covariates=(), band=(), drop_unmatched=True), draft.sources("data")
        assert isinstance(spec, AreaSpec)
        found += [_respondent(chosen_rows(draft), spec)] if spec.value else []
        if len(data) == 1 and not (spec.value and is_streamed(data[0]) and file_size(data[0]) > _READ_ALOUD_BYTES):
            files = {role: draft.file(role) for role in ("data", "boundaries", "covariate_table", "points")}
            nouns = ("household", "households") if "census" in draft.files else ("person", "people")
            key = (spec, nouns, *files.values())
            found.append(draft.remembered("sentence", key, lambda: _area(Job.of(spec, **files), nouns)))
    return found


def show(draft: Draft) -> None:
    if found := sentences(draft):
        margin = f" :gray[(a {_LEVEL:.0%} margin of error)]" if _GIVE_OR_TAKE in found[-1] else ""
        st.markdown(f":gray[For example:] **{text(' '.join(found))}**{margin}")
