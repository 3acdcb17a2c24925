"""The program that a worker process runs. It ends as soon as its server does."""

import gc
import os
import queue
import signal
import sys
import threading
import traceback
from contextlib import suppress
from pathlib import Path
from typing import IO, Any

_NICENESS = 10  # so that pages come before fits


def _own_pipes() -> tuple[IO[bytes], IO[bytes]]:
    """Whatever a library prints or reads must not get among the messages."""
    pipes = os.fdopen(os.dup(0), "rb"), os.fdopen(os.dup(1), "wb")
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    os.dup2(2, 1)
    return pipes


def _give_way() -> None:
    if sys.platform != "win32":
        os.nice(_NICENESS)
    with suppress(OSError):  # when memory runs out, Linux then ends a worker and not the server
        Path("/proc/self/oom_score_adj").write_text("1000")


def _end() -> None:
    if sys.platform != "win32" and os.getpgrp() == os.getpid():
        os.killpg(0, signal.SIGKILL)  # with any processes that a batch has started
    os._exit(0)


def main() -> None:
    requests, replies = _own_pipes()
    _give_way()
    gc.disable()  # what is imported stays for good
    from dashboard.jobs import batches, fitting, transport  # noqa: F401  (so that the first fit finds them loaded)
    from sae_core.ground.file import File
    from sae_core.ground.notices import InputError
    from sae_core.ground.workers.parallel import Runner

    gc.freeze()
    gc.enable()
    waiting: queue.SimpleQueue[tuple[Any, ...]] = queue.SimpleQueue()
    replying = threading.Lock()

    def listen() -> None:
        try:
            while True:
                waiting.put(transport.receive(requests))
        finally:
            _end()

    def reply(*message: Any) -> None:
        with replying:
            transport.send(replies, message)

    threading.Thread(target=listen, daemon=True).start()
    files: dict[int, File] = {}  # the last job's, with all that was parsed from them
    while True:
        given, content = waiting.get()
        files = {token: file or files[token] for token, file in given.items()}
        tokens = {file: token for token, file in files.items()}
        try:
            work = transport.unpacked(content, files)
            outcome = work(Runner(progress=lambda stage, fraction: reply("progress", stage, fraction)))
            reply("done", transport.packed(outcome, tokens.get, remembering=True))
        except InputError as error:
            reply("refused", error)
        except MemoryError:
            reply("out of memory")
        except Exception as error:
            traceback.print_exc()
            reply("failed", type(error).__name__)
        outcome = None
        gc.collect()


if __name__ == "__main__":
    main()
