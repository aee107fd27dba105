"""Pareto-smoothed importance sampling (Vehtari et al., 2024), for many sets of weights at once.

ArviZ is only an optional extra, and the default install needs this. The tests hold it to ArviZ's results, and
to those of R's loo.
"""

import math

import numpy as np

from pybcdm.arrays import Array
from pybcdm.compiling.jit import compiled

FEWEST_DRAWS = 25


def reliable_k(draws: int) -> float:
    """The largest Pareto k at which that many draws give a reliable estimate."""
    return min(1 - 1 / math.log10(draws), 0.7)


def smooth(log_weights: Array, efficiency: Array | float = 1.0) -> tuple[Array, Array]:
    """From [sets, draws]: the smoothed weights, each set summing to 1, and each set's Pareto k.

    `efficiency` is each set's effective sample size over its draws. Dependent draws need a longer tail.
    """
    sets, draws = log_weights.shape
    lengths = np.ceil(np.minimum(0.2 * draws, 3 * np.sqrt(draws / np.broadcast_to(efficiency, sets)))).astype(
        np.int64
    )
    weights = np.exp(np.maximum(log_weights - log_weights.max(axis=1, keepdims=True), -200), dtype=np.float64)
    k = _smooth_tails(weights, np.argsort(log_weights, axis=1), lengths)
    return weights / weights.sum(axis=1, keepdims=True), k


@compiled
def _smooth_tails(weights: Array, order: Array, lengths: Array) -> Array:
    """Replace the largest weights by the quantiles of the distribution that fits them."""
    result = np.empty(len(weights))
    draws = weights.shape[1]
    for row, length in enumerate(lengths):
        tail = order[row, draws - length :]
        cutoff = weights[row, order[row, draws - length - 1]]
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
            level = math.log1p(-(rank + 0.5) / length)
            weights[row, tail[rank]] = min(cutoff + scale * math.expm1(-k * level) / k, 1.0)
        result[row] = k
    return result


@compiled
def _fit_tail(excess: Array, quartile: float) -> tuple[float, float]:
    """The generalised Pareto's shape and scale for sorted values, by Zhang and Stephens (2009)."""
    length = len(excess)
    size = 30 + int(math.sqrt(length))
    candidates = np.empty(size)
    profile = np.empty(size)
    for point in range(size):
        candidates[point] = 1 / excess[-1] + (1 - math.sqrt(size / (point + 0.5))) / (3 * quartile)
        shape = _shape(excess, candidates[point])
        profile[point] = length * (math.log(-candidates[point] / shape) - shape - 1)
    best = profile.max()
    chosen = 0.0
    whole = 0.0
    for point in range(size):
        weight = math.exp(profile[point] - best)
        chosen = chosen + weight * candidates[point]
        whole = whole + weight
    shape = _shape(excess, chosen / whole)
    return (length * shape + 5) / (length + 10), -shape * whole / chosen  # the shape is shrunk towards 0.5


@compiled
def _shape(excess: Array, candidate: float) -> float:
    """The mean of log(1 - candidate * excess), with a logarithm only when the product nears a float's limits."""
    logs = 0.0
    product = 1.0
    for value in excess:
        product *= 1 - candidate * value
        if not 1e-150 < product < 1e150:
            logs = logs + math.log(product)
            product = 1.0
    return (logs + math.log(product)) / len(excess)
