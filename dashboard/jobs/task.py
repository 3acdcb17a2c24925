"""One piece of long work on a thread of its own, which reports its progress and can be cancelled."""

import logging
import threading
from collections.abc import Callable
from typing import Any

from sae_core.ground.notices import InputError
from sae_core.ground.parallel import Runner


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

    def wait(self, seconds: float | None = None) -> None:
        self.thread.join(seconds)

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
