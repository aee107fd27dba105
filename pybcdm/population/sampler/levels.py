"""Hamiltonian steps for all of a grouping's levels at once. Given the rest they are independent, so each has its
own mass matrix, step size and trajectory length, and is accepted on its own."""

from typing import Any, NamedTuple

import numpy as np

from pybcdm.arrays import Array
from pybcdm.compiling.jit import compiled
from pybcdm.population.sampler.evaluation import Evaluator, Point, evaluate
from pybcdm.population.sampler.triangles import solve, solve_transposed, subtract_product
from pybcdm.sampling.density import dot
from pybcdm.sampling.hamiltonian import accept_probability, step_jitter

# Stands for the level of a cell whose trials belong to several.
SEVERAL = -1
_SHORT_STEP_SHARE = 0.1


class Members(NamedTuple):
    """Where a grouping's coefficients `start`; each trial's level; and each cell's, or SEVERAL."""

    start: int
    of_trial: Array
    of_cell: Array


@compiled
def move_levels(
    evaluator: Evaluator,
    point: Point,
    members: Members,
    precision: Array,
    cholesky: Array,
    step_sizes: Array,
    n_leapfrog: Array,
    rng: Any,
) -> Array:
    """Move the point in place. Returns the acceptance probabilities [levels].

    `cholesky` [levels, size, size] has the factors U of the mass matrices U'U. The momentum p is whitened, so
    that a leapfrog step of size ε is p += ε U⁻ᵀ (∇ log likelihood - Q b) and b += ε U⁻¹ p.
    """
    n_levels, size, _ = cholesky.shape
    end = members.start + n_levels * size
    effects = point.coefficients[members.start : end].reshape(n_levels, size)
    grad_effects = point.gradient[members.start : end].reshape(n_levels, size)
    start_effects = effects.copy()
    momenta = np.empty((n_levels, size))
    jittered_sizes = np.empty(n_levels)
    force = np.empty(size)
    velocity = np.empty(size)
    is_stale = np.empty(len(members.of_cell), np.bool_)
    for level in range(n_levels):
        for k in range(size):
            momenta[level, k] = rng.standard_normal()
        jittered_sizes[level] = step_sizes[level] * step_jitter(rng.random(), _SHORT_STEP_SHARE)
    start_energies = energies(point.pointwise, members.of_trial, effects, precision, momenta)

    is_moving = np.empty(n_levels, np.bool_)
    for step in range(n_leapfrog.max() + 1):
        for level in range(n_levels):
            is_moving[level] = step < n_leapfrog[level]
            if step > n_leapfrog[level]:
                continue
            for k in range(size):
                force[k] = grad_effects[level, k]
            subtract_product(precision, effects[level], force)
            solve_transposed(cholesky[level], force)
            is_half_step = step == 0 or step == n_leapfrog[level]
            momentum_step = jittered_sizes[level] * (0.5 if is_half_step else 1.0)
            for k in range(size):
                momenta[level, k] += momentum_step * force[k]
                velocity[k] = momenta[level, k]
            if is_moving[level]:
                solve(cholesky[level], velocity)
                for k in range(size):
                    effects[level, k] += jittered_sizes[level] * velocity[k]
        _update(evaluator, point, members, is_moving, is_stale)

    end_energies = energies(point.pointwise, members.of_trial, effects, precision, momenta)
    accept_probs = np.empty(n_levels)
    is_rejected = np.empty(n_levels, np.bool_)
    for level in range(n_levels):
        accept_probs[level] = accept_probability(start_energies[level] - end_energies[level])
        is_rejected[level] = rng.random() >= accept_probs[level]
        if is_rejected[level]:
            for k in range(size):
                effects[level, k] = start_effects[level, k]
    _update(evaluator, point, members, is_rejected, is_stale)
    return accept_probs


@compiled
def energies(pointwise: Array, of_trial: Array, effects: Array, precision: Array, momenta: Array) -> Array:
    """[levels] p'p / 2 + b'Qb / 2 - the log likelihood of the level's trials."""
    energy = np.empty(len(effects))
    grad_prior = np.empty(len(precision))
    for level in range(len(effects)):
        grad_prior[:] = 0
        subtract_product(precision, effects[level], grad_prior)
        energy[level] = (dot(momenta[level], momenta[level]) - dot(grad_prior, effects[level])) / 2
    for trial in range(len(pointwise)):
        energy[of_trial[trial]] -= pointwise[trial]
    return energy


@compiled
def _update(evaluator: Evaluator, point: Point, members: Members, moved: Array, is_stale: Array) -> None:
    """Score again the cells of the levels that have `moved`. `is_stale` [cells] is a buffer."""
    if moved.any():
        for cell in range(len(is_stale)):
            is_stale[cell] = members.of_cell[cell] == SEVERAL or moved[members.of_cell[cell]]
        evaluate(evaluator, point, is_stale)
