"""Where work runs, and how it reports progress."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import AbstractContextManager, contextmanager
from dataclasses import dataclass, replace
from functools import cache, partial
from typing import Any, TypeVar

from sae_core.ground.notices import InputError
from sae_core.ground.workers.cluster import Cluster, cluster_at

Item = TypeVar("Item")
Output = TypeVar("Output")
Progress = Callable[[str, float], None]


@cache
def _controller() -> Any:
    import scipy.special  # noqa: F401  (it loads scipy's BLAS, which is otherwise not found)
    from threadpoolctl import ThreadpoolController

    return ThreadpoolController()


def one_blas_thread() -> AbstractContextManager[Any]:
    """Blocks here are small, so BLAS threads only slow them, and would tie rounding to the core count."""
    return _controller().limit(limits=1, user_api="blas")


def _call(function: Callable[[Item], Output], item: Item) -> Output:
    with one_blas_thread():
        return function(item)


@dataclass(frozen=True)
class Runner:
    """Runs tasks on this machine or on a Dask cluster. ``progress(stage, fraction)`` may raise to cancel the work."""

    workers: int | None = None
    scheduler: str | None = None
    progress: Progress | None = None
    cluster: Cluster | None = None  # the connection to the scheduler, once it is open

    def __post_init__(self) -> None:
        if self.workers is not None and self.workers < 1:
            raise InputError(f"workers is {self.workers}. Give 1 or more, or leave it out to use all cores.")

    def report(self, stage: str, fraction: float = 0.0) -> None:
        if self.progress:
            self.progress(stage, fraction)

    @contextmanager
    def connected(self) -> Iterator["Runner"]:
        """With its cluster, if it has one, found fit for the work."""
        if self.scheduler is None or self.cluster:
            yield self
            return
        self.report("Checking the cluster")
        with cluster_at(self.scheduler) as cluster:
            yield replace(self, cluster=cluster)

    def map(
        self, stage: str, function: Callable[[Item], Output], items: Sequence[Item], prefer: str = "threads"
    ) -> Iterator[Output]:
        """Outputs in the order of ``items``, whichever worker made them."""
        if not items:
            return
        done, call = 0, partial(_call, function)

        def report() -> None:
            self.report(stage, done / len(items))

        with self.connected() as runner:
            report()
            cluster = runner.cluster
            for output in (
                cluster.map(call, items, self.workers, report) if cluster else self._here(call, items, prefer)
            ):
                yield output
                done += 1
                report()

    def _here(self, function: Callable[[Item], Output], items: Sequence[Item], prefer: str) -> Iterator[Output]:
        if self.workers == 1 or len(items) == 1:
            yield from map(function, items)
            return
        from joblib import Parallel, delayed, effective_n_jobs

        with Parallel(n_jobs=self.workers or -1, prefer=prefer, batch_size=1) as pool:
            # A few tasks at a time bounds the memory that waits, and lets a cancellation take hold.
            step = 2 * max(effective_n_jobs(self.workers or -1), 1)
            for start in range(0, len(items), step):
                yield from pool(delayed(function)(item) for item in items[start : start + step])
