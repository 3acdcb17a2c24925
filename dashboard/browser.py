"""What only a script in the browser can do. No user text enters these scripts."""

import streamlit as st

from dashboard import page_parts


def send_on(origin: st.Page, destination: st.Page) -> None:
    """Have the browser change page, as its Forward button would.

    st.switch_page will not do: a tick of the progress bar that is still on its way names the old page, and Streamlit
    answers it by emptying the new one. A change that the browser asks for arrives after every such tick.
    """
    with st.container(key="onward"):
        page_parts.link(destination.title, f"Opening {destination.title}…")
        # Naming the origin makes it a new script, which the browser runs, if the user has turned elsewhere meanwhile.
        st.html(
            f'<script data-from="{origin.title}">history.pushState(null, "", "./{destination.url_path}");'
            'dispatchEvent(new PopStateEvent("popstate"));</script>',
            unsafe_allow_javascript=True,
        )


def ask_before_leaving(wanted: bool) -> None:
    """A reload starts a new session, so the browser asks first when there is something to lose."""
    with st.container(key="unseen"):
        handler = "(event) => event.preventDefault()" if wanted else "null"
        st.html(f"<script>window.onbeforeunload = {handler};</script>", unsafe_allow_javascript=True)
