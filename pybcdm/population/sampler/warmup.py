"""Bring a chain from a rough start to the posterior, and learn its mass matrices and step sizes on the way."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from pybcdm.population.sampler.chain import Chain
from pybcdm.population.sampler.hessians import learn_population_mass_matrix, without_negative_curvature
from pybcdm.population.sampler.secants import Secants
from pybcdm.population.sampler.starts import climb_levels, start_population, try_late_starts


class _Window(NamedTuple):
    """A stretch of the warm-up.

    Attributes:
        learns: It ends with new mass matrices. If not, only step sizes are tuned.
        late_starts: It begins by trying each person at a long `ter`.
        with_population: It has the joint move.
        blended: That move's new mass matrix is blended with the last, which is by then worth keeping.
    """

    n_iterations: int
    learns: bool = True
    late_starts: bool = False
    with_population: bool = True
    blended: bool = False


_WINDOWS = (
    _Window(n_iterations=15, with_population=False),
    _Window(n_iterations=25, late_starts=True),
    _Window(n_iterations=40, blended=True),
    _Window(n_iterations=60, blended=True),
    _Window(n_iterations=15, learns=False),
)
WARM_UP = sum(window.n_iterations for window in _WINDOWS)
_CLIMBS = 4
_USUAL_SHARE = 0.1
# In a window's iteration t, step sizes adapt at the rate _ADAPT_RATE / √(t + delay). The last window is gentler.
_ADAPT_RATE = 1.5
_ADAPT_DELAY = 3
_LAST_ADAPT_DELAY = 15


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
        if window.learns:
            for _ in learn_population_mass_matrix(chain, window.blended):
                yield n_done


def _run_window(chain: Chain, window: _Window) -> Iterator[None]:
    """Yields after each iteration. The last three quarters give each level's normal approximation."""
    approximations: list[_NormalApproximation] = []
    delay = _ADAPT_DELAY if window.learns else _LAST_ADAPT_DELAY
    for iteration in range(window.n_iterations):
        if window.learns and iteration == window.n_iterations // 4:
            approximations = [_NormalApproximation(chain, index) for index in range(len(chain.levels))]
        # People who have just jumped to a late start get one iteration to settle.
        is_settling = window.late_starts and iteration == 0
        adapt_rate = _ADAPT_RATE / np.sqrt(iteration + delay)
        chain.iterate(
            adapt_rate, with_population=window.with_population and not is_settling, is_brief=window.learns
        )
        for approximation in approximations:
            approximation.observe()
        yield
    for approximation in approximations:
        approximation.adopt()


class _NormalApproximation:
    """Over a window, for one grouping: H_j from the `secants`, and g_j = mean(gradient) + H_j mean(t_j)."""

    def __init__(self, chain: Chain, index: int) -> None:
        self.chain = chain
        self.index = index
        self.n_draws = 0
        self.position_sum = np.zeros(chain.of_levels(index).shape)
        self.gradient_sum = np.zeros(chain.of_levels(index).shape)
        levels = chain.levels[index]
        # An SD that happens to be near 0 would hide the likelihood's curvature in that of the prior.
        usual_precision = chain.problem.prior.covariance_priors[index].usual_precision()
        covariance = (1 - _USUAL_SHARE) * np.linalg.inv(levels.precision) + _USUAL_SHARE * np.linalg.inv(
            usual_precision
        )
        chain.secants[index] = Secants(levels.hessians, np.linalg.inv(covariance))

    def observe(self) -> None:
        self.n_draws += 1
        self.position_sum += self.chain.of_levels(self.index) + self.chain.shift(self.index)
        self.gradient_sum += self.chain.grad_levels(self.index)

    def adopt(self) -> None:
        secants = self.chain.secants.pop(self.index)
        hessians = without_negative_curvature(secants.hessians(), secants.precision, mirrored=False)
        mean_position = self.position_sum / self.n_draws
        mean_gradient = self.gradient_sum / self.n_draws
        linear_terms = mean_gradient + np.einsum("ljk,lk->lj", hessians, mean_position)
        self.chain.set_approximation(self.index, hessians, linear_terms)
