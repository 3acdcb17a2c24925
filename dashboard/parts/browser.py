"""What only a script in the browser can do. No user text enters these scripts."""

import json

import streamlit as st

from dashboard.parts import page_parts
from dashboard.server import request_guard
from dashboard.work.state import Workspace

_WATCH = (page_parts.ASSETS / "watch.js").read_text("utf-8")


def send_on(origin: st.Page, destination: st.Page, replace: bool = False) -> None:
    """Have the browser change page, as its Forward button would. With ``replace``, Back passes the origin over.

    st.switch_page will not do: a tick of the progress bar that is still on its way names the old page, and Streamlit
    answers it by emptying the new one. A change that the browser asks for arrives after every such tick.
    """
    change = "replaceState" if replace else "pushState"
    with st.container(key="onward"):
        page_parts.link(destination.title, f"Opening {destination.title}…")
        # Naming the origin makes it a new script, which the browser runs, if the user has turned elsewhere meanwhile.
        st.html(
            f'<script data-from="{origin.title}">history.{change}(null, "", "./{destination.url_path}");'
            'dispatchEvent(new PopStateEvent("popstate"));</script>',
            unsafe_allow_javascript=True,
        )


def watch(space: Workspace, autosave: bool, unkept: bool) -> None:
    """Say when the server has gone or cannot save, and how a download is going. Ask before ``unkept`` work is lost."""
    base = st.get_option("server.baseUrlPath").strip("/")
    status_url = f"/{base}/{request_guard.STATUS_PATH}" if base else f"/{request_guard.STATUS_PATH}"
    page = {
        "statusUrl": f"{status_url}?tab={space.downloads.address}",
        "server": request_guard.SERVER,
        "autosave": autosave,
        "unkept": unkept,
    }
    with st.container(key="unseen"):
        st.html(f"<script>{_WATCH}\nwatchAtlas({json.dumps(page)});</script>", unsafe_allow_javascript=True)
