"""Apply a compiled link to each row of a matrix."""

from collections.abc import Sequence
from functools import cache
from typing import Any

import numpy as np

from pybcdm.arrays import Array
from pybcdm.compiling.calls import address_of, call
from pybcdm.compiling.jit import compiled


def link_rows(link: Any, constants: Sequence[float], inputs: Array, n_outputs: int) -> Array:
    """[..., n_outputs] for inputs [..., n_inputs]. The link takes (constants, inputs, outputs, jacobian)."""
    return _applied(link, constants, inputs, n_outputs, n_jacobians=1)[0]


def link_jacobians(
    link: Any, constants: Sequence[float], inputs: Array, n_outputs: int
) -> tuple[Array, Array]:
    """`link_rows`, and the Jacobians [..., n_outputs, n_inputs]."""
    outputs, jacobians = _applied(link, constants, inputs, n_outputs, n_jacobians=inputs[..., 0].size)
    return outputs, jacobians.reshape(*outputs.shape, -1)


def _applied(
    link: Any, constants: Sequence[float], inputs: Array, n_outputs: int, n_jacobians: int
) -> tuple[Array, Array]:
    rows = np.ascontiguousarray(inputs, np.float64).reshape(-1, inputs.shape[-1])
    outputs = np.zeros((len(rows), n_outputs))
    jacobians = np.zeros((n_jacobians, n_outputs, rows.shape[1]))
    _each_row(_address(link), np.array(constants, np.float64), rows, outputs, jacobians)
    return outputs.reshape(*inputs.shape[:-1], n_outputs), jacobians


@cache
def _address(link: Any) -> int:
    vector = np.empty(0)
    return address_of(link, vector, vector, vector, np.empty((0, 0)))


@compiled
def _each_row(address: int, constants: Array, inputs: Array, outputs: Array, jacobians: Array) -> None:
    for row in range(len(inputs)):
        call(address, (constants, inputs[row], outputs[row], jacobians[row % len(jacobians)]))
