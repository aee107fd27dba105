"""Hamiltonian steps for all of a grouping's levels at once. Given the rest they are independent, so each has its
own metric, step and length, and is accepted on its own."""

import math
from typing import Any, NamedTuple

import numpy as np

from pybcdm.arrays import Array
from pybcdm.compiling.jit import compiled
from pybcdm.population.sampler.evaluation import Evaluator, Point, evaluate
from pybcdm.population.sampler.triangles import solve, solve_transposed, subtract_product
from pybcdm.sampling.density import dot


class Members(NamedTuple):
    """Where a grouping's coefficients start; each trial's level; and each cell's, or -1 if it has several."""

    start: int
    of_trial: Array
    of_cell: Array


@compiled
def move_levels(
    evaluator: Evaluator,
    point: Point,
    members: Members,
    precision: Array,
    factors: Array,
    steps: Array,
    leaps: Array,
    rng: Any,
) -> Array:
    """Returns each level's probability of moving."""
    count, size, _ = factors.shape
    effects = point.coefficients[members.start : members.start + count * size].reshape(count, size)
    slopes = point.gradient[members.start : members.start + count * size].reshape(count, size)
    before = effects.copy()
    momenta = np.empty((count, size))
    jittered = np.empty(count)
    scratch = np.empty(size)
    wanted = np.empty(len(members.of_cell), np.bool_)
    moving = np.empty(count, np.bool_)
    for level in range(count):
        for k in range(size):
            momenta[level, k] = rng.standard_normal()
        # Now and then a much shorter step, which frees a level from a narrow place.
        jitter = rng.random()
        jittered[level] = steps[level] * (0.15 + 4 * jitter if jitter < 0.1 else 0.7 + 0.55 * jitter)
    gains = energies(point.pointwise, members.of_trial, effects, precision, momenta)
    for leap in range(leaps.max() + 1):
        for level in range(count):
            moving[level] = leap < leaps[level]
            if leap > leaps[level]:
                continue
            for k in range(size):
                scratch[k] = slopes[level, k]
            subtract_product(precision, effects[level], scratch)
            solve_transposed(factors[level], scratch)
            kick = jittered[level] * (0.5 if leap == 0 or leap == leaps[level] else 1.0)
            for k in range(size):
                momenta[level, k] += kick * scratch[k]
                scratch[k] = momenta[level, k]
            solve(factors[level], scratch)
            for k in range(size if moving[level] else 0):
                effects[level, k] += jittered[level] * scratch[k]
        _update(evaluator, point, members, moving, wanted)
    after = energies(point.pointwise, members.of_trial, effects, precision, momenta)
    for level in range(count):
        gain = gains[level] - after[level]
        # A trajectory that has diverged ends in NaN, which fails every comparison.
        gains[level] = math.exp(min(gain, 0.0)) if -700 < gain < math.inf else 0.0
        moving[level] = rng.random() >= gains[level]
        for k in range(size if moving[level] else 0):
            effects[level, k] = before[level, k]
    _update(evaluator, point, members, moving, wanted)
    return gains


@compiled
def energies(pointwise: Array, of_trial: Array, effects: Array, precision: Array, momenta: Array) -> Array:
    result = np.empty(len(effects))
    scratch = np.empty(len(precision))
    for level in range(len(effects)):
        scratch[:] = 0
        subtract_product(precision, effects[level], scratch)
        result[level] = (dot(momenta[level], momenta[level]) - dot(scratch, effects[level])) / 2
    for trial in range(len(pointwise)):
        result[of_trial[trial]] -= pointwise[trial]
    return result


@compiled
def _update(evaluator: Evaluator, point: Point, members: Members, moved: Array, wanted: Array) -> None:
    if moved.any():
        for cell in range(len(wanted)):
            wanted[cell] = members.of_cell[cell] < 0 or moved[members.of_cell[cell]]
        evaluate(evaluator, point, wanted)
