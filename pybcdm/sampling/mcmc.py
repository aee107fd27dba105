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
_WINDOWS = (12, 24)
_SETTLING = 10
# Each lengthens the run by half, so that the longest is 17 times the shortest.
MOST_EXTENSIONS = 7
# In log mass: a peak this near the heaviest starts a chain, so that R-hat shows if the jumps fail.
_STARTS_A_CHAIN = 5.0


class _Effort(NamedTuple):
    """`length` is a trajectory's, in whitened units. `whole_jumps` fits jumps of the whole position to the draws."""

    acceptance: float
    length: float
    most_leaps: int
    whole_jumps: bool


_EFFORTS = (
    _Effort(0.8, 1.9, 6, False),
    _Effort(0.72, 3.0, 8, False),
    _Effort(0.75, 3.2, 9, False),
    _Effort(0.8, 3.4, 11, False),
    _Effort(0.85, 3.4, 12, True),
)
# The iterations after which a slow start brings more effort, and the ESS that counts as slow there.
_FIRST_LOOK = 60
_SLOW_ESS = 30
# After this many extensions, an ESS this low cannot be mended by those that are left.
_GIVING_UP = 4
_HOPELESS_ESS = 25


@dataclass(frozen=True)
class Sample:
    """`draws` is [chains, iterations, values]. `r_hat` and `ess` are the worst over the values."""

    draws: Array
    r_hat: float
    ess: float
    extensions: int

    @property
    def converged(self) -> bool:
        return self.r_hat <= GOOD_R_HAT and self.ess >= GOOD_ESS


def sample(
    density: Density,
    peaks: list[Peak],
    values_at: Callable[[Array], Array],
    iterations: int,
    rng: np.random.Generator,
) -> Sample:
    """`values_at` turns positions [count, size] into the values [count, values] that are judged and returned."""
    proposals = Proposals(density, peaks)
    chains = _warmed_up(density, peaks, proposals, rng)

    def try_harder(history: History, effort: _Effort) -> None:
        chains.learn_metric(history.positions, history.gradients)
        points = history.positions.reshape(-1, density.size)
        chains.jumps = proposals.from_draws(points, chains.root @ chains.root.T, effort.whole_jumps, rng)
        _tune(chains, _SETTLING, effort)

    history = chains.run(min(_FIRST_LOOK, iterations // 2))
    thinning = 1
    if ess(history.positions.transpose(2, 0, 1)).min() < _SLOW_ESS:
        try_harder(history, _EFFORTS[1])
    history = _joined(history, chains.run(iterations - history.positions.shape[1]))
    result = _judged(history, values_at, iterations, 0)
    while not result.converged and result.extensions < MOST_EXTENSIONS:
        if result.extensions >= _GIVING_UP and result.ess < _HOPELESS_ESS:
            break
        try_harder(history, _EFFORTS[min(result.extensions + 1, len(_EFFORTS) - 1)])
        if history.positions.shape[1] > 3 * iterations:
            history = History(*(each[:, ::2] for each in history))
            thinning = 2 * thinning
        history = _joined(history, chains.run(history.positions.shape[1] // 2, thinning))
        result = _judged(history, values_at, iterations, result.extensions + 1)
    return result


def _joined(first: History, second: History) -> History:
    return History(*(np.concatenate(pair, axis=1) for pair in zip(first, second, strict=True)))


def _warmed_up(density: Density, peaks: list[Peak], proposals: Proposals, rng: np.random.Generator) -> Chains:
    ranked = [peaks[k] for k in dict.fromkeys([*proposals.distinct, *range(len(peaks))])]
    heavy = [peak for peak in ranked if peak.log_mass >= peaks[0].log_mass - _STARTS_A_CHAIN]
    starts = [
        peak.position + 0.6 * np.linalg.cholesky(peak.covariance) @ rng.standard_normal(density.size)
        for peak in (heavy * CHAINS)[:CHAINS]
    ]
    chains = Chains(density, np.array(starts), np.linalg.cholesky(peaks[0].covariance), rng)
    chains.jumps = proposals.between_peaks()
    for window in _WINDOWS:
        history = _tune(chains, window, _EFFORTS[0])
        chains.learn_metric(history.positions[:, window // 4 :], history.gradients[:, window // 4 :])
    _tune(chains, _SETTLING, _EFFORTS[0])
    return chains


def _tune(chains: Chains, iterations: int, effort: _Effort) -> History:
    history = chains.run(iterations, acceptance=effort.acceptance)
    chains.leaps = int(np.clip(round(effort.length / chains.step), 3, effort.most_leaps))
    return history


def _judged(
    history: History, values_at: Callable[[Array], Array], iterations: int, extensions: int
) -> Sample:
    """Evenly spaced draws of the whole run; or of its later half, if the chains took that long to mix."""
    _, length, size = history.positions.shape
    for first in (0, length // 2) if length >= 2 * iterations else (0,):
        kept = history.positions[:, first + evenly_spaced(iterations, length - first)]
        draws = values_at(kept.reshape(-1, size)).reshape(CHAINS, iterations, -1)
        r_hat, bulk = r_hat_and_bulk_ess(draws.transpose(2, 0, 1))
        result = Sample(draws, float(r_hat.max()), float(bulk.min()), extensions)
        if result.converged:
            break
    return result
