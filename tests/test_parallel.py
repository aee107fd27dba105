import threading
from concurrent.futures import CancelledError

import pytest

from pybcdm import parallel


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
