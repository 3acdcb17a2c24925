"""An error or a warning, with the control that solves it right beside it."""

from collections.abc import Mapping, Sequence
from contextlib import suppress
from functools import partial

import streamlit as st

from dashboard import controls, draft_controls
from dashboard.controls import text
from dashboard.draft import Draft
from dashboard.messages import FIELDS, READING_CHOICES, value_words, worded
from dashboard.state import Workspace
from sae_core.ground.file import file_name
from sae_core.ground.findings import Finding
from sae_core.ground.messages import Message, Remedy
from sae_core.ground.notices import InputError
from sae_core.read.files.text import ENCODINGS

_LEAVE_OUT = "\0"
_SHOWN = 12
_LISTS = {"encoding": ENCODINGS, "decimal": (".", ","), "separator": (",", ";", "tab", "|", " ")}
_NAMES = (
    {".": "Point (1,234.5)", ",": "Comma (1.234,5)"},
    {",": "Comma", ";": "Semicolon", "tab": "Tab", "|": "Bar", " ": "Space"},
)


def reading_choice(space: Workspace, role: str, choice: str, place: str, parts: Sequence[str] = ()) -> None:
    def save(value: object) -> None:
        space.draft.choose_reading(role, choice, value)
        space.problem = None

    arguments = READING_CHOICES[choice], f"{place}.{role}.{choice}", getattr(space.draft.files[role][0], choice), save
    if choice == "header_row":
        controls.bound(controls.number_box, *arguments, min_value=1, step=1, placeholder="Automatic")
    elif choices := parts or _LISTS.get(choice, ()):
        names = _NAMES[choice == "separator"] if choice in ("decimal", "separator") else {}
        controls.pick(
            *arguments, choices, "Choose" if place != "options" else "Automatic", format_func=lambda c: names.get(c, c)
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


def _take(space: Workspace, remedy: Remedy) -> None:
    space.draft.take(remedy)
    space.problem = None


def _remedies(space: Workspace, message: Message, place: str) -> None:
    """A button for each value that the message offers, and the controls that it names."""
    known = [remedy for remedy in message.remedies if remedy.option in FIELDS]
    if ready := [remedy for remedy in known if remedy.value]:
        with st.container(horizontal=True):
            for remedy in ready:
                label = f"Set “{FIELDS[remedy.option].metadata['label']}” to {value_words(remedy)}"
                st.button(text(label), f"{place}.{remedy}", on_click=_take, args=(space, remedy))
    if "data" in space.draft.files:
        with suppress(InputError):  # a file that cannot be read has no columns to offer
            for name in dict.fromkeys(r.option for r in known if not r.value or r.option == "where"):
                draft_controls.beside_message(space.draft, name, place)


def warnings(space: Workspace, notices: Sequence[Finding], place: str) -> None:
    for at, notice in enumerate(notices):
        st.warning(text(worded(notice.for_analysts)))
        _remedies(space, notice.for_analysts, f"{place}.{at}")


def show(space: Workspace, error: InputError, place: str) -> None:
    st.error(text(worded(error.words)))
    question = error.question
    if question and question.option == "match":
        _matches(space, question.suggestions, place)
    elif question and question.option in READING_CHOICES:
        roles = [role for role, files in space.draft.files.items() if question.file in map(file_name, files)]
        if roles:
            reading_choice(space, roles[0], question.option, place, question.choices)
    _remedies(space, error.words, place)
