"""Pareto-smoothed importance sampling (Vehtari et al., 2024), for many sets of weights at once.

ArviZ is only an optional extra, and the default install needs this. The tests hold it to ArviZ's results, and
to those of R's loo.
"""

import math

import numpy as np

from pybcdm.arrays import Array
from pybcdm.compiling.jit import compiled

FEWEST_DRAWS = 25
_LEAST_LOG_WEIGHT = -200  # relative to the largest


def reliable_k(n_draws: int) -> float:
    """The largest Pareto k at which that many draws give a reliable estimate."""
    return min(1 - 1 / math.log10(n_draws), 0.7)


def smooth(log_weights: Array, efficiency: Array | float = 1.0) -> tuple[Array, Array]:
    """From [sets, draws]: the smoothed weights, each set summing to 1, and each set's Pareto k.

    `efficiency` is each set's effective sample size over its draws. Dependent draws need a longer tail: it has
    min(draws / 5, 3 √(draws / efficiency)) of them.
    """
    n_sets, n_draws = log_weights.shape
    efficiencies = np.broadcast_to(efficiency, n_sets)
    tail_lengths = np.ceil(np.minimum(0.2 * n_draws, 3 * np.sqrt(n_draws / efficiencies))).astype(np.int64)
    relative = log_weights - log_weights.max(axis=1, keepdims=True)
    weights = np.exp(np.maximum(relative, _LEAST_LOG_WEIGHT), dtype=np.float64)
    k = _smooth_tails(weights, np.argsort(log_weights, axis=1), tail_lengths)
    return weights / weights.sum(axis=1, keepdims=True), k


@compiled
def _smooth_tails(weights: Array, order: Array, tail_lengths: Array) -> Array:
    """Replace the largest weights by the quantiles of the distribution that fits them. Returns each set's k."""
    result = np.empty(len(weights))
    n_draws = weights.shape[1]
    for row, length in enumerate(tail_lengths):
        tail = order[row, n_draws - length :]
        cutoff = weights[row, order[row, n_draws - length - 1]]
        excess = np.empty(length)
        for rank in range(length):
            excess[rank] = weights[row, tail[rank]] - cutoff
        quartile = excess[int(length / 4 + 0.5) - 1]
        if not quartile > 0:
            # Ties at the cutoff come from equal weights, or from one weight that dwarfs all the others.
            result[row] = 0.0 if cutoff > 0.01 else math.inf
            continue
        k, scale = _fit_tail(excess, quartile)
        for rank in range(length):
            log_survival = math.log1p(-(rank + 0.5) / length)
            weights[row, tail[rank]] = min(cutoff + scale * math.expm1(-k * log_survival) / k, 1.0)
        result[row] = k
    return result


@compiled
def _fit_tail(excess: Array, quartile: float) -> tuple[float, float]:
    """The generalised Pareto's shape and scale for sorted values, by Zhang and Stephens (2009).

    Their estimate of θ = -shape / scale is the mean of a grid of candidates, weighted by the profile likelihood.
    """
    length = len(excess)
    n_candidates = 30 + int(math.sqrt(length))
    candidates = np.empty(n_candidates)
    profile_log_likelihood = np.empty(n_candidates)
    for point in range(n_candidates):
        candidates[point] = 1 / excess[-1] + (1 - math.sqrt(n_candidates / (point + 0.5))) / (3 * quartile)
        shape = _shape(excess, candidates[point])
        profile_log_likelihood[point] = length * (math.log(-candidates[point] / shape) - shape - 1)
    best = profile_log_likelihood.max()
    weighted_sum = 0.0
    weight_sum = 0.0
    for point in range(n_candidates):
        weight = math.exp(profile_log_likelihood[point] - best)
        weighted_sum += weight * candidates[point]
        weight_sum += weight
    shape = _shape(excess, weighted_sum / weight_sum)
    shrunk_shape = (length * shape + 5) / (length + 10)  # as by ten more draws with a shape of 0.5
    return shrunk_shape, -shape * weight_sum / weighted_sum


@compiled
def _shape(excess: Array, candidate: float) -> float:
    """The mean of log(1 - candidate * excess), with a logarithm only when the product nears a float's limits."""
    log_sum = 0.0
    product = 1.0
    for value in excess:
        product *= 1 - candidate * value
        if not 1e-150 < product < 1e150:
            log_sum += math.log(product)
            product = 1.0
    return (log_sum + math.log(product)) / len(excess)
