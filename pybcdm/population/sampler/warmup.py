"""Bring a chain from a rough start to the posterior, and learn its mass matrices and step sizes on the way."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from pybcdm.arrays import Array
from pybcdm.population.sampler.chain import Chain
from pybcdm.population.sampler.hessians import (
    learn_population_mass_matrix,
    level_hessians,
    without_negative_curvature,
)
from pybcdm.population.sampler.starts import climb_levels, start_population, try_late_starts


class _Window(NamedTuple):
    """A stretch of the warm-up.

    Attributes:
        n_hessians: About how often the levels' Hessians are measured. With none, only step sizes are tuned.
        late_starts: It begins by trying each person at a long `ter`.
        with_population: It has the non-centred move.
        blended: That move's new mass matrix is blended with the last, which is by then worth keeping.
    """

    n_iterations: int
    n_hessians: int
    late_starts: bool = False
    with_population: bool = True
    blended: bool = False


_WINDOWS = (
    _Window(n_iterations=15, n_hessians=1, with_population=False),
    _Window(n_iterations=25, n_hessians=2, late_starts=True),
    _Window(n_iterations=40, n_hessians=3, blended=True),
    _Window(n_iterations=60, n_hessians=4, blended=True),
    _Window(n_iterations=30, n_hessians=0),
)
WARM_UP = sum(window.n_iterations for window in _WINDOWS)
_CLIMBS = 4
# In a window's iteration t, step sizes adapt at the rate _ADAPT_RATE / √(t + delay). The last window is gentler.
_ADAPT_RATE = 1.5
_ADAPT_DELAY = 3
_LAST_ADAPT_DELAY = 23


def warm_up(chain: Chain) -> Iterator[int]:
    """Yields the number of iterations done, often enough to be interrupted."""
    start_population(chain)
    for _ in range(_CLIMBS):
        for index in range(len(chain.levels)):
            climb_levels(chain, index)
            chain.slide(index)
            yield 0
    n_done = 0
    for window in _WINDOWS:
        if window.late_starts:
            for _ in try_late_starts(chain):
                yield n_done
        for _ in _run_window(chain, window):
            n_done += 1
            yield n_done
        if window.n_hessians:
            for _ in learn_population_mass_matrix(chain, window.blended):
                yield n_done


def _run_window(chain: Chain, window: _Window) -> Iterator[None]:
    """Yields after each iteration. The last two thirds give each level's normal approximation."""
    approximations = [_NormalApproximation(chain, index) for index in range(len(chain.levels))]
    delay = _ADAPT_DELAY if window.n_hessians else _LAST_ADAPT_DELAY
    for iteration in range(window.n_iterations):
        # People who have just jumped to a late start get one iteration to settle.
        is_settling = window.late_starts and iteration == 0
        adapt_rate = _ADAPT_RATE / np.sqrt(iteration + delay)
        chain.iterate(adapt_rate, with_population=window.with_population and not is_settling)
        yield
        if window.n_hessians and iteration >= window.n_iterations // 3:
            spacing = 2 * window.n_iterations // (3 * window.n_hessians) + 1
            n_left = window.n_iterations - 1 - iteration
            for approximation in approximations:
                approximation.observe(with_hessians=n_left % spacing == 0)
    if window.n_hessians:
        for approximation in approximations:
            approximation.adopt()


class _NormalApproximation:
    """Averages over a window, for one grouping: H_j = mean(Hessian), and g_j = mean(gradient) + H_j mean(t_j)."""

    def __init__(self, chain: Chain, index: int) -> None:
        self.chain = chain
        self.index = index
        self.n_draws = 0
        self.position_sum = np.zeros(chain.of_levels(index).shape)
        self.gradient_sum = np.zeros(chain.of_levels(index).shape)
        self.hessians: list[Array] = []

    def observe(self, with_hessians: bool) -> None:
        self.n_draws += 1
        self.position_sum += self.chain.of_levels(self.index) + self.chain.shift(self.index)
        self.gradient_sum += self.chain.grad_levels(self.index)
        if with_hessians:
            self.hessians.append(level_hessians(self.chain, self.index))

    def adopt(self) -> None:
        levels = self.chain.levels[self.index]
        hessians = without_negative_curvature(
            np.mean(self.hessians, axis=0), levels.precision, mirrored=False
        )
        self.chain.set_hessians(self.index, hessians)
        mean_position = self.position_sum / self.n_draws
        mean_gradient = self.gradient_sum / self.n_draws
        levels.linear_terms = mean_gradient + np.einsum("ljk,lk->lj", levels.hessians, mean_position)
