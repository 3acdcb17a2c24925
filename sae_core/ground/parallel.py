"""Where work runs, and how it reports progress."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import AbstractContextManager, contextmanager
from dataclasses import dataclass
from functools import cache
from typing import Any, TypeVar

from sae_core.ground.notices import InputError, quoted

Item = TypeVar("Item")
Output = TypeVar("Output")
Progress = Callable[[str, float], None]


@cache
def _controller() -> Any:
    import scipy.linalg  # noqa: F401  (its BLAS must be loaded to be found)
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
    """Runs tasks through joblib. ``progress(stage, fraction)`` may raise to cancel the work."""

    workers: int | None = None
    scheduler: str | None = None
    progress: Progress | None = None

    def __post_init__(self) -> None:
        if self.workers is not None and self.workers < 1:
            raise InputError(f"workers is {self.workers}. Give 1 or more, or leave it out to use all cores.")

    def report(self, stage: str, fraction: float = 0.0) -> None:
        if self.progress:
            self.progress(stage, fraction)

    def map(
        self, stage: str, function: Callable[[Item], Output], items: Sequence[Item], prefer: str = "threads"
    ) -> Iterator[Output]:
        """Outputs in the order of ``items``, whichever worker made them."""
        if not items:
            return
        self.report(stage)
        for done, output in enumerate(self._outputs(function, items, prefer), 1):
            yield output
            self.report(stage, done / len(items))

    def _outputs(self, function: Callable[[Item], Output], items: Sequence[Item], prefer: str) -> Iterator[Output]:
        if self.scheduler is None and (self.workers == 1 or len(items) == 1):
            yield from (_call(function, item) for item in items)
            return
        from joblib import Parallel, delayed, effective_n_jobs

        with self._backend(), Parallel(n_jobs=self.workers or -1, prefer=prefer, batch_size=1) as pool:
            # A few tasks at a time bounds the memory that waits, and lets a cancellation take hold.
            step = 2 * max(effective_n_jobs(self.workers or -1), 1)
            for start in range(0, len(items), step):
                yield from pool(delayed(_call)(function, item) for item in items[start : start + step])

    @contextmanager
    def _backend(self) -> Iterator[None]:
        if self.scheduler is None:
            yield
            return
        from joblib import parallel_config

        try:
            from distributed import Client
        except ImportError:
            raise InputError('A scheduler needs Dask. Install the extra: pip install ".[dask]".') from None
        try:
            client = Client(self.scheduler, timeout=10, set_as_default=False)
        except (OSError, ValueError) as error:
            raise InputError(
                f"No Dask scheduler answers at {quoted(self.scheduler)} ({error}). "
                "Check the address, or leave it out to use this machine."
            ) from None
        with client, parallel_config(backend="dask", client=client):
            yield
