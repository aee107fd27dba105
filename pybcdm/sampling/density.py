"""What the sampler needs of a density."""

from typing import Any, NamedTuple

import numpy as np

from pybcdm.arrays import Array
from pybcdm.compiling.calls import address_of, call
from pybcdm.compiling.jit import compiled, inlined


class Density(NamedTuple):
    """A compiled log density over unbounded positions: `shared` coordinates, then `blocks` of equal width.

    Given the shared coordinates, the blocks are independent. The function is called as
    `function(context, positions, parts, gradient)`. For positions [copies, size] it fills `parts`
    [copies, 1 + blocks], which sum to the log density: the shared coordinates' own, then each block's.
    It fills the gradient too, unless that has no rows.
    """

    address: int
    context: Any
    size: int
    shared: int
    blocks: int


def density_of(function: Any, context: Any, size: int, shared: int, blocks: int) -> Density:
    matrix = np.empty((0, 0))
    address = address_of(function, context, matrix, matrix, matrix)
    return Density(address=address, context=context, size=size, shared=shared, blocks=blocks)


def block_columns(density: Density) -> Array:
    """[blocks, width]: each block's coordinates."""
    width = (density.size - density.shared) // max(density.blocks, 1)
    return np.arange(density.shared, density.size).reshape(density.blocks, width)


def parts_at(density: Density, positions: Array) -> Array:
    """The log density's parts [copies, 1 + blocks], at positions [copies, size]."""
    parts = np.empty((len(positions), 1 + density.blocks))
    evaluate(density, np.ascontiguousarray(positions), parts, np.empty((0, 0)))
    return parts


def gradient_at(density: Density, positions: Array) -> tuple[Array, Array]:
    """`parts_at`, and the gradient [copies, size]."""
    parts = np.empty((len(positions), 1 + density.blocks))
    gradient = np.empty(positions.shape)
    evaluate(density, np.ascontiguousarray(positions), parts, gradient)
    return parts, gradient


@compiled
def evaluate(density: Density, positions: Array, parts: Array, gradient: Array) -> None:
    call(density.address, (density.context, positions, parts, gradient))


@inlined
def dot(one: Array, other: Array) -> float:
    """BLAS would cost more to call than these short sums do."""
    result = 0.0
    for k in range(len(one)):
        result += one[k] * other[k]
    return result
