"""From the standard coefficients to the study's log likelihood and its gradient, in compiled code."""

from typing import NamedTuple

from pybcdm.arrays import Array
from pybcdm.compiling.jit import lean
from pybcdm.population.sampler.cells import Cells
from pybcdm.population.sampler.sweep import Buffers, sweep


class Evaluator(NamedTuple):
    """For one thread.

    Attributes:
        row_starts, columns, entries: The matrix X from coefficients to link values, in compressed sparse rows.
        linked: A buffer for the link values, laid out as `Cells` says.
    """

    cells: Cells
    buffers: Buffers
    row_starts: Array
    columns: Array
    entries: Array
    linked: Array


class Point(NamedTuple):
    """Coefficients, and the likelihood there.

    Attributes:
        coefficients: β, then each grouping's b_j.
        pointwise: [trials] log likelihoods, with the habits' log weights.
        grad_linked, gradient: The gradient of their sum, by the link values and by the coefficients.
    """

    coefficients: Array
    pointwise: Array
    grad_linked: Array
    gradient: Array

    def copy(self) -> "Point":
        return Point(*(field.copy() for field in self))


@lean
def evaluate(evaluator: Evaluator, point: Point, is_stale: Array) -> None:
    """Bring the point up to date, after a change to its coefficients that reaches only the cells in `is_stale`.

    linked = X · coefficients, and gradient = X' · grad_linked.
    """
    row_starts = evaluator.row_starts
    columns = evaluator.columns
    entries = evaluator.entries
    for row in range(len(evaluator.linked)):
        value = 0.0
        for entry in range(row_starts[row], row_starts[row + 1]):
            value += entries[entry] * point.coefficients[columns[entry]]
        evaluator.linked[row] = value
    sweep(
        cells=evaluator.cells,
        buffers=evaluator.buffers,
        linked=evaluator.linked,
        is_stale=is_stale,
        pointwise=point.pointwise,
        grad_linked=point.grad_linked,
    )
    point.gradient[:] = 0
    for row in range(len(evaluator.linked)):
        for entry in range(row_starts[row], row_starts[row + 1]):
            point.gradient[columns[entry]] += entries[entry] * point.grad_linked[row]
