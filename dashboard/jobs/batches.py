"""Several fits in one go: one after another if they are quick, and side by side in processes if they are not."""

import time
from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from sae_core.fits import Entry, Fits
from sae_core.ground.job import Job
from sae_core.ground.messages import Message
from sae_core.ground.notices import InputError
from sae_core.ground.record import Record
from sae_core.ground.workers.parallel import Runner
from sae_core.present.view.settings import Presentation
from sae_core.running import run_job

_WORTH_PROCESSES = 8.0  # seconds of fitting left; starting the processes takes about two


def _side_by_side(jobs: Mapping[str, Job], like: Record, runner: Runner) -> dict[str, Record | Message]:
    fits = Fits({name: Entry(job, None, Presentation()) for name, job in jobs.items()})
    failures = fits.run(list(jobs), runner)

    def sharing_shapes(record: Record) -> Record:
        """Each process sent a copy, which would be simplified and sent to the browser all over again."""
        boundaries = like.job.inputs.get("boundaries")
        same = boundaries is not None and record.job.inputs.get("boundaries") is boundaries
        same = same and record.job.spec.boundary_id == like.job.spec.boundary_id
        return replace(record, shapes=like.shapes) if same and np.array_equal(record.areas, like.areas) else record

    return {name: failures.get(name) or sharing_shapes(fits.records[name]) for name in jobs}


def run_batch(jobs: Mapping[str, Job], runner: Runner) -> dict[str, Record | Message]:
    """Each fit's record, or why it failed."""
    outcomes: dict[str, Record | Message] = {}

    def reporting(label: str, count: int) -> Runner:
        done = len(outcomes)
        return Runner(
            progress=lambda stage, part: runner.report(f"{label}: {stage}", (done + count * part) / len(jobs))
        )

    for name, job in jobs.items():
        start = time.perf_counter()
        try:
            outcomes[name] = record = run_job(job, reporting(f"Fit {len(outcomes) + 1} of {len(jobs)}", 1))
        except InputError as error:
            outcomes[name] = error.words
            continue
        rest = {other: jobs[other] for other in jobs if other not in outcomes}
        if len(rest) > 1 and len(rest) * (time.perf_counter() - start) > _WORTH_PROCESSES:
            return outcomes | _side_by_side(rest, record, reporting(f"The other {len(rest)} fits", len(rest)))
    return outcomes
