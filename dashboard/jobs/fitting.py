"""A fit, with what its first page says of it: slow work, which would hold up every page in the server itself."""

from contextlib import suppress

from sae_core.assess.judging.verdict import verdict
from sae_core.ground.job import Job
from sae_core.ground.record import Record
from sae_core.ground.workers.parallel import Runner
from sae_core.present.view import layers
from sae_core.present.view.first_look import first_look
from sae_core.present.view.for_readers import scaled
from sae_core.present.view.settings import Presentation
from sae_core.present.words.overview import overall
from sae_core.running import run_job


def fit_to_show(job: Job, inherited: Presentation, runner: Runner) -> Record:
    """The record remembers each result, and brings them back with it."""
    record = run_job(job, runner).portable()
    runner.report("Preparing the answers", 1.0)
    with suppress(Exception):  # the page will meet the same trouble, and the fit must not be lost to it
        verdict(record)
        settings = first_look(record, inherited)
        shown = scaled(record, settings)
        layers.available(shown)
        overall(shown, settings)
        if record.shapes is not None:
            layers.layer(shown, "estimate", settings)
    return record
