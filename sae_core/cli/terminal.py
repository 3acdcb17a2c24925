"""What `sae` says on the terminal: notices, progress and plain output."""

import sys
from collections.abc import Iterable

from sae_core.cli.flag_words import with_flags
from sae_core.ground.findings import Finding


def say(line: str) -> None:
    print(("\r\x1b[K" if sys.stderr.isatty() else "") + line, file=sys.stderr)


def tell(notices: Iterable[Finding], prefix: str = "") -> None:
    for notice in notices:
        say(f"{prefix}{'warning' if notice.level == 'warning' else 'note'}: {with_flags(notice.for_analysts)}")


class ProgressBar:
    """A bar on a terminal; in a log, one line for each stage that takes more than a step."""

    def __init__(self) -> None:
        self.announced: set[str] = set()

    def __call__(self, stage: str, fraction: float) -> None:
        if sys.stderr.isatty():
            bar = f" [{'#' * int(20 * fraction):<20}] {fraction:.0%}" if fraction else "..."
            print(f"\r\x1b[K{stage}{bar}", end="", file=sys.stderr, flush=True)
        elif 0 < fraction < 1 and stage not in self.announced:
            self.announced.add(stage)
            say(f"{stage}...")

    def clear(self) -> None:
        if sys.stderr.isatty():
            print("\r\x1b[K", end="", file=sys.stderr, flush=True)


def print_out(text: str) -> None:
    sys.stdout.buffer.write(text.encode())
    sys.stdout.flush()
