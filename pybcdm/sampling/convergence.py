"""Rank-normalised split R-hat and effective sample sizes (Vehtari et al., 2021).

Draws are [values, chains, iterations]; results are [values].
"""

import math
from functools import lru_cache

import numpy as np
from scipy.special import ndtri

from pybcdm.arrays import Array
from pybcdm.compiling.jit import compiled

_TAILS = (0.05, 0.95)


def r_hat_and_bulk_ess(draws: Array) -> tuple[Array, Array]:
    """R-hat is the larger of those for the draws and for their distances from the median."""
    halves = _halves(draws)
    scores, medians = _normal_scores(halves)
    folded, _ = _normal_scores(np.abs(halves - medians[:, None, None]))
    return np.maximum(_r_hat(scores), _r_hat(folded)), ess(scores)


def tail_ess(draws: Array) -> Array:
    """The lesser of those for the 5% and the 95% quantile."""
    halves = _halves(draws)
    lower, upper = np.quantile(halves, _TAILS, axis=(1, 2), keepdims=True)
    return np.minimum(ess(halves <= lower), ess(halves <= upper))


def ess(draws: Array) -> Array:
    """That of the mean, with the chains as they are."""
    return _geyer(np.ascontiguousarray(draws, np.float64))


@compiled
def _geyer(draws: Array) -> Array:
    """ESS = draws / τ, where τ = -1 + 2 Σ_t (ρ_2t + ρ_2t+1) for the autocorrelations ρ.

    As in Geyer's initial monotone sequence, the pairs count while they stay positive, and may not rise.
    """
    n_values, n_chains, n_draws = draws.shape
    result = np.empty(n_values)
    centred = np.empty((n_chains, n_draws))
    means = np.empty(n_chains)
    for value in range(n_values):
        for chain in range(n_chains):
            means[chain] = draws[value, chain].mean()
            for k in range(n_draws):
                centred[chain, k] = draws[value, chain, k] - means[chain]
        variance = _autocovariance(centred, 0)
        within = variance * n_draws / (n_draws - 1)
        pooled = variance + means.var() * n_chains / max(n_chains - 1, 1)
        tau = _autocorrelation_time(centred, within, pooled) if pooled > 0 else 1.0
        # Antithetic chains count for at most log10(draws) times their draws.
        result[value] = n_chains * n_draws / max(tau, 1 / math.log10(n_chains * n_draws))
    return result


@compiled
def _autocorrelation_time(centred: Array, within: float, pooled: float) -> float:
    """τ, for ρ_t = 1 - (the variance `within` chains - their autocovariance at lag t) / the `pooled` variance."""
    n_draws = centred.shape[1]
    tau = -1.0
    last_pair = 2.0
    for lag in range(0, n_draws - 1, 2):
        even = 1 - (within - _autocovariance(centred, lag)) / pooled if lag > 0 else 1.0
        pair = even + 1 - (within - _autocovariance(centred, lag + 1)) / pooled
        if pair <= 0 or lag >= n_draws - 5:
            tau += max(even, 0)
            break
        last_pair = min(pair, last_pair)
        tau += 2 * last_pair
    return tau


@compiled
def _autocovariance(centred: Array, lag: int) -> float:
    result = 0.0
    for chain in centred:
        later = chain[lag:]
        for k in range(len(later)):
            result += chain[k] * later[k]
    return result / centred.size


def _halves(draws: Array) -> Array:
    """Each chain as two."""
    half = draws.shape[2] // 2
    return np.concatenate([draws[..., :half], draws[..., -half:]], axis=1, dtype=np.float64)


def _normal_scores(draws: Array) -> tuple[Array, Array]:
    """Each draw's normal score among all chains'; and the medians, which the sorting gives for nothing."""
    flat = draws.reshape(len(draws), -1)
    order = np.argsort(flat, axis=1)
    n_draws = flat.shape[1]
    medians = np.take_along_axis(flat, order[:, [(n_draws - 1) // 2, n_draws // 2]], axis=1).mean(axis=1)
    return _scores_by_rank(flat, order, _scores_of_half_ranks(n_draws)).reshape(draws.shape), medians


@lru_cache(maxsize=16)
def _scores_of_half_ranks(n_draws: int) -> Array:
    """Φ⁻¹((rank - 3/8) / (draws + 1/4)), for the ranks 1, 1.5, 2 and so on."""
    return ndtri((np.arange(2, 2 * n_draws + 1) / 2 - 0.375) / (n_draws + 0.25))


@compiled
def _scores_by_rank(values: Array, order: Array, scores: Array) -> Array:
    """Ties, as rejected proposals give, share their mean rank."""
    result = np.empty_like(values)
    n_draws = values.shape[1]
    for row in range(len(values)):
        first = 0
        for last in range(n_draws):
            if last + 1 == n_draws or values[row, order[row, last + 1]] != values[row, order[row, last]]:
                for tied in range(first, last + 1):
                    result[row, order[row, tied]] = scores[first + last]
                first = last + 1
    return result


def _r_hat(scores: Array) -> Array:
    """√((n - 1) / n + the variance of the chains' means / that within them), for chains of n draws."""
    n_draws = scores.shape[2]
    within = scores.var(axis=2, ddof=1).mean(axis=1)
    between = scores.mean(axis=2).var(axis=1, ddof=1)
    return np.sqrt((n_draws - 1) / n_draws + between / np.maximum(within, 1e-12))
