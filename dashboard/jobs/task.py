"""One piece of long work, which waits its turn for a worker process, reports its progress and can be cancelled."""

import logging
import threading
from collections.abc import Callable
from typing import Any

from dashboard.jobs import pool
from dashboard.jobs.worker import UNCHANGED, Worker
from sae_core.ground.notices import InputError
from sae_core.ground.workers.parallel import Runner


class Task:
    """``work`` is pickled; ``finish`` gets its outcome in the session's own run, and names the next page."""

    def __init__(self, work: Callable[[Runner], Any], finish: Callable[[Any], str | None] = lambda _: None) -> None:
        self.finish = finish
        self.fraction, self._stage = 0.0, "Starting"
        self.outcome: Any = None
        self.error: InputError | None = None
        self._pool, self._ticket = pool.shared, None
        self._worker: Worker | None = None
        self._cancelled, self._lock = False, threading.Lock()
        try:
            self._ticket = self._pool.join()
        except InputError as error:
            self.error = error
        self.thread = threading.Thread(target=self._run, args=(work,), daemon=True)
        self.thread.start()

    @property
    def place(self) -> int:
        """In the queue; 0 once it is out of it."""
        return self._pool.place_of(self._ticket)

    @property
    def stage(self) -> str:
        place = self.place
        return f"Waiting for other work to end. You are number {place} in the queue" if place else self._stage

    def wait(self, seconds: float | None = None) -> bool:
        """Whether it has ended."""
        self.thread.join(seconds)
        return not self.thread.is_alive()

    def cancel(self) -> None:
        """At once, whatever the work is doing."""
        with self._lock:
            self._cancelled = True
            self._pool.leave(self._ticket)
            if self._worker:
                self._worker.kill()

    def _report(self, stage: str, fraction: float) -> None:
        self._stage, self.fraction = stage, fraction

    def _hold(self, worker: Worker | None) -> bool:
        with self._lock:
            self._worker = None if self._cancelled else worker
            return self._worker is not None

    def _run(self, work: Callable[[Runner], Any]) -> None:
        try:
            with self._pool.turn(self._ticket) as worker:
                try:
                    if worker and self._hold(worker):
                        self.outcome = worker.run(work, self._report)
                finally:
                    self._hold(None)  # before it goes to someone else, whom a late cancellation must not hit
        except InputError as error:
            self.error = None if self._cancelled else error.with_traceback(None)
        except Exception as error:
            logging.getLogger(__name__).exception("A task failed")
            self.error = InputError(f"The work failed unexpectedly ({type(error).__name__}). {UNCHANGED}")
