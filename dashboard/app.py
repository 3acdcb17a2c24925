"""The script that Streamlit runs."""

import streamlit as st

with st.spinner("Starting SAE Atlas…"):  # the first visitor waits for these imports
    from dashboard.router import route

route()
