"""The reading as a sentence. A click on a part of it opens the controls that change that part."""

from functools import partial

import streamlit as st

from dashboard.parts import controls, draft_controls
from dashboard.parts.controls import text
from dashboard.steps.check import options
from dashboard.work.draft import Draft
from dashboard.work.outlook import Outlook
from sae_core.assess.judging.reading import OF_THE_FIGURE, Part, reading_before

_OPEN = "open part of the sentence"
_ALSO = {"where": ("name", "region"), "what": ("trials",)}


def _clauses(parts: tuple[Part, ...]) -> dict[str, str]:
    """By topic, each with its punctuation. What is estimated makes one sentence, and what it is made from another."""
    figure = [part for part in parts if part.topic in OF_THE_FIGURE]
    clauses = {}
    for sentence, start, between in ((figure, "the figures are ", ","), (parts[len(figure) :], "", ";")):
        for part in sentence:
            words = start + part.words if part is sentence[0] else part.words
            words = text(words[0].upper() + words[1:] if part is sentence[0] else words)
            mark = " :orange[(assumed)]" if part.source == "assumed" else ""
            clauses[part.topic] = words + mark + ("." if part is sentence[-1] else between)
    return clauses


def show(draft: Draft, ahead: Outlook) -> None:
    if ahead.job is None or ahead.required:
        if not ahead.required and not ahead.matching:  # no question says which columns are meant
            with st.container(border=True):
                options.columns(draft, "needed", 4)
        return
    job = ahead.job
    made = partial(reading_before, job, ahead.matching, draft.inspection().guess.questions)
    parts = draft.remembered("reading", (job.spec, draft.listed()), made).parts
    clauses = _clauses(parts)
    topic = st.session_state.get(_OPEN) if st.session_state.get(_OPEN) in clauses else None
    with st.container(key="sentence"):
        looks = {"options": list(clauses), "format_func": clauses.get, "label_visibility": "collapsed", "wrap": True}
        controls.bound(st.pills, "The reading", "reading", topic, partial(st.session_state.__setitem__, _OPEN), **looks)
        for part in (part for part in parts if part.topic == topic):
            with st.container(border=True, key="part"):
                if part.topic == "rows":
                    draft_controls.kind_of_rows(draft, "part")
                draft_controls.show(draft, [*part.options, *_ALSO.get(part.topic, ())], "part", across=4)
