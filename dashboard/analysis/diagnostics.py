"""Diagnostics: one verdict, then each check with its chart and what it means for this fit."""

import pandas as pd
import streamlit as st

from dashboard.parts import charts, controls, page_parts, verdicts
from dashboard.parts.controls import text
from dashboard.periods.choosing import choose_period
from dashboard.work.state import Workspace, workspace
from sae_core.assess.checks.check import Check
from sae_core.assess.checks.diagnostics import checks
from sae_core.assess.parts.periods import one_period
from sae_core.present.documents.markup import html_table, in_words
from sae_core.present.view.for_readers import whole_period
from sae_core.present.words import explanations


def _verdict(space: Workspace) -> None:
    said = verdicts.of(space)
    headline, icon = verdicts.LEVELS[said.level]
    with st.container(key=f"verdict-{said.level}"):
        clear = f"{verdicts.all_clear(said)} Publish the intervals too."
        st.markdown(f"{icon} **{headline}.** {text(said.advice or clear)}")
    verdicts.findings(space, "judged")
    if (fold := controls.fold("What was checked", "checked")).open:
        with fold:
            verdicts.grounds(space, "judged")


def _scope(space: Workspace) -> str:
    if space.current is None or not space.settings.focus:
        return ""
    areas, focus = len(space.record.areas), space.settings.focus
    return f"{space.settings.indicator_of(space.record)}. The checks are of all {areas:,} areas, not {focus} alone."


def _table(table: pd.DataFrame) -> None:
    """A data frame's grid would take the browser longer to load than all the charts take to draw."""
    st.html(f'<div class="figures" tabindex="0">{html_table(in_words(table))}</div>')


def _cards(found: list[Check], across: int) -> None:
    for start in range(0, len(found), across):
        for column, check in zip(st.columns(across), found[start : start + across], strict=False):
            with column.container(border=True, height="stretch"):
                st.subheader(text(check.title))
                st.markdown((":orange-badge[Look closer] " if check.concern else "") + text(check.finding))
                if check.plot:
                    charts.plot(check.plot)
                if check.table is not None:
                    _table(check.table)


def show() -> None:
    space = workspace()
    if not page_parts.choose_fit(space, "Diagnostics", _scope(space)):
        return
    record = space.record
    _verdict(space)
    for line in explanations.thinly_surveyed(whole_period(record, space.settings)):
        st.warning(text(f"{line} The checks below can judge only the areas that were surveyed."))
    choose_period(space)
    period = space.settings.period
    _, *found = record.once(("checks", period), lambda: checks(one_period(record, period)))
    _cards([check for check in found if check.decides], 2)
    _cards(sorted((check for check in found if not check.decides), key=lambda check: check.plot is None), 3)
    st.subheader("Parameters")
    figures = [f"{name} = {value:.5g}" for name, value in explanations.parameters_and_scores(record).items()]
    st.markdown(
        text(" · ".join([*figures, f"method: {record.method}", "converged" if record.converged else "not converged"]))
    )
    if len(record.coefficients):
        _table(record.coefficients.reset_index())
