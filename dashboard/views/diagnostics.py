"""Diagnostics: each check with its chart and what it means for this fit."""

import streamlit as st

from dashboard import charts, page_parts
from dashboard.controls import text
from dashboard.state import workspace
from sae_core.assess.diagnostics import checks
from sae_core.present import explanations
from sae_core.present.showing import shown_period


def show() -> None:
    space = workspace()
    if not page_parts.choose_fit(space, "Diagnostics"):
        return
    page_parts.choose_period(space)
    record = space.record
    found = sorted(checks(shown_period(record, space.settings)), key=lambda check: check.plot is None)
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
    figures = [f"{name} = {value:.5g}" for name, value in explanations.parameters_and_scores(record).items()]
    st.markdown(
        text(" · ".join([*figures, f"method: {record.method}", "converged" if record.converged else "not converged"]))
    )
    if len(record.coefficients):
        numbers = {name: st.column_config.NumberColumn(format="%.5g") for name in ("estimate", "se")}
        st.dataframe(record.coefficients, column_config=numbers, width="content")
    page_parts.notices(record.notices)
