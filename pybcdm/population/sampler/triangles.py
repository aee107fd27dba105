"""Cholesky factors of many small matrices. A factor U is upper triangular, and U'U is the matrix."""

import math

from pybcdm.arrays import Array
from pybcdm.compiling.jit import lean, lean_inlined


@lean
def eliminate(matrix: Array, first: int, last: int) -> None:
    """Factor the rows from `first` to `last` in place. The later rows are left as what remains to be factored."""
    size = len(matrix)
    for pivot in range(first, last):
        row = matrix[pivot]
        per_root = 1 / math.sqrt(matrix[pivot, pivot])
        for k in range(pivot, size):
            row[k] *= per_root
        for later in range(pivot + 1, size):
            _subtract(matrix[later, later:], row[later:], row[later])


@lean
def factor_all(partial: Array, precision: Array, first: int, factors: Array) -> None:
    """Each level's factor, from its curvature with the rows before `first` done, and the rest of the precision."""
    size = len(precision)
    for level in range(len(partial)):
        for row in range(size):
            for k in range(row, size):
                factors[level, row, k] = partial[level, row, k] + (precision[row, k] if row >= first else 0.0)
        eliminate(factors[level], first, size)


@lean
def solve(factor: Array, vector: Array) -> None:
    """Replace the vector by U⁻¹ times it."""
    for row in range(len(vector) - 1, -1, -1):
        rest = vector[row]
        later = factor[row, row + 1 :]
        known = vector[row + 1 :]
        for k in range(len(known)):
            rest -= later[k] * known[k]
        vector[row] = rest / factor[row, row]


@lean
def solve_transposed(factor: Array, vector: Array) -> None:
    for row in range(len(vector)):
        vector[row] /= factor[row, row]
        _subtract(vector[row + 1 :], factor[row, row + 1 :], vector[row])


@lean
def subtract_product(symmetric: Array, vector: Array, target: Array) -> None:
    for row in range(len(vector)):
        _subtract(target, symmetric[row], vector[row])


@lean_inlined
def _subtract(target: Array, source: Array, times: float) -> None:
    for k in range(len(target)):
        target[k] -= times * source[k]
