"""Linear algebra on many small matrices at once, one in each lane of a vector.

A *tile* holds LANES of a grouping's levels along its last axis: a matrix is [size, size, LANES] and a vector
[size, LANES]. The last tile is padded with zeros. A Cholesky factor U is upper triangular, and U'U is the matrix.
What stands below its diagonal is never read.
"""

import math
from typing import Any

import numpy as np

from pybcdm.arrays import Array
from pybcdm.compiling.jit import lean, lean_internal
from pybcdm.compiling.vectors import DOUBLE, aligned_zeros, sqrt, store, vectors_of

LANES = 8

load, repeat = vectors_of(LANES, DOUBLE)


def tiled(values: Array) -> Array:
    """From [levels, ...] to [tiles, ..., LANES]."""
    n_tiles = math.ceil(len(values) / LANES)
    padded = np.zeros((n_tiles * LANES, *values.shape[1:]))
    padded[: len(values)] = values
    tiles = aligned_zeros(n_tiles, *values.shape[1:], LANES, dtype=np.float64)
    tiles[:] = np.moveaxis(padded.reshape(n_tiles, LANES, *values.shape[1:]), 1, -1)
    return tiles


@lean
def read_levels(values: Array, tile: int, vector: Array) -> None:
    """Copy one tile's rows of `values` [levels, size]."""
    for lane in range(LANES):
        level = tile * LANES + lane
        for k in range(len(vector)):
            vector[k, lane] = values[level, k] if level < len(values) else 0.0


@lean
def write_levels(vector: Array, tile: int, values: Array) -> None:
    """The reverse of `read_levels`."""
    for lane in range(min(LANES, len(values) - tile * LANES)):
        for k in range(len(vector)):
            values[tile * LANES + lane, k] = vector[k, lane]


@lean_internal
def entry(vector: Array, k: int) -> Any:
    return load(vector, k * LANES)


@lean_internal
def put(vector: Array, k: int, values: Any) -> None:
    store(vector, k * LANES, values)


@lean_internal
def subtract(target: Array, source: Array, multiplier: Any, start: int, end: int) -> None:
    """target ← target - multiplier · source, over those entries."""
    for k in range(start, end):
        put(target, k, entry(target, k) - multiplier * entry(source, k))


@lean_internal
def inner(left: Array, right: Array, start: int) -> Any:
    """Their inner product, over the entries from `start` on."""
    result = repeat(0)
    for k in range(start, len(left)):
        result += entry(left, k) * entry(right, k)
    return result


@lean
def eliminate(matrix: Array, first: int, end: int) -> None:
    """Factor the rows from `first` up to `end` in place. The later rows are left as their Schur complement."""
    size = len(matrix)
    for pivot in range(first, end):
        row = matrix[pivot]
        inverse_root = 1 / sqrt(entry(row, pivot))
        for k in range(pivot, size):
            put(row, k, entry(row, k) * inverse_root)
        for later in range(pivot + 1, size):
            subtract(matrix[later], row, entry(row, later), later, size)


@lean
def factor_all(partial_cholesky: Array, precision: Array, n_done: int, cholesky: Array) -> None:
    """Complete each tile's factor of H + Q.

    Both arrays of tiles have the first `n_done` rows factored, with their part of the `precision` Q [size, size].
    """
    size = len(precision)
    for tile in range(len(cholesky)):
        for row in range(n_done, size):
            for k in range(row, size):
                put(cholesky[tile, row], k, entry(partial_cholesky[tile, row], k) + precision[row, k])
        eliminate(cholesky[tile], n_done, size)


@lean
def solve(cholesky: Array, vector: Array) -> None:
    """vector ← U⁻¹ vector"""
    for row in range(len(vector) - 1, -1, -1):
        remainder = entry(vector, row) - inner(cholesky[row], vector, row + 1)
        put(vector, row, remainder / entry(cholesky[row], row))


@lean
def solve_transposed(cholesky: Array, vector: Array) -> None:
    """vector ← U⁻ᵀ vector"""
    for row in range(len(vector)):
        put(vector, row, entry(vector, row) / entry(cholesky[row], row))
        subtract(vector, cholesky[row], entry(vector, row), row + 1, len(vector))


@lean
def subtract_product(symmetric: Array, vector: Array, target: Array) -> None:
    """target ← target - symmetric · vector"""
    for row in range(len(vector)):
        subtract(target, symmetric[row], entry(vector, row), 0, len(vector))


@lean
def subtract_shared_product(matrix: Array, vector: Array, target: Array) -> None:
    """Likewise, for one sparse matrix [size, size] that all lanes share."""
    for row in range(len(vector)):
        for k in range(len(vector)):
            if matrix[row, k] != 0:
                put(target, row, entry(target, row) - entry(vector, k) * matrix[row, k])
