"""Carry the levels' effects along when the population's means and SDs move.

Each level's likelihood is roughly normal: exp(g't - t'Ht / 2), where t is its effects b plus the `shift` s that
the population's effects give them. With the precision Q that gives a rough posterior N(m, (U'U)⁻¹), where
U'U = H + Q, and the level keeps its standard scores z = U (b - m) in it. Effects that the data fix then stay, and
those that they leave free follow the population, as under a non-centred parametrisation. The rough posterior only
sets the speed: the map is exact, with its Jacobian.

`cholesky` (U) and `hessians` (H) are [levels, size, size]. The other arrays are [levels, size].
"""

import math

import numpy as np

from pybcdm.arrays import Array
from pybcdm.compiling.jit import compiled
from pybcdm.population.sampler.triangles import solve, solve_transposed, subtract_product
from pybcdm.sampling.density import dot

# A product is cheaper than a sum of logarithms, until it nears overflow.
_LARGEST_PRODUCT = 1e100


@compiled
def rough_means(cholesky: Array, hessians: Array, linear_terms: Array, shift: Array) -> Array:
    """m = (H + Q)⁻¹ (g - H s)"""
    means = linear_terms.copy()
    for level in range(len(means)):
        subtract_product(hessians[level], shift[level], means[level])
        solve_transposed(cholesky[level], means[level])
        solve(cholesky[level], means[level])
    return means


@compiled
def scores_of(cholesky: Array, deviations: Array) -> Array:
    """z = U (b - m), from the `deviations` b - m."""
    scores = np.empty_like(deviations)
    for level in range(len(scores)):
        for row in range(scores.shape[1]):
            scores[level, row] = dot(cholesky[level, row, row:], deviations[level, row:])
    return scores


@compiled
def place(cholesky: Array, means: Array, scores: Array, effects: Array) -> float:
    """Fill the effects with b = m + U⁻¹ z. Returns the log Jacobian, -Σ log |U|."""
    log_jacobian = 0.0
    for level in range(len(means)):
        determinant = 1.0
        for k in range(means.shape[1]):
            effects[level, k] = scores[level, k]
            determinant *= cholesky[level, k, k]
            if determinant > _LARGEST_PRODUCT:
                log_jacobian -= math.log(determinant)
                determinant = 1.0
        log_jacobian -= math.log(determinant)
        solve(cholesky[level], effects[level])
        for k in range(means.shape[1]):
            effects[level, k] += means[level, k]
    return log_jacobian


@compiled
def pull_back(
    cholesky: Array, hessians: Array, means: Array, scores: Array, grad_effects: Array, n_given: int
) -> tuple[Array, Array]:
    """From the gradient of f(b), the gradients of f(b) - Σ log |U| by s and by Q, at fixed z.

    That by s is -H v, for v = (H + Q)⁻¹ ∇f. That by Q has -v m' through the means, and the rest through U, by
    the derivative of a Cholesky factor (Murray, 2016). It leaves out the first `n_given` rows and columns, whose
    SDs are given, and is not symmetrised.
    """
    n_levels, size = means.shape
    n_estimated = size - n_given
    grad_shift = np.zeros((n_levels, size))
    grad_precision = np.zeros((n_estimated, n_estimated))
    grad_scores = np.empty(size)  # U⁻ᵀ ∇f
    solved = np.empty(size)  # v
    inverse = np.zeros((n_estimated, n_estimated))  # U⁻ᵀ, which is built row by row
    earlier_sum = np.empty(n_estimated)  # of its earlier rows, each times its entry of grad_scores
    right_factor = np.empty(n_estimated)
    for level in range(n_levels):
        factor = cholesky[level]
        for k in range(size):
            grad_scores[k] = grad_effects[level, k]
        solve_transposed(factor, grad_scores)
        for k in range(size):
            solved[k] = grad_scores[k]
        solve(factor, solved)
        subtract_product(hessians[level], solved, grad_shift[level])
        earlier_sum[:] = 0
        for row in range(n_estimated):
            inverse_row = inverse[row]
            score = scores[level, n_given + row]
            grad_score = grad_scores[n_given + row]
            inverse_row[:] = 0
            inverse_row[row] = 1
            for earlier in range(row):
                multiplier = factor[n_given + earlier, n_given + row]
                earlier_row = inverse[earlier]
                for k in range(earlier + 1):
                    inverse_row[k] -= multiplier * earlier_row[k]
            for k in range(row + 1):
                inverse_row[k] /= factor[n_given + row, n_given + row]
                right_factor[k] = score * earlier_sum[k] + (score * grad_score + 1) / 2 * inverse_row[k]
                earlier_sum[k] += grad_score * inverse_row[k]
            for i in range(row + 1):
                grad_row = grad_precision[i]
                left_factor = inverse_row[i]
                for k in range(row + 1):
                    grad_row[k] -= left_factor * right_factor[k]
            for k in range(n_estimated):
                grad_precision[row, k] -= solved[n_given + row] * means[level, n_given + k]
    return grad_shift, grad_precision
