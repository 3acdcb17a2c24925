"""What the pages say about the work that is kept: where it lies, how to be rid of it, and what could not be read."""

from collections.abc import Callable
from functools import partial
from html import escape

import streamlit as st

from dashboard import autosave
from dashboard.kept_work import folders, saved_notes
from dashboard.kept_work.browser_work import Shelf
from dashboard.kept_work.saved_forms import PROJECT
from dashboard.parts.controls import text
from dashboard.work.state import Workspace
from sae_core.ground.notices import InputError, counted, listing

_SAVE_IT = "To keep it, save the project under Share."


def _delete(shelf: Shelf, delete: Callable[[], None], done: str) -> None:
    try:
        delete()
    except OSError as error:
        st.toast(
            text(f"{shelf.folder.path} could not be cleared: {error.strerror}. Delete it by hand."), duration="long"
        )
    except InputError as error:
        st.toast(text(str(error)), duration="long")
    else:
        st.toast(done)


def _take_up(tab: autosave.Tab, key: str) -> None:
    try:
        tab.take_set_aside(key)
    except (OSError, ValueError) as error:
        st.toast(text(f"Those files could not be opened: {error}"), duration="long")


def _offer_set_aside(tab: autosave.Tab) -> None:
    shelf = tab.shelf
    for key, names in shelf.set_aside().items():
        with st.container(horizontal=True, vertical_alignment="center"):
            _line(f"Also kept, from another SAE Atlas on this computer: {listing(names, quote=False)}.")
            st.button("Use these files", key=f"take.{key}", on_click=_take_up, args=(tab, key))
            st.button(
                "Delete these files",
                key=f"drop.{key}",
                type="tertiary",
                on_click=_delete,
                args=(shelf, partial(saved_notes.remove, shelf.folder, key), "The files have been deleted."),
            )


def _line(words: str) -> None:
    st.html(f'<div class="subheading">{escape(words)}</div>', width="stretch")


def show(space: Workspace) -> None:
    """For the Files step."""
    tab = autosave.this_tab()
    if tab is None:
        cause = "This browser refuses cookies" if folders.active else "Autosave is off"
        _line(
            f"{cause}, so nothing is kept on disk, and your work ends when this tab is reloaded or closed. {_SAVE_IT}"
        )
        return
    shelf, store = tab.shelf, tab.shelf.folder.store
    _offer_set_aside(tab)
    left, right = st.columns([6, 1], vertical_alignment="center")
    with left:
        _line(
            f"Your files, choices and fits are kept for this browser alone, until {counted(store.days, 'day')} after "
            f"you last use them. They are in {store.root}, on the computer that runs SAE Atlas."
        )
    # A new key closes the box once the work has gone.
    with right.popover("Forget my work", type="tertiary", key=f"forget.{shelf.era}", width="stretch"):
        st.write(
            "This deletes your files, choices and fits from the disk and from every tab of this browser. Projects "
            "that you have downloaded are not touched."
        )
        st.button(
            "Delete it all",
            type="primary",
            on_click=_delete,
            args=(shelf, shelf.forget, "Your work has been deleted."),
        )


def unreadable(shelf: Shelf) -> None:
    fits = sum(name.endswith(PROJECT) for name in shelf.unreadable)
    lost = ([counted(fits, "fit")] if fits else []) + (
        ["some uploads or choices"] if fits < len(shelf.unreadable) else []
    )
    with st.container(horizontal=True, vertical_alignment="center"):
        st.warning(
            f"Part of your kept work could not be read: {' and '.join(lost)}. It is damaged, or was saved by a newer "
            "SAE Atlas. The rest is here as you left it."
        )
        st.button(
            "Delete what cannot be read",
            on_click=_delete,
            args=(shelf, shelf.discard_unreadable, "The unreadable files have been deleted."),
        )
