"""Running a job. The library, the command line, the dashboard and projects all come through here."""

from dataclasses import replace

from sae_core.assess.judging.matching import with_extent_checked
from sae_core.assess.places.grouping import grouped
from sae_core.assess.places.memberships import require_column
from sae_core.assess.places.whole_median import with_whole_median
from sae_core.ground.job import Job
from sae_core.ground.notices import note
from sae_core.ground.record import Record
from sae_core.ground.workers.parallel import Runner, one_blas_thread
from sae_core.methods.table import checked_method


def run_job(job: Job, runner: Runner | None = None) -> Record:
    method = checked_method(job)
    fit = method.load()
    if not job.spec.streamed_roles:  # a slip in a name must not waste the fit
        for column in filter(None, (job.spec.region, job.spec.base)):
            require_column(job, column)
    with one_blas_thread(), (runner or Runner()).connected() as runner:
        record = fit(job, job.spec, method.name, runner)
        if runner.cluster and not runner.cluster.tasks_sent:
            unused = note("cluster-unused", "This fit has no tasks to share out, so it ran here, not on the cluster.")
            record = replace(record, notices=(*record.notices, unused))
        return grouped(with_whole_median(with_extent_checked(record)))
