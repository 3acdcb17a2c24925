"""What is asked before a fit, so that its maps can speak to readers: its name, its units, its regions and its base."""

from functools import partial

import streamlit as st

from dashboard import controls
from dashboard.data_page import regions
from dashboard.state import Workspace
from sae_core.present.view.settings import Presentation

_EXAMPLES = {"indicator": "Such as: Adults with diabetes", "units": "Such as: %, or €"}


def ask(space: Workspace) -> None:
    draft = space.draft
    column = draft.options.get("value" if draft.records else "direct") or ""
    wording = space.view.setdefault("wording", {}).setdefault(column, {})
    for place, (name, example) in zip(st.columns([2, 1]), _EXAMPLES.items(), strict=True):
        with place:
            label, save = Presentation.field(name).metadata["label"], partial(wording.__setitem__, name)
            key = f"wording.{column}.{name}"
            controls.bound(st.text_input, label, key, wording.get(name, ""), save, placeholder=example)
    regions.show(draft)
