"""Carry the levels' effects along when the population's means and SDs move.

Each level's likelihood is roughly normal: exp(g't - t'Ht / 2), where t is its effects b plus the `shift` s that
the population's effects give them. With the precision Q that gives a rough posterior N(m, (U'U)⁻¹), where
U'U = H + Q and m = (H + Q)⁻¹ (g - H s). The level's coordinates are its standard scores z = U (b - m) in it.

At fixed z, effects that the data fix stay, and those that they leave free follow the population, as under a
non-centred parametrisation. The rough posterior only sets the speed: the map is exact, with its Jacobian.

Scores are in `tiles`. Effects, shifts and their gradients are [levels, size].
"""

import math
from typing import NamedTuple

import numpy as np

from pybcdm.arrays import Array
from pybcdm.compiling.jit import lean
from pybcdm.compiling.vectors import total
from pybcdm.population.sampler import tiles
from pybcdm.population.sampler.tiles import LANES, entry, put, repeat, subtract, tiled

# A product is cheaper than a sum of logarithms, until it nears overflow.
_LARGEST_PRODUCT = 1e100


class Transport(NamedTuple):
    """One chain's rough posteriors for one grouping, in tiles.

    Attributes:
        hessians, linear_terms: H and g.
        partial_cholesky: H + Q, factored over the effects with a given SD, whose part of Q never changes. The rest
            of Q is not yet added.
        cholesky, means: U and m, as they were last needed.
        is_level: 1, or 0 in the padding.
        n_given: The first effects have a given SD.
        first_correlated: Those before it are independent.
        vectors, matrices: Buffers for one tile.
    """

    hessians: Array
    linear_terms: Array
    partial_cholesky: Array
    cholesky: Array
    means: Array
    is_level: Array
    n_given: int
    first_correlated: int
    vectors: Array
    matrices: Array


def new_transport(
    hessians: Array, linear_terms: Array, precision: Array, n_given: int, first_correlated: int
) -> Transport:
    """From H [levels, size, size] and g [levels, size]."""
    n_levels, size = linear_terms.shape
    partial_cholesky = tiled(hessians)
    partial_cholesky[:, :n_given, :n_given] += precision[:n_given, :n_given, None]
    cholesky = tiled(hessians)
    for matrix in partial_cholesky:
        tiles.eliminate(matrix, 0, n_given)
    cholesky[:] = partial_cholesky
    return Transport(
        hessians=tiled(hessians),
        linear_terms=tiled(linear_terms),
        partial_cholesky=partial_cholesky,
        cholesky=cholesky,
        means=tiled(linear_terms),
        is_level=tiled(np.ones(n_levels)),
        n_given=n_given,
        first_correlated=first_correlated,
        vectors=tiled(np.zeros((4 * LANES, size))),
        matrices=tiled(np.zeros((2 * LANES, size, size))),
    )


@lean
def carry(
    transport: Transport, precision: Array, shift: Array, scores: Array, effects: Array, is_start: bool
) -> float:
    """Fill the effects with b = m + U⁻¹ z, or at the start the scores with z = U (b - m). Returns -Σ log |U|."""
    tiles.factor_all(transport.partial_cholesky, precision, transport.n_given, transport.cholesky)
    size = len(precision)
    vector = transport.vectors[0]
    log_jacobian = 0.0
    for tile in range(len(scores)):
        cholesky = transport.cholesky[tile]
        means = transport.means[tile]
        for k in range(size):
            put(means, k, entry(transport.linear_terms[tile], k))
        tiles.read_levels(shift, tile, vector)
        tiles.subtract_product(transport.hessians[tile], vector, means)
        tiles.solve_transposed(cholesky, means)
        tiles.solve(cholesky, means)
        if is_start:
            tiles.read_levels(effects, tile, vector)
            subtract(vector, means, repeat(1), 0, size)
            for k in range(size):
                put(scores[tile], k, tiles.inner(cholesky[k], vector, k))
        else:
            for k in range(size):
                put(vector, k, entry(scores[tile], k))
            tiles.solve(cholesky, vector)
            subtract(vector, means, repeat(-1), 0, size)
            tiles.write_levels(vector, tile, effects)
        for lane in range(min(LANES, len(effects) - tile * LANES)):
            determinant = 1.0
            for k in range(size):
                determinant *= cholesky[k, k, lane]
                if determinant > _LARGEST_PRODUCT or k == size - 1:
                    log_jacobian -= math.log(determinant)
                    determinant = 1.0
    return log_jacobian


