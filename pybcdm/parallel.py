"""Run independent jobs on all cores, while the caller's thread shows progress and stays open to interrupts."""

import threading
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import FIRST_COMPLETED, CancelledError, Future, ThreadPoolExecutor, wait
from contextlib import AbstractContextManager, contextmanager, nullcontext
from itertools import islice
from typing import Any, TypeVar

import numba
import numpy as np

from pybcdm.arrays import Array
from pybcdm.progress import progress

Job = TypeVar("Job")
Result = TypeVar("Result")

# In seconds.
_HEARTBEAT = 0.2
_GRACE = 0.5
_worker = threading.local()


def stop_flag() -> Array:
    """Its one value turns true when this thread's job is abandoned. Compiled loops can watch it."""
    return getattr(_worker, "stop", np.zeros(1, bool))


def stop_if_abandoned() -> None:
    """A long job calls this now and then, so that it does not run on after an interrupt."""
    if stop_flag()[0]:
        raise CancelledError


def thread_count() -> int:
    """The cores that this process may use; NUMBA_NUM_THREADS lowers it."""
    try:
        numba.threading_layer()
    except ValueError:
        # Asking numba would start its pool, which fixes multiprocessing's start method and can abort R on a Mac.
        return int(numba.config.NUMBA_NUM_THREADS)  # type: ignore[attr-defined]
    return int(numba.get_num_threads())


def one_blas_thread() -> AbstractContextManager[object]:
    """Beside jobs that use every core, BLAS's own threads only spin, and their number can change its rounding."""
    try:
        from threadpoolctl import threadpool_limits
    except ImportError:  # a Python that R set up for an earlier release must go on working
        return nullcontext()
    return threadpool_limits(1, "blas")


def map_in_threads(
    function: Callable[[Job], Result],
    jobs: Iterable[Job],
    label: str | None = None,
    unit: str = "people",
    uneven: bool = False,
) -> Iterator[Result]:
    """Yield each job's result in order. The function should release the GIL for most of its work.

    Only a few jobs run ahead, so that memory stays flat; all may if they are `uneven`, so that a long one
    holds up no others. With a `label`, progress counts the jobs in that `unit`.
    """
    jobs = list(jobs)
    threads = min(thread_count(), len(jobs))
    if not jobs or (threads == 1 and label is None):
        return map(function, jobs)
    return _map_ahead(function, jobs, threads, len(jobs) if uneven else 2 * threads, label, unit)


def _map_ahead(
    function: Callable[[Job], Result], jobs: list[Job], threads: int, ahead: int, label: str | None, unit: str
) -> Iterator[Result]:
    pending: deque[Future[Result]] = deque()
    finished: list[None] = []
    waiting = iter(jobs)
    with _workers(threads, pending) as pool, progress(label, len(jobs), unit) as show:
        for _ in jobs:
            for job in islice(waiting, ahead - len(pending)):
                pending.append(pool.submit(function, job))
                pending[-1].add_done_callback(lambda _: finished.append(None))
            while not wait([pending[0]], _HEARTBEAT).done:
                stop_if_abandoned()
                show(len(finished))
            show(len(finished))
            yield pending.popleft().result()


def take_turns(
    turn: Callable[[Job], object], jobs: Iterable[Job], left: Callable[[Job], float]
) -> Iterator[list[Job]]:
    """Give jobs a `turn` at a time until none has work `left`. At every heartbeat, yields those that have had one.

    A free core takes the job with the most left, so all end together, and no core waits for another. The jobs that
    are yielded rest until the caller goes on.
    """
    waiting = [job for job in jobs if left(job) > 0]
    busy: dict[Future[object], Job] = {}
    threads = max(min(thread_count(), len(waiting)), 1)
    with _workers(threads, busy) as pool:
        while waiting or busy:
            waiting.sort(key=left)
            while waiting and len(busy) < threads:
                job = waiting.pop()
                busy[pool.submit(turn, job)] = job
            rested = []
            for future in wait(busy, _HEARTBEAT, FIRST_COMPLETED).done:
                future.result()
                rested.append(busy.pop(future))
            stop_if_abandoned()
            yield rested
            waiting += [job for job in rested if left(job) > 0]


@contextmanager
def _workers(threads: int, pending: Iterable[Future[Any]]) -> Iterator[ThreadPoolExecutor]:
    """On leaving, the jobs that are still `pending` are told to stop, and get a moment to do so."""
    stop = np.zeros(1, bool)
    pool = ThreadPoolExecutor(threads, initializer=setattr, initargs=(_worker, "stop", stop))
    try:
        yield pool
    finally:
        stop[0] = True
        pool.shutdown(wait=False, cancel_futures=True)
        wait([future for future in pending if not future.cancelled()], _GRACE)
