"""Running a job. The library, the command line, the dashboard and projects all come through here."""

from sae_core.ground.job import Job
from sae_core.ground.parallel import Runner, one_blas_thread
from sae_core.ground.record import Record
from sae_core.methods.table import checked_method


def run_job(job: Job, runner: Runner | None = None) -> Record:
    method = checked_method(job)
    fit = method.load()
    with one_blas_thread():
        return fit(job, job.spec, method.name, runner or Runner())
