"""The pages, and what surrounds every one of them."""

from collections.abc import Callable
from contextlib import nullcontext

import streamlit as st

from dashboard import autosave, kept_notes, site_map
from dashboard.parts import background, browser, page_parts, problems
from dashboard.parts.page_parts import ASSETS
from dashboard.work.state import PAGES, workspace
from sae_core.ground.notices import InputError


def _shower(page: str) -> Callable[[], None]:
    return lambda: site_map.view_of(page)()


def _pages() -> dict[str, st.Page]:
    numbers = {name: f":material/counter_{at}:" for at, name in enumerate(site_map.STEPS, 1)}
    return {
        name: st.Page(
            _shower(name),
            title=name,
            icon=numbers.get(name),
            url_path="opening" if name == site_map.OPENING else name.lower(),
            default=name == site_map.OPENING,
        )
        for name in site_map.PAGES
    }


def route() -> None:
    st.set_page_config("SAE Atlas", str(ASSETS / "icon.svg"), layout="wide")
    st.logo(str(ASSETS / "logo.svg"))
    page_parts.styles()
    pages = st.session_state[PAGES] = _pages()
    moved = [st.Page(_shower(to), title=to, url_path=old, visibility="hidden") for old, to in site_map.MOVED.items()]
    page = st.navigation([*pages.values(), *moved], position="top")
    tab = autosave.this_tab()
    with tab.running() if tab else nullcontext():
        _show(page, pages, tab)


def _show(page: st.Page, pages: dict[str, st.Page], tab: autosave.Tab | None) -> None:
    space = workspace()
    background.collect(space, page.title)
    if tab:
        tab.exchange()  # a new fit gets its final name before a page shows it
    browser.watch(space, tab is not None, unkept=space.task is not None or (tab is None and space.holds_own_work))
    if page.url_path in site_map.MOVED:
        if page.url_path == "uncertainty":
            space.view["layer"] = "width"
        browser.send_on(page, pages[page.title], replace=True)
        return
    if space.destination == page.title:
        space.destination = None
    if space.destination:
        browser.send_on(page, pages[space.destination])
        return
    # The banner's place is always there, so that what follows it is not rebuilt when it comes and goes.
    banner = st.empty()
    working, unreadable = space.task and page.title != background.FITTING_PAGE, tab and tab.shelf.unreadable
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
