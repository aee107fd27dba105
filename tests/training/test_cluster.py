"""A real Dask cluster on loopback."""

import threading
import time

import numpy as np
import psutil
import pytest
from distributed import LocalCluster

import pybcdm
from pybcdm.models.hcdm import HCDM
from pybcdm.models.priors import Prior
from pybcdm.networks.limits import DesignLimits
from pybcdm.training.decision_store import simulate_decisions
from pybcdm.training.shards import gather_shards
from pybcdm.training.workspace import WorkFolder


@pytest.fixture
def cluster():
    options = {"host": "127.0.0.1", "dashboard_address": None, "memory_limit": 0, "silence_logs": 50}
    with LocalCluster(n_workers=2, threads_per_worker=1, **options) as running:
        yield running


def test_shards_survive_a_killed_worker_and_equal_local_ones(cluster, tmp_path):
    work = (
        simulate_decisions,
        Prior.default(HCDM),
        DesignLimits(conditions=(1, 2), trials=(20, 40)),
        60_000,
        5,
    )
    victim, unfinished = psutil.Process(next(iter(cluster.workers.values())).pid), []

    def kill_after_the_first_shard():
        for _ in range(30_000):
            if done := list(tmp_path.glob("far/*/*.npz")):
                victim.kill()
                unfinished.append(12 - len(done))
                return
            time.sleep(0.005)

    (killer := threading.Thread(target=kill_after_the_first_shard, daemon=True)).start()
    far = gather_shards(*work, WorkFolder(tmp_path / "far", scheduler=cluster.scheduler_address))
    killer.join()
    assert unfinished[0] > 0 and not victim.is_running()
    np.testing.assert_equal(far, gather_shards(*work, WorkFolder(tmp_path / "near")))


def test_members_train_on_the_workers(cluster, tmp_path, small_study):
    settings = {
        "model": "comparison",
        "design": {"conditions": [1, 2], "trials": [20, 50]},
        "network": {"width": 8, "depth": 1},
        "budget": {"steps": 3, "batch_people": 8, "members": 2, "validation_people": 20},
    }
    out = pybcdm.train(settings, out=tmp_path / "ensemble", scheduler=cluster.scheduler_address)
    members = pybcdm.compare(small_study, out).members()
    assert members.groupby("participant")["p_hcdm"].nunique().tolist() == [2, 2]
    assert cluster.scheduler.n_tasks >= 4  # two models' shards, and two members
