"""How much the checks add to the time of `sae fit --model auto` on the US counties. It needs ../shared.

A timer interrupts the command every millisecond. The processor time since the last interruption counts towards a check
if one of its files is running or being loaded. So both shares come from one run, however busy the machine is.
"""

import json
import signal
import subprocess
import sys
import tempfile
import time
from collections import Counter
from pathlib import Path

CHECKS = {
    "sums among the rows": ("study.joining.sums", "assess.places.base_meaning"),
    "precision and zeros": tuple(
        f"study.precision.{name}" for name in ("other_readings", "rate_scale", "withheld", "witnesses", "zeros")
    ),
    "shapes": (
        *(f"study.overlay.{name}" for name in ("extent", "nesting", "overlaps")),
        *("study.geography.gaps", "study.keys.placeholders"),
    ),
    "the join and the covariates": ("study.map_checks",),
    "the reading and the verdict": ("assess.judging",),
}
RUNS, FITTING = 5, "fitting"


def stage_of(frame):
    """The outermost check that is running, if any, and whether a module is being loaded."""
    stack = []
    while frame:
        stack.append((frame.f_globals.get("__name__", "").removeprefix("sae_core."), frame.f_code.co_name))
        frame = frame.f_back
    loading = [module for module, function in stack if function == "<module>" and module != "__main__"]
    for module in loading[:1] or [module for module, _ in reversed(stack)]:
        for check, homes in CHECKS.items():
            if module.startswith(homes):
                return check, bool(loading)
    return FITTING, bool(loading)


def sampled(words):
    """Runs in a process of its own, and prints the seconds of each stage, without loading and in all."""
    running, whole, last = Counter(), Counter({FITTING: time.thread_time()}), time.thread_time()

    def interrupted(_, frame):
        nonlocal last
        seconds, (stage, loading) = time.thread_time() - last, stage_of(frame)
        whole[stage] += seconds
        running[stage] += 0 if loading else seconds
        signal.setitimer(signal.ITIMER_REAL, 0.001)
        last = time.thread_time()

    signal.signal(signal.SIGALRM, interrupted)
    signal.setitimer(signal.ITIMER_REAL, 0.001)
    from sae_core.cli.main import main as sae

    assert sae(words) == 0
    signal.signal(signal.SIGALRM, signal.SIG_IGN)
    print(json.dumps([whole, running]))


def main():
    from benchmarks.commands import counties
    from benchmarks.common import ROOT, print_table, shown

    whole, running = Counter(), Counter()
    with tempfile.TemporaryDirectory() as folder:
        words = map(str, ["fit", *counties(folder), "--model", "auto", "--out", Path(folder, "out.csv")])
        command = [sys.executable, "-m", "benchmarks.checks", *words]
        for _ in range(RUNS):
            run = subprocess.run(command, cwd=ROOT, capture_output=True, check=True)
            for total, seconds in zip((whole, running), json.loads(run.stdout), strict=True):
                total.update(seconds)
    rows = [[name, *(shown(of[name] / RUNS) for of in (whole, running))] for name in (*CHECKS, FITTING)]
    rows[-1][0] = "all the rest"
    rows.append(["the checks add", *(f"{of.total() / of[FITTING] - 1:.1%}" for of in (whole, running))])
    print_table("The checks, in processor time", ["", "the whole command", "without imports"], rows)


if __name__ == "__main__":
    sampled(sys.argv[1:]) if sys.argv[1:] else main()
