"""A link for any parameter with a floor or a ceiling, from its place within its range and the values that this needs.

That end is the model's own Python function, which compiled code cannot call, so it is interpolated in a
table. The draws are those of a prior whose end is off by that table's error.
"""

import numpy as np

from pybcdm.arrays import Array
from pybcdm.compiling.jit import lean
from pybcdm.models.priors import Prior

_TABLE_SIZE = 2**16


def moving_end_constants(prior: Prior, name: str) -> Array:
    """For a parameter with a bell, the link gives the bell's distribution function in place of the value.

    They are: the other end, the grid's points along each need, each need's range, and the moving end on that grid.
    """
    end = prior.moving_ends[name]
    needs = [prior.bounds(need) for need in end.needs]
    n_points = max(round(_TABLE_SIZE ** (1 / max(len(needs), 1))), 2)
    grid = np.meshgrid(*(np.linspace(*ends, n_points) for ends in needs), indexing="ij")
    ranges = prior.range_at(name, dict(zip(end.needs, grid, strict=True)))
    ends = [prior.even(name, limit) for limit in ranges]
    table = np.broadcast_to(ends[end.side], (n_points,) * len(needs))
    return np.concatenate([[ends[1 - end.side], n_points], np.ravel(needs), table.ravel()])


@lean
def from_moving_end(constants: Array, inputs: Array, outputs: Array, jacobian: Array) -> None:
    """The inputs are the place, from 0 at that end to 1, then what it needs. The output is the parameter.

    output = end + place · (other_end - end), where the end is multilinear between the corners of the grid's box.
    """
    other_end = constants[0]
    n_points = int(constants[1])
    n_needs = len(inputs) - 1
    place = inputs[0]
    table = constants[2 + 2 * n_needs :]
    end = 0.0
    jacobian[0, :] = 0
    for corner in range(2**n_needs):
        # The corner's weight, and then that weight's derivative by each need.
        for varied in range(n_needs + 1):
            index = 0
            weight = 1.0
            for need in range(1, n_needs + 1):
                first = constants[2 * need]
                last = constants[2 * need + 1]
                is_upper = (corner >> (need - 1)) & 1
                points_per_unit = (n_points - 1) / (last - first) if last > first else 0.0
                along = (inputs[need] - first) * points_per_unit
                lower = min(int(along), n_points - 2) if along > 0 else 0
                index = index * n_points + lower + is_upper
                sign = 2 * is_upper - 1
                weight *= sign * points_per_unit if need == varied else sign * (along - lower) + 1 - is_upper
            if varied > 0:
                jacobian[0, varied] += (1 - place) * weight * table[index]
            else:
                end += weight * table[index]
    outputs[0] = end + place * (other_end - end)
    jacobian[0, 0] = other_end - end
