"""Run independent jobs here, one after another, or on a Dask cluster."""

from collections.abc import Callable, Iterator, Sequence
from typing import Any, TypeVar

from pybcdm.errors import ConfigError

Result = TypeVar("Result")


def connect(scheduler: str) -> Any:
    try:
        from distributed import Client
    except ImportError:
        raise ConfigError('`scheduler` needs Dask. In the clone, run: pip install ".[cluster]"') from None
    try:
        return Client(scheduler, timeout=10, set_as_default=False)
    except (OSError, ValueError) as error:
        raise ConfigError(f"No Dask scheduler answers at {scheduler}: {error}") from None


def run_jobs(
    function: Callable[[int], Result], indices: Sequence[int], scheduler: str | None
) -> Iterator[tuple[int, Result]]:
    """Yield (index, result) as each job ends. Dask gives a lost worker's jobs to another."""
    if scheduler is None or not indices:
        yield from ((index, function(index)) for index in indices)
        return
    with connect(scheduler) as client:
        from distributed import as_completed

        index_of = {client.submit(function, index, pure=False): index for index in indices}
        for future in as_completed(list(index_of), loop=client.loop):
            yield index_of.pop(future), future.result()
            future.release()
