"""From the standard coefficients to the study's log likelihood and its gradient, in compiled code."""

from typing import NamedTuple

from pybcdm.arrays import Array
from pybcdm.compiling.calls import call
from pybcdm.compiling.jit import lean, lean_internal
from pybcdm.population.sampler.cells import Cells
from pybcdm.population.sampler.sweep import Buffers


class Evaluator(NamedTuple):
    """For one thread.

    Attributes:
        rows, columns, entries: The sparse matrix X from coefficients to link values, entry by entry.
        first_entry: [cells + 1] where each cell's entries start, and then their number.
        linked: A buffer for the link values, laid out as `Cells` says.
        addresses: Those of the functions in `sweep` that these cells need. Another need not be compiled.
    """

    cells: Cells
    buffers: Buffers
    rows: Array
    columns: Array
    entries: Array
    first_entry: Array
    linked: Array
    addresses: Array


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
def evaluate(evaluator: Evaluator, point: Point, is_stale: Array, is_summed: Array) -> None:
    """Bring the point up to date, after a change to its coefficients that reaches only the cells in `is_stale`.

    linked = X · coefficients, and gradient = X' · grad_linked over the cells in `is_summed`.
    """
    _multiply(evaluator, is_stale, evaluator.rows, evaluator.columns, point.coefficients, evaluator.linked)
    arguments = (
        evaluator.cells,
        evaluator.buffers,
        evaluator.linked,
        is_stale,
        point.pointwise,
        point.grad_linked,
    )
    for address in evaluator.addresses:
        call(address, arguments)
    _multiply(evaluator, is_summed, evaluator.columns, evaluator.rows, point.grad_linked, point.gradient)


@lean_internal
def _multiply(
    evaluator: Evaluator, is_marked: Array, rows: Array, columns: Array, vector: Array, product: Array
) -> None:
    """One loop over each marked cell's entries: most rows have too few for a loop of their own to pay."""
    product[:] = 0
    for cell in range(len(is_marked)):
        if is_marked[cell]:
            for entry in range(evaluator.first_entry[cell], evaluator.first_entry[cell + 1]):
                product[rows[entry]] += evaluator.entries[entry] * vector[columns[entry]]
