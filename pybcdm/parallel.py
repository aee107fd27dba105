"""Run independent jobs on all cores, in order, with a progress bar on long work."""

import sys
import threading
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import CancelledError, Future, ThreadPoolExecutor
from contextvars import ContextVar
from typing import TypeVar

import numba
from tqdm import tqdm

Job = TypeVar("Job")
Result = TypeVar("Result")

# A host such as R sets this to draw its own bar: it is called with (label, done, total).
progress_listener: ContextVar[Callable[[str, int, int], object] | None] = ContextVar(
    "progress_listener", default=None
)
_worker = threading.local()


def stop_if_abandoned() -> None:
    """A long job calls this now and then, so that an interrupt need not wait for its end."""
    if hasattr(_worker, "abandoned") and _worker.abandoned.is_set():
        raise CancelledError


def thread_count() -> int:
    """The cores that this process may use; NUMBA_NUM_THREADS lowers it."""
    return int(numba.get_num_threads())


def with_progress(items: Iterable[Result], total: int, label: str | None) -> Iterator[Result]:
    """Pass items through. A bar appears after two seconds, unless there is no label."""
    listener = progress_listener.get()
    if label is None:
        yield from items
    elif listener is not None:
        for done, item in enumerate(items, start=1):
            listener(label, done, total)
            yield item
    else:
        on_screen = sys.stderr is not None and sys.stderr.isatty()
        yield from tqdm(items, label, total, leave=False, delay=2, mininterval=0.1 if on_screen else 5)


def map_in_threads(
    function: Callable[[Job], Result], jobs: Iterable[Job], label: str | None = None
) -> Iterator[Result]:
    """Yield each job's result in order. The function should release the GIL for most of its work."""
    jobs = list(jobs)
    threads = min(thread_count(), len(jobs))
    results = map(function, jobs) if threads <= 1 else _map_ahead(function, jobs, threads)
    return with_progress(results, len(jobs), label)


def _map_ahead(function: Callable[[Job], Result], jobs: list[Job], threads: int) -> Iterator[Result]:
    # Only a few jobs are queued, so that memory stays flat and an interrupt takes effect at once.
    pending: deque[Future[Result]] = deque()
    abandoned = threading.Event()
    with ThreadPoolExecutor(threads, initializer=setattr, initargs=(_worker, "abandoned", abandoned)) as pool:
        try:
            for job in jobs:
                pending.append(pool.submit(function, job))
                if len(pending) > 2 * threads:
                    yield pending.popleft().result()
            while pending:
                yield pending.popleft().result()
        finally:
            abandoned.set()
            for future in pending:
                future.cancel()
