"""Say when the package's code is being compiled, or a first fit would seem to hang."""

import sys
import threading
import time
from collections.abc import Callable
from contextvars import ContextVar

from numba.core import event

WORDS = "Compiling for this computer. That takes up to two minutes, and is kept for later fits"
# A host sets this to show a line of text itself. It may raise KeyboardInterrupt.
progress_listener: ContextVar[Callable[[str], object] | None] = ContextVar("progress_listener", default=None)
# Less compiling than this goes unmentioned. In seconds.
_PATIENCE = 2.0


class Notice(event.Listener):
    """numba compiles one function at a time, and inside it those that it calls."""

    def __init__(self) -> None:
        self.is_said = False
        self._depth = 0
        self._seconds = 0.0
        self._since = 0.0

    @property
    def is_compiling(self) -> bool:
        return self._depth > 0 and self._seconds + time.monotonic() - self._since > _PATIENCE

    def on_start(self, compilation: event.Event) -> None:
        if _is_ours(compilation):
            self._count(1)
            # A host's functions may be called only from its own thread. Elsewhere the progress says it.
            if self.is_compiling and threading.current_thread() is threading.main_thread():
                self._say()

    def on_end(self, compilation: event.Event) -> None:
        if _is_ours(compilation):
            self._count(-1)

    def _count(self, change: int) -> None:
        now = time.monotonic()
        self._seconds += (now - self._since) * (self._depth > 0)
        self._since = now
        self._depth += change

    def _say(self) -> None:
        if listener := progress_listener.get():
            listener(WORDS)
        elif not self.is_said and sys.stderr is not None:
            self.is_said = True
            print(f"pybcdm: {WORDS}.", file=sys.stderr, flush=True)


def _is_ours(compilation: event.Event) -> bool:
    return str(compilation.data["dispatcher"].py_func.__module__).startswith("pybcdm.")


NOTICE = Notice()
event.register("numba:compile", NOTICE)
