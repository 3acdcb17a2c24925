"""What must be settled, or should be, before the fit. It stands where the eye already is."""

from functools import partial

import streamlit as st

from dashboard.parts import controls, doubts, draft_controls, problems
from dashboard.parts.controls import text
from dashboard.work.messages import FIELDS
from dashboard.work.outlook import POVERTY_LINE, Outlook
from dashboard.work.state import Workspace
from sae_core.ground.findings import Answer, Finding, acceptance


def _take(space: Workspace, answer: Answer) -> None:
    space.draft.answer(answer)
    space.problem = None


def _ask(space: Workspace, finding: Finding, ahead: Outlook, titled: bool) -> None:
    """Only a doubt has a reading that can be accepted as it is."""
    doubts.words(finding, asked=titled)
    key = f"doubt.{finding.code}.{finding.question}"
    as_it_is = acceptance(finding.code, finding.answers) if finding in ahead.doubts else None
    doubts.answers(finding.answers, as_it_is, partial(_take, space), key)
    if not finding.answers or finding.code == POVERTY_LINE:
        named = [remedy.option for remedy in finding.for_analysts.remedies if remedy.option in FIELDS]
        draft_controls.show(space.draft, named, key, across=3)


def show(space: Workspace, ahead: Outlook) -> None:
    """An answer often settles the next question, so only the first is unfolded."""
    if ahead.trouble and not ahead.required:
        problems.show(space, ahead.trouble, "preview")
    problems.decisions_made(space.draft)
    grave = list({(found.code, found.question): found for found in [*ahead.required, *ahead.doubts]}.values())
    for at, finding in enumerate([*grave, *ahead.optional]):
        if at == 0 and (ahead.required or not ahead.trouble):
            with st.container(key="question" if grave else "choice"):
                _ask(space, finding, ahead, titled=True)
        elif (fold := controls.fold(text(finding.question), f"{finding.code}.{at}", icon=":material/help:")).open:
            with fold:
                _ask(space, finding, ahead, titled=False)
