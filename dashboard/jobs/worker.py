"""One worker process, as the server sees it."""

import itertools
import os
import signal
import subprocess
import sys
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any
from weakref import WeakKeyDictionary

from dashboard.jobs import transport
from sae_core.ground.file import File
from sae_core.ground.notices import InputError
from sae_core.ground.workers.parallel import Progress, Runner

UNCHANGED = "Your earlier results are unchanged."
_SMALLER = "Try again when the computer is less busy, or with fewer areas, periods or replicates."
_TOKENS: WeakKeyDictionary[File, int] = WeakKeyDictionary()
_NEXT_TOKEN = itertools.count()


class Worker:
    def __init__(self) -> None:
        # Not multiprocessing, which would run Streamlit's script again in the new process.
        paths = [str(Path(__file__).parents[2]), *filter(None, [os.environ.get("PYTHONPATH")])]
        self.process = subprocess.Popen(
            [sys.executable, "-P", "-m", "dashboard.jobs.worker_main"],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            env=os.environ | {"PYTHONPATH": os.pathsep.join(paths)},
            process_group=None if sys.platform == "win32" else 0,
        )
        self._tokens_held: set[int] = set()
        self._killed = False

    @property
    def alive(self) -> bool:
        return not self._killed and self.process.poll() is None

    def run(self, work: Callable[[Runner], Any], progress: Progress) -> Any:
        assert self.process.stdin and self.process.stdout
        files: dict[int, File] = {}

        def token_of(file: File) -> int:
            files[token := _TOKENS.setdefault(file, next(_NEXT_TOKEN))] = file
            return token

        content = transport.packed(work, token_of)
        given = {token: None if token in self._tokens_held else file for token, file in files.items()}
        self._tokens_held = set(files)
        try:
            transport.send(self.process.stdin, (given, content))
            while (reply := transport.receive(self.process.stdout))[0] == "progress":
                progress(*reply[1:])
        except (OSError, EOFError):
            raise self._death() from None
        match reply:
            case "done", outcome:
                return transport.unpacked(outcome, files)
            case "refused", error:
                raise error
            case "failed", kind:
                raise InputError(f"The work failed unexpectedly ({kind}). {UNCHANGED}")
        self.kill()
        raise InputError(f"The work ran out of memory. {_SMALLER} {UNCHANGED}")

    def _death(self) -> InputError:
        self.kill()
        code = self.process.wait()
        if sys.platform != "win32" and code == -signal.SIGKILL:
            cause = f"was ended by the system, which most often means that memory ran out. {_SMALLER}"
        else:
            cause = f"stopped unexpectedly (exit code {code}). Try again."
        return InputError(f"The process that ran this work {cause} {UNCHANGED}")

    def kill(self) -> None:
        """From any thread. Whoever is waiting in ``run`` then gets an error."""
        if self._killed:
            return
        self._killed = True
        with suppress(OSError):
            if sys.platform == "win32":
                self.process.kill()
            else:
                os.killpg(self.process.pid, signal.SIGKILL)

    def close(self) -> None:
        self.kill()
        with suppress(OSError), self.process:
            pass
