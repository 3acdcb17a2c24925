"""Model: the method, its choices, and the Fit button."""

from dataclasses import fields
from functools import partial
from typing import Any

import streamlit as st

from dashboard import background, model_tools, problems, widgets, wording
from dashboard.draft import Draft
from dashboard.state import Workspace, workspace
from sae_core.io import guess
from sae_core.notices import InputError
from sae_core.present.words import MODELS
from sae_core.result import Result
from sae_core.spec import BOOTSTRAPS, COMPOSITES, MIXED_MODELS, AreaSpec, IpfSpec, UnitSpec

_FOLDED = (
    "benchmark",
    "benchmark_column",
    "select",
    "categorical",
    "smooth_variance",
    "zero_variance",
    "method",
    "level",
)


def _options(draft: Draft, *names: str, columns: list[str] | None = None, label: str | None = None) -> None:
    known = {item.name: item for item in fields({"ipf": IpfSpec, "unit": UnitSpec}.get(draft.model, AreaSpec))}
    for name in names:
        offered = (
            draft.area_columns() if columns is None and "column" in known[name].metadata["kind"] else columns or []
        )
        widgets.option(
            known[name], f"model.{draft.key(name)}", draft.get(name), partial(draft.set, name), offered, label
        )


def _method(draft: Draft) -> None:
    allowed = [model for model in MODELS if not draft.lacks(model)]
    widgets.pick(
        "Method",
        "model.model",
        draft.model,
        partial(draft.set, "model"),
        allowed,
        format_func=lambda m: f"{MODELS[m][0]} ({m})",
    )
    st.caption(MODELS[draft.model][1])


def _covariates(draft: Draft) -> None:
    model, from_records = draft.model, draft.model in ("ipf", "unit")
    taken = {
        draft.options.get(name)
        for name in ("id", "time", *(("value",) if from_records else ("direct", "precision_column")))
    }
    offered = [
        c for c in (guess.usable_columns(draft.table()) if from_records else draft.area_columns()) if c not in taken
    ]
    widgets.pick_several(
        "Covariates",
        f"model.{draft.key('covariates')}",
        draft.covariates(model),
        partial(draft.set, "covariates"),
        offered,
    )
    st.caption(
        "The model behind the intervals uses the margins' categories, unless you choose others whose means are in "
        "the table of covariates."
        if model == "ipf"
        else "Facts known for every area, from a census or register, that go with what you are estimating."
    )


def _area_level(draft: Draft, rates: bool) -> None:
    model = draft.model
    # One box holds the controls that come and go, so that the sections under it stay open.
    with st.container():
        _options(draft, "transform")
        if rates and draft.get("transform") in (None, "none"):
            with st.container(horizontal=True, vertical_alignment="center", border=True):
                st.markdown("These values look like rates. The arcsine transform keeps them in range.", width="stretch")
                st.button("Use arcsine", on_click=draft.set, args=("transform", "arcsine"))
        _options(draft, *{"ssd": ["delta"], "rank": ["risk"], "exponential": ["range_km"]}.get(model, []))
        if model in MIXED_MODELS:
            _options(draft, "mse")
        if (
            draft.get("mse") in BOOTSTRAPS
            or model in COMPOSITES
            or draft.get("benchmark")
            or draft.get("benchmark_column")
        ):
            _options(draft, "replicates")
    with st.expander("Choosing covariates"):
        _options(draft, "select", *(["criterion"] if draft.get("select") not in (None, "none") else []))
        _options(draft, "categorical", columns=draft.covariates(model))
    with st.expander("Sampling variances"):
        _options(draft, "smooth_variance", "zero_variance")
    with st.expander("Benchmarking"):
        st.caption(
            "Make the weighted mean of the estimates equal a national figure, or one for each region. Write it as "
            "the table does: 0.15, not 15, for proportions."
        )
        _options(
            draft,
            "benchmark",
            "benchmark_region",
            "benchmark_column",
            "benchmark_weight",
            "benchmark_method",
            "benchmark_se",
        )
    with st.expander("Estimation"):
        _options(draft, *(["method"] if model in MIXED_MODELS else []), "back_transform", "rate_scale", "level", "seed")


def _ipf(draft: Draft) -> None:
    _options(draft, "transform", "mse", "replicates")
    with st.expander("Margins"):
        _options(draft, "constraints", "classes", "max_iterations", columns=guess.usable_columns(draft.table()))
    with st.expander("Estimation"):
        _options(draft, "level", "seed")


def _unit(draft: Draft) -> None:
    _options(draft, "area_effects", *(["time_effects", "slopes"] if draft.get("time") else []))
    with st.expander("Estimation"):
        _options(draft, "method", "mse", "range_km", "level")
        _options(draft, "categorical", columns=draft.covariates("unit"))
        _options(draft, "weight", columns=guess.usable_columns(draft.table()), label="Precision weight")
        _options(
            draft,
            "population_size",
            columns=guess.usable_columns(draft.table("population")),
            label="Counts in the population file",
        )


def _fit(space: Workspace) -> None:
    try:
        job = space.draft.job()
    except InputError as error:
        space.problem = error
        return
    name = space.view.get("fit_name", "").strip() or f"{job.spec.outcome}, {space.draft.model}"

    def finish(result: Result) -> str:
        space.keep(name, result)
        if space.view.get("fit_name", "").strip() == name:  # else it was typed since, for the next fit
            del space.view["fit_name"]
        return "Maps"

    background.start(space, job.run, finish)


def _cautions(draft: Draft) -> None:
    """What would otherwise act, or fail to act, out of sight."""
    known = {item.name: item.default for item in fields(AreaSpec)}
    folded = [
        f"{wording.LABELS[name]}: {', '.join(value) if isinstance(value, list | tuple) else value}"
        for name in _FOLDED
        if (value := draft.get(name)) not in (None, [], known[name])
    ]
    if folded:
        st.caption(widgets.text(f"Also set. {'; '.join(folded)}."))
    if draft.model == "unit" and draft.options.get("weight"):
        st.warning("This model does not use survey weights. Include what the weights depend on among its covariates.")
    if draft.model != "unit" and draft.records and draft.options.get("time"):
        st.warning("This method pools the records of all periods. Only the unit-level model keeps them apart.")


def _run_panel(space: Workspace) -> None:
    def name(new: Any) -> None:
        space.view["fit_name"] = new

    with st.container(border=True):
        with st.container(horizontal=True, vertical_alignment="bottom"):
            widgets.bound(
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
        widgets.remarks(space)


def show() -> None:
    space = workspace()
    draft = space.draft
    if "data" not in draft.files:
        widgets.heading("Model", "There are no data to fit yet.")
        widgets.link("Data", "Go to the Data page")
        return
    column = draft.options.get("value" if draft.records else "direct")
    widgets.heading(
        "Model", f"For the column “{column}”. The defaults are sound; each fit is kept, so that you can compare them."
    )
    try:
        rates = draft.matching().rates
    except InputError:
        rates = False  # the fit will say what is wrong
    left, right = st.columns(2, gap="large")
    with left:
        _method(draft)
        _covariates(draft)
        if draft.model in ("ipf", "unit"):
            (_ipf if draft.model == "ipf" else _unit)(draft)
        else:
            _area_level(draft, rates)
    with right:
        _run_panel(space)
        if draft.model not in ("ipf", "unit"):
            model_tools.which_model(space)
            model_tools.several_fits(space)
        if lacking := {model: needs for model in MODELS if (needs := draft.lacks(model))}:
            st.subheader("Other methods")
            st.caption("\n".join(f"- {MODELS[model][0]} would need {needs}." for model, needs in lacking.items()))
