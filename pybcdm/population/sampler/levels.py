"""Hamiltonian trajectories for all of a grouping's levels at once. Given the rest they are independent, so each has
its own mass matrix, step size and length."""

from typing import NamedTuple

import numpy as np

from pybcdm.arrays import Array
from pybcdm.compiling.jit import lean
from pybcdm.population.sampler import tiles
from pybcdm.population.sampler.evaluation import Evaluator, Point, evaluate
from pybcdm.population.sampler.tiles import LANES
from pybcdm.population.sampler.transport import Transport

# Stands for the level of a cell whose trials belong to several.
SEVERAL = -1


class Members(NamedTuple):
    """Each trial's level in a grouping; and each cell's, or SEVERAL."""

    of_trial: Array
    of_cell: Array

    def share_cells(self) -> bool:
        """If so, a step of any level costs as much as one of them all."""
        return bool((self.of_cell == SEVERAL).any())

    def cells_of(self, is_marked: Array) -> Array:
        """[cells] a mask of those that the marked levels may reach."""
        return is_marked[self.of_cell] | ((self.of_cell == SEVERAL) & is_marked.any())


class Trajectories(NamedTuple):
    """For a grouping's levels.

    Attributes:
        effects, grad_effects: [levels, size] views of the point's.
        momenta: [levels, size], whitened.
        kicks, drifts, n_leapfrog: [levels]
        path: [steps + 1, (effects, their gradient), levels, size] receives each point on the way, unless it is empty.
        is_stale: [cells] a buffer.
    """

    effects: Array
    grad_effects: Array
    momenta: Array
    kicks: Array
    drifts: Array
    n_leapfrog: Array
    path: Array
    is_stale: Array


@lean
def leapfrog(
    evaluator: Evaluator,
    point: Point,
    members: Members,
    transport: Transport,
    precision: Array,
    trajectories: Trajectories,
) -> None:
    """Move the point and the momenta in place. The point's gradient is then incomplete, until it is evaluated again."""
    tiles.factor_all(transport.partial_cholesky, precision, transport.n_given, transport.cholesky)
    n_leapfrog = trajectories.n_leapfrog
    is_stale = trajectories.is_stale
    step = np.int64(0)  # a literal would be compiled for separately
    while True:
        is_moving = False
        for tile in range(len(transport.cholesky)):
            most = 0
            for n_steps in n_leapfrog[tile * LANES : (tile + 1) * LANES]:
                most = max(most, n_steps)
            if step <= most:
                _step(transport, precision, trajectories, tile, step)
            is_moving = is_moving or bool(step < most)
        if not is_moving:
            return
        for cell in range(len(is_stale)):
            is_stale[cell] = members.of_cell[cell] == SEVERAL or step < n_leapfrog[members.of_cell[cell]]
        evaluate(evaluator, point, is_stale, is_stale)
        step += 1


@lean
def _step(transport: Transport, precision: Array, trajectories: Trajectories, tile: int, step: int) -> None:
    """p += kick · U⁻ᵀ (∇ log likelihood - Q b), by half at either end; then b += drift · U⁻¹ p."""
    effects = trajectories.effects
    n_leapfrog = trajectories.n_leapfrog
    first = tile * LANES
    end = min(first + LANES, len(effects))
    size = len(precision)
    position = transport.vectors[0]
    change = transport.vectors[1]
    tiles.read_levels(effects, tile, position)
    tiles.read_levels(trajectories.grad_effects, tile, change)
    tiles.subtract_shared_product(precision, position, change)
    tiles.solve_transposed(transport.cholesky[tile], change)
    for level in range(first, end):
        if step <= n_leapfrog[level]:
            is_half = step == 0 or step == n_leapfrog[level]
            kick = trajectories.kicks[level] * (0.5 if is_half else 1.0)
            for k in range(size):
                trajectories.momenta[level, k] += kick * change[k, level - first]
            for k in range(size if len(trajectories.path) else 0):
                trajectories.path[step, 0, level, k] = effects[level, k]
                trajectories.path[step, 1, level, k] = trajectories.grad_effects[level, k]
    tiles.read_levels(trajectories.momenta, tile, change)
    tiles.solve(transport.cholesky[tile], change)
    for level in range(first, end):
        for k in range(size if step < n_leapfrog[level] else 0):
            effects[level, k] += trajectories.drifts[level] * change[k, level - first]
