"""Pareto-smoothed importance sampling (Vehtari et al., 2024), for many sets of weights at once.

ArviZ is only an optional extra, and the default install needs this. The tests hold it to ArviZ's results.
"""

import numpy as np
from scipy.special import logsumexp, softmax

from pybcdm.arrays import Array

RELIABLE_K = 0.7
FEWEST_DRAWS = 25


def smooth(log_weights: Array) -> tuple[Array, Array]:
    """From [sets, draws]: the smoothed log weights, each set summing to 1, and each set's Pareto k."""
    draws = log_weights.shape[1]
    length = int(np.ceil(min(0.2 * draws, 3 * np.sqrt(draws))))
    result = log_weights.astype(np.float64) - log_weights.max(axis=1, keepdims=True)
    order = np.argsort(result, axis=1)[:, -length - 1 :]
    largest = np.exp(np.maximum(np.take_along_axis(result, order, axis=1), -300))
    cutoff, tail = largest[:, :1], order[:, 1:]
    excess = largest[:, 1:] - cutoff
    # Ties at the cutoff come from equal weights, or from one weight that dwarfs all the others.
    k = np.where(cutoff[:, 0] > 0.01, 0.0, np.inf)
    fitted = np.flatnonzero(excess[:, int(length / 4 + 0.5) - 1] > 0)
    k[fitted], scale = _fit_tail(excess[fitted])
    levels = np.log1p(-(np.arange(length) + 0.5) / length)
    with np.errstate(over="ignore"):
        expected = scale[:, None] * np.expm1(-k[fitted, None] * levels) / k[fitted, None] + cutoff[fitted]
    result[fitted[:, None], tail[fitted]] = np.minimum(np.log(expected), 0)
    return result - logsumexp(result, axis=1, keepdims=True), k


def _fit_tail(excess: Array) -> tuple[Array, Array]:
    """The generalised Pareto's shape and scale for sorted rows, by Zhang and Stephens (2009)."""
    length = excess.shape[1]
    size = 30 + int(np.sqrt(length))
    grid = 1 - np.sqrt(size / (np.arange(size) + 0.5))
    candidates = 1 / excess[:, -1:] + grid / (3 * excess[:, int(length / 4 + 0.5) - 1, None])
    shapes = np.log1p(-candidates[:, :, None] * excess[:, None, :]).mean(axis=2)
    profile = length * (np.log(-candidates / shapes) - shapes - 1)
    chosen = (softmax(profile, axis=1) * candidates).sum(axis=1)
    shape = np.log1p(-chosen[:, None] * excess).mean(axis=1)
    return (length * shape + 5) / (length + 10), -shape / chosen  # the shape is shrunk towards 0.5
