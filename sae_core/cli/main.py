"""The entry point of `sae`: exit codes, and what goes to standard error."""

import gc
import io
import os
import sys
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager

from sae_core.cli.flag_words import with_flags
from sae_core.cli.parser import build_parser
from sae_core.cli.terminal import say
from sae_core.ground.notices import InputError


@contextmanager
def _loading() -> Iterator[None]:
    """What is imported stays for good, so searching it for rubbish, then or at the exit, only takes time."""
    if "pandas" in sys.modules:  # some other program is calling
        yield
        return
    gc.disable()
    try:
        yield
    finally:
        gc.freeze()
        gc.enable()


def main(arguments: Sequence[str] | None = None) -> int:
    for stream in (sys.stdout, sys.stderr):
        # A Windows code page has no σ, nor the letters of many area names.
        if isinstance(stream, io.TextIOWrapper) and stream.errors in ("strict", "surrogateescape"):
            stream.reconfigure(errors="replace")
    words = sys.argv[1:] if arguments is None else arguments
    options = build_parser(words).parse_args(words)
    with _loading():
        from sae_core.cli import commands  # only now, so that --help stays quick

    try:
        with warnings.catch_warnings():
            warnings.showwarning = lambda message, *_: say(f"warning: {message}")
            return commands.run(options)
    except InputError as error:
        say(f"error: {with_flags(error.words)}")
        return 2
    except KeyboardInterrupt:
        say("Stopped.")
        return 130
    except BrokenPipeError:  # the reader, such as head, has what it wanted
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 0
