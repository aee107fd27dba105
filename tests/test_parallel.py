import threading
from concurrent.futures import CancelledError
from types import SimpleNamespace

import numba
import pytest

from pybcdm import parallel, progress
from pybcdm.compiling import notice


def test_a_failure_stops_the_jobs_that_are_running(monkeypatch):
    monkeypatch.setattr(parallel, "thread_count", lambda: 2)
    running, stopped = threading.Event(), []

    def job(number):
        if number == 0:
            running.wait(30)
            raise KeyboardInterrupt
        running.set()
        try:
            for _ in range(3000):
                parallel.stop_if_abandoned()
                threading.Event().wait(0.01)
        except CancelledError:
            stopped.append(number)

    with pytest.raises(KeyboardInterrupt):
        list(parallel.map_in_threads(job, range(2)))
    assert stopped == [1]


@pytest.mark.parametrize("threads", [1, 2])
def test_a_listener_can_interrupt_while_no_job_finishes(threads, monkeypatch):
    monkeypatch.setattr(parallel, "thread_count", lambda: threads)
    heard, release = [], threading.Event()

    def listen(text):
        heard.append(text)
        raise KeyboardInterrupt

    token = progress.progress_listener.set(listen)
    try:
        with pytest.raises(KeyboardInterrupt):
            list(parallel.map_in_threads(lambda _: heard.append(release.wait(30)), range(3), "Waiting"))
    finally:
        progress.progress_listener.reset(token)
    assert heard == ["Waiting: 0 of 3 people"]
    release.set()


def test_a_long_job_holds_up_no_others(monkeypatch):
    monkeypatch.setattr(parallel, "thread_count", lambda: 2)
    last_done = threading.Event()

    def job(number):
        return last_done.wait(30) if number == 0 else last_done.set() if number == 19 else number

    assert list(parallel.map_in_threads(job, range(20), uneven=True)) == [True, *range(1, 19), None]


def test_turns_go_to_the_job_with_the_most_left_and_no_core_waits_for_another(monkeypatch):
    monkeypatch.setattr(parallel, "thread_count", lambda: 2)
    left, order, others_done = {"slow": 1, "long": 3, "short": 2}, [], threading.Event()

    def turn(job):
        if job == "slow":
            return left.update(slow=0 if others_done.wait(30) else -1)
        order.append(job)
        left[job] -= 1
        return others_done.set() if left["long"] == left["short"] == 0 else None

    rested = [
        job
        for jobs in parallel.take_turns(turn, left, lambda job: left[job] * (9 if job == "slow" else 1))
        for job in jobs
    ]
    assert set(left.values()) == {0} and order[0] == "long" and order[:3].count("short") == 1
    assert sorted(rested) == ["long"] * 3 + ["short"] * 2 + ["slow"]


def test_long_compiling_is_announced_once_and_in_the_progress(monkeypatch, capsys):
    monkeypatch.setattr(notice, "_PATIENCE", -1)
    monkeypatch.setattr(notice.NOTICE, "is_said", False)
    heard = []

    def compile_one(module):
        def double(x):
            return 2 * x

        double.__module__ = module
        numba.njit(double)(1)

    compile_one("another.package")
    assert capsys.readouterr().err == ""
    for _ in range(2):
        compile_one("pybcdm.parallel")
    assert capsys.readouterr().err == f"pybcdm: {notice.WORDS}.\n"
    token = progress.progress_listener.set(heard.append)
    compile_one("pybcdm.parallel")
    with progress.progress("MCMC", 5, "people") as show:
        show(0)
        monkeypatch.setattr(notice.NOTICE, "_depth", 1)
        show(0)
    progress.progress_listener.reset(token)
    assert heard[:2] == [notice.WORDS, "MCMC: 0 of 5 people"] and heard[2].startswith("MCMC: compiling")


def test_the_time_left_leaves_out_the_first_jobs_compiling(monkeypatch):
    clock, heard = iter([0, 100, 110, 120, 130]), []
    monkeypatch.setattr(progress, "time", SimpleNamespace(monotonic=lambda: next(clock)))
    token = progress.progress_listener.set(heard.append)
    with progress.progress("MCMC", 1000, "people") as show:
        for done in (0, 1, 3, 991, 1000):
            show(done)
    progress.progress_listener.reset(token)
    assert heard[1:] == [
        "MCMC: 1 of 1,000 people",
        "MCMC: 3 of 1,000 people, about 83 min left",
        "MCMC: 991 of 1,000 people, about 1 s left",
        "MCMC: 1,000 of 1,000 people",
    ]
