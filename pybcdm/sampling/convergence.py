"""Rank-normalised split R-hat and effective sample sizes (Vehtari et al., 2021).

Draws are [values, chains, iterations]; results are [values].
"""

import math
from functools import lru_cache

import numpy as np
from scipy.special import ndtri

from pybcdm.arrays import Array
from pybcdm.compiling.jit import compiled


def r_hat_and_bulk_ess(draws: Array) -> tuple[Array, Array]:
    half = draws.shape[2] // 2
    halves = np.concatenate([draws[..., :half], draws[..., -half:]], axis=1, dtype=np.float64)
    scores, medians = _normal_scores(halves)
    folded, _ = _normal_scores(np.abs(halves - medians[:, None, None]))
    return np.maximum(_variance_ratio(scores), _variance_ratio(folded)), ess(scores)


def ess(draws: Array) -> Array:
    """That of the mean, with the chains as they are."""
    return _geyer(np.ascontiguousarray(draws, np.float64))


@compiled
def _geyer(draws: Array) -> Array:
    """Sums of the autocorrelations at neighbouring lags count while they stay positive, and may not rise."""
    values, chains, length = draws.shape
    result = np.empty(values)
    centred = np.empty((chains, length))
    means = np.empty(chains)
    for value in range(values):
        for chain in range(chains):
            means[chain] = draws[value, chain].mean()
            for k in range(length):
                centred[chain, k] = draws[value, chain, k] - means[chain]
        variance = _covariance(centred, 0)
        within = variance * length / (length - 1)
        pooled = variance + means.var() * chains / max(chains - 1, 1)
        time = -1.0 if pooled > 0 else 1.0
        last_pair = 2.0
        for lag in range(0, length - 1 if pooled > 0 else 0, 2):
            even = 1 - (within - _covariance(centred, lag)) / pooled if lag else 1.0
            pair = even + 1 - (within - _covariance(centred, lag + 1)) / pooled
            if pair <= 0 or lag >= length - 5:
                time += max(even, 0)
                break
            last_pair = min(pair, last_pair)
            time += 2 * last_pair
        result[value] = chains * length / max(time, 1 / math.log10(chains * length))
    return result


@compiled
def _covariance(centred: Array, lag: int) -> float:
    result = 0.0
    for chain in centred:
        later = chain[lag:]
        for k in range(len(later)):
            result += chain[k] * later[k]
    return result / centred.size


def _normal_scores(draws: Array) -> tuple[Array, Array]:
    """And the medians, which the sorting gives for nothing."""
    flat = draws.reshape(len(draws), -1)
    order = np.argsort(flat, axis=1)
    count = flat.shape[1]
    medians = np.take_along_axis(flat, order[:, [(count - 1) // 2, count // 2]], axis=1).mean(axis=1)
    return _by_rank(flat, order, _scores_of_half_ranks(count)).reshape(draws.shape), medians


@lru_cache(maxsize=16)
def _scores_of_half_ranks(count: int) -> Array:
    return ndtri((np.arange(2, 2 * count + 1) / 2 - 0.375) / (count + 0.25))


@compiled
def _by_rank(values: Array, order: Array, scores: Array) -> Array:
    """Ties, as rejected proposals give, share their mean rank."""
    result = np.empty_like(values)
    count = values.shape[1]
    for row in range(len(values)):
        first = 0
        for last in range(count):
            if last + 1 == count or values[row, order[row, last + 1]] != values[row, order[row, last]]:
                for tied in range(first, last + 1):
                    result[row, order[row, tied]] = scores[first + last]
                first = last + 1
    return result


def _variance_ratio(scores: Array) -> Array:
    length = scores.shape[2]
    within = scores.var(axis=2, ddof=1).mean(axis=1)
    between = scores.mean(axis=2).var(axis=1, ddof=1)
    return np.sqrt((length - 1) / length + between / np.maximum(within, 1e-12))
