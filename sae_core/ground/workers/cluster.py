"""A Dask cluster: checked before any work goes to it, and watched while the work runs."""

import pickle
import pkgutil
import time
import warnings
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import CancelledError
from contextlib import contextmanager
from typing import TYPE_CHECKING, Any, TypeVar

from sae_core.ground.notices import InputError, quoted
from sae_core.ground.version import RELEASE

if TYPE_CHECKING:
    from distributed import Client, Future

Item = TypeVar("Item")
Output = TypeVar("Output")

_TO_CONNECT, _FOR_A_WORKER, _FOR_A_RESTART, _TO_IMPORT = 5, 3, 30, 30  # seconds
_OR_HERE = "or leave the scheduler out to use this machine."


class Cluster:
    def __init__(self, client: "Client", address: str) -> None:
        self._client, self._named = client, f"The Dask cluster at {quoted(address)}"
        self._checked: set[str] = set()
        self.tasks_sent = 0

    def check(self, patience: float) -> int:
        """The count of its threads. Each worker is examined once, whenever it joins."""
        deadline = time.monotonic() + patience
        while not (threads := self._ask(self._client.nthreads, limit=_TO_CONNECT)):
            if time.monotonic() > deadline:
                state = "has lost all its workers" if self._checked else "has no workers"
                raise InputError(f"{self._named} {state}. Start some with `dask worker ADDRESS`, {_OR_HERE}")
            time.sleep(0.2)
        if new := sorted(threads.keys() - self._checked):
            self._examine(new)
        return sum(threads.values())

    def _ask(self, question: Callable[..., Any], *arguments: Any, limit: float, **options: Any) -> Any:
        try:
            return self._client.sync(question, *arguments, callback_timeout=limit, **options)
        except (OSError, RuntimeError, CancelledError) as error:
            raise InputError(
                f"{self._named} has stopped answering ({type(error).__name__}). Start it again, {_OR_HERE}"
            ) from None

    def _examine(self, workers: list[str]) -> None:
        """The question uses the standard library alone, as a worker may lack everything else."""
        for name in ("sae_core.running:__name__", f"{__name__}:RELEASE"):
            answers = self._ask(
                self._client.run, pkgutil.resolve_name, name, workers=workers, on_error="return", limit=_TO_IMPORT
            )
            for worker, answer in answers.items():
                if isinstance(answer, Exception) and not isinstance(answer, OSError):
                    raise self._unfit(worker, f"cannot import SAE Atlas ({type(answer).__name__}: {answer})")
        for worker, answer in answers.items():
            if not isinstance(answer, OSError):  # one that has just gone is no concern
                if answer != RELEASE:
                    raise self._unfit(worker, f"has SAE Atlas {answer}")
                self._checked.add(worker)

    def _unfit(self, worker: str, fault: str) -> InputError:
        return InputError(
            f"{self._named} cannot be used: its worker {quoted(worker)} {fault}. Install SAE Atlas {RELEASE} for "
            f"every worker, {_OR_HERE}"
        )

    def map(
        self, function: Callable[[Item], Output], items: Sequence[Item], most: int | None, tick: Callable[[], None]
    ) -> Iterator[Output]:
        """In order, with at most so many tasks at once. ``tick`` is called while waiting, and may raise to cancel."""
        import cloudpickle

        # The scheduler opens every task and may lack our package, so it is shown bytes and the standard library.
        def call(packed_function: bytes, packed_item: bytes) -> Any:
            return pickle.loads(packed_function)(pickle.loads(packed_item))

        at_once = most or 2 * self.check(_FOR_A_RESTART)
        shared = self._submit(bytes, cloudpickle.dumps(function))
        under_way: deque[Future] = deque()
        for item in items:
            under_way.append(self._submit(call, shared, cloudpickle.dumps(item)))
            self.tasks_sent += 1
            if len(under_way) == at_once:
                yield self._outcome(under_way.popleft(), tick)
        while under_way:
            yield self._outcome(under_way.popleft(), tick)

    def _submit(self, function: Callable[..., Any], *arguments: Any) -> "Future":
        # Scattered data would be lost with its worker, while a task is simply run again.
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Sending large graph")
            try:
                return self._client.submit(function, *arguments, pure=False)
            except Exception:
                self.check(_FOR_A_RESTART)
                raise

    def _outcome(self, task: "Future", tick: Callable[[], None]) -> Any:
        from distributed import KilledWorker

        while True:
            try:
                return task.result(timeout=1)
            except TimeoutError:
                if task.status == "error":
                    raise
                tick()
                self.check(_FOR_A_RESTART)
            except KilledWorker:
                raise InputError(
                    f"{self._named} lost one worker after another on the same task, most likely for want of memory. "
                    f"Give the workers more, {_OR_HERE}"
                ) from None
            except CancelledError:
                raise InputError(f"{self._named} was stopped during the work. Start it again, {_OR_HERE}") from None
            except ImportError:
                self.check(_FOR_A_RESTART)  # it names a worker that has joined without our package
                raise


@contextmanager
def cluster_at(address: str) -> Iterator[Cluster]:
    try:
        from distributed import Client
    except ImportError:
        raise InputError('A scheduler needs Dask. Install the extra: pip install ".[dask]".') from None
    try:
        client = Client(address, timeout=_TO_CONNECT, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(
            f"No Dask scheduler answers at {quoted(address)} ({error}). "
            "Check the address, or leave it out to use this machine."
        ) from None
    with client:
        cluster = Cluster(client, address)
        cluster.check(_FOR_A_WORKER)
        yield cluster
