"""Bring the chains from rough starts to the posterior, and learn their mass matrices and step sizes on the way."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from pybcdm.population.sampler import pooling
from pybcdm.population.sampler.chain import Chain
from pybcdm.population.sampler.hessians import learn_population_mass_matrix, pool_population_mass_matrices
from pybcdm.population.sampler.pooling import LevelRecord
from pybcdm.population.sampler.starts import climb_levels, start_population, try_late_starts

# A chain's work. It yields often enough to be interrupted, each time with the iterations done since the last.
Work = Iterator[int]


class _Window(NamedTuple):
    """A stretch of the warm-up.

    Attributes:
        learns: It ends with new mass matrices. If not, only step sizes are tuned.
        late_starts: It begins by trying each person at a long `ter`.
        with_population: It has the joint move.
        settled: The chains have reached the posterior. So that move's new mass matrix is blended with the last,
            and the chains' levels are compared.
    """

    n_iterations: int
    learns: bool = True
    late_starts: bool = False
    with_population: bool = True
    settled: bool = False


_WINDOWS = (
    _Window(n_iterations=15, with_population=False),
    _Window(n_iterations=25, late_starts=True),
    _Window(n_iterations=40, settled=True),
    _Window(n_iterations=60, settled=True),
    _Window(n_iterations=15, learns=False),
)
WARM_UP = sum(window.n_iterations for window in _WINDOWS)
_CLIMBS = 4
# In a window's iteration t, step sizes adapt at the rate _ADAPT_RATE / √(t + delay). The last window is gentler.
_ADAPT_RATE = 1.5
_ADAPT_DELAY = 3
_LAST_ADAPT_DELAY = 15


def warm_up(chains: Sequence[Chain]) -> Iterator[list[Work]]:
    """Yields each stage, as each chain's work. That may run side by side, and must be finished before the next."""
    yield [_start(chain) for chain in chains]
    for window in _WINDOWS:
        records: list[list[LevelRecord]] = [[] for _ in chains]
        yield [_run_window(chain, window, kept) for chain, kept in zip(chains, records, strict=True)]
        if not window.learns:
            continue
        for of_grouping in zip(*records, strict=True):
            pooling.adopt(of_grouping, compares=window.settled)
        yield [(0 for _ in learn_population_mass_matrix(chain, window.settled)) for chain in chains]
        pool_population_mass_matrices(chains)


def _start(chain: Chain) -> Work:
    start_population(chain)
    for _ in range(_CLIMBS):
        for index in range(len(chain.levels)):
            climb_levels(chain, index)
            chain.slide(index)
            yield 0


def _run_window(chain: Chain, window: _Window, records: list[LevelRecord]) -> Work:
    """If it learns, `records` receives each grouping's record of the last three quarters."""
    if window.late_starts:
        yield from (0 for _ in try_late_starts(chain))
    delay = _ADAPT_DELAY if window.learns else _LAST_ADAPT_DELAY
    for iteration in range(window.n_iterations):
        if window.learns and iteration == window.n_iterations // 4:
            n_draws = window.n_iterations - iteration
            records += [LevelRecord(chain, index, n_draws) for index in range(len(chain.levels))]
        # People who have just jumped to a late start get one iteration to settle.
        is_settling = window.late_starts and iteration == 0
        adapt_rate = _ADAPT_RATE / np.sqrt(iteration + delay)
        chain.iterate(
            adapt_rate, with_population=window.with_population and not is_settling, is_brief=window.learns
        )
        for record in records:
            record.observe()
        yield 1
    for record in records:
        record.close()
