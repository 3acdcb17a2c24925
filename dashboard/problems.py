"""An error, with the control that solves it right beside it."""

import re
from collections.abc import Mapping, Sequence
from functools import partial

import streamlit as st

from dashboard import controls
from dashboard.controls import text
from dashboard.draft import Draft
from dashboard.state import Workspace
from sae_core.ground.file import file_name
from sae_core.ground.notices import InputError
from sae_core.read.text import ENCODINGS

_LEAVE_OUT = "\0"
_SHOWN = 12
# Messages name the library's options in brackets. Here a control stands in for them.
_OPTION_NAMES = re.compile(
    r" \((match|drop, drop_unmatched|sheet|layer|crs|header_row|encoding|decimal|coords|classes)\)"
)
_LISTS = {"encoding": ENCODINGS, "decimal": (".", ","), "separator": (",", ";", "tab", "|", " ")}
_NAMES = (
    {".": "Point (1,234.5)", ",": "Comma (1.234,5)"},
    {",": "Comma", ";": "Semicolon", "tab": "Tab", "|": "Bar", " ": "Space"},
)
_LABELS = {
    "sheet": "Sheet",
    "header_row": "Row of column names",
    "encoding": "Encoding",
    "separator": "Separator",
    "decimal": "Decimal mark",
    "layer": "Layer",
    "crs": "EPSG code",
}


def reading_choice(space: Workspace, role: str, choice: str, place: str, offered: Sequence[str] = ()) -> None:
    def save(value: object) -> None:
        space.draft.choose_reading(role, choice, value)
        space.problem = None

    arguments = _LABELS[choice], f"{place}.{role}.{choice}", getattr(space.draft.file(role), choice), save
    if choice == "header_row":
        controls.bound(controls.number_box, *arguments, min_value=1, step=1, placeholder="Automatic")
    elif offered := offered or _LISTS.get(choice, ()):
        names = _NAMES[choice == "separator"] if choice in ("decimal", "separator") else {}
        controls.pick(
            *arguments, offered, "Choose" if place != "options" else "Automatic", format_func=lambda c: names.get(c, c)
        )
    else:
        controls.bound(st.text_input, *arguments[:2], str(arguments[2] or ""), save, placeholder="Automatic")


def _decide(space: Workspace, decisions: Mapping[str, str | None]) -> None:
    options = space.draft.options
    options["drop"] = (*(options.get("drop") or ()), *(area for area, to in decisions.items() if to == _LEAVE_OUT))
    options["match"] = dict(options.get("match") or ()) | {
        a: to for a, to in decisions.items() if to and to != _LEAVE_OUT
    }
    space.problem = None


def _decide_one(space: Workspace, area: str, choice: str | None) -> None:
    _decide(space, {area: choice})


def _matches(space: Workspace, suggestions: Mapping[str, Sequence[str]], place: str) -> None:
    best = {area: near[0] for area, near in suggestions.items() if near}
    if len(best) > _SHOWN:
        st.dataframe({"In the survey": list(best), "Suggested match": list(best.values())}, height=250, hide_index=True)
    singly = [item for item in suggestions.items() if len(best) <= _SHOWN or not item[1]]
    for area, near in singly[:_SHOWN]:
        controls.pick(
            f"Match {text(area)} to",
            f"{place}.match.{area}",
            None,
            partial(_decide_one, space, area),
            [*near, _LEAVE_OUT],
            f"Suggested: {near[0]}" if near else "No near match; type an id, or leave it out",
            format_func=lambda choice: "Leave it out" if choice == _LEAVE_OUT else choice,
            accept_new_options=True,
        )
    with st.container(horizontal=True):
        if best:
            st.button("Accept the suggestions", f"{place}.accept", on_click=_decide, args=(space, best))
        st.button(
            "Leave out all unmatched",
            f"{place}.drop",
            on_click=_decide,
            args=(space, dict.fromkeys(suggestions, _LEAVE_OUT)),
        )


def decisions_made(draft: Draft) -> None:
    matched, dropped = len(draft.options.get("match") or ()), len(draft.options.get("drop") or ())
    if matched or dropped:
        with st.container(horizontal=True, vertical_alignment="center"):
            st.caption(f"Your choices: {matched} matched by hand, {dropped} left out.")
            st.button("Undo them", on_click=draft.options.update, kwargs={"match": (), "drop": ()})


def show(space: Workspace, error: InputError, place: str) -> None:
    st.error(text(_OPTION_NAMES.sub("", str(error))))
    question = error.question
    if question is None:
        return
    if question.option == "match":
        _matches(space, question.suggestions, place)
        return
    for role, files in space.draft.files.items():
        if question.file in map(file_name, files):
            reading_choice(space, role, question.option, place, question.choices)
            return
