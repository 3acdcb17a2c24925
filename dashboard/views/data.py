"""Data: the files, what their columns mean, and how they meet on the map."""

from dataclasses import fields
from functools import partial

import numpy as np
import streamlit as st
from scipy import sparse

from dashboard import controls, labels, map_frame, page_parts, problems, uploads
from dashboard.draft import Draft
from dashboard.state import Workspace, workspace
from sae_core.assess.matching import Matching
from sae_core.ground.notices import InputError
from sae_core.ground.spec.area import AreaSpec
from sae_core.ground.spec.unit import UnitSpec
from sae_core.present import webmap
from sae_core.present.display import display
from sae_core.present.layers import Layer
from sae_core.present.settings import Presentation
from sae_core.samples import samples
from sae_core.study import guess

_FIELDS = {item.name: item for kind in (UnitSpec, AreaSpec) for item in fields(kind)}
_MOST_LINKS = 100_000


def _option(draft: Draft, name: str, columns: list[str]) -> None:
    controls.option(_FIELDS[name], f"data.{name}", draft.options.get(name), partial(draft.correct, name), columns)


def _columns(draft: Draft) -> None:
    table = draft.table()
    columns, options = guess.usable_columns(table), draft.options
    st.subheader("Columns")
    rows = {False: "an area", True: "a respondent"}
    controls.bound(
        st.radio,
        "Each row is",
        "data.records",
        draft.records,
        partial(draft.correct, "records"),
        options=list(rows),
        format_func=rows.get,
        horizontal=True,
    )
    left, right = st.columns(2)
    with left:
        _option(draft, "id", columns)
    with right:
        _option(draft, "value" if draft.records else "direct", columns)
    if draft.records:
        for at, name in enumerate(("weight", "strata", "psu", "time")):
            with (left, right)[at % 2]:
                _option(draft, name, columns)
    else:
        with left:
            kind = options.get("precision") or "se"
            controls.pick(
                "Precision is given as",
                "data.precision",
                kind,
                partial(draft.correct, "precision"),
                labels.PRECISIONS,
                format_func=labels.PRECISIONS.get,
            )
        with right:
            controls.pick(
                "Precision column",
                "data.precision_column",
                options.get("precision_column"),
                partial(draft.correct, "precision_column"),
                columns,
                "Choose",
            )
        if kind == "moe":
            _option(draft, "moe_level", [])
    with st.expander("More columns"):
        if layer := draft.layer():
            save = partial(draft.correct, "boundary_id")
            controls.pick(
                _FIELDS["boundary_id"].metadata["label"],
                "data.boundary_id",
                options.get("boundary_id"),
                save,
                guess.usable_columns(layer.attributes),
                "The one that matches best",
            )
        for name in ("name", *(() if draft.records else ("n", "weight_sum")), "population_size", "coords", "truth"):
            _option(draft, name, draft.area_columns())


def _neighbours(draft: Draft) -> None:
    with st.expander("Neighbours"):
        if "neighbours" in draft.files:
            st.caption("Neighbours come from your list.")
        else:
            _option(draft, "contiguity", [])
            if extra := {"knn": "k", "distance": "distance_km"}.get(draft.options.get("contiguity") or ""):
                _option(draft, extra, [])
        _option(draft, "islands", [])


def _map(space: Workspace, matching: Matching) -> None:
    areas, extra = matching.locations.areas, {}
    assert areas.shapes is not None
    shapes, names = display(areas.shapes), areas.names()
    drawn = bool(space.view.get("graph"))
    controls.bound(st.toggle, "Draw the neighbour graph", "view.graph", drawn, lambda new: space.view.update(graph=new))
    if drawn:
        pairs, centres = sparse.triu(matching.locations.graph, format="coo"), shapes.centres()
        links = np.hstack([centres[pairs.row], centres[pairs.col]])
        if len(links) > _MOST_LINKS:
            st.caption(f"Only the first {_MOST_LINKS:,} of {len(links):,} links are drawn.")
        extra["links"] = links[~np.isnan(links).any(axis=1)][:_MOST_LINKS].round(1).tolist()
    categories = ("Matched, with a sample", "Unsampled")
    layer = Layer("Survey", (~matching.sampled).astype(float), tone="join", categories=categories)
    view = webmap.view(
        [layer], (areas.ids if names is None else names).tolist(), Presentation(), title="Where the survey has data"
    )
    map_frame.draw(space, shapes, view | extra, "data", 470)


def _preview(space: Workspace) -> None:
    try:
        matching = space.draft.matching()
    except InputError as error:
        problems.show(space, error, "preview")
        problems.decisions_made(space.draft)
        return
    question = matching.unmatched and matching.unmatched.question
    counts = {
        "Matched": matching.sampled.sum(),
        "Unsampled": (~matching.sampled).sum(),
        "Unmatched": len(question.suggestions) if question else 0,
    }
    *places, onward = st.columns([1, 1, 1, 1.5], vertical_alignment="center")
    for place, (label, count) in zip(places, counts.items(), strict=True):
        place.metric(label, f"{count:,}")
    onward.button(
        "Next: the model",
        type="primary",
        width="stretch",
        disabled=bool(question),
        on_click=setattr,
        args=(space, "destination", "Model"),
    )
    with st.container():
        if matching.unmatched:
            problems.show(space, matching.unmatched, "preview")
        problems.decisions_made(space.draft)
    if matching.locations.areas.shapes is None:
        st.info("Without boundaries there are tables but no maps.")
    else:
        _map(space, matching)
    # Under arcsine a rate of 0 gets its variance another way, which the fit reports.
    settled = "unknown-variance" if space.draft.options.get("transform") == "arcsine" else None
    page_parts.notices(
        [
            notice
            for notice in matching.locations.areas.notices
            if notice.code not in (settled, question and "unmatched")
        ]
    )


def show() -> None:
    space = workspace()
    draft = space.draft
    with st.container(horizontal=True, vertical_alignment="center"):
        under = (
            "These are a sample's files; upload your own to replace them."
            if draft.sample
            else "Files stay on the computer that runs SAE Atlas."
        )
        page_parts.heading("Data", under)
        with st.popover("Load a sample"):
            for key, sample in samples().items():
                st.button(
                    sample.label,
                    f"sample.{key}",
                    help=sample.about,
                    on_click=space.open_sample,
                    args=(key,),
                    width="stretch",
                )
        st.button("Clear the files", on_click=setattr, args=(space, "draft", Draft()), disabled=not draft.files)
    left, right = st.columns([2, 3], gap="large")
    with left:
        readable = [uploads.role_file(space, role) for role in ("data", "boundaries")]
        others = [role for role in labels.FILES if role not in ("data", "boundaries")]
        with st.expander(
            "Covariates, margins, population or neighbours", expanded=any(role in draft.files for role in others)
        ):
            readable += [uploads.role_file(space, role) for role in others]
        ready = all(readable) and "data" in draft.files
        if ready:
            _columns(draft)
            _neighbours(draft)
    with right:
        if not ready:
            st.info(
                "Upload a survey table and a boundary file. You will see here how they match, before anything is "
                "fitted."
            )
            uploads.project(space)
            return
        _preview(space)
        with st.expander("The table as it was read"):
            cells = draft.table().cells.head(200)
            st.dataframe(cells.loc[:, ~cells.columns.duplicated()].astype("str"), placeholder="")
