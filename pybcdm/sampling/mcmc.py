"""Sample one density: find its peaks, warm up, and run on for as long as the chains have not converged."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from pybcdm.arrays import Array, evenly_spaced
from pybcdm.sampling.convergence import ess, r_hat_and_bulk_ess
from pybcdm.sampling.density import Density
from pybcdm.sampling.hamiltonian import Chains, History
from pybcdm.sampling.proposals import Proposals
from pybcdm.sampling.search import Peak

CHAINS = 4
GOOD_R_HAT = 1.05
GOOD_ESS = 200
# The iterations of warm-up: windows that each give a mass matrix, and then some that tune only the step size.
_WINDOWS = (12, 24)
_SETTLING = 10
_BRIEF_RUN = 20
# Each lengthens the run by half, so that the longest is 17 times the shortest.
MOST_EXTENSIONS = 7
# In log mass: a peak this near the heaviest starts a chain, so that R-hat shows if the jumps fail.
_STARTS_A_CHAIN = 5.0
# How far from its peak a chain starts, in the peak's standard deviations.
_START_SD = 0.6


class _Effort(NamedTuple):
    """`length` is a trajectory's, in whitened units. `whole_jumps` fits jumps of the whole position to the draws."""

    target_accept: float
    length: float
    max_leapfrog: int
    whole_jumps: bool


_EFFORTS = (
    _Effort(target_accept=0.8, length=1.9, max_leapfrog=6, whole_jumps=False),
    _Effort(target_accept=0.72, length=3.0, max_leapfrog=8, whole_jumps=False),
    _Effort(target_accept=0.75, length=3.2, max_leapfrog=9, whole_jumps=False),
    _Effort(target_accept=0.8, length=3.4, max_leapfrog=11, whole_jumps=False),
    _Effort(target_accept=0.85, length=3.4, max_leapfrog=12, whole_jumps=True),
)
_MIN_LEAPFROG = 3
# The iterations after which a slow start brings more effort, and the ESS that counts as slow there.
_FIRST_CHECK = 60
_SLOW_ESS = 30
# After this many extensions, an ESS this low cannot be mended by those that are left.
_GIVING_UP = 4
_HOPELESS_ESS = 25


@dataclass(frozen=True)
class Sample:
    """`draws` is [chains, iterations, values]. `r_hat` and `ess` are the worst over the values.

    `divergent` is the share of the trajectories that diverged, over the stretch from which the draws come.
    """

    draws: Array
    r_hat: float
    ess: float
    extensions: int
    divergent: float

    @property
    def converged(self) -> bool:
        return self.r_hat <= GOOD_R_HAT and self.ess >= GOOD_ESS


def sample(
    density: Density,
    peaks: list[Peak],
    values_at: Callable[[Array], Array],
    n_iterations: int,
    rng: np.random.Generator,
) -> Sample:
    """`values_at` turns positions [count, size] into the values [count, values] that are judged and returned."""
    proposals = Proposals(density, peaks)
    chains = _warmed_up(density, peaks, proposals, rng)

    def try_harder(history: History, effort: _Effort) -> None:
        chains.learn_mass_matrix(history.positions, history.gradients)
        points = history.positions.reshape(-1, density.size)
        inverse_mass = chains.inverse_mass_root @ chains.inverse_mass_root.T
        chains.jumps = proposals.from_draws(points, inverse_mass, effort.whole_jumps, rng)
        _tune(chains, _SETTLING, effort)

    history = chains.run(min(_FIRST_CHECK, n_iterations // 2))
    thinning = 1
    if ess(history.positions.transpose(2, 0, 1)).min() < _SLOW_ESS:
        try_harder(history, _EFFORTS[1])
    history = _joined(history, chains.run(n_iterations - history.positions.shape[1]))
    result = _judged(history, values_at, n_iterations, extensions=0)
    while not result.converged and result.extensions < MOST_EXTENSIONS:
        if result.extensions >= _GIVING_UP and result.ess < _HOPELESS_ESS:
            break
        try_harder(history, _EFFORTS[min(result.extensions + 1, len(_EFFORTS) - 1)])
        if history.positions.shape[1] > 3 * n_iterations:
            history = History(*(field[:, ::2] for field in history))
            thinning *= 2
        history = _joined(history, chains.run(history.positions.shape[1] // 2, thinning))
        result = _judged(history, values_at, n_iterations, extensions=result.extensions + 1)
    return result


def approximate_draws(density: Density, peak: Peak, count: int, rng: np.random.Generator) -> Array:
    """[count, size] positions from a normal distribution, fitted to a brief run about the peak.

    Unlike Laplace's, it lies where the mass is, which may be far from the top.
    """
    chains = _warmed_up(density, [peak], Proposals(density, [peak]), rng)
    history = chains.run(_BRIEF_RUN)
    chains.learn_mass_matrix(history.positions, history.gradients)
    noise = rng.standard_normal((count, density.size))
    return history.positions.mean(axis=(0, 1)) + noise @ chains.inverse_mass_root.T


def _joined(first: History, second: History) -> History:
    return History(*(np.concatenate(pair, axis=1) for pair in zip(first, second, strict=True)))


def _warmed_up(density: Density, peaks: list[Peak], proposals: Proposals, rng: np.random.Generator) -> Chains:
    # Peaks that differ in their shared coordinates come first.
    ranked = [peaks[k] for k in dict.fromkeys([*proposals.distinct, *range(len(peaks))])]
    heavy = [peak for peak in ranked if peak.log_mass >= peaks[0].log_mass - _STARTS_A_CHAIN]
    starts = [
        peak.position + _START_SD * np.linalg.cholesky(peak.covariance) @ rng.standard_normal(density.size)
        for peak in (heavy * CHAINS)[:CHAINS]
    ]
    chains = Chains(density, np.array(starts), np.linalg.cholesky(peaks[0].covariance), rng)
    chains.jumps = proposals.between_peaks()
    for window in _WINDOWS:
        history = _tune(chains, window, _EFFORTS[0])
        n_unsettled = window // 4
        chains.learn_mass_matrix(history.positions[:, n_unsettled:], history.gradients[:, n_unsettled:])
    _tune(chains, _SETTLING, _EFFORTS[0])
    return chains


def _tune(chains: Chains, n_iterations: int, effort: _Effort) -> History:
    history = chains.run(n_iterations, target_accept=effort.target_accept)
    chains.n_leapfrog = int(
        np.clip(round(effort.length / chains.step_size), _MIN_LEAPFROG, effort.max_leapfrog)
    )
    return history


def _judged(
    history: History, values_at: Callable[[Array], Array], n_iterations: int, extensions: int
) -> Sample:
    """Evenly spaced draws of the whole run; or of its later half, if the chains took that long to mix."""
    _, length, size = history.positions.shape
    firsts = [0, length // 2] if length >= 2 * n_iterations else [0]
    for first in firsts:
        kept = history.positions[:, first + evenly_spaced(n_iterations, length - first)]
        draws = values_at(kept.reshape(-1, size)).reshape(CHAINS, n_iterations, -1)
        r_hat, bulk_ess = r_hat_and_bulk_ess(draws.transpose(2, 0, 1))
        result = Sample(
            draws,
            r_hat=float(r_hat.max()),
            ess=float(bulk_ess.min()),
            extensions=extensions,
            divergent=float(history.divergent[:, first:].mean()),
        )
        if result.converged:
            break
    return result
