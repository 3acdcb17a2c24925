"""Every smoothing, or several indicators, in one go."""

from functools import partial

import streamlit as st

from dashboard.parts import background, controls
from dashboard.work.state import Workspace
from sae_core.ground.notices import InputError, quoted
from sae_core.ground.record import Record
from sae_core.ground.spec.area import AreaSpec
from sae_core.study.guessing.names import precision_kind
from sae_core.study.guessing.partners import precision_for
from sae_core.study.guessing.values import numeric_columns


def _keep_all(space: Workspace, compare: bool, results: dict[str, Record]) -> str:
    names = [space.keep(name, record) for name, record in results.items()]
    if compare:
        space.view["compared"] = names
    return "Compare" if compare else "Answers"


def _smoothings(space: Workspace) -> None:
    draft, ways = space.draft, AreaSpec.field("smooth_variance").metadata["choices"]
    jobs = {f"{draft.method.name}, variances: {name}": draft.job(smooth_variance=name) for name in ways}
    background.start_batch(space, jobs, partial(_keep_all, space, True))


def _indicators(space: Workspace, columns: list[str]) -> None:
    """Each is read as if it had been chosen alone, and one that leaves a question open is not fitted on a guess."""
    draft, jobs = space.draft, {}
    for column in columns:
        other = draft.variant({"value" if draft.situation.records else "direct": column})
        if asked := other.needed:
            raise InputError(f"Choose {quoted(column)} alone first, since it needs an answer. {asked[0].question}")
        jobs[column] = other.job()
    background.start_batch(space, jobs, partial(_keep_all, space, False))


def show(space: Workspace) -> None:
    draft = space.draft
    st.subheader("Several fits at once")
    records, numeric = draft.situation.records, numeric_columns(draft.table())
    offered = [c for c in numeric if records or (precision_for(c, numeric) and not precision_kind(c))]
    chosen = [column for column in space.view.get("indicators", []) if column in offered]
    controls.pick_several(
        "Indicators", "view.indicators", chosen, partial(space.view.__setitem__, "indicators"), offered
    )
    background.button(space, "Fit these indicators", partial(_indicators, columns=chosen), not chosen)
    if "smooth_variance" in draft.method.options:
        st.markdown(
            ":gray[Or fit this model with each way of smoothing the sampling variances. It needs sample sizes.]"
        )
        background.button(space, "Compare the smoothings", _smoothings, not (records or draft.options.get("n")))
