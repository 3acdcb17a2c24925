"""Diagnostics: each check with its chart and what it means for this fit."""

import streamlit as st

from dashboard import charts, widgets
from dashboard.state import workspace
from dashboard.widgets import text
from sae_core.assess.diagnostics import checks
from sae_core.present import words


def show() -> None:
    space = workspace()
    if not widgets.choose_fit(space, "Diagnostics"):
        return
    widgets.choose_period(space)
    result = space.result
    found = sorted(checks(space.settings.shown(result)), key=lambda check: check.plot is None)
    for start in range(0, len(found), 3):
        for column, check in zip(st.columns(3), found[start : start + 3], strict=False):
            with column.container(border=True, height="stretch"):
                st.subheader(text(check.title))
                st.markdown((":orange-badge[Look closer] " if check.concern else "") + text(check.finding))
                if check.plot:
                    charts.plot(check.plot)
                if check.table is not None:
                    st.dataframe(check.table, hide_index=True, placeholder="")
    st.subheader("Parameters")
    figures = [f"{name} = {value:.5g}" for name, value in words.parameters_and_scores(result).items()]
    st.markdown(
        text(" · ".join([*figures, f"method: {result.method}", "converged" if result.converged else "not converged"]))
    )
    if len(result.coefficients):
        numbers = {name: st.column_config.NumberColumn(format="%.5g") for name in ("estimate", "se")}
        st.dataframe(result.coefficients, column_config=numbers, width="content")
    widgets.notices(result.notices)
