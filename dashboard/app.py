"""The script that Streamlit runs."""

from dashboard.router import route

route()
