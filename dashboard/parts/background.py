"""Starting long work in the background, so that the page stays alive, and collecting its outcome."""

from collections.abc import Callable, Mapping
from functools import partial
from typing import Any, Literal

import streamlit as st

from dashboard.jobs.batches import run_batch
from dashboard.jobs.task import Task
from dashboard.parts.controls import text
from dashboard.work.messages import worded
from dashboard.work.state import Workspace
from sae_core.ground.job import Job
from sae_core.ground.messages import Message
from sae_core.ground.notices import InputError, quoted
from sae_core.ground.workers.parallel import Runner

FITTING_PAGE = "Check"
_QUICK = 0.6  # seconds to wait, so that a small fit needs no progress bar


def start(space: Workspace, work: Callable[[Runner], Any], finish: Callable[[Any], str | None]) -> None:
    space.problem, space.remarks = None, []
    space.task = Task(work, finish)
    space.task.wait(_QUICK)


def start_batch(space: Workspace, jobs: Mapping[str, Job], finish: Callable[[dict[str, Any]], str | None]) -> None:
    """``finish`` gets the results of the fits that succeeded; the others become remarks."""

    def sort_out(outcomes: dict[str, Any]) -> str | None:
        failed = {name: outcome for name, outcome in outcomes.items() if isinstance(outcome, Message)}
        space.remarks = [f"{quoted(name)} was not fitted. {error}" for name, error in failed.items()]
        following = finish({name: outcome for name, outcome in outcomes.items() if name not in failed})
        return None if failed else following

    start(space, partial(run_batch, jobs), sort_out)


def collect(space: Workspace, page: str) -> None:
    task = space.task
    if task is None or task.thread.is_alive():
        return
    space.task, space.problem = None, task.error
    if task.error is None:
        following = task.finish(task.outcome)
        space.destination = following if page == FITTING_PAGE else space.destination
    elif page != FITTING_PAGE and not (page == "Files" and space.updating):  # those show the error themselves
        st.toast(text(f"The work stopped. {worded(task.error.words)}"), duration="infinite")


def _cancel(space: Workspace) -> None:
    if space.task:
        space.task.cancel()
        space.task = None
        space.remarks = ["Cancelled. Your earlier results are unchanged."]


@st.fragment(run_every=0.3)
def progress(space: Workspace) -> None:
    task = space.task
    if task is None or not task.thread.is_alive():
        st.rerun()
    with st.container(horizontal=True, vertical_alignment="center"):
        st.progress(min(task.fraction, 1.0), text(task.stage))
        st.button("Cancel", on_click=_cancel, args=(space,))


def button(
    space: Workspace, label: str, action: Callable[[Workspace], None], disabled: bool = False, primary: bool = False
) -> None:
    def pressed() -> None:
        try:
            action(space)
        except InputError as error:
            space.problem = error

    kind: Literal["primary", "secondary"] = "primary" if primary else "secondary"
    st.button(label, f"start.{label}", on_click=pressed, disabled=disabled or space.task is not None, type=kind)
