"""Cross-validation of the methods that the files allow."""

from dataclasses import fields
from functools import partial

import pandas as pd
import streamlit as st

from dashboard.parts import background, controls
from dashboard.parts.controls import text
from dashboard.work.state import Workspace
from sae_core.assess.cross_validation import rank_models
from sae_core.ground.spec.area import Validation
from sae_core.methods.table import METHODS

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


def _validate(space: Workspace) -> None:
    job = space.draft.job()
    plan = Validation.from_options({item.name: space.view.get(item.name) for item in fields(Validation)})

    def finish(table: pd.DataFrame) -> None:
        space.validation = job, table

    background.start(space, partial(rank_models, job, plan), finish)


def show(space: Workspace) -> None:
    st.subheader("Which model should I use?")
    st.caption("Hides some sampled areas, predicts them as if unsampled, and sees which model comes closest.")
    with st.expander("How to test"):
        allowed = [
            name
            for name, method in METHODS.items()
            if method.cross_validates and not space.draft.situation.lacks(method)
        ]
        for item in fields(Validation):
            save = partial(space.view.__setitem__, item.name)
            controls.option(
                item,
                f"view.{item.name}",
                space.view.get(item.name),
                save,
                allowed,
            )
    background.button(space, "Cross-validate", _validate)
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
