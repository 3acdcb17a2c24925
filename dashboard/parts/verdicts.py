"""The verdict on the current fit, with what would settle each of its findings."""

from contextlib import suppress
from dataclasses import replace
from functools import partial

import streamlit as st

from dashboard.jobs.fitting import fit_to_show
from dashboard.parts import background, doubts, page_parts
from dashboard.parts.controls import text
from dashboard.work.messages import worded
from dashboard.work.state import Workspace
from sae_core.assess.judging.reading import reading_of
from sae_core.assess.judging.verdict import Verdict, answered, verdict
from sae_core.assess.places.grouping import regrouped
from sae_core.fits import Entry
from sae_core.ground.findings import Answer, Finding, Gravity, acceptance
from sae_core.ground.job import Job
from sae_core.ground.notices import InputError, counted
from sae_core.ground.record import Record

LEVELS = {
    "publish": ("Fit to publish", ":material/check_circle:"),
    "care": ("Publish with care", ":material/warning:"),
    "stop": ("Not yet fit to publish", ":material/error:"),
}


def of(space: Workspace) -> Verdict:
    return space.stored.once("verdict", partial(verdict, space.stored))


def _set_accepted(space: Workspace, codes: list[str]) -> None:
    """No estimate changes, so nothing is fitted again."""
    record, name = space.stored, space.current or ""
    job = Job(replace(record.job.spec, accept=tuple(codes)), record.job.inputs)
    space.fits.entries[name] = Entry(job, replace(record, job=job), space.settings)
    space.follow_fit(name)


def _refit(space: Workspace, job: Job, in_its_place: bool) -> None:
    name = space.current or ""

    def finish(record: Record) -> None:
        if in_its_place:
            space.revise(name, record)
        else:
            space.edit(space.keep(None, record))

    background.start(space, partial(fit_to_show, job, space.inherited(job)), finish)


def _take(space: Workspace, finding: Finding, answer: Answer) -> None:
    """A fit that misread its files is replaced. One that another model would better is kept, to compare."""
    record = space.stored
    if all(name == "accept" or value == getattr(record.job.spec, name, None) for name, value in answer.changes.items()):
        _set_accepted(space, [*record.job.spec.accept, finding.code])
    elif space.task is None and (job := answered(record.job, answer)):
        if set(answer.changes) <= {"region", "base", "per"}:
            with suppress(InputError):  # the fit says what is wrong
                return space.revise(
                    space.current or "", regrouped(record, **{n: getattr(job.spec, n) for n in answer.changes})
                )
        _refit(space, job, in_its_place=bool(finding.question))


def _open_check(space: Workspace) -> None:
    space.edit(space.current or "")
    space.destination = "Check"


def settle(space: Workspace, finding: Finding, key: str, beside_the_map: bool = False) -> None:
    """One finding, with its answers."""
    doubts.words(finding)
    offered = [answer for answer in finding.answers if answered(space.stored.job, answer)]
    offered = [replace(answer, label=answer.label.rstrip(".")) for answer in offered]
    if finding.question:
        last = acceptance(finding.code, offered)
    else:
        last = None if beside_the_map else acceptance(finding.code, offered, "Dismiss it as a false alarm")
    if offered or last:
        doubts.answers(offered, last, partial(_take, space, finding), key, room=3 if beside_the_map else 5)


def findings(space: Workspace, key: str) -> None:
    said = of(space)
    for finding in said.findings:
        with st.container(border=True):
            settle(space, finding, f"{key}.{finding.code}.{said.findings.index(finding)}")
    if said.findings:
        st.button(
            "Change how the files are read", f"{key}.check", on_click=_open_check, args=(space,), icon=":material/edit:"
        )


def grounds(space: Workspace, key: str) -> None:
    said, record = of(space), space.stored
    st.markdown(f"**How the files were read**  \n{text(reading_of(record))}")
    for heading, lines in (("What was checked", said.checked), ("What cannot be checked", said.unchecked)):
        if lines:
            st.markdown(f"**{heading}**\n" + "".join(f"\n- {text(line)}" for line in lines))
    if said.accepted:
        accepted = [text(worded(finding.for_analysts)) for finding in said.accepted]
        st.markdown("**What you accepted as it is**\n" + "".join(f"\n- {line}" for line in accepted))
        st.button("Ask these again", f"{key}.again", on_click=_set_accepted, args=(space, []))
    if lesser := [finding for finding in record.notices if finding.gravity < Gravity.CARE]:
        with st.expander(f"Notices ({len(lesser)})"):
            page_parts.notices(lesser)


def all_clear(said: Verdict) -> str:
    if said.accepted:
        return f"No check found a fault, apart from {counted(len(said.accepted), 'finding')} that you accepted."
    return "No check found a fault that would change what readers conclude."


def strip(space: Workspace) -> None:
    """One line, so that what stands under it keeps its place."""
    said = of(space)
    headline, icon = LEVELS[said.level]
    if said.findings:
        first, more = said.findings[0], len(said.findings) - 1
        line = str(first.for_readers) + (
            f" There {'is' if more == 1 else 'are'} {counted(more, 'more finding')}." if more else ""
        )
    else:
        line = all_clear(said)
    with st.container(horizontal=True, vertical_alignment="center", key=f"verdict-{said.level}", wrap=False):
        st.markdown(f"{icon} **{headline}.** {text(line)}", width="stretch")
        label = "Why, and what to do" if said.findings else "What was checked"
        box = st.popover(label, type="tertiary", key=f"why.{said.level}", on_change="rerun")
        if box.open:
            with box, st.container(width=640):
                findings(space, "why")
                grounds(space, "why")
