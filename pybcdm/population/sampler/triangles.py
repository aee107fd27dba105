"""Cholesky factors of many small matrices. A factor U is upper triangular, and U'U is the matrix.

What stands below a factor's diagonal is never read.
"""

import math

from pybcdm.arrays import Array
from pybcdm.compiling.jit import lean, lean_inlined


@lean
def eliminate(matrix: Array, first: int, end: int) -> None:
    """Factor the rows from `first` up to `end` in place. The later rows are left as their Schur complement."""
    size = len(matrix)
    for pivot in range(first, end):
        row = matrix[pivot]
        inverse_root = 1 / math.sqrt(matrix[pivot, pivot])
        for k in range(pivot, size):
            row[k] *= inverse_root
        for later in range(pivot + 1, size):
            _subtract(matrix[later, later:], row[later:], row[later])


@lean
def factor_all(partial_cholesky: Array, precision: Array, n_done: int, cholesky: Array) -> None:
    """Fill `cholesky` [levels, size, size] with the factors of H + Q.

    `partial_cholesky` has the first `n_done` rows factored, with their part of the `precision` Q.
    """
    size = len(precision)
    for level in range(len(partial_cholesky)):
        for row in range(size):
            for k in range(row, size):
                added = precision[row, k] if row >= n_done else 0.0
                cholesky[level, row, k] = partial_cholesky[level, row, k] + added
        eliminate(cholesky[level], n_done, size)


@lean
def solve(cholesky: Array, vector: Array) -> None:
    """vector ← U⁻¹ vector"""
    for row in range(len(vector) - 1, -1, -1):
        remainder = vector[row]
        coefficients = cholesky[row, row + 1 :]
        solved = vector[row + 1 :]
        for k in range(len(solved)):
            remainder -= coefficients[k] * solved[k]
        vector[row] = remainder / cholesky[row, row]


@lean
def solve_transposed(cholesky: Array, vector: Array) -> None:
    """vector ← U⁻ᵀ vector"""
    for row in range(len(vector)):
        vector[row] /= cholesky[row, row]
        _subtract(vector[row + 1 :], cholesky[row, row + 1 :], vector[row])


@lean
def subtract_product(symmetric: Array, vector: Array, target: Array) -> None:
    """target ← target - symmetric · vector"""
    for row in range(len(vector)):
        _subtract(target, symmetric[row], vector[row])


@lean_inlined
def _subtract(target: Array, source: Array, multiplier: float) -> None:
    for k in range(len(target)):
        target[k] -= multiplier * source[k]
