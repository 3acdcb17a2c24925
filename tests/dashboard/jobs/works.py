"""Work for worker processes, which must be able to import it."""

import os
import signal
import time


def pid(_runner):
    print("noise on standard output")
    return os.getpid()


def wait_for(path, runner):
    runner.report(f"pid {os.getpid()}", 0.5)
    for _ in range(6000):
        if path.exists():
            return "finished"
        time.sleep(0.01)


def crash(_runner):
    os._exit(7)


def be_killed(_runner):
    os.kill(os.getpid(), signal.SIGKILL)


def hoard(_runner):
    return bytearray(2**60)


def divide(_runner):
    return 1 / 0
