"""An error or a warning, with the control that solves it right beside it."""

from collections.abc import Mapping, Sequence
from contextlib import suppress
from functools import partial

import streamlit as st

from dashboard.parts import controls, draft_controls
from dashboard.parts.controls import text
from dashboard.work.draft import Draft
from dashboard.work.messages import ANSWERED_IN_PLACE, FIELDS, READING_CHOICES, value_words, worded
from dashboard.work.state import Workspace
from sae_core.ground.file import File, file_name
from sae_core.ground.findings import Finding
from sae_core.ground.messages import Message, Remedy
from sae_core.ground.notices import InputError
from sae_core.read.files.text import ENCODINGS

_LEAVE_OUT = "\0"
_SHOWN, _MOST_CONTROLS, _MOST_BUTTONS = 12, 3, 4
_LISTS = {"encoding": ENCODINGS, "decimal": (".", ","), "separator": (",", ";", "tab", "|", " ")}
_NAMES = (
    {".": "Point (1,234.5)", ",": "Comma (1.234,5)"},
    {",": "Comma", ";": "Semicolon", "tab": "Tab", "|": "Bar", " ": "Space"},
)


def reading_choice(
    space: Workspace, file: File, choice: str, place: str, parts: Sequence[str] = (), none: str = "Choose"
) -> None:
    def save(value: object) -> None:
        space.draft.choose_reading(file, choice, value)
        space.problem = None

    arguments = READING_CHOICES[choice], f"{place}.{choice}", getattr(file, choice), save
    if choice == "header_row":
        controls.bound(controls.number_box, *arguments, min_value=1, step=1, placeholder="Automatic")
    elif choices := parts or _LISTS.get(choice, ()):
        names = _NAMES[choice == "separator"] if choice in ("decimal", "separator") else {}
        controls.pick(*arguments, choices, none, format_func=lambda c: names.get(c, c))
    else:
        controls.bound(st.text_input, *arguments[:2], str(arguments[2] or ""), save, placeholder="Automatic")


def _matched_by_hand(draft: Draft) -> dict[str, str]:
    pairs = draft.options.get("match")
    return dict(pairs) if isinstance(pairs, dict | tuple) else {}


def _decide(space: Workspace, decisions: Mapping[str, str | None]) -> None:
    draft = space.draft
    dropped = (*draft.under().names("drop"), *(area for area, to in decisions.items() if to == _LEAVE_OUT))
    matched = _matched_by_hand(draft) | {area: to for area, to in decisions.items() if to and to != _LEAVE_OUT}
    draft.tell({"drop": dropped, "match": matched})
    space.problem = None


def _decide_one(space: Workspace, area: str, choice: str | None) -> None:
    _decide(space, {area: choice})


def _matches(space: Workspace, suggestions: Mapping[str, Sequence[str]], place: str, some_match: bool) -> None:
    if not some_match:  # the wrong columns were joined, and to leave these areas out would leave nothing
        draft_controls.show(space.draft, ["id", "boundary_id"], place, across=_MOST_CONTROLS)
    best = {area: near[0] for area, near in suggestions.items() if near}
    if len(best) > _SHOWN:
        st.dataframe({"In the survey": list(best), "Suggested match": list(best.values())}, height=250, hide_index=True)
    singly = [item for item in suggestions.items() if len(best) <= _SHOWN or not item[1]]
    one_by_one = st.expander("Match them one by one") if len(singly) > _MOST_CONTROLS else st.container()
    places = one_by_one.columns(_MOST_CONTROLS)
    for at, (area, near) in enumerate(singly[:_SHOWN]):
        with places[at % _MOST_CONTROLS]:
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
        if some_match:
            left_out = dict.fromkeys(suggestions, _LEAVE_OUT)
            st.button("Leave out all unmatched", f"{place}.drop", on_click=_decide, args=(space, left_out))


def decisions_made(draft: Draft) -> None:
    matched, dropped = len(_matched_by_hand(draft)), len(draft.under().names("drop"))
    if matched or dropped:
        with st.container(horizontal=True, vertical_alignment="center"):
            st.markdown(f":gray[Your choices: {matched} matched by hand, {dropped} left out.]")
            st.button("Undo them", on_click=draft.told.forget, args=("match", "drop"), type="tertiary")


def _take(space: Workspace, remedy: Remedy) -> None:
    space.draft.take(remedy)
    space.problem = None


def _remedies(space: Workspace, message: Message, place: str) -> None:
    """A button for each value that the message offers, and the controls that it names."""
    known = [remedy for remedy in message.remedies if remedy.option in FIELDS]
    if ready := [remedy for remedy in known if remedy.value]:
        with st.container(horizontal=True):
            for remedy in ready[:_MOST_BUTTONS]:
                label = f"Set “{FIELDS[remedy.option].metadata['label']}” to {value_words(remedy)}"
                st.button(text(label), f"{place}.{remedy}", on_click=_take, args=(space, remedy))
    named = [r.option for r in known if (not r.value or r.option == "where") and r.option not in ANSWERED_IN_PLACE]
    with suppress(InputError):  # a file that cannot be read has no columns to offer
        draft_controls.show(space.draft, named[:_MOST_CONTROLS], place, across=_MOST_CONTROLS)


def warnings(space: Workspace, notices: Sequence[Finding], place: str) -> None:
    for at, notice in enumerate(notices):
        st.warning(text(worded(notice.for_analysts)))
        _remedies(space, notice.for_analysts, f"{place}.{at}")


def show(space: Workspace, error: InputError, place: str) -> None:
    st.error(text(worded(error.words)))
    question = error.question
    if question and question.option == "match":
        _matches(space, question.suggestions, place, any(r.option == "drop" for r in error.words.remedies))
    elif question and question.option in READING_CHOICES:
        named = [file for _, file in space.draft.listed() if file_name(file) == question.file]
        if named:
            reading_choice(space, named[0], question.option, place, question.choices)
    _remedies(space, error.words, place)
