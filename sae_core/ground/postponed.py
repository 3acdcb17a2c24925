"""Checks that wait until someone asks for the findings, which a simulation's loop may never do."""

from collections.abc import Callable, Iterator, Sequence
from functools import partial
from threading import Lock

from sae_core.ground.findings import Finding
from sae_core.ground.notices import Arguments, Notices

Waiting = tuple[int, Callable[[], None]]  # how many findings came before a check, and the check


class PatientNotices(Notices):
    def __init__(self) -> None:
        super().__init__()
        self._waiting: list[Waiting] = []

    def later(self, check: Callable[Arguments, None], *given: Arguments.args, **named: Arguments.kwargs) -> None:
        self._waiting.append((len(self), partial(check, *given, **named)))

    def complete(self) -> Sequence[Finding]:
        # The checks refer to these notices, so keeping them here would leave each fit to the garbage collector.
        waiting, self._waiting = self._waiting, []
        return _OnDemand(self, waiting)


class _OnDemand(Sequence[Finding]):
    """The first look runs the checks. Each sees the findings, and takes the place, that it would have had at once."""

    def __init__(self, notices: Notices, waiting: list[Waiting]) -> None:
        self._notices, self._waiting, self._found, self._lock = notices, waiting, tuple(notices), Lock()

    def _all(self) -> tuple[Finding, ...]:
        with self._lock:
            if self._waiting:
                self._notices.clear()  # an earlier look may have been interrupted
                start = 0
                for end, check in self._waiting:
                    self._notices.merge(self._found[start:end])
                    check()
                    start = end
                self._notices.merge(self._found[start:])
                self._found, self._waiting = tuple(self._notices), []
        return self._found

    def __getitem__(self, at):  # type: ignore[no-untyped-def]
        return self._all()[at]

    def __iter__(self) -> Iterator[Finding]:
        return iter(self._all())

    def __len__(self) -> int:
        return len(self._all())

    def __eq__(self, other: object) -> bool:
        return self._all() == other

    def __reduce__(self) -> tuple[type, tuple[tuple[Finding, ...]]]:
        return tuple, (self._all(),)
