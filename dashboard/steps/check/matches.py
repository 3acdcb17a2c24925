"""The map of matches, and the lesser notices of reading and joining."""

from html import escape

import numpy as np
import streamlit as st
from scipy import sparse

from dashboard.parts import controls, map_frame, page_parts, problems
from dashboard.work.outlook import Outlook
from dashboard.work.state import Workspace
from sae_core.assess.judging.matching import Matching
from sae_core.ground.array_types import Mask
from sae_core.ground.findings import Gravity
from sae_core.ground.notices import counted
from sae_core.present.maps import webmap
from sae_core.present.maps.clusters import drawn_points
from sae_core.present.maps.outlines import display
from sae_core.present.view.layers import Layer
from sae_core.present.view.settings import Presentation

_MOST_LINKS = 100_000
_NO_MAP = "Without boundaries there are tables but no maps. Add them under Files."


def _map(space: Workspace, matching: Matching, sampled: Mask) -> None:
    areas, extra = matching.locations.areas, {}
    assert areas.shapes is not None
    shapes, names, drawn = display(areas.shapes), areas.names(), bool(space.view.get("graph"))
    if drawn:
        pairs, centres = sparse.triu(matching.locations.graph, format="coo"), shapes.centres()
        links = np.hstack([centres[pairs.row], centres[pairs.col]])
        extra["links"] = links[~np.isnan(links).any(axis=1)][:_MOST_LINKS].round(1).tolist()
    if (points := matching.points) is not None:
        extra["points"] = drawn_points(points, areas.shapes, shapes)
    categories = ("Matched, with a sample", "Unsampled")
    layer = Layer("Survey", (~sampled).astype(float), tone="join", categories=categories)
    labels = (areas.ids if names is None else names).tolist()
    view = webmap.view([layer], labels, Presentation(), title="Where the survey has data")
    map_frame.draw(space, shapes, view | extra, "data", 420)
    if points is not None:
        off = f", and the {points.off_the_map.sum():,} in red lie off the map" if points.off_the_map.any() else ""
        st.caption(f"Each dot is a place that the survey visited{off}. No report, deck or brief shows them.")
    controls.bound(st.toggle, "Draw the neighbour graph", "view.graph", drawn, lambda new: space.view.update(graph=new))
    if drawn and len(links) > _MOST_LINKS:
        st.caption(f"Only the first {_MOST_LINKS:,} of {len(links):,} links are drawn.")


def show(space: Workspace, ahead: Outlook) -> None:
    matching = ahead.matching
    if matching is None:
        waiting = "The map of matches appears here once it is clear how to read the table."
        st.html(f'<div class="absent-map">{waiting if "boundaries" in space.draft.files else _NO_MAP}</div>')
        return
    question = matching.unmatched and matching.unmatched.question
    counts = {
        "matched": ahead.sampled.sum(),
        "unsampled": (~ahead.sampled).sum(),
        "unmatched": len(question.suggestions) if question else 0,
    }
    parts = (
        f'<span class="{name if count else ""}"><b>{count:,}</b> {escape(name)}</span>'
        for name, count in counts.items()
    )
    st.html(f'<div class="counts">{"".join(parts)}</div>')
    if matching.locations.areas.shapes is None:
        st.html(f'<div class="absent-map">{_NO_MAP}</div>')
    else:
        _map(space, matching, ahead.sampled)


def notices(space: Workspace, ahead: Outlook) -> None:
    warnings = [notice for notice in ahead.notices if notice.gravity > Gravity.NOTE]
    remarks = [notice for notice in ahead.notices if notice not in warnings]
    counts = [f":orange[{counted(len(warnings), 'warning')}]"] if warnings else []
    counts += [counted(len(remarks), "notice")] if remarks else []
    if counts and (fold := controls.fold(" and ".join(counts) + " from reading the files", "notices")).open:
        with fold:
            problems.warnings(space, warnings, "warning")
            page_parts.notices(remarks)
