"""Data: the files, what their columns mean, and how they meet on the map."""

import streamlit as st

from dashboard import kept_notes, page_parts, uploads
from dashboard.data_page import columns, preview
from dashboard.draft import Draft
from dashboard.state import workspace
from sae_core.samples import samples


def show() -> None:
    space = workspace()
    draft = space.draft
    with st.container(horizontal=True, vertical_alignment="center"):
        under = (
            "These are a sample's files; upload your own to replace them."
            if draft.sample
            else "Your survey, your map, and how they meet."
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
    kept_notes.show(space)
    left, right = st.columns([2, 3], gap="large")
    with left:
        readable = [uploads.role_file(space, role) for role in ("data", "boundaries")]
        others = [role for role in uploads.ROLES if role not in ("data", "boundaries")]
        with st.expander(
            "Covariates, census, margins, population or neighbours",
            expanded=any(role in draft.files for role in others),
        ):
            readable += [uploads.role_file(space, role) for role in others]
        ready = all(readable) and "data" in draft.files
        if ready:
            columns.show(draft)
            columns.neighbours(draft)
    with right:
        if not ready:
            st.info(
                "Upload a survey table and a boundary file. You will see here how they match, before anything is "
                "fitted."
            )
            uploads.project(space)
            return
        preview.show(space)
        with st.expander("The table as it was read"):
            cells = draft.table().glance().cells.iloc[:200, :300]
            st.dataframe(cells.loc[:, ~cells.columns.duplicated()].astype("str"), placeholder="")
