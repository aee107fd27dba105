"""The two Hamiltonian moves: of each level given the rest, and of everything at once.

Momenta are whitened, so that the posterior is about standard normal to them. A step of size ε has the kick
2 tan(ε / 2) and the drift sin ε. Leapfrog then turns a standard normal by exactly the angle ε, and its error does
not grow with the many effects that are as good as normal.
"""

from typing import NamedTuple

import numpy as np

from pybcdm.arrays import Array
from pybcdm.compiling.jit import lean, lean_internal
from pybcdm.population.sampler.levels import Trajectories, leapfrog
from pybcdm.population.sampler.non_centred import (
    Groupings,
    NonCentredTarget,
    TargetArrays,
    is_allowed,
    log_density,
)
from pybcdm.population.sampler.state import ChainState
from pybcdm.population.sampler.tiles import tiled
from pybcdm.sampling.density import dot
from pybcdm.sampling.hamiltonian import DIVERGENT_ERROR


class Outcome(NamedTuple):
    """Of one trajectory, or of one for each level."""

    accept_prob: Array
    has_diverged: Array

    @classmethod
    def of(cls, energy_error: Array | float) -> "Outcome":
        """NaN, which fails every comparison, is a divergence."""
        is_sound = np.abs(energy_error) < DIVERGENT_ERROR
        return cls(np.exp(-np.where(is_sound, np.maximum(energy_error, 0), np.inf)), ~is_sound)


class _JointTrajectory(NamedTuple):
    """The whitened `momentum`, `kicks` and `drifts` are as long as the position. The root is of its first part."""

    inverse_mass_root: Array
    momentum: Array
    kicks: Array
    drifts: Array
    n_leapfrog: int


def move_levels(
    state: ChainState, index: int, step_sizes: Array, n_leapfrog: Array, path: Array, rng: np.random.Generator
) -> Outcome:
    """Each b_j of one grouping, which is accepted on its own. `path` is as in `Trajectories`."""
    members = state.problem.members[index]
    effects = state.of_levels(index)
    start_effects = effects.copy()
    momenta = rng.standard_normal(effects.shape)
    start_energies = state.potential_energies(index) + np.square(momenta).sum(axis=1) / 2
    kicks, drifts = _kicks_and_drifts(step_sizes)
    trajectories = Trajectories(
        effects=effects,
        grad_effects=state.grad_levels(index),
        momenta=momenta,
        kicks=kicks,
        drifts=drifts,
        n_leapfrog=n_leapfrog,
        path=path,
        is_stale=np.empty(len(members.of_cell), bool),
    )
    precision = state.levels[index].precision
    leapfrog(state.evaluator, state.point, members, state.transports[index], precision, trajectories)
    with np.errstate(all="ignore"):
        end_energies = state.potential_energies(index) + np.square(momenta).sum(axis=1) / 2
        outcome = Outcome.of(end_energies - start_energies)
    is_rejected = rng.random(len(effects)) >= outcome.accept_prob
    effects[is_rejected] = start_effects[is_rejected]
    state.refresh(members.cells_of(is_rejected))
    return outcome


def move_all(
    state: ChainState,
    inverse_mass_root: Array,
    step_size: float,
    level_step_sizes: list[Array],
    n_leapfrog: int,
    rng: np.random.Generator,
) -> Outcome:
    """β, every Q and every b_j, in the coordinates of `NonCentredTarget`.

    The root and the `step_size` are those of β and the covariances. Each grouping has `level_step_sizes` [levels].
    """
    start_point = state.point.copy()
    target = NonCentredTarget(state)
    n_population = len(inverse_mass_root)
    step_sizes = [np.full(n_population, step_size)]
    for levels, sizes in zip(state.levels, level_step_sizes, strict=True):
        step_sizes.append(tiled(sizes)[:, None].repeat(len(levels.precision), axis=1).ravel())
    kicks, drifts = _kicks_and_drifts(np.concatenate(step_sizes))
    trajectory = _JointTrajectory(
        inverse_mass_root=np.ascontiguousarray(inverse_mass_root),
        momentum=rng.standard_normal(len(kicks)),
        kicks=kicks,
        drifts=drifts,
        n_leapfrog=n_leapfrog,
    )
    energy_error, is_inside = _joint_leapfrog(target.arrays, target.groupings, trajectory, target.log_density)
    if not is_inside:
        state.point = start_point
        return Outcome(accept_prob=np.zeros(()), has_diverged=np.zeros((), bool))
    outcome = Outcome.of(energy_error)
    if rng.random() < outcome.accept_prob:
        state.set_precisions(target.precisions)
    else:
        state.point = start_point
    return outcome


def _kicks_and_drifts(step_sizes: Array) -> tuple[Array, Array]:
    return 2 * np.tan(step_sizes / 2), np.sin(step_sizes)


@lean
def _joint_leapfrog(
    target: TargetArrays, groupings: Groupings, trajectory: _JointTrajectory, start_log_density: float
) -> tuple[float, bool]:
    """Returns the error in energy, and whether it stayed where the density is defined. It ends early if it diverges.

    It is one compiled call, or the chains' threads would wait for each other at every step.
    """
    momentum = trajectory.momentum
    start_energy = dot(momentum, momentum) / 2 - start_log_density
    energy_error = 0.0
    for _ in range(trajectory.n_leapfrog):
        _half_kick(trajectory, target.gradient)
        _drift(trajectory, target.position)
        if not is_allowed(groupings):
            return energy_error, False
        potential_energy = -log_density(target, groupings, np.bool_(False))  # a literal would be compiled for
        _half_kick(trajectory, target.gradient)
        energy_error = dot(momentum, momentum) / 2 + potential_energy - start_energy
        if not abs(energy_error) < DIVERGENT_ERROR:
            break
    return energy_error, True


@lean_internal
def _half_kick(trajectory: _JointTrajectory, gradient: Array) -> None:
    """p += kick / 2 · R' gradient"""
    root = trajectory.inverse_mass_root
    for row in range(len(root)):
        for k in range(len(root)):
            trajectory.momentum[k] += trajectory.kicks[k] / 2 * root[row, k] * gradient[row]
    for k in range(len(root), len(gradient)):
        trajectory.momentum[k] += trajectory.kicks[k] / 2 * gradient[k]


@lean_internal
def _drift(trajectory: _JointTrajectory, position: Array) -> None:
    """position += R · drift · p"""
    root = trajectory.inverse_mass_root
    for row in range(len(root)):
        change = 0.0
        for k in range(len(root)):
            change += root[row, k] * trajectory.drifts[k] * trajectory.momentum[k]
        position[row] += change
    for k in range(len(root), len(position)):
        position[k] += trajectory.drifts[k] * trajectory.momentum[k]