@lean
def pull_back(
    transport: Transport,
    precision: Array,
    scores: Array,
    effects: Array,
    grad_likelihood: Array,
    grad_scores: Array,
    grad_shift: Array,
    grad_precision: Array,
) -> float:
    """After `carry`: fill the gradients of f(b) - Σ log |U| by z, s and Q. Returns -Σ b'Qb / 2.

    f(b) is the log likelihood plus that sum. With v = (H + Q)⁻¹ ∇f, the gradient by z is U⁻ᵀ ∇f and that by s is
    -H v. That by Q has -b b' / 2 directly, -v m' through the means, and the rest through U. It is not symmetrised,
    and holds only on the diagonal and among the correlated effects.
    """
    size = len(precision)
    tile_effects = transport.vectors[0]
    solved = transport.vectors[1]
    product = transport.vectors[2]
    sums = transport.matrices[0]
    sums[:] = 0
    log_prior = repeat(0)
    for tile in range(len(scores)):
        cholesky = transport.cholesky[tile]
        tiles.read_levels(effects, tile, tile_effects)
        product[:] = 0
        tiles.subtract_shared_product(precision, tile_effects, product)
        log_prior += tiles.inner(product, tile_effects, 0) * 0.5
        tiles.read_levels(grad_likelihood, tile, solved)
        subtract(solved, product, repeat(-1), 0, size)
        tiles.solve_transposed(cholesky, solved)
        for k in range(size):
            put(grad_scores[tile], k, entry(solved, k))
        tiles.solve(cholesky, solved)
        product[:] = 0
        tiles.subtract_product(transport.hessians[tile], solved, product)
        tiles.write_levels(product, tile, grad_shift)
        for row in range(transport.n_given, size):
            start, end = _partners(transport, row, size)
            subtract(sums[row], tile_effects, entry(tile_effects, row) * 0.5, start, end)
            subtract(sums[row], transport.means[tile], entry(solved, row), start, end)
        _through_cholesky(transport, tile, scores[tile], grad_scores[tile])
    for row in range(size):
        for k in range(size):
            grad_precision[row, k] = total(entry(sums[row], k))
    return total(log_prior)


@lean
def _partners(transport: Transport, effect: int, end: int) -> tuple[int, int]:
    """The range of the effects before `end` with which one has an entry of Q."""
    if effect < transport.first_correlated:
        return effect, effect + 1
    return transport.first_correlated, end


@lean
def _through_cholesky(transport: Transport, tile: int, scores: Array, grad_scores: Array) -> None:
    """Add to the sums for Q what passes through U, by the derivative of a Cholesky factor (Murray, 2016)."""
    cholesky = transport.cholesky[tile]
    first = transport.n_given
    sums = transport.matrices[0]
    inverse = transport.matrices[1]  # U⁻ᵀ, which is built row by row
    earlier_sum = transport.vectors[2]  # of its earlier rows, each times its entry of grad_scores
    right_factor = transport.vectors[3]
    earlier_sum[:] = 0
    for row in range(first, len(cholesky)):
        inverse_row = inverse[row]
        inverse_row[:] = 0
        put(inverse_row, row, repeat(1))
        for earlier in range(first, row):
            subtract(inverse_row, inverse[earlier], entry(cholesky[earlier], row), first, earlier + 1)
        score = entry(scores, row)
        grad_score = entry(grad_scores, row)
        weight = (score * grad_score + entry(transport.is_level, tile)) * 0.5
        inverse_diagonal = 1 / entry(cholesky[row], row)
        for k in range(first, row + 1):
            value = entry(inverse_row, k) * inverse_diagonal
            put(inverse_row, k, value)
            put(right_factor, k, score * entry(earlier_sum, k) + weight * value)
            put(earlier_sum, k, entry(earlier_sum, k) + grad_score * value)
        for effect in range(first, row + 1):
            start, end = _partners(transport, effect, row + 1)
            subtract(sums[effect], right_factor, entry(inverse_row, effect), start, end)
