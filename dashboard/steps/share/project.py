"""The project, each fit's name, and the code that repeats a fit."""

from dataclasses import replace

import streamlit as st

from dashboard.parts import background, controls, downloads, page_parts
from dashboard.work.state import Workspace
from sae_core import project_file
from sae_core.fits import Fits
from sae_core.ground.record import Record
from sae_core.present.words import recipe


def _run_waiting(space: Workspace, names: list[str]) -> None:
    entries = space.fits.entries

    def finish(results: dict[str, Record]) -> None:
        entries.update(
            {name: replace(entries[name], record=record) for name, record in results.items() if name in entries}
        )

    background.start_batch(space, {name: entries[name].job for name in names}, finish)


def _edit(space: Workspace, name: str) -> None:
    space.edit(name)
    space.destination = "Check"


def _this_fit(space: Workspace, current: str) -> None:
    # A form, since a plain box reruns the page when it is left, which spoils a download that the same click starts.
    key = f"rename.{current}"
    with st.form("rename", border=False):
        st.text_input("Name of this fit", current, key=key)
        st.form_submit_button("Rename", on_click=lambda: space.rename(st.session_state[key]))
    with st.container(horizontal=True, gap="xsmall"):
        st.button(
            "Use its settings", on_click=_edit, args=(space, current), help="Put its files and choices under Check."
        )
        # A key for each fit closes the box once that fit has gone.
        with st.popover("Delete", key=f"delete.{current}"):
            st.button(f"Delete {controls.text(current)}", on_click=space.remove, args=(current,))


def keep(space: Workspace) -> None:
    entries, current = dict(space.fits.entries), space.current
    if waiting := [name for name, entry in entries.items() if entry.record is None]:
        label = f"Run the fits that are waiting ({len(waiting)})"
        st.button(label, on_click=_run_waiting, args=(space, waiting), disabled=bool(space.task))
    page_parts.remarks(space)
    if entries and (fold := controls.fold("The project", "project")).open:
        with fold:
            name = f"{downloads.file_stem(current or 'project')}.saeproj"
            downloads.offer(
                space, "Save the project", lambda: project_file.to_bytes(Fits(entries, current)), name, "project"
            )
            st.caption(
                "One file with every fit's inputs, choices and results. It holds your data, so share it with care. "
                "To open it again, drop it under Files."
            )
            if current:
                _this_fit(space, current)


def code(space: Workspace) -> None:
    if (fold := controls.fold("The code that repeats this fit", "code")).open:
        fold.code(recipe.command(space.stored.job), "bash", wrap_lines=True)
        fold.code(recipe.python(space.stored.job), "python")
