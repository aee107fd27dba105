import threading
from concurrent.futures import CancelledError
from types import SimpleNamespace

import pytest

from pybcdm import parallel, progress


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
