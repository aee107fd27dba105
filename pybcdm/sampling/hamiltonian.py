"""Hamiltonian Monte Carlo with a dense metric, a few chains in step, and jumps between its steps.

The metric is learned from draws and gradients together, which takes far fewer iterations than draws alone
(Seyboldt, Carlson and Carpenter's adaptation in nutpie).
"""

import math
from typing import Any, NamedTuple

import numpy as np

from pybcdm.arrays import Array
from pybcdm.compiling.jit import compiled
from pybcdm.parallel import stop_flag, stop_if_abandoned
from pybcdm.sampling.density import Density, dot, evaluate, gradient_at
from pybcdm.sampling.gaussians import matrix_power
from pybcdm.sampling.jumps import NO_JUMPS, Jumps, jump

# In whitened units. Longer steps would carry a nearly normal posterior right round its orbit.
_LONGEST_STEP = 0.7


class State(NamedTuple):
    positions: Array
    parts: Array
    gradients: Array


class History(NamedTuple):
    """Each is [chains, iterations, size]."""

    positions: Array
    gradients: Array


class Chains:
    """`root` maps whitened values to positions. An iteration is `leaps` steps of about `step`, then the `jumps`."""

    def __init__(self, density: Density, positions: Array, root: Array, rng: np.random.Generator) -> None:
        self.density = density
        self.root = root
        self.rng = rng
        self.state = State(positions.copy(), *gradient_at(density, positions))
        self.step = _LONGEST_STEP / 3
        self.leaps = 4
        self.jumps = (NO_JUMPS, NO_JUMPS)

    def run(self, iterations: int, thinning: int = 1, acceptance: float = 0.0) -> History:
        """With an `acceptance`, the step is tuned towards it, and the draws are not yet the posterior's."""
        shape = (len(self.state.positions), iterations, self.density.size)
        history = History(np.empty(shape), np.empty(shape))
        roots = (np.ascontiguousarray(self.root), np.ascontiguousarray(self.root.T))
        self.step = _run(
            self.density,
            self.state,
            roots,
            self.step,
            self.leaps,
            self.jumps,
            thinning,
            acceptance,
            self.rng,
            history,
            stop_flag(),
        )
        stop_if_abandoned()
        return history

    def learn_metric(self, positions: Array, gradients: Array) -> None:
        """Solve metric · cov(gradients) · metric = cov(positions), shrunk towards the present metric."""
        spread = _shrunk_covariance(positions @ np.linalg.inv(self.root).T)
        stiffness = _shrunk_covariance(gradients @ self.root)
        half = matrix_power(stiffness, 0.5)
        inverse_half = np.linalg.inv(half)
        self.root = self.root @ matrix_power(
            inverse_half @ matrix_power(half @ spread @ half, 0.5) @ inverse_half, 0.5
        )


def _shrunk_covariance(values: Array) -> Array:
    centred = values.reshape(-1, values.shape[-1])
    weight = 2 + values.shape[-1]
    centred = centred - centred.mean(axis=0)
    return (centred.T @ centred + weight * np.eye(values.shape[-1])) / (len(centred) + weight)


@compiled
def _run(
    density: Density,
    state: State,
    roots: tuple[Array, Array],
    step: float,
    leaps: int,
    jumps: tuple[Jumps, Jumps],
    thinning: int,
    wanted: float,
    rng: Any,
    history: History,
    stop: Array,
) -> float:
    chains, iterations, size = history.positions.shape
    late_log_steps = 0.0
    trial = State(state.positions.copy(), state.parts.copy(), state.gradients.copy())
    for move in range(iterations * thinning):
        iteration = move // thinning
        if stop[0]:
            break
        acceptance = _transition(density, state, trial, roots, step, leaps, rng)
        moved = False
        for each in jumps:
            if len(each.weights):
                moved |= jump(density, each, state.positions, state.parts, rng)
        if moved:
            evaluate(density, state.positions, state.parts, state.gradients)
        for chain in range(chains):
            for k in range(size):
                history.positions[chain, iteration, k] = state.positions[chain, k]
                history.gradients[chain, iteration, k] = state.gradients[chain, k]
        if wanted:
            step = min(
                step * math.exp(2 / math.sqrt(iteration + 3) * (acceptance.mean() - wanted)), _LONGEST_STEP
            )
            late_log_steps += math.log(step) if iteration >= iterations // 2 else 0.0
    return math.exp(late_log_steps / (iterations - iterations // 2)) if wanted else step


@compiled
def _transition(
    density: Density,
    state: State,
    trial: State,
    roots: tuple[Array, Array],
    step: float,
    leaps: int,
    rng: Any,
) -> Array:
    """Move each chain along one trajectory, or leave it. Returns the probabilities of moving."""
    root, transposed = roots
    chains, size = state.positions.shape
    momenta = np.empty((chains, size))
    steps = np.empty(chains)
    gains = np.empty(chains)
    for chain in range(chains):
        _copy(state, trial, chain)
        for k in range(size):
            momenta[chain, k] = rng.standard_normal()
        # Now and then a much shorter step, which frees a chain from a narrow place.
        jitter = rng.random()
        steps[chain] = step * (0.15 + 4 * jitter if jitter < 0.15 else 0.7 + 0.55 * jitter)
        gains[chain] = 0.5 * dot(momenta[chain], momenta[chain]) - state.parts[chain].sum()
    for leap in range(leaps + 1):
        for chain in range(chains):
            kick = steps[chain] * (0.5 if leap in (0, leaps) else 1.0)
            _add_product(transposed, trial.gradients[chain], kick, momenta[chain])
            if leap < leaps:
                _add_product(root, momenta[chain], steps[chain], trial.positions[chain])
        if leap < leaps:
            evaluate(density, trial.positions, trial.parts, trial.gradients)
    for chain in range(chains):
        gain = gains[chain] + trial.parts[chain].sum() - 0.5 * dot(momenta[chain], momenta[chain])
        # A trajectory that has diverged ends in NaN, which fails every comparison.
        gains[chain] = math.exp(min(gain, 0.0)) if -700 < gain < math.inf else 0.0
        if rng.random() < gains[chain]:
            _copy(trial, state, chain)
    return gains


@compiled
def _add_product(matrix: Array, vector: Array, factor: float, target: Array) -> None:
    for row in range(len(target)):
        target[row] += factor * dot(vector, matrix[row])


@compiled
def _copy(source: State, target: State, chain: int) -> None:
    for field in range(len(source)):
        for k in range(source[field].shape[1]):
            target[field][chain, k] = source[field][chain, k]
