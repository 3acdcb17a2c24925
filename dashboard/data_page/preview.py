"""How the survey meets the map, before anything is fitted."""

import numpy as np
import streamlit as st
from scipy import sparse

from dashboard import controls, map_frame, page_parts, problems
from dashboard.data_page import sentence
from dashboard.draft import Draft
from dashboard.state import Workspace
from dashboard.topics.designs import national
from sae_core.assess.matching import Matching
from sae_core.ground.findings import Finding
from sae_core.ground.notices import InputError, listing
from sae_core.methods.table import METHODS
from sae_core.present.maps import webmap
from sae_core.present.maps.outlines import display
from sae_core.present.view.layers import Layer
from sae_core.present.view.settings import Presentation
from sae_core.study.guessing.respondents import possible_weights

_MOST_LINKS = 100_000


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


def _ask_for_the_weight(draft: Draft) -> None:
    if draft.records and not draft.options.get("weight") and (weights := possible_weights(draft.table())):
        st.warning(
            controls.text(
                f"Is {listing(weights, 4).replace(', ', ' or ')} the survey's weight? If so, choose it as “Survey "
                "weight”. Until then every respondent counts the same."
            )
        )


def _notices(space: Workspace, matching: Matching) -> list[Finding]:
    locations = matching.locations
    if locations.listed is not None:
        try:
            _ = locations.graph  # making it checks the list against the ids and the shapes
        except InputError as error:
            problems.show(space, error, "neighbours")
    # Under arcsine and the recommended model a rate of 0 gets its variance another way, which the fit reports.
    method = METHODS[space.draft.model]
    arcsine = "transform" in method.options and space.draft.options.get("transform") == "arcsine"
    settled = ("unknown-variance" if arcsine or method.recommended else None, matching.unmatched and "unmatched")
    asked = "unused-weight"  # the page has its own question
    return [notice for notice in locations.areas.notices if notice.code not in (*settled, asked)]


def show(space: Workspace) -> None:
    if asked := space.draft.question():
        st.info(controls.text(asked), icon=":material/help:")
        return
    try:
        matching = space.draft.matching()
    except InputError as error:
        problems.show(space, error, "preview")
        problems.decisions_made(space.draft)
        return
    sentence.show(space.draft)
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
        if national(space.draft):
            st.info(
                "The records name no area, so they are taken as a national sample, and reweighted to each area's "
                "margins. The estimates will have no intervals. If a column holds the areas, choose it as “Area id”."
            )
        _ask_for_the_weight(space.draft)
        notices = _notices(space, matching)
        problems.warnings(space, [notice for notice in notices if notice.level == "warning"], "warning")
        st.caption(controls.text(" ".join(notice.message for notice in notices if notice.code == "id-columns")))
    if matching.locations.areas.shapes is None:
        st.info("Without boundaries there are tables but no maps.")
    else:
        _map(space, matching)
    page_parts.notices([notice for notice in notices if notice.level != "warning" and notice.code != "id-columns"])
