"""Dask clusters on loopback: one whose worker is killed part-way, and ones that cannot do the work."""

import os
import signal
import sys
import threading
import time
from contextlib import contextmanager
from itertools import pairwise

import pytest

import sae_core as sae
from sae_core.ground.workers import cluster as clusters
from sae_core.ground.workers.parallel import Runner
from tests import made
from tests.made import BASIC

TABLE, MAP = made.survey(12), made.grid(12)
OPTIONS = BASIC | {"boundaries": MAP, "mse": "bootstrap-corrected", "replicates": 300}


@pytest.fixture(scope="module")
def cluster():
    with local_cluster(2) as client:
        yield client


@contextmanager
def local_cluster(workers):
    distributed = pytest.importorskip("distributed")
    options = {
        "host": "127.0.0.1",
        "dashboard_address": None,
        "worker_dashboard_address": "127.0.0.1:0",
        "scheduler_kwargs": {"dashboard_address": "127.0.0.1:0"},
    }
    with (
        distributed.LocalCluster(n_workers=workers, threads_per_worker=1, **options) as local,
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


def test_workers_limits_the_tasks_that_run_at_once(cluster):
    def span(_):
        start = time.time()
        time.sleep(0.05)
        return start, time.time()

    spans = list(Runner(1, cluster.scheduler.address).map("", span, range(4)))
    assert all(earlier[1] <= later[0] for earlier, later in pairwise(spans))


def test_a_fit_with_nothing_to_share_out_says_that_it_ran_here(cluster):
    result = sae.fit(TABLE, model="fh", scheduler=cluster.scheduler.address, **BASIC)
    assert "cluster-unused" in [notice.code for notice in result.notices]


def test_a_cluster_that_cannot_do_the_work_is_refused_with_the_cause(monkeypatch):
    monkeypatch.setattr(clusters, "_FOR_A_WORKER", 0)
    monkeypatch.setattr(clusters, "_FOR_A_RESTART", 0)
    with local_cluster(0) as client:
        address = client.scheduler.address

        def refused(cause):
            with pytest.raises(sae.InputError, match=cause):
                sae.fit(TABLE, scheduler=address, **OPTIONS)

        refused("has no workers")
        client.cluster.scale(1)
        client.wait_for_workers(1)
        (pid,) = client.run(os.getpid).values()
        assert list(Runner(scheduler=address).map("", lambda _: os.getpid(), [1])) == [pid]  # one thread will do
        with pytest.raises(ZeroDivisionError):
            list(Runner(scheduler=address).map("", lambda number: 1 / number, [1, 0]))
        with monkeypatch.context() as patch:
            patch.setattr(clusters, "RELEASE", "99.0")
            refused("has SAE Atlas .* Install SAE Atlas 99.0")
        client.run(lambda: sys.modules.update({"sae_core.running": None}))
        refused("cannot import SAE Atlas")
        client.run(lambda: sys.modules.pop("sae_core.running"))
        with pytest.raises(sae.InputError, match="has lost all its workers"):
            runner = Runner(scheduler=address, progress=lambda stage, _: stage == "Work" and client.cluster.scale(0))
            list(runner.map("Work", time.sleep, [0.5] * 40))
