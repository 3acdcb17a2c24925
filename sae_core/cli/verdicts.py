"""A fit's reading and verdict on the terminal, and in the exit status."""

import sys
from collections.abc import Iterable

from sae_core.assess.judging.reading import reading_of
from sae_core.assess.judging.verdict import verdict
from sae_core.cli.flag_words import with_flags
from sae_core.cli.terminal import say
from sae_core.ground.record import Record

_STOPPED = 3


def tell_verdict(record: Record, prefix: str = "") -> None:
    """The fit's own notices have been told, so only the findings that are not among them are given in full."""
    judged = verdict(record)
    if not judged.findings:
        if sys.stderr.isatty():  # a script hears nothing when all is well
            say(f"{prefix}note: {judged.headline} {reading_of(record)}")
        return
    say(f"{prefix}note: {reading_of(record)}")
    reasons = [with_flags(found.for_analysts) for found in judged.findings if found not in record.notices]
    codes = " ".join(dict.fromkeys(f"--accept {found.code}" for found in judged.findings))
    said = [judged.headline, *(reasons or ["See the warnings above."]), f"To dismiss a false alarm: {codes}"]
    say(f"{prefix}warning: {' '.join(said)}")


def status_of(records: Iterable[Record], strict: bool) -> int:
    return _STOPPED if strict and any(verdict(record).level == "stop" for record in records) else 0
