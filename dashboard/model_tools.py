"""The Model page's tools: cross-validation, and several fits in one go."""

from collections.abc import Callable
from dataclasses import fields
from functools import partial

import pandas as pd
import streamlit as st

from dashboard import background, widgets, wording
from dashboard.draft import ONE_INDICATOR, PRECISIONS
from dashboard.state import Workspace
from dashboard.widgets import text
from sae_core.assess.cross_validation import rank_models
from sae_core.io import guess
from sae_core.job import Job
from sae_core.notices import InputError
from sae_core.result import Result
from sae_core.spec import MIXED_MODELS, Validation

_SCORES = {
    "model": st.column_config.TextColumn("Model"),
    "rmse": st.column_config.NumberColumn(
        "Error",
        format="%.4g",
        help="Root mean squared error on the model's scale, less the hidden estimates' own noise.",
    ),
    "coverage": st.column_config.NumberColumn(
        "Coverage", format="percent", help="How often the interval held the hidden estimate."
    ),
    "within_chance": st.column_config.CheckboxColumn(
        "As good as the best", help="Its gap to the best is within chance."
    ),
}


def _button(space: Workspace, label: str, action: Callable[[Workspace], None], disabled: bool = False) -> None:
    def pressed() -> None:
        try:
            action(space)
        except InputError as error:
            space.problem = error

    st.button(label, on_click=pressed, disabled=disabled or space.task is not None)


def _validate(space: Workspace) -> None:
    job = space.draft.job()
    plan = Validation.from_options({item.name: space.view.get(item.name) for item in fields(Validation)})

    def finish(table: pd.DataFrame) -> None:
        space.validation = job, table

    background.start(space, partial(rank_models, job, plan), finish)


def which_model(space: Workspace) -> None:
    st.subheader("Which model should I use?")
    st.caption("Hides some sampled areas, predicts them as if unsampled, and sees which model comes closest.")
    with st.expander("How to test"):
        allowed = [model for model in MIXED_MODELS if not space.draft.lacks(model)]
        for item in fields(Validation):
            save = partial(space.view.__setitem__, item.name)
            widgets.option(
                item,
                f"view.{item.name}",
                space.view.get(item.name),
                save,
                allowed,
                "Models (the usual ones, if empty)" if item.name == "models" else None,
            )
    _button(space, "Cross-validate", _validate)
    if space.validation and space.validation[0].inputs["data"] is space.draft.file("data"):
        job, table = space.validation
        (st.success if table.attrs["winner"] else st.info)(text(table.attrs["verdict"]))
        shown = pd.DataFrame({name: table[name].to_numpy() for name in _SCORES})
        st.dataframe(shown, hide_index=True, column_config=_SCORES)
        st.caption(
            text(
                f"For {job.spec.outcome}, with the covariates: "
                f"{', '.join(job.spec.options().get('covariates', ['none']))}."
            )
        )


def _keep_all(space: Workspace, compare: bool, results: dict[str, Result]) -> str:
    names = [space.keep(name, result) for name, result in results.items()]
    if compare:
        space.view["compared"] = names
    return "Compare" if compare else "Maps"


def _smoothings(space: Workspace) -> None:
    draft = space.draft
    jobs = {
        f"{draft.model}, variances: {name}": draft.job(smooth_variance=name)
        for name in wording.CHOICES["smooth_variance"]
    }
    background.start_batch(space, jobs, partial(_keep_all, space, True))


def _indicators(space: Workspace, pairs: dict[str, tuple[str, str] | None]) -> None:
    draft = space.draft
    jobs: dict[str, Job] = {}
    for column, precision in pairs.items():
        own = (
            {"value": column}
            if precision is None
            else dict.fromkeys(PRECISIONS)
            | {"direct": column, precision[0]: precision[1], "moe_level": draft.margin_level_of(precision[1])}
        )
        apart = dict.fromkeys(ONE_INDICATOR)
        covariates = [name for name in draft.covariates(draft.model) if name != column]
        jobs[f"{column}, {draft.model}"] = draft.job(covariates=covariates, **apart, **own)
    background.start_batch(space, jobs, partial(_keep_all, space, False))


def several_fits(space: Workspace) -> None:
    draft = space.draft
    with st.expander("Several fits at once"):
        st.caption(
            "Fit this model with each way of smoothing the sampling variances, and see them side by side. It needs "
            "sample sizes."
        )
        _button(space, "Compare the smoothings", _smoothings, not (draft.records or draft.options.get("n")))
        numeric = guess.numeric_columns(draft.table())
        pairs = {column: None if draft.records else guess.precision_for(column, numeric) for column in numeric}
        offered = [c for c, found in pairs.items() if draft.records or (found and not guess.precision_kind(c))]
        chosen = [column for column in space.view.get("indicators", []) if column in offered]
        labels = {c: f"{c} (with {found[1]})" if (found := pairs[c]) else c for c in offered}
        widgets.pick_several(
            "Indicators",
            "view.indicators",
            chosen,
            partial(space.view.__setitem__, "indicators"),
            offered,
            format_func=labels.get,
        )
        _button(
            space,
            "Fit these indicators",
            partial(_indicators, pairs={column: pairs[column] for column in chosen}),
            not chosen,
        )
