"""Model: the method, its choices, and the Fit button."""

from functools import partial
from typing import Any

import streamlit as st

from dashboard import background, controls, method_options, naming, page_parts, problems, several_fits, which_model
from dashboard.data_page import sentence
from dashboard.draft import Draft
from dashboard.state import Workspace, workspace
from sae_core.ground.notices import InputError
from sae_core.ground.record import Record
from sae_core.methods.table import METHODS, special_options
from sae_core.running import run_job
from sae_core.study.guessing import roles


def _method(draft: Draft) -> None:
    allowed = [model for model in METHODS if not draft.lacks(model)]
    controls.pick(
        "Method",
        "model.model",
        draft.model,
        partial(draft.set, "model"),
        allowed,
        format_func=lambda m: f"{METHODS[m].title} ({m})",
    )
    st.caption(METHODS[draft.model].sentence)


def _covariates(draft: Draft) -> None:
    if "covariates" in draft.idle_options(draft.model):
        return
    model, from_records = draft.model, METHODS[draft.model].covariates_from != "areas"
    taken = {
        draft.options.get(name)
        for name in ("id", *(("value", "time") if from_records else ("direct", "precision_column")))
    }
    offered = [
        c for c in (roles.usable_columns(draft.table()) if from_records else draft.area_columns()) if c not in taken
    ]
    controls.pick_several(
        "Covariates",
        f"model.{draft.key('covariates')}",
        draft.covariates(model),
        partial(draft.set, "covariates"),
        offered,
    )
    st.caption(
        "The model behind the intervals uses the margins' categories, unless you choose others whose means are in "
        "the table of covariates."
        if METHODS[model].covariates_from == "model"
        else "Facts known for every area, from a census or register, that go with what you are estimating."
    )


def _fit(space: Workspace) -> None:
    try:
        job = space.draft.job()
    except InputError as error:
        space.problem = error
        return
    name = space.view.get("fit_name", "").strip() or f"{job.spec.outcome}, {space.draft.model}"

    def finish(record: Record) -> str:
        space.keep(name, record)
        if space.view.get("fit_name", "").strip() == name:  # else it was typed since, for the next fit
            del space.view["fit_name"]
        return "Maps"

    background.start(space, partial(run_job, job), finish)


def _cautions(draft: Draft) -> None:
    """What would otherwise act, or fail to act, out of sight."""
    method = METHODS[draft.model]
    if folded := method_options.set_out_of_sight(draft):
        st.caption(controls.text(f"Also set. {'; '.join(folded)}."))
    if draft.options.get("weight") and draft.key("weight") != "weight" and "survey_weight" not in method.options:
        st.warning("This model does not use survey weights. Include what the weights depend on among its covariates.")
    keeps_apart = hasattr(method.spec, "time") and "time" not in special_options(method.spec) - set(method.options)
    if draft.records and draft.options.get("time") and not keeps_apart:
        st.warning("This method pools the records of all periods. Choose a method over time to keep them apart.")


def _run_panel(space: Workspace) -> None:
    def name(new: Any) -> None:
        space.view["fit_name"] = new

    with st.container(border=True):
        naming.ask(space)
        with st.container(horizontal=True, vertical_alignment="bottom"):
            controls.bound(
                st.text_input,
                "Name of this fit",
                "view.fit_name",
                space.view.get("fit_name", ""),
                name,
                placeholder="Automatic",
            )
            st.button("Fit", type="primary", width=140, on_click=_fit, args=(space,), disabled=space.task is not None)
        _cautions(space.draft)
        if space.task:
            background.progress(space)
        if space.problem:
            problems.show(space, space.problem, "fit")
        page_parts.remarks(space)


def show() -> None:
    space = workspace()
    draft = space.draft
    if "data" not in draft.files:
        page_parts.heading("Model", "There are no data to fit yet.")
        page_parts.link("Data", "Go to the Data page")
        return
    if asked := draft.question():
        page_parts.heading("Model", asked)
        page_parts.link("Data", "Go to the Data page")
        return
    column = draft.options.get("value" if draft.records else "direct")
    page_parts.heading("Model", f"For the column “{column}”. Each fit is kept, so that you can compare them.")
    try:
        rates = draft.matching().rates
    except InputError:
        rates = False  # the fit will say what is wrong
    left, right = st.columns(2, gap="large")
    with left:
        _method(draft)
        _covariates(draft)
        method_options.show(draft, rates)
    with right:
        sentence.show(draft)
        _run_panel(space)
        if METHODS[draft.model].covariates_from == "areas":
            if not draft.options.get("time"):
                which_model.show(space)
            several_fits.show(space)
        if lacking := {model: needs for model in METHODS if (needs := draft.lacks(model))}:
            st.subheader("Other methods")
            st.caption("\n".join(f"- {METHODS[model].title} would need {needs}." for model, needs in lacking.items()))
