"""The Model page's controls for a method's own options, laid out from its entry in the table of methods."""

from dataclasses import Field
from functools import partial
from typing import Any

import streamlit as st

from dashboard import controls
from dashboard.draft import Draft
from sae_core.ground.spec.area import BOOTSTRAPS
from sae_core.methods.table import METHODS
from sae_core.study.guessing import roles

_SECTIONS = {
    "Choosing covariates": "",
    "Sampling variances": "",
    "Benchmarking": "Make the weighted mean of the estimates equal a national figure, or one for each region. Write it "
    "as the table does: 0.15, not 15, for proportions.",
    "Margins": "",
    "Estimation": "",
}


def _applying(draft: Draft) -> list[Field[Any]]:
    method, idle = METHODS[draft.model], draft.idle_options(draft.model)
    resamples = (
        method.resamples or draft.get("mse") in BOOTSTRAPS or draft.get("benchmark") or draft.get("benchmark_column")
    )
    return [
        item
        for item in map(method.spec.field, method.options)
        if ("after" not in item.metadata or draft.get(item.metadata["after"]) not in (None, "none"))
        and (item.name != "replicates" or resamples)
        and item.name not in idle
        and item.name != "time"  # the Data page asks for it
        and not (draft.options.get("time") and item.metadata.get("section") == "Benchmarking")
    ]


def _columns(draft: Draft, item: Field[Any]) -> list[str]:
    role = item.metadata.get("of")
    if role == "covariates":
        return draft.covariates(draft.model)
    if role:
        return roles.usable_columns(draft.table(role))
    return draft.area_columns() if "column" in item.metadata["kind"] else []


def _for_each_covariate(draft: Draft, item: Field[Any]) -> None:
    """An option that pairs covariates with columns."""
    covariates = draft.covariates(draft.model)
    pairs = {
        covariate: column for covariate, column in dict(draft.get(item.name) or ()).items() if covariate in covariates
    }
    draft.set(item.name, pairs)

    def save(covariate: str, column: str | None) -> None:
        draft.set(item.name, {name: value for name, value in (pairs | {covariate: column}).items() if value})

    for covariate in covariates:
        controls.pick(
            f"{item.metadata['label']} {controls.text(covariate)}",
            f"model.{item.name}.{covariate}",
            pairs.get(covariate),
            partial(save, covariate),
            [column for column in draft.area_columns() if column not in covariates],
            "None: it is exact",
        )


def _control(draft: Draft, item: Field[Any]) -> None:
    if item.metadata["kind"] == "pairs":
        _for_each_covariate(draft, item)
        return
    name = item.name
    controls.option(item, f"model.{draft.key(name)}", draft.get(name), partial(draft.set, name), _columns(draft, item))


def _offer_arcsine(draft: Draft, item: Field[Any]) -> None:
    if "arcsine" in item.metadata.get("choices", ()) and draft.get(item.name) in (None, "none"):
        with st.container(horizontal=True, vertical_alignment="center", border=True):
            st.markdown("These values look like rates. The arcsine transform keeps them in range.", width="stretch")
            st.button("Use arcsine", on_click=draft.set, args=(item.name, "arcsine"))


def show(draft: Draft, rates: bool) -> None:
    items = _applying(draft)
    # One box holds the controls that come and go, so that the sections under it stay open.
    with st.container():
        for item in items:
            if "section" not in item.metadata:
                _control(draft, item)
                if rates:
                    _offer_arcsine(draft, item)
    for section, about in _SECTIONS.items():
        if folded := [item for item in items if item.metadata.get("section") == section]:
            with st.expander(section):
                if about:
                    st.caption(about)
                for item in folded:
                    _control(draft, item)


def set_out_of_sight(draft: Draft) -> list[str]:
    """The options that were changed inside a fold, in words."""
    return [
        f"{item.metadata['label']}: {', '.join(value) if isinstance(value, list | tuple) else value}"
        for item in _applying(draft)
        if "section" in item.metadata and (value := draft.get(item.name)) not in (None, [], item.default)
    ]
