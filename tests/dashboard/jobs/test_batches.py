import pandas as pd

import sae_core as sae
from dashboard.jobs import batches
from sae_core.ground.job import Job
from sae_core.ground.spec.area import AreaSpec
from sae_core.ground.workers.parallel import Runner
from tests import made


def test_a_long_batch_runs_side_by_side_and_gives_the_same_fits(monkeypatch):
    files = {
        "data": sae.File("t.csv", content=made.survey(5).to_csv(index=False).encode()),
        "boundaries": sae.File("m.geojson", content=made.grid(5).to_json(to_wgs84=True, drop_id=True).encode()),
    }
    changes = {"fh": {"model": "fh"}, "faulty": {"covariates": ["absent"]}, "car": {"model": "car"}}
    jobs = {name: Job.of(AreaSpec.from_options(made.BASIC | change), **files) for name, change in changes.items()}
    in_turn, stages = batches.run_batch(jobs, Runner()), []
    monkeypatch.setattr(batches, "_WORTH_PROCESSES", 0)
    together = batches.run_batch(jobs, Runner(progress=lambda *report: stages.append(report)))
    assert stages[-1] == ("The other 2 fits: Fitting the batch", 1)
    assert list(together) == list(jobs)
    assert together["faulty"] == in_turn["faulty"]
    pd.testing.assert_frame_equal(together["car"].table, in_turn["car"].table)
    assert together["car"].shapes is together["fh"].shapes
