"""Update earlier work: the same choices and presentation on new files, and a list of what changed."""

from dataclasses import replace
from functools import partial

import streamlit as st

from dashboard.jobs import pool
from dashboard.parts import background, controls, intake, page_parts
from dashboard.parts.controls import text
from dashboard.work.messages import worded
from dashboard.work.state import Workspace
from dashboard.work.updating import Held, Updating, files_of
from sae_core.fits import Entry, Fits
from sae_core.ground.file import file_name
from sae_core.ground.notices import InputError, counted, listing, quoted
from sae_core.updating.columns import Missing
from sae_core.updating.refitting import missing_in, plans_for, updated


def invitation(space: Workspace) -> None:
    st.subheader("Or bring it up to date")
    st.button(
        "Update earlier work",
        icon=":material/update:",
        help="The same choices and presentation, on a new year's files.",
        on_click=setattr,
        args=(space, "updating", Updating()),
    )


def _earlier(space: Workspace, work: Updating) -> Fits:
    own = {name: entry for name, entry in space.fits.entries.items() if name not in space.samples}
    return work.opened or Fits(own, space.current)


def _pairing(work: Updating, old: dict[str, Held]) -> None:
    for at, (file, label) in enumerate(work.pairs(old).items()):
        with st.container(border=True, horizontal=True, vertical_alignment="bottom"):
            choose = partial(work.files.__setitem__, file)
            controls.pick(f"{text(file_name(file))} replaces", f"update.{at}", label, choose, old, "Choose a file")
            st.button("Remove", f"update.{at}.remove", on_click=work.discard, args=(file,), type="tertiary")


def _ask_name(work: Updating, lack: Missing) -> None:
    def save(name: str | None) -> None:
        work.columns = {old: new for old, new in (work.columns | {lack.column: name}).items() if new}

    chosen = work.columns.get(lack.column)
    if chosen is None:
        st.error(text(f"{quoted(lack.file)} has no column {quoted(lack.column)}, which the earlier work uses."))
    label = f"{text(lack.column)} is now called"
    controls.pick(label, f"update.name.{lack.column}", chosen, save, lack.candidates, "Choose a column")


def _is_ready(work: Updating, fits: Fits, old: dict[str, Held]) -> bool:
    """Asks for each missing column's new name."""
    labels = list(work.pairs(old).values())
    if len(set(labels)) < len(labels) or None in labels:
        st.warning("Each new file must replace an old one of its own. Choose which, or remove it.")
        return False
    try:
        missing = missing_in(plans_for(fits, list(fits.entries), replace(work.update(old), columns={})))
    except InputError as error:
        st.error(text(worded(error.words)))
        return False
    still_offered = [lack.column for lack in missing if work.columns.get(lack.column) in lack.candidates]
    work.columns = {column: work.columns[column] for column in still_offered}
    for lack in missing:
        _ask_name(work, lack)
    return bool(labels) and len(work.columns) == len(missing)


def _start(work: Updating, space: Workspace) -> None:
    fits = _earlier(space, work)
    update = work.update(files_of(fits))
    names = list(plans_for(fits, list(fits.entries), update))
    wanted = Fits({name: fits.entries[name] for name in names})

    def finish(outcome: tuple[Fits, dict[str, list[str]]]) -> None:
        new, changes = outcome
        work.opened, work.files, work.columns = None, {}, {}
        for opened in list(space.samples):
            space.remove(opened)
        for name in sorted(names, key=lambda name: name == fits.current):
            kept = space.free_name(f"{name}, updated" if name in space.fits.entries else name)
            space.fits.keep(kept, new.entries[name])
            work.changes[kept] = changes[name]
        space.edit(kept)

    background.start(space, partial(updated, wanted, names, update), finish)


def _settle(work: Updating, space: Workspace) -> None:
    """An unmatched area or a new column of years is answered under Check, which this page cannot do."""
    fits = _earlier(space, work)
    plans = plans_for(fits, list(fits.entries), work.update(files_of(fits)))
    name = fits.current if fits.current in plans else next(iter(plans))
    waiting = space.free_name(f"{name}, to update")
    space.fits.entries[waiting] = Entry(plans[name].job, None, fits.entries[name].presentation)
    space.edit(waiting)
    space.updating, space.destination = None, "Check"


def _changes(space: Workspace, work: Updating) -> None:
    for name, said in work.changes.items():
        with st.container(border=True):
            st.subheader(text(f"What changed in {name}"))
            st.markdown("\n".join(f"- {text(line)}" for line in said))
    page_parts.onward(space, "Answers", "See the new answers")


def _gather(space: Workspace, work: Updating) -> None:
    with st.container(key="drop"):
        intake.uploader(space, "The project, and the new files", "update", work.take)
    fits = _earlier(space, work)
    if not fits.entries:
        brought = f" It is to take {listing(map(file_name, work.files))}." if work.files else ""
        st.info(text(f"Drop the project that you saved (.saeproj).{brought}"))
        return
    old = files_of(fits)
    st.markdown(text(f"The earlier work has {counted(len(fits.entries), 'fit')}, made from {listing(old)}."))
    if not work.files:
        st.markdown(":gray[Drop only the files that are new. To update another project, drop that too.]")
    _pairing(work, old)
    pool.shared.warm()
    ready = _is_ready(work, fits, old)
    background.button(space, "Update", partial(_start, work), disabled=not ready, primary=True)
    if space.problem:
        st.error(text(worded(space.problem.words)))
        st.button("Settle it under Check", on_click=_settle, args=(work, space), disabled=not ready)
    page_parts.remarks(space)


def show(space: Workspace, work: Updating) -> None:
    page_parts.heading(
        "Update earlier work",
        "The same choices and presentation, on new files. The earlier fits stay as they are.",
    )
    with st.columns([5, 3], gap="large")[0]:
        if work.changes:
            _changes(space, work)
        else:
            _gather(space, work)
        back = partial(setattr, space, "updating", None)
        st.button("Back to the files", on_click=back, type="tertiary", icon=":material/arrow_back:")
