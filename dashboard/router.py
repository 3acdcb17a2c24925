"""The pages, and what surrounds every one of them."""

from pathlib import Path

import streamlit as st

from dashboard import background, problems, widgets
from dashboard.state import PAGES, workspace
from dashboard.views import compare, data, diagnostics, export, maps, model, present, uncertainty
from sae_core.notices import InputError

_HERE = Path(__file__).parent
_VIEWS = {
    "Maps": maps.show,
    "Data": data.show,
    "Model": model.show,
    "Diagnostics": diagnostics.show,
    "Compare": compare.show,
    "Uncertainty": uncertainty.show,
    "Present": present.show,
    "Export": export.show,
}


def _send_on(origin: st.Page, destination: st.Page) -> None:
    """Have the browser change page, as its Forward button would.

    st.switch_page will not do: a tick of the progress bar that is still on its way names the old page, and Streamlit
    answers it by emptying the new one. A change that the browser asks for arrives after every such tick.
    """
    with st.container(key="onward"):
        widgets.link(destination.title, f"Opening {destination.title}…")
        # Naming the origin makes it a new script, which the browser runs, if the user has turned elsewhere meanwhile.
        st.html(
            f'<script data-from="{origin.title}">history.pushState(null, "", "./{destination.url_path}");'
            'dispatchEvent(new PopStateEvent("popstate"));</script>',
            unsafe_allow_javascript=True,
        )


def route() -> None:
    st.set_page_config("SAE Atlas", str(_HERE / "icon.svg"), layout="wide")
    st.logo(str(_HERE / "logo.svg"))
    st.html(_HERE / "style.css")
    pages = {
        name: st.Page(view, title=name, url_path=name.lower(), default=name == "Maps") for name, view in _VIEWS.items()
    }
    st.session_state[PAGES] = pages
    page = st.navigation(list(pages.values()), position="top")
    space = workspace()
    background.collect(space, page.title)
    if space.destination == page.title:
        space.destination = None
    if space.destination:
        _send_on(page, pages[space.destination])
        return
    # The banner's place is always there, so that what follows it is not rebuilt when it comes and goes.
    banner = st.empty()
    if space.task and page.title != "Model":
        with banner.container():
            background.progress(space)
    try:
        page.run()
    except InputError as error:
        problems.show(space, error, "page")
