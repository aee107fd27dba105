"""Carry the levels' effects along when the population's means and SDs move.

Each level's likelihood is roughly normal, with `curvature` H and `pull` g: exp(g't - t'Ht/2), where t is its
effects plus the `shift` that the population's effects give them. With the precision Q that gives a rough
posterior, and the level keeps its standard scores in it. Effects that the data fix then stay, and those that
they leave free follow the population, as under a non-centred parametrisation. The rough posterior only sets
the speed: the map is exact, with its Jacobian.
"""

import math

import numpy as np

from pybcdm.arrays import Array
from pybcdm.compiling.jit import compiled
from pybcdm.population.sampler.triangles import solve, solve_transposed, subtract_product
from pybcdm.sampling.density import dot


@compiled
def rough_means(factors: Array, curvature: Array, pull: Array, shift: Array) -> Array:
    means = pull.copy()
    for level in range(len(means)):
        subtract_product(curvature[level], shift[level], means[level])
        solve_transposed(factors[level], means[level])
        solve(factors[level], means[level])
    return means


@compiled
def scores_of(factors: Array, deviations: Array) -> Array:
    scores = np.empty_like(deviations)
    for level in range(len(scores)):
        for row in range(scores.shape[1]):
            scores[level, row] = dot(factors[level, row, row:], deviations[level, row:])
    return scores


@compiled
def place(factors: Array, means: Array, scores: Array, effects: Array) -> float:
    """Fill the effects. Returns the logarithm of the Jacobian."""
    log_jacobian = 0.0
    for level in range(len(means)):
        product = 1.0
        for k in range(means.shape[1]):
            effects[level, k] = scores[level, k]
            product *= factors[level, k, k]
            if product > 1e100:
                log_jacobian = log_jacobian - math.log(product)
                product = 1.0
        log_jacobian -= math.log(product)
        solve(factors[level], effects[level])
        for k in range(means.shape[1]):
            effects[level, k] += means[level, k]
    return log_jacobian


@compiled
def pull_back(
    factors: Array, curvature: Array, means: Array, scores: Array, by_effects: Array, first: int
) -> tuple[Array, Array]:
    """The gradients of a density, with the Jacobian, by the shifts and by the precision from row `first` on."""
    count, size = means.shape
    rest = means.shape[1] - first
    by_shift = np.zeros((count, size))
    by_precision = np.zeros((rest, rest))
    whitened = np.empty(size)
    solved = np.empty(size)
    inverse = np.zeros((rest, rest))
    running = np.empty(rest)
    row_of = np.empty(rest)
    for level in range(count):
        factor = factors[level]
        for k in range(size):
            whitened[k] = by_effects[level, k]
        solve_transposed(factor, whitened)
        for k in range(size):
            solved[k] = whitened[k]
        solve(factor, solved)
        subtract_product(curvature[level], solved, by_shift[level])
        # The derivative of a Cholesky factor (Murray, 2016), row by row of the transposed factor's inverse.
        running[:] = 0
        for row in range(rest):
            own = inverse[row]
            score = scores[level, first + row]
            weight = whitened[first + row]
            own[:] = 0
            own[row] = 1
            for earlier in range(row):
                times = factor[first + earlier, first + row]
                other = inverse[earlier]
                for k in range(earlier + 1):
                    own[k] -= times * other[k]
            for k in range(row + 1):
                own[k] /= factor[first + row, first + row]
                row_of[k] = score * running[k] + (score * weight + 1) / 2 * own[k]
                running[k] += weight * own[k]
            for one in range(row + 1):
                target = by_precision[one]
                times = own[one]
                for k in range(row + 1):
                    target[k] -= times * row_of[k]
            for k in range(rest):
                by_precision[row, k] -= solved[first + row] * means[level, first + k]
    return by_shift, by_precision
