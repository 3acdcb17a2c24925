"""The worker processes that all users share, and the queue in front of them: first come, first served."""

import os
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING

from sae_core.ground.notices import InputError, counted

if TYPE_CHECKING:
    from dashboard.jobs.worker import Worker

WORKERS, PLACES = min(max(os.cpu_count() or 1, 2), 4), 20
_LONG_JOB = 15  # seconds; it leaves much memory behind, and a new process costs little beside it
_IDLE = 600  # seconds after which a worker ends, and with it its copy of the last job's files


def _new_worker() -> "Worker":
    from dashboard.jobs.worker import Worker  # it imports pandas, and the launcher has no need of that yet

    return Worker()


class Pool:
    def __init__(self, workers: int = WORKERS, places: int = PLACES) -> None:
        self.workers, self.places = workers, places
        self._changed = threading.Condition()
        self._queue: list[object] = []
        self._busy = 0
        self._idle: dict[Worker, threading.Timer] = {}

    def join(self) -> object:
        """A ticket, which must be passed to ``turn``."""
        with self._changed:
            if len(self._queue) + self._busy >= self.workers + self.places:
                raise InputError(
                    f"SAE Atlas is busy: its queue is full, with {counted(self.places, 'job')} waiting. Try again in a "
                    "minute. Your files and choices are unchanged."
                )
            self._queue.append(ticket := object())
            return ticket

    def place_of(self, ticket: object) -> int:
        """1 is next; 0 is not waiting."""
        with self._changed:
            free = self.workers - self._busy
            return max(self._queue.index(ticket) + 1 - free, 0) if ticket in self._queue else 0

    def leave(self, ticket: object) -> None:
        with self._changed:
            if ticket in self._queue:
                self._queue.remove(ticket)
                self._changed.notify_all()

    @contextmanager
    def turn(self, ticket: object) -> Iterator["Worker | None"]:
        """Waits for a worker. None if the ticket left the queue meanwhile."""
        with self._changed:
            self._changed.wait_for(lambda: not self.place_of(ticket))
            if served := ticket in self._queue:
                self._queue.remove(ticket)
                self._busy += 1
        if not served:
            yield None
            return
        worker, start = None, time.monotonic()
        try:
            yield (worker := self._take())
        finally:
            with self._changed:
                if worker and worker.alive and time.monotonic() - start < _LONG_JOB:
                    self._rest(worker)
                elif worker:
                    worker.close()
                self._busy -= 1
                self._changed.notify_all()

    def _take(self) -> "Worker":
        with self._changed:
            while self._idle:
                worker, timer = self._idle.popitem()  # the latest, which is the likeliest to have the same files
                timer.cancel()
                if worker.alive:
                    return worker
                worker.close()
        return _new_worker()

    def _rest(self, worker: "Worker") -> None:
        self._idle[worker] = timer = threading.Timer(_IDLE, self._retire, (worker,))
        timer.daemon = True
        timer.start()

    def _retire(self, worker: "Worker") -> None:
        with self._changed:
            if timer := self._idle.pop(worker, None):
                timer.cancel()
                worker.close()

    def warm(self) -> None:
        """Start a worker now, if there is none, so that its imports are done when the work comes."""
        with self._changed:
            if not (self._idle or self._busy or self._queue):
                self._rest(_new_worker())

    def retire_idle(self) -> None:
        with self._changed:
            for worker in list(self._idle):
                self._retire(worker)


shared = Pool()  # `sae-atlas` sets its limits
