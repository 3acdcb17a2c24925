"""The Model page's batches: every smoothing, or several indicators, in one go."""

from functools import partial

import streamlit as st

from dashboard import background, controls
from dashboard.draft import ONE_INDICATOR, PRECISIONS
from dashboard.state import Workspace
from sae_core.ground.job import Job
from sae_core.ground.record import Record
from sae_core.ground.spec.area import AreaSpec
from sae_core.methods.table import METHODS
from sae_core.study.guessing import roles


def _keep_all(space: Workspace, compare: bool, results: dict[str, Record]) -> str:
    names = [space.keep(name, record) for name, record in results.items()]
    if compare:
        space.view["compared"] = names
    return "Compare" if compare else "Maps"


def _smoothings(space: Workspace) -> None:
    draft = space.draft
    jobs = {
        f"{draft.model}, variances: {name}": draft.job(smooth_variance=name)
        for name in AreaSpec.field("smooth_variance").metadata["choices"]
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


def show(space: Workspace) -> None:
    draft = space.draft
    with st.expander("Several fits at once"):
        if "smooth_variance" in METHODS[draft.model].options:
            st.caption(
                "Fit this model with each way of smoothing the sampling variances, and see them side by side. It "
                "needs sample sizes."
            )
            background.button(
                space, "Compare the smoothings", _smoothings, not (draft.records or draft.options.get("n"))
            )
        numeric = roles.numeric_columns(draft.table())
        pairs = {column: None if draft.records else roles.precision_for(column, numeric) for column in numeric}
        offered = [c for c, found in pairs.items() if draft.records or (found and not roles.precision_kind(c))]
        chosen = [column for column in space.view.get("indicators", []) if column in offered]
        labels = {c: f"{c} (with {found[1]})" if (found := pairs[c]) else c for c in offered}
        controls.pick_several(
            "Indicators",
            "view.indicators",
            chosen,
            partial(space.view.__setitem__, "indicators"),
            offered,
            format_func=labels.get,
        )
        background.button(
            space,
            "Fit these indicators",
            partial(_indicators, pairs={column: pairs[column] for column in chosen}),
            not chosen,
        )
