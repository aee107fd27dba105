"""The two Hamiltonian moves: of each level given the rest, and of everything at once.

Momenta are whitened, so that the posterior is about standard normal to them. A step of size ε has the kick
2 tan(ε / 2) and the drift sin ε. Leapfrog then turns a standard normal by exactly the angle ε, and its error does
not grow with the many effects that are as good as normal.
"""

from typing import NamedTuple

import numpy as np

from pybcdm.arrays import Array
from pybcdm.population.sampler.levels import Trajectories, leapfrog
from pybcdm.population.sampler.non_centred import NonCentredTarget
from pybcdm.population.sampler.state import ChainState
from pybcdm.population.sampler.tiles import tiled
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

    def half_kick() -> Array:
        whitened = target.gradient.copy()
        whitened[:n_population] = whitened[:n_population] @ inverse_mass_root
        return kicks / 2 * whitened

    momentum = rng.standard_normal(len(kicks))
    start_energy = momentum @ momentum / 2 - target.log_density
    kick = half_kick()
    with np.errstate(all="ignore"):
        for _ in range(n_leapfrog):
            momentum += kick
            velocity = drifts * momentum
            velocity[:n_population] = inverse_mass_root @ velocity[:n_population]
            target.position += velocity
            if not target.is_allowed():
                state.point = start_point
                return Outcome(accept_prob=np.zeros(()), has_diverged=np.zeros((), bool))
            target.update()
            kick = half_kick()
            momentum += kick
            energy_error = momentum @ momentum / 2 - target.log_density - start_energy
            if not abs(energy_error) < DIVERGENT_ERROR:
                break
        outcome = Outcome.of(energy_error)
    if rng.random() < outcome.accept_prob:
        for levels, precision in zip(state.levels, target.precisions, strict=True):
            levels.precision = precision
    else:
        state.point = start_point
    return outcome


def _kicks_and_drifts(step_sizes: Array) -> tuple[Array, Array]:
    return 2 * np.tan(step_sizes / 2), np.sin(step_sizes)
