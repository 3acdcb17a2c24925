"""Export: files to take away, the project, and how to repeat a fit."""

from dataclasses import replace

import streamlit as st

from dashboard import background, controls, downloads, map_controls, page_parts, uploads
from dashboard.state import Workspace, workspace
from sae_core import project_file
from sae_core.assess.regions import has_figures, region_table
from sae_core.fits import Fits
from sae_core.ground.record import Record
from sae_core.methods.ipf.weights import weights_table
from sae_core.present.charts import fonts
from sae_core.present.view import layers
from sae_core.present.words import recipe


def _files(space: Workspace) -> None:
    map_controls.focus(space)
    st.subheader("For readers")
    st.caption(
        "The report is one file with live maps, the method in plain words, the diagnostics and every notice. It "
        "needs no network."
    )
    with st.container(horizontal=True):
        downloads.button(space, "HTML report", "html")
        downloads.button(space, "PowerPoint deck", "pptx")
    downloads.indicator_buttons(space)
    st.subheader("Briefs")
    st.caption("One page for each area and region, in a zip. For a single one, click its area on the Maps page.")
    downloads.all_briefs_buttons(space)
    st.subheader("A map for print")
    settings, offered = space.settings, layers.available(space.record)
    printed = settings.title_of(space.record) + settings.indicator_of(space.record) + settings.units + settings.source
    if warning := fonts.families_for(printed)[1]:
        st.warning(controls.text(warning))
    with st.container(horizontal=True, vertical_alignment="bottom"):
        layer = controls.pick(
            "Map", *controls.viewing(space, "printed", offered), offered, format_func=layers.LABELS.get, width=220
        )
        for kind in ("png", "svg", "pdf"):
            downloads.button(space, kind.upper(), kind, layer)
    st.subheader("The numbers")
    with st.container(horizontal=True):
        for label, kind in (("Excel", "xlsx"), ("CSV", "csv"), ("GeoPackage", "gpkg"), ("GeoJSON", "geojson")):
            downloads.button(space, label, kind)
        if has_figures(record := space.stored):
            downloads.table_button("Regions as CSV", lambda: region_table(record), "regions")
        if record.has_weights:
            downloads.table_button("IPF weights", lambda: weights_table(record), "weights")


def _run_waiting(space: Workspace, names: list[str]) -> None:
    entries = space.fits.entries

    def finish(results: dict[str, Record]) -> None:
        entries.update(
            {name: replace(entries[name], record=record) for name, record in results.items() if name in entries}
        )

    background.start_batch(space, {name: entries[name].job for name in names}, finish)


def _edit(space: Workspace, name: str) -> None:
    space.edit(name)
    space.destination = "Model"


def _rename(space: Workspace, current: str) -> None:
    """A form, since a plain box reruns the page when it is left, which spoils a download that the same click starts."""
    key = f"rename.{current}"
    with st.form("rename", border=False), st.container(horizontal=True, vertical_alignment="bottom"):
        st.text_input("Name", current, key=key)
        st.form_submit_button("Rename", on_click=lambda: space.rename(st.session_state[key]))


def _project(space: Workspace) -> None:
    st.subheader("The project")
    st.caption(
        "One file with every fit's inputs, choices, seeds, results and presentation. It holds your data, so share "
        "it with care."
    )
    entries, current = dict(space.fits.entries), space.current
    st.download_button(
        "Save the project",
        lambda: project_file.to_bytes(Fits(entries, current)),
        f"{downloads.file_stem(current or 'project')}.saeproj",
        on_click="ignore",
        type="primary",
        icon=":material/save:",
        disabled=not entries,
    )
    uploads.project(space)
    if waiting := [name for name, entry in entries.items() if entry.record is None]:
        st.button(
            f"Run the fits that are waiting ({len(waiting)})",
            on_click=_run_waiting,
            args=(space, waiting),
            disabled=bool(space.task),
        )
    page_parts.remarks(space)
    if current:
        st.subheader("This fit")
        _rename(space, current)
        with st.container(horizontal=True):
            st.button(
                "Use its settings",
                on_click=_edit,
                args=(space, current),
                help="Put its files and choices on the Data and Model pages.",
            )
            # A key for each fit closes the box once that fit has gone.
            with st.popover("Delete", key=f"delete.{current}"):
                st.button(f"Delete {controls.text(current)}", on_click=space.remove, args=(current,))


def show() -> None:
    space = workspace()
    fitted = page_parts.choose_fit(space, "Export")
    left, right = st.columns(2, gap="large")
    with right:
        _project(space)
    if not fitted:
        return
    with left:
        _files(space)
    st.subheader("Repeat this fit")
    left, right = st.columns(2, gap="large")
    left.code(recipe.command(space.record.job), "bash", wrap_lines=True)
    right.code(recipe.python(space.record.job), "python")
