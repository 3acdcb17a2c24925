"""Taking files in: each role's uploader, the file that it holds, and how that file is read."""

from collections.abc import Callable
from typing import Any

import streamlit as st

from dashboard import labels, problems
from dashboard.controls import text
from dashboard.draft import TOPICS
from dashboard.messages import worded
from dashboard.server import received_files
from dashboard.state import Workspace
from sae_core.ground.file import File, file_name, suffix
from sae_core.ground.notices import InputError, counted

ROLES = labels.FILES | {role: words for topic in TOPICS for role, words in topic.files.items()}


def _uploader(space: Workspace, label: str, role: str, take: Callable[[list[File]], None], **options: Any) -> None:
    """The workspace takes the files over and the widget starts empty again, so a change of page loses nothing."""
    key = f"upload.{role}.{space.uploads.get(role, 0)}"

    def received() -> None:
        files = received_files.take(st.session_state[key])
        space.uploads[role], space.problem = space.uploads.get(role, 0) + 1, None
        try:
            if files:
                take(files)
        except InputError as error:
            st.session_state[f"refused.{role}"] = str(error)

    st.file_uploader(label, key=key, on_change=received, **options)
    if refusal := st.session_state.pop(f"refused.{role}", None):
        st.error(text(worded(refusal)))


def project(space: Workspace) -> None:
    _uploader(space, "Open a saved project", "project", lambda files: space.open_project(files[0]))


def _description(space: Workspace, role: str, file: File) -> tuple[str, list[str]]:
    """What the file holds, and its sheets."""
    if role == "boundaries":
        layer = space.draft.layer()
        assert layer is not None
        return counted(len(layer.attributes), "shape"), []
    if suffix(file) in (".gal", ".gwt"):
        return "a neighbour list", []
    table = space.draft.table(role)
    return counted(len(table.columns), "column"), list(table.sheets)


def role_file(space: Workspace, role: str) -> bool:
    """False when the role's file cannot be read as it is."""
    label, about = ROLES[role]
    several = role in ("data", "boundaries")
    _uploader(
        space,
        f"**{label}**",
        role,
        lambda files: space.draft.receive(role, files),
        help=about,
        accept_multiple_files=several,
    )
    file = space.draft.file(role)
    if file is None:
        st.caption(about)
        return True
    sheets: list[str] = []
    problem, holds = None, "not read"
    try:
        holds, sheets = _description(space, role, file)
    except InputError as error:
        problem = error
    with st.container(horizontal=True, vertical_alignment="center", gap="small"):
        st.markdown(f"{text(', '.join(map(file_name, space.draft.files[role])))} :gray[· {holds}]", width="stretch")
        with st.popover("Options", type="tertiary", key=f"options.{role}"):
            choices = (
                ("layer", "crs", "encoding")
                if role == "boundaries"
                else ("header_row", "decimal", "separator", "encoding")
            )
            for choice in (("sheet",) if len(sheets) > 1 or bool(file.sheet) else ()) + choices:
                problems.reading_choice(space, role, choice, "options", sheets if choice == "sheet" else ())
        st.button("Remove", f"remove.{role}", on_click=space.draft.remove, args=(role,), type="tertiary")
    if problem:
        problems.show(space, problem, f"file.{role}")
    elif role == "boundaries" and (layer := space.draft.layer()) and layer.crs is None:
        st.warning("These boundaries name no coordinate system, so they are drawn flat. Give its code if you know it.")
        problems.reading_choice(space, role, "crs", "file")
    return problem is None
