"""Download buttons. A file is made only when its button is pressed."""

import re

import streamlit as st

from dashboard.state import Workspace
from sae_core.present import exports


def file_stem(name: str) -> str:
    return re.sub(r"[^\w]+", "-", name.lower()).strip("-")[:80] or "estimates"


def button(space: Workspace, label: str, kind: str, layer: str = "estimate") -> None:
    record, settings = space.stored, space.settings
    others = space.fits.peers(space.current or "", settings) if kind == "html" else None
    st.download_button(
        label,
        lambda: exports.render(record, kind, settings, layer, others),
        f"{file_stem(space.current or '')}{'' if layer == 'estimate' else '-' + layer}.{kind}",
        key=f"download.{kind}",
        on_click="ignore",
        icon=":material/download:",
        disabled=kind in exports.MAPPED and record.shapes is None,
    )
