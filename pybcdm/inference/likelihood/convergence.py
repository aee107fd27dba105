"""Rank-normalised split R-hat and bulk effective sample size (Vehtari et al., 2021).

Draws are [chains, iterations, values]; results are [values].
"""

import numpy as np
from scipy.special import ndtri

from pybcdm.arrays import Array


def r_hat(draws: Array) -> Array:
    halves = _split(draws)
    folded = np.abs(halves - np.median(halves, axis=(0, 1)))
    return np.maximum(_variance_ratio(_normal_scores(halves)), _variance_ratio(_normal_scores(folded)))


def bulk_ess(draws: Array) -> Array:
    scores = _normal_scores(_split(draws))
    chains, length, _ = scores.shape
    spectrum = np.fft.rfft(scores - scores.mean(axis=1, keepdims=True), 2 * length, axis=1)
    covariance = np.fft.irfft(np.abs(spectrum) ** 2, axis=1)[:, :length].mean(axis=0) / length
    within = covariance[0] * length / (length - 1)
    pooled = np.maximum(covariance[0] + scores.mean(axis=1).var(axis=0, ddof=1), 1e-12)
    correlation = 1 - (within - covariance) / pooled
    correlation[0] = 1
    # Geyer's rule: sums of neighbouring lags count while they stay positive, and may not rise.
    pairs = correlation[: length // 2 * 2].reshape(length // 2, 2, -1).sum(axis=1)
    falling = np.minimum.accumulate(pairs, axis=0)
    counted = np.minimum((falling > 0).sum(axis=0), len(pairs) - 1)
    next_lag = np.take_along_axis(correlation, 2 * counted[None], axis=0)[0]
    time = 2 * np.maximum(falling, 0).sum(axis=0) - 1 + np.maximum(next_lag, 0)
    return chains * length / np.maximum(time, 1 / np.log10(chains * length))


def _split(draws: Array) -> Array:
    half = draws.shape[1] // 2
    return np.concatenate([draws[:, :half], draws[:, -half:]])


def _normal_scores(draws: Array) -> Array:
    from scipy.stats import rankdata  # slow to import, and an amortized fit does not need it

    ranks = rankdata(draws.reshape(-1, draws.shape[-1]), axis=0)
    return ndtri((ranks - 0.375) / (len(ranks) + 0.25)).reshape(draws.shape)


def _variance_ratio(scores: Array) -> Array:
    length = scores.shape[1]
    within, between = scores.var(axis=1, ddof=1).mean(axis=0), scores.mean(axis=1).var(axis=0, ddof=1)
    return np.sqrt((length - 1) / length + between / np.maximum(within, 1e-12))
