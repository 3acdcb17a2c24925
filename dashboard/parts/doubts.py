"""A doubt as a question, with a button for each answer. It looks alike before the fit and after it."""

from collections.abc import Callable, Sequence

import streamlit as st

from dashboard.parts import controls
from dashboard.parts.controls import text
from dashboard.work.messages import without_offers, worded
from sae_core.ground.findings import Answer, Finding


def answers(
    offered: Sequence[Answer], last: Answer | None, take: Callable[[Answer], None], key: str, room: int = 5
) -> None:
    """Where they need more than ``room`` controls, the likeliest get buttons and the rest a list."""
    room -= last is not None
    first = offered if len(offered) <= room else offered[: room - 1]
    rest = {answer.label: answer for answer in offered[len(first) :]}
    with st.container(horizontal=True, gap="xsmall", vertical_alignment="center"):
        for at, answer in enumerate(first):
            st.button(text(answer.label), f"{key}.{at}", on_click=take, args=(answer,))
        if rest:
            options = {"label_visibility": "collapsed", "width": 240}
            controls.pick(
                "Another answer", f"{key}.more", None, lambda label: take(rest[label]), rest, "Another…", **options
            )
        if last:
            st.button(text(last.label), f"as-it-is.{key}", on_click=take, args=(last,), type="tertiary")


def words(finding: Finding, asked: bool = True) -> None:
    question = f"**{text(finding.question)}**  \n" if asked and finding.question else ""
    said = worded(without_offers(finding.for_analysts) if finding.answers else finding.for_analysts)
    st.markdown(question + ("" if said == finding.question and asked else text(said)))
