"""Show how far long work has come, and the time left: as a bar, or through a host such as R."""

import sys
import threading
import time
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from typing import TypeVar

from tqdm import tqdm

from pybcdm.compiling.notice import NOTICE, WORDS, progress_listener

Item = TypeVar("Item")

_DELAY = 2.0


class _Bar(tqdm):
    """With a lock for threads only: tqdm's own fixes multiprocessing's start method for the whole program."""


_Bar.set_lock(threading.RLock())


@contextmanager
def progress(label: str | None, total: int, unit: str) -> Iterator[Callable[[int], object]]:
    """Give a function that takes the number done. A bar appears after two seconds, unless there is no label."""
    listener = progress_listener.get()
    words = _Words(label or "", total, unit)
    if label is None:
        yield lambda done: None
    elif listener is not None:
        yield lambda done: listener(words(done))
    else:
        interval = 0.1 if sys.stderr is not None and sys.stderr.isatty() else 5
        with _Bar(
            total=total,
            leave=False,
            delay=_DELAY,
            mininterval=interval,
            miniters=0,
            bar_format="{desc} |{bar:20}|",
        ) as bar:

            def show(done: int) -> None:
                bar.set_description_str(words(done), refresh=False)
                bar.update(done - bar.n)

            yield show


def with_progress(items: Iterable[Item], total: int, label: str | None, unit: str) -> Iterator[Item]:
    with progress(label, total, unit) as show:
        for done, item in enumerate(items, start=1):
            yield item
            show(done)


def time_left(seconds: float) -> str:
    if seconds < 90:
        return f"{max(seconds, 1):.0f} s"
    return f"{seconds / 60:.0f} min" if seconds < 90 * 60 else f"{seconds / 3600:.1f} h"


class _Words:
    """The pace is taken from the first finished job on, since that one may have had to compile."""

    def __init__(self, label: str, total: int, unit: str) -> None:
        self.label = label
        self.total = total
        self.unit = unit
        self.first: tuple[int, float] | None = None

    def __call__(self, done: int) -> str:
        if NOTICE.is_compiling:
            self.first = None
            return f"{self.label}: {WORDS[0].lower()}{WORDS[1:]}"
        text = f"{self.label}: {done:,} of {self.total:,} {self.unit}"
        now = time.monotonic()
        if done and self.first is None:
            self.first = (done, now)
        if self.first is None or not self.first[0] + 1 < done < self.total:
            return text
        return f"{text}, about {time_left((now - self.first[1]) / (done - self.first[0]) * (self.total - done))} left"
