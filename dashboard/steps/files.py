"""Files: one place takes any files, in any order, and says what it took each for."""

from functools import partial

import streamlit as st

from dashboard import kept_notes
from dashboard.parts import controls, intake, page_parts, problems
from dashboard.parts.controls import text
from dashboard.periods import shaping
from dashboard.steps import update
from dashboard.work.draft import Draft
from dashboard.work.file_roles import ROLES, UNUSED, first_rows, is_whole
from dashboard.work.state import Workspace, workspace
from sae_core.ground.file import RASTER_ROLES, File, file_name
from sae_core.ground.notices import InputError, counted
from sae_core.ground.references import require_at_hand
from sae_core.read.shapes.boundaries import read_boundaries
from sae_core.samples import samples

_PURPOSE = (
    "A survey is too thin to describe small places on its own. SAE Atlas joins it to your map, and gives every area "
    "an estimate with an honest interval."
)
_FEW = 3  # files, each of which has its Change in sight
_ICONS = {"data": "table_chart", "boundaries": "map", "neighbours": "hub", UNUSED: "help"}


def _contents(role: str, file: File) -> tuple[str, list[str]]:
    """What the file holds, and its sheets."""
    require_at_hand(file)
    if role == "boundaries":
        return counted(len(read_boundaries(file).attributes), "shape"), []
    if not ROLES[role].table:
        return ROLES[role].about, []
    table = first_rows(file)
    rows = f"{counted(len(table), 'row')} and " if is_whole(file) else ""
    return rows + counted(len(table.columns), "column"), list(table.sheets)


def _changes(space: Workspace, role: str, file: File, sheets: list[str], key: str) -> None:
    labels = {name: other.label for name, other in ROLES.items()}
    controls.pick("It is", f"{key}.role", role, partial(space.draft.place, file), labels, format_func=labels.get)
    st.caption(ROLES[role].about)
    if role == "boundaries":
        choices = ["layer", "crs", "encoding"]
    elif role in RASTER_ROLES:
        choices = ["crs"] if file.content else []
    else:
        choices = ["sheet"] if len(sheets) > 1 or file.sheet else []
        choices += ["header_row", "decimal", "separator", "encoding"] if ROLES[role].table else []
    for choice in choices:
        problems.reading_choice(space, file, choice, f"{key}.options", sheets if choice == "sheet" else (), "Automatic")
    st.button("Remove this file", f"{key}.remove", on_click=space.draft.discard, args=(file,), icon=":material/delete:")


def _file(space: Workspace, role: str, file: File, key: str, changeable: bool) -> bool:
    """False when it cannot be read as it is."""
    problem, holds, sheets = None, "not read yet", list[str]()
    try:
        holds, sheets = _contents(role, file)
    except InputError as error:
        problem = error
    label = ROLES[role].label
    if role == "data" and "boundaries" not in space.draft.files and "boundaries" in space.draft.roles:
        label += ", with its own boundaries"
    unplaced = role == "boundaries" and not problem and read_boundaries(file).crs is None
    with st.container(border=True, key=f"file-{key}"):
        with st.container(horizontal=True, vertical_alignment="center", wrap=False):
            badge = f":{'orange' if role == UNUSED else 'blue'}-badge[:material/{_ICONS.get(role, 'dataset')}: {label}]"
            st.markdown(f"{badge} **{text(file_name(file))}** :gray[· {text(holds)}]", width="stretch")
            if changeable or problem or unplaced:
                with st.popover("Change", type="tertiary", key=f"change.{role}.{file_name(file)}"):
                    _changes(space, role, file, sheets, key)
        if problem:
            problems.show(space, problem, key)
        elif unplaced:
            st.caption("They name no coordinate system. If you know its EPSG code, give it under Change.")
    return problem is None


def _lacking(draft: Draft, readable: bool) -> str:
    if not readable:
        return "First settle what is marked in red, or remove that file under Change."
    if "data" not in draft.files:
        return "Add the survey's table too."
    return "" if "boundaries" in draft.roles else "Add the areas' boundaries for a map. Without them you get tables."


def _own_files(space: Workspace) -> None:
    draft = space.draft
    with st.container(key="drop"):
        intake.uploader(space, "Your files", "files", space.receive)
    if draft.sample:
        st.caption(
            text(f"Below are the files of the sample “{samples()[draft.sample].label}”. Yours will replace them.")
        )
    listed, changing = draft.listed(), bool(space.view.get("changing"))
    with st.spinner("Reading your files…"), st.container(gap="xsmall"):
        readable = [
            _file(space, role, file, str(at), changing or len(draft.files[role] if role == UNUSED else listed) <= _FEW)
            for at, (role, file) in enumerate(listed)
        ]
        ready = all(readable) and "data" in draft.files and shaping.stacking(draft)
    if draft.files:
        with st.container(horizontal=True, vertical_alignment="center"):
            page_parts.onward(space, "Check", "Next: check them", disabled=not ready)
            st.markdown(f":gray[{_lacking(draft, all(readable))}]", width="stretch")
            if len(listed) > _FEW:
                save = partial(space.view.__setitem__, "changing")
                controls.bound(st.toggle, "Change or remove a file", "view.changing", changing, save)
            st.button("Clear the files", on_click=setattr, args=(space, "draft", Draft()), type="tertiary")


def _what_to_bring() -> None:
    st.subheader("What to bring")
    st.markdown(
        "**The survey**, with a row for each area and its margin of error, or a row for each respondent or GPS "
        "cluster. CSV, Excel, Stata, SPSS and R files all do.\n\n"
        "**The areas' boundaries**, as a shapefile, GeoPackage, GeoJSON or KML.\n\n"
        ":gray[If you have them: facts about each area, a census or its margins, population counts, rasters, or a "
        "project that you saved.]"
    )


def _samples(space: Workspace) -> None:
    st.subheader("Or look at a sample")
    known = samples()
    controls.bound(
        st.pills,
        "Samples",
        "sample",
        None,
        space.open_sample,
        options=list(known),
        format_func=lambda key: text(known[key].label),
        label_visibility="collapsed",
        wrap=True,
    )


def show() -> None:
    space = workspace()
    if space.updating:
        update.show(space, space.updating)
        return
    page_parts.heading("Bring your files", _PURPOSE)
    left, right = st.columns([5, 3], gap="large")
    with right:
        _what_to_bring()
        _samples(space)
        update.invitation(space)
    with left:
        _own_files(space)
    kept_notes.show(space)
