"""One screen for a projector, with nothing on it to operate."""

from functools import partial
from html import escape

import streamlit as st

from dashboard.parts import map_frame
from dashboard.work.state import Workspace
from sae_core.present.documents.markup import html_list, html_table
from sae_core.present.words.overview import overview

_CROWDED = 600  # letters beside the tables


def show(space: Workspace) -> None:
    said = space.record.once(("overview", space.settings), partial(overview, space.record, space.settings))
    with st.container(key="sheet"):
        st.html(f'<div class="slide-title">{escape(said.title)}</div>')
        left, right = st.columns([3, 2], gap="medium")
        top = f'<div class="doubts" role="note">{escape(" ".join(said.doubts))}</div>' if said.doubts else ""
        if said.figure:
            figure = space.settings.say.labelled(said.name, said.figure)
            top += f"<p><b>{escape(figure)}</b><br>{escape(' '.join(said.notes))}</p>"
        tables = "".join(map(html_table, said.tables))
        crowded = " crowded" if len(top) + len("".join(said.sure)) > _CROWDED else ""
        sure = f"<b>{escape(said.sure_heading)}</b>{html_list(said.sure)}"
        if space.record.shapes is None:
            left.html(f'<div class="slide">{top}{sure}</div>')
            right.html(f'<div class="slide">{tables}</div>')
        else:
            with left, st.container(key="slide"):
                map_frame.draw_layer(space, "estimate", "present", 480, stage=True)
            right.html(f'<div class="slide{crowded}">{top}{tables}{sure}</div>')
        st.html(f'<div class="slide-source">{escape(said.footnote)}</div>')
