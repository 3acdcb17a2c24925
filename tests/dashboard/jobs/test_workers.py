"""Work in worker processes: the queue, cancelling, and workers that die."""

import sys
import time
from functools import partial
from unittest import mock

import pandas as pd
import psutil
import pytest

import sae_core as sae
from dashboard.jobs import pool, transport
from dashboard.jobs.fitting import fit_to_show
from dashboard.jobs.task import Task
from dashboard.parts import downloads
from sae_core.assess.judging.verdict import verdict
from sae_core.assess.parts.periods import one_period
from sae_core.ground.job import Job
from sae_core.ground.spec.area import AreaSpec
from sae_core.present.maps import webmap
from sae_core.present.view import tips
from sae_core.present.view.first_look import first_look
from sae_core.present.view.for_readers import fit_of, scaled
from sae_core.present.view.settings import Presentation
from sae_core.present.words import profiles
from sae_core.present.words.overview import overall
from sae_core.result import record_of
from sae_core.running import run_job
from tests import made
from tests.dashboard.jobs import works
from tests.dashboard.pages import showing


@pytest.fixture(scope="module", autouse=True)
def one_worker_and_two_places():
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(pool, "shared", pool.Pool(1, 2))
        yield
        pool.shared.retire_idle()


def ended(task):
    task.wait()
    return task


def done(work):
    return ended(Task(work))


def started(work):
    """The task, once it runs, and its process."""
    task = Task(work)
    while not task.stage.startswith("pid"):
        assert task.thread.is_alive()
        time.sleep(0.01)
    return task, psutil.Process(int(task.stage.split()[1]))


def test_a_fit_comes_back_the_same_with_its_own_files_and_shared_shapes():
    files = {
        "data": sae.File("t.csv", content=made.survey(5).to_csv(index=False).encode()),
        "boundaries": sae.File("m.geojson", content=made.grid(5).to_json(to_wgs84=True, drop_id=True).encode()),
    }
    auto, plain, faulty = (
        Job.of(AreaSpec.from_options(made.BASIC | change), **files)
        for change in ({"model": "auto"}, {"model": "fh"}, {"covariates": ["absent"]})
    )
    first, second, here = done(partial(run_job, auto)).outcome, done(partial(run_job, plain)).outcome, run_job(auto)
    pd.testing.assert_frame_equal(first.table, here.table)
    assert (first.joint_errors == here.joint_errors).all()
    assert first.job.inputs["data"] is second.job.inputs["data"] is files["data"]
    assert first.shapes is second.shapes
    with pytest.raises(sae.InputError) as refusal:
        run_job(faulty)
    assert done(partial(run_job, faulty)).error.words == refusal.value.words


def test_what_the_first_page_says_is_worked_out_in_the_worker():
    table, shapes = made.survey(5), made.grid(5)
    rates = table.assign(direct=table["direct"] / 100, variance=table["variance"] / 1e4)
    job = Job.of(AreaSpec.from_options(made.BASIC | {"model": "auto"}), data=rates, boundaries=shapes)

    def first_page(record):
        settings = first_look(record, Presentation(language="es"))
        shown = scaled(record, settings)
        assert settings.percent and fit_of(shown) is record
        return str(verdict(record)), overall(shown, settings), webmap.result_view(shown, "estimate", settings)

    here, there = first_page(run_job(job)), done(partial(fit_to_show, job, Presentation(language="es"))).outcome
    with mock.patch.object(profiles, "Profiles", None), mock.patch.object(tips, "_figures", None):
        assert first_page(there) == here


def test_the_queue_shows_places_is_bounded_and_lets_anyone_leave(tmp_path):
    running, process = started(partial(works.wait_for, tmp_path / "never"))
    second, third = Task(works.pid), Task(works.pid)
    assert ("number 1 in" in second.stage, "number 2 in" in third.stage) == (True, True)
    assert "queue is full" in str(done(works.pid).error)
    second.cancel()
    assert (ended(second).outcome, "number 1 in" in third.stage) == (None, True)
    running.cancel()
    assert (ended(running).error, process.is_running()) == (None, False)
    survivor = ended(third).outcome
    third.cancel()  # too late, and its worker is no longer its own
    assert done(works.pid).outcome == survivor != process.pid


@pytest.mark.parametrize(
    ("work", "cause"),
    [
        (works.divide, "failed unexpectedly (ZeroDivisionError)"),
        (works.hoard, "ran out of memory"),
        (works.crash, "exit code 7"),
        pytest.param(
            works.be_killed, "memory ran out", marks=pytest.mark.skipif(sys.platform == "win32", reason="no SIGKILL")
        ),
    ],
)
def test_a_failure_ends_that_job_alone(work, cause):
    failing, following = Task(work), Task(works.pid)
    assert cause in str(ended(failing).error)
    assert ended(following).outcome


def test_a_worker_ends_with_its_server_even_in_mid_job(tmp_path):
    task, process = started(partial(works.wait_for, tmp_path / "never"))
    task._worker.process.stdin.close()  # as the end of the server does
    assert (ended(task).outcome, process.is_running()) == (None, False)


def test_the_documents_of_a_large_fit_are_made_by_a_worker(monkeypatch):
    monkeypatch.setattr(downloads, "_LARGE", 1)
    offered = {}
    monkeypatch.setattr(downloads, "offer", lambda _space, _label, make, name, *_, **__: offered.update({name: make}))
    showing("Share", sae.fit(made.survey(4), boundaries=made.grid(4), **made.BASIC))
    sent = {name: make for name, make in offered.items() if getattr(make, "func", None) is downloads._by_a_worker}
    assert {"html", "pptx"} <= {name.rpartition(".")[2] for name in sent}
    for make in sent.values():
        transport.packed(make.args[0], lambda _: None)
    (report,) = (make for name, make in sent.items() if name.endswith(".html"))
    assert b"01001" in report()


def test_a_fit_that_remembers_one_of_its_periods_can_travel():
    table = pd.concat(made.survey(4, seed=year, unsampled=0).assign(year=year) for year in range(2020, 2023))
    record = record_of(sae.fit(table, time="year", model="rao-yu", **made.BASIC)).portable()
    period = record.once("last", partial(one_period, record, "2022"))  # packing it works out more about the whole
    back = transport.unpacked(transport.packed(record, lambda _: None, remembering=True), {})
    assert back.once("last", None).table.equals(period.table)
