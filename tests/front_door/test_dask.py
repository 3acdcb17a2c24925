"""A Dask cluster on loopback, with a worker killed part-way."""

import os
import signal
import threading

import pytest

import sae_core as sae
from tests import made
from tests.made import BASIC

TABLE, MAP = made.survey(12), made.grid(12)
OPTIONS = BASIC | {"boundaries": MAP, "mse": "bootstrap-corrected", "replicates": 300}


@pytest.fixture(scope="module")
def cluster():
    distributed = pytest.importorskip("distributed")
    options = {
        "host": "127.0.0.1",
        "dashboard_address": None,
        "worker_dashboard_address": "127.0.0.1:0",
        "scheduler_kwargs": {"dashboard_address": "127.0.0.1:0"},
    }
    with (
        distributed.LocalCluster(n_workers=2, threads_per_worker=1, **options) as local,
        distributed.Client(local, set_as_default=False) as client,
    ):
        yield client


class Saboteur:
    """Kills a worker once it is seen to hold a task."""

    def __init__(self, client):
        client.wait_for_workers(2)
        self.client, self.pids, self.killed, self.over = client, client.run(os.getpid), False, threading.Event()
        self.thread = threading.Thread(target=self.watch)

    def watch(self):
        while not self.killed and not self.over.wait(0.005):
            for worker, tasks in self.client.processing().items():
                if tasks and not self.killed:
                    os.kill(self.pids[worker], signal.SIGKILL)
                    self.killed = True

    def __enter__(self):
        self.thread.start()

    def __exit__(self, failure, *_):
        self.over.set()
        self.thread.join()
        assert failure or self.killed


def test_replicates_survive_a_killed_worker(cluster):
    with Saboteur(cluster):
        remote = sae.fit(TABLE, scheduler=cluster.scheduler.address, **OPTIONS)
    assert remote.table.equals(sae.fit(TABLE, workers=1, **OPTIONS).table)


def test_a_batch_survives_a_killed_worker(cluster):
    local, remote = sae.Project(), sae.Project()
    for project in (local, remote):
        project.add("first", sae.fit(TABLE, boundaries=MAP, **BASIC))
        for seed in range(4):
            project.plan(f"seed {seed}", like="first", mse="bootstrap", replicates=40, seed=seed)
    with Saboteur(cluster):
        assert remote.run(scheduler=cluster.scheduler.address) == {}
    local.run(workers=1)
    assert [remote.results[name].table.equals(result.table) for name, result in local.results.items()] == [True] * 5
