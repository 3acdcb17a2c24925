"""The one place that takes files in."""

from collections.abc import Callable

import streamlit as st

from dashboard.parts.controls import text
from dashboard.server.streamlit_internals import release_uploads
from dashboard.work.messages import worded
from dashboard.work.state import Workspace
from sae_core.ground.file import File
from sae_core.ground.notices import InputError


def uploader(space: Workspace, label: str, name: str, take: Callable[[list[File]], None]) -> None:
    """The workspace takes the files over and the widget starts empty again, so a change of page loses nothing."""
    key = f"upload.{name}.{space.uploads.get(name, 0)}"

    def received() -> None:
        uploads = st.session_state[key] or []
        files = [File(upload.name, content=upload.getvalue()) for upload in uploads]
        release_uploads(upload.file_id for upload in uploads)
        space.uploads[name], space.problem = space.uploads.get(name, 0) + 1, None
        try:
            if files:
                take(files)
        except InputError as error:
            st.session_state[f"refused.{name}"] = error.words

    st.file_uploader(label, key=key, on_change=received, accept_multiple_files=True)
    if refusal := st.session_state.pop(f"refused.{name}", None):
        st.error(text(worded(refusal)))
