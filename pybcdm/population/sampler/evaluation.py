"""From the standard coefficients to the study's log likelihood and its gradient, in compiled code."""

from typing import NamedTuple

from pybcdm.arrays import Array
from pybcdm.compiling.jit import lean
from pybcdm.population.sampler.sweep import Buffers, Cells, sweep


class Evaluator(NamedTuple):
    """For one thread. `first`, `columns` and `entries` are the sparse matrix from coefficients to link values."""

    cells: Cells
    room: Buffers
    first: Array
    columns: Array
    entries: Array
    linked: Array


class Point(NamedTuple):
    """Coefficients, and the likelihood there: each trial's logarithm, and the gradients of their sum."""

    coefficients: Array
    pointwise: Array
    by_linked: Array
    gradient: Array

    def copy(self) -> "Point":
        return Point(*(each.copy() for each in self))


@lean
def evaluate(evaluator: Evaluator, point: Point, wanted: Array) -> None:
    """Bring the point up to date, after a change to its coefficients that reaches only the `wanted` cells."""
    first = evaluator.first
    columns = evaluator.columns
    entries = evaluator.entries
    for row in range(len(evaluator.linked)):
        value = 0.0
        for entry in range(first[row], first[row + 1]):
            value += entries[entry] * point.coefficients[columns[entry]]
        evaluator.linked[row] = value
    sweep(evaluator.cells, evaluator.room, evaluator.linked, wanted, point.pointwise, point.by_linked)
    point.gradient[:] = 0
    for row in range(len(evaluator.linked)):
        for entry in range(first[row], first[row + 1]):
            point.gradient[columns[entry]] += entries[entry] * point.by_linked[row]
