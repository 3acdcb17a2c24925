"""The pages, and what surrounds every one of them."""

from collections.abc import Callable
from contextlib import nullcontext
from pathlib import Path

import streamlit as st

from dashboard import autosave, background, browser, kept_notes, problems, site_map
from dashboard.state import PAGES, workspace
from sae_core.ground.notices import InputError

_HERE = Path(__file__).parent


def _shower(page: str) -> Callable[[], None]:
    return lambda: site_map.view_of(page)()


def route() -> None:
    st.set_page_config("SAE Atlas", str(_HERE / "icon.svg"), layout="wide")
    st.logo(str(_HERE / "logo.svg"))
    st.html(_HERE / "style.css")
    pages = {
        name: st.Page(_shower(name), title=name, url_path=name.lower(), default=name == "Maps")
        for name in site_map.PAGES
    }
    st.session_state[PAGES] = pages
    page = st.navigation(list(pages.values()), position="top")
    tab = autosave.this_tab()
    with tab.running() if tab else nullcontext():
        _show(page, pages, tab)


def _show(page: st.Page, pages: dict[str, st.Page], tab: autosave.Tab | None) -> None:
    space = workspace()
    background.collect(space, page.title)
    if tab:
        tab.exchange()  # a new fit gets its final name before a page shows it
    browser.watch(tab is not None, unkept=space.task is not None or (tab is None and space.holds_own_work))
    if space.destination == page.title:
        space.destination = None
    if space.destination:
        browser.send_on(page, pages[space.destination])
        return
    # The banner's place is always there, so that what follows it is not rebuilt when it comes and goes.
    banner = st.empty()
    working, unreadable = space.task and page.title != "Model", tab and tab.shelf.unreadable
    if working or unreadable:
        with banner.container():
            if tab and unreadable:
                kept_notes.unreadable(tab.shelf)
            if working:
                background.progress(space)
    try:
        page.run()
    except InputError as error:
        problems.show(space, error, "page")
