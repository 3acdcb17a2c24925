"""Long work runs on a thread of its own, so that the page stays alive and the work can be cancelled."""

import logging
import threading
from collections.abc import Callable, Mapping
from typing import Any

import streamlit as st

from dashboard.state import Workspace
from dashboard.widgets import text
from sae_core.job import Job
from sae_core.notices import InputError, quoted
from sae_core.parallel import Runner

_QUICK = 0.6  # seconds to wait, so that a small fit needs no progress bar


class Cancelled(BaseException):
    """Not an Exception, so that nothing on the way mistakes it for a failure."""


class Task:
    """``work`` runs on the thread; ``finish`` gets its outcome in the session's own run, and names the next page."""

    def __init__(self, work: Callable[[Runner], Any], finish: Callable[[Any], str | None]) -> None:
        self.finish = finish
        self.stage, self.fraction, self.cancelled = "Starting", 0.0, False
        self.outcome: Any = None
        self.error: InputError | None = None
        self.thread = threading.Thread(target=self._run, args=(work,), daemon=True)
        self.thread.start()

    def _report(self, stage: str, fraction: float) -> None:
        if self.cancelled:
            raise Cancelled
        self.stage, self.fraction = stage, fraction

    def _run(self, work: Callable[[Runner], Any]) -> None:
        try:
            self.outcome = work(Runner(progress=self._report))
        except Cancelled:
            pass
        except InputError as error:
            self.error = error
        except Exception as error:
            logging.getLogger(__name__).exception("A task failed")
            self.error = InputError(
                f"The work failed unexpectedly ({type(error).__name__}). Your earlier results are unchanged."
            )


def start(space: Workspace, work: Callable[[Runner], Any], finish: Callable[[Any], str | None]) -> None:
    space.problem, space.remarks = None, []
    space.task = Task(work, finish)
    space.task.thread.join(_QUICK)


def start_batch(space: Workspace, jobs: Mapping[str, Job], finish: Callable[[dict[str, Any]], str | None]) -> None:
    """``finish`` gets the results of the fits that succeeded; the others become remarks."""

    def work(runner: Runner) -> dict[str, Any]:
        outcomes: dict[str, Any] = {}
        for done, (name, job) in enumerate(jobs.items()):

            def report(stage: str, fraction: float, done: int = done) -> None:
                runner.report(f"Fit {done + 1} of {len(jobs)}: {stage}", (done + fraction) / len(jobs))

            try:
                outcomes[name] = job.run(Runner(progress=report))
            except InputError as error:
                outcomes[name] = error
        return outcomes

    def sort_out(outcomes: dict[str, Any]) -> str | None:
        failed = {name: outcome for name, outcome in outcomes.items() if isinstance(outcome, InputError)}
        space.remarks = [f"{quoted(name)} was not fitted. {error}" for name, error in failed.items()]
        following = finish({name: outcome for name, outcome in outcomes.items() if name not in failed})
        return None if failed else following

    start(space, work, sort_out)


def collect(space: Workspace, page: str) -> None:
    task = space.task
    if task is None or task.thread.is_alive():
        return
    space.task, space.problem = None, task.error
    if task.error is None:
        following = task.finish(task.outcome)
        space.destination = following if page == "Model" else space.destination
    elif page != "Model":
        st.toast("The work stopped on a problem. The Model page says why.")


def _cancel(space: Workspace) -> None:
    if space.task:
        space.task.cancelled, space.task = True, None
        space.remarks = ["Cancelled. Your earlier results are unchanged."]


@st.fragment(run_every=0.3)
def progress(space: Workspace) -> None:
    task = space.task
    if task is None or not task.thread.is_alive():
        st.rerun()
    with st.container(horizontal=True, vertical_alignment="center"):
        st.progress(min(task.fraction, 1.0), text(task.stage))
        st.button("Cancel", on_click=_cancel, args=(space,))
