"""Speed and peak memory beside the peers. Each row can be run alone.

The peers are R's sae, and svy-sae in the Python that --peer-python names. One that is not installed is skipped.
"""

import argparse
import subprocess
import sys
import tempfile
from functools import partial
from pathlib import Path
from unittest import mock

import numpy as np

import sae_core as sae
from benchmarks.common import (
    AREA_COLUMNS,
    ROOT,
    best_time,
    in_fresh_process,
    print_table,
    r_numbers,
    shown,
    simulated,
)
from sae_core.methods.area import mse

R_INPUTS = """
d <- read.csv('{}'); p <- as.matrix(read.csv('{}')) + {}
w <- matrix(0, nrow(d), nrow(d)); w[p] <- 1; w <- w / rowSums(w)
"""
# It compiles on its first run, so the best of several is taken.
SVY_SAE = """
import timeit, polars
from svy_sae import AreaLevel
d = polars.read_csv('d.csv')
def run():
    AreaLevel(d).fh(y='direct', x='x', variance='variance', area='area')
print(min(timeit.repeat(run, number=1, repeat=10)))
"""


def timed_fit(repeats, arguments, judged=False):
    """Imports are paid for by a small fit first; the time runs from the inputs to the finished table."""
    table, shapes, _ = simulated(30)
    sae.fit(table, **AREA_COLUMNS, **({"boundaries": shapes} if "boundaries" in arguments else {}))
    results = []

    def fit():
        result = sae.fit(**arguments)
        results.append((result.table["mse"].to_numpy(), judged and result.verdict))

    return best_time(fit, repeats), results[0][0]


def ours(repeats, judged=False, **arguments):
    (seconds, errors), peak = in_fresh_process(timed_fit, repeats, arguments, judged)
    return seconds, f"{peak:,.0f} MB", errors


def beside(peer, theirs, seconds):
    return [f"{peer}: not run", ""] if theirs is None else [f"{peer}: {shown(theirs)}", f"{theirs / seconds:,.1f}×"]


def in_r(options, script, folder):
    return None if options.no_peers else r_numbers("sae", script, folder)


def sar(size, options, folder):
    table, _, pairs = simulated(size)
    table.to_csv(folder / "d.csv", index=False)
    pairs.to_csv(folder / "p.csv", index=False)
    seconds, peak, errors = ours(5, data=table, neighbours=pairs, **AREA_COLUMNS)
    script = "cat(system.time(f <- mseSFH(direct ~ x, variance, w, data = d))[3], f$mse)"
    peer = in_r(options, R_INPUTS.format("d.csv", "p.csv", 1) + script, folder)
    if peer:
        print(f"At {size:,} areas the MSEs differ from R's by at most {np.abs(errors / peer[1:] - 1).max():.1e}.")
    work = f"`mml` with its MSE, {size:,} areas"
    yield [work, shown(seconds), peak, *beside("sae::mseSFH", peer and peer[0], seconds)]


def grapes(options, folder):
    data, pairs = (options.reference.resolve() / "grapes" / name for name in ("data.csv", "neighbours.csv"))
    if not data.is_file():
        print(f"{data} is absent; its bootstrap is skipped.")
        return
    columns = AREA_COLUMNS | {"covariates": ["surface", "workdays"]}
    seconds, peak, _ = ours(3, data=data, neighbours=pairs, mse="bootstrap-corrected", **columns)
    script = (
        "invisible(capture.output(t <- system.time(pbmseSFH(direct ~ surface + workdays, variance, w, B = 500, data "
        "= d))[3])); cat(t)"
    )
    peer = in_r(options, R_INPUTS.format(data.as_posix(), pairs.as_posix(), 0) + script, folder)
    work = "bias-corrected bootstrap, grapes, 500 replicates"
    yield [work, shown(seconds), peak, *beside("sae::pbmseSFH", peer and peer[0], seconds)]


def us_bootstrap(_options, _folder):
    seconds, peak, _ = ours(2, **sae.load_sample("us"), mse="bootstrap")
    yield ["`mml` with 500 replicates, US counties, from the files", shown(seconds), peak, "", ""]


def fh(options, folder):
    table = simulated(3142)[0]
    table.to_csv(folder / "d.csv", index=False)
    seconds, peak, _ = ours(100, data=table, **AREA_COLUMNS)
    theirs = None if options.no_peers else in_python(options.peer_python, SVY_SAE, folder)
    yield ["`fh` with its MSE, 3,142 areas", shown(seconds), peak, *beside("svy-sae", theirs, seconds)]
    seconds, peak, _ = ours(100, judged=True, data=table, **AREA_COLUMNS)
    yield ["the same, with its checks and its verdict", shown(seconds), peak, "", ""]


def in_python(python, script, folder):
    run = subprocess.run([python, "-c", script], cwd=folder, capture_output=True, text=True)
    if run.returncode and "ModuleNotFoundError" not in run.stderr:
        raise RuntimeError(run.stderr)
    return None if run.returncode else float(run.stdout.split()[-1])


def first_order(_options, _folder):
    table, _, pairs = simulated(30_000, 7500)
    seconds, peak, errors = ours(1, data=table, neighbours=pairs, **AREA_COLUMNS)
    with mock.patch.object(mse, "SECOND_ORDER_AREAS", 10**9):
        whole, exact = timed_fit(1, {"data": table, "neighbours": pairs, **AREA_COLUMNS})
    gap = np.abs(errors / exact - 1).max()
    print(f"At 30,000 areas g3 and g4 are at most {gap:.3%} of an MSE; with them the fit takes {shown(whole)}.")
    yield ["`mml` with its MSE, 30,000 areas", shown(seconds), peak, "", ""]


def command_help(_options, _folder):
    command = [Path(sys.executable).with_name("sae"), "--help"]
    yield [
        "`sae --help`",
        shown(best_time(lambda: subprocess.run(command, capture_output=True, check=True), 5)),
        *[""] * 3,
    ]


BESIDE_PEERS = {
    "sar-1000": partial(sar, 1000),
    "sar-3142": partial(sar, 3142),
    "grapes": grapes,
    "us-bootstrap": us_bootstrap,
    "fh": fh,
    "first-order": first_order,
    "help": command_help,
}


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    names = list(BESIDE_PEERS)
    parser.add_argument("--only", nargs="+", choices=names, default=names, metavar="ROW", help="some of: %(choices)s")
    parser.add_argument("--no-peers", action="store_true", help="leave the peers out; they take five minutes")
    parser.add_argument("--peer-python", default=sys.executable)
    parser.add_argument(
        "--reference", type=Path, default=ROOT.parent / "shared" / "reference", help="the folder with grapes"
    )
    options = parser.parse_args()
    with tempfile.TemporaryDirectory() as temporary:
        rows = [row for name in options.only for row in BESIDE_PEERS[name](options, Path(temporary))]
    print_table("Beside the peers", ["work", "time", "peak memory", "peer", "ratio"], rows)


if __name__ == "__main__":
    main()
