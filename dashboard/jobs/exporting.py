"""Exports as work for a worker process, which has no need of Streamlit."""

from collections.abc import Callable

from sae_core.ground.record import Record
from sae_core.ground.workers.parallel import Runner
from sae_core.present.documents.briefs import Briefs
from sae_core.present.view.settings import Presentation


def make_file(make: Callable[[], bytes], _runner: Runner) -> bytes:
    return make()


def zip_briefs(record: Record, settings: Presentation, kind: str, runner: Runner | None = None) -> bytes:
    briefs = Briefs(record, settings)
    return briefs.zipped(kind, briefs.places(), runner)
