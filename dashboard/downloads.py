"""Download buttons. A file is made only when its button is pressed."""

import re
from collections.abc import Callable
from functools import partial

import pandas as pd
import streamlit as st

from dashboard.state import Workspace
from sae_core.present import exports
from sae_core.present.briefs import Briefs
from sae_core.present.indicators import one_of_each

_MOST_PDFS = 300  # in one zip: each takes a fraction of a second, and a download shows no progress


def file_stem(name: str) -> str:
    return re.sub(r"[^\w]+", "-", name.lower()).strip("-")[:80] or "estimates"


def _offer(label: str, make: Callable[[], bytes], name: str, key: str, refusal: str | None = None) -> None:
    st.download_button(
        label,
        lambda: exports.for_excel(make()) if name.endswith(".csv") else make(),
        name,
        key=f"download.{key}",
        on_click="ignore",
        icon=":material/download:",
        disabled=bool(refusal),
        help=refusal,
    )


def table_button(label: str, make: Callable[[], pd.DataFrame], name: str) -> None:
    _offer(label, lambda: exports.table_bytes(make(), "csv"), f"{name}.csv", name)


def button(space: Workspace, label: str, kind: str, layer: str = "estimate") -> None:
    record, settings = space.stored, space.settings
    others = space.fits.peers(space.current or "", settings) if kind == "html" else None
    refusal = "This fit has no boundaries." if kind in exports.MAPPED and record.shapes is None else None
    name = f"{file_stem(space.current or '')}{'' if layer == 'estimate' else '-' + layer}.{kind}"
    refusal = refusal or (exports.unplaced(record) if kind == "geojson" else None)
    _offer(label, partial(exports.render, record, kind, settings, layer, others), name, kind, refusal)


def brief_buttons(space: Workspace, place: int, label: str = "Brief as") -> None:
    briefs = Briefs(space.record, space.settings)
    with st.container(horizontal=True, gap="xsmall"):
        for kind in reversed(exports.BRIEFS):
            make, name = partial(briefs.render, place, kind), briefs.file_name(place, kind)
            _offer(f"{label} {kind.upper()}", make, name, f"{label}.{kind}")


def all_briefs_buttons(space: Workspace) -> None:
    briefs = Briefs(space.record, space.settings)
    places, stem = briefs.places(), file_stem(f"briefs {space.settings.focus or ''}")
    many = f"At most {_MOST_PDFS} PDFs come at once. Focus on a region on the Maps page, or take them as HTML."
    with st.container(horizontal=True):
        for kind in exports.BRIEFS:
            refusal = many if kind == "pdf" and len(places) > _MOST_PDFS else None
            _offer(
                f"All briefs as {kind.upper()}",
                partial(briefs.zipped, kind, places),
                f"{stem}.zip",
                f"all.{kind}",
                refusal,
            )


def indicator_buttons(space: Workspace) -> None:
    """Where there are several indicators."""
    fits = {name: (record, space.fits.entries[name].presentation) for name, record in space.fits.records.items()}
    if (count := len(one_of_each(fits, space.current or ""))) > 1:
        with st.container(horizontal=True):
            for label, kind in (("Report", "html"), ("Deck", "pptx")):
                make = partial(exports.render_indicators, fits, space.current or "", kind)
                _offer(f"{label} of all {count} indicators", make, f"indicators.{kind}", f"indicators.{kind}")
