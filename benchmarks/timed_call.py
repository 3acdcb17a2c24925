"""Times one call of the library, in whichever release is on the path. It uses only names that every release has.

`python timed_call.py REQUEST REPLY` reads the work's name and its arguments, and writes the seconds and the numbers.
"""

import pickle
import sys
import time
from pathlib import Path

import sae_core as sae


def fit(arguments, _folder):
    return lambda: sae.fit(**arguments).table[["estimate", "mse"]].to_numpy()


def cross_validate(arguments, _folder):
    columns = ["rmse", "median_absolute_error", "coverage"]
    return lambda: sae.cross_validate(**arguments).sort_values("model")[columns].to_numpy()


def report(arguments, folder):
    result = sae.fit(**arguments)
    return lambda: result.save(folder / "report.html") and None


def main(request, reply):
    name, arguments, repeats = pickle.loads(request.read_bytes())
    prepare = {"fit": fit, "cross_validate": cross_validate, "report": report}[name]
    prepare(sae.load_sample("georgia"), request.parent)()  # pays for the imports
    times = []
    for _ in range(repeats):
        work = prepare(arguments, request.parent)
        start = time.perf_counter()
        numbers = work()
        times.append(time.perf_counter() - start)
    reply.write_bytes(pickle.dumps((sae.__file__, min(times), numbers)))


if __name__ == "__main__":
    main(*map(Path, sys.argv[1:]))
