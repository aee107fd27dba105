"""Hamiltonian Monte Carlo with a dense mass matrix, a few chains in step, and jumps between its steps.

The inverse mass matrix is RR'. The momentum p is whitened, so that a leapfrog step of size ε is

    p += ε/2 · R' ∇ log density,    position += ε R p,    p += ε/2 · R' ∇ log density

The mass matrix is learned from draws and gradients together, which takes far fewer iterations than draws alone
(Seyboldt, Carlson and Carpenter's adaptation in nutpie).
"""

import math
from typing import Any, NamedTuple

import numpy as np

from pybcdm.arrays import Array
from pybcdm.compiling.jit import compiled, inlined
from pybcdm.parallel import stop_flag, stop_if_abandoned
from pybcdm.sampling.density import Density, dot, evaluate, gradient_at
from pybcdm.sampling.gaussians import matrix_power, solve_riccati
from pybcdm.sampling.jumps import NO_JUMPS, Jumps, jump

# In whitened units. Longer steps would carry a nearly normal posterior right round its orbit.
_MAX_STEP_SIZE = 0.7
_FIRST_N_LEAPFROG = 4
_SHORT_STEP_SHARE = 0.15
# In iteration t, the log step size adapts at the rate _ADAPT_RATE / √(t + _ADAPT_DELAY).
_ADAPT_RATE = 2
_ADAPT_DELAY = 3
# A trajectory has diverged if its energy changes by this much, as in Stan.
DIVERGENT_ERROR = 1000


class State(NamedTuple):
    """`positions` and `gradients` are [chains, size], and the log density's `parts` [chains, 1 + blocks]."""

    positions: Array
    parts: Array
    gradients: Array


class History(NamedTuple):
    """The first two are [chains, iterations, size]. `divergent` [chains, iterations] is the share of each
    iteration's trajectories that diverged."""

    positions: Array
    gradients: Array
    divergent: Array


class _Integrator(NamedTuple):
    """R and R', each contiguous in its rows, and the number of leapfrog steps."""

    root: Array
    root_transposed: Array
    n_leapfrog: int


class Chains:
    """An iteration is `n_leapfrog` steps of about `step_size`, then the `jumps`. `inverse_mass_root` is R."""

    def __init__(
        self, density: Density, positions: Array, inverse_mass_root: Array, rng: np.random.Generator
    ) -> None:
        self.density = density
        self.inverse_mass_root = inverse_mass_root
        self.rng = rng
        parts, gradients = gradient_at(density, positions)
        self.state = State(positions=positions.copy(), parts=parts, gradients=gradients)
        self.step_size = _MAX_STEP_SIZE / 3
        self.n_leapfrog = _FIRST_N_LEAPFROG
        self.jumps = (NO_JUMPS, NO_JUMPS)

    def run(self, n_iterations: int, thinning: int = 1, target_accept: float = 0.0) -> History:
        """With a `target_accept` the step size is tuned towards it, and the draws are not yet the posterior's."""
        shape = (len(self.state.positions), n_iterations, self.density.size)
        history = History(positions=np.empty(shape), gradients=np.empty(shape), divergent=np.zeros(shape[:2]))
        integrator = _Integrator(
            root=np.ascontiguousarray(self.inverse_mass_root),
            root_transposed=np.ascontiguousarray(self.inverse_mass_root.T),
            n_leapfrog=self.n_leapfrog,
        )
        self.step_size = _run(
            density=self.density,
            state=self.state,
            integrator=integrator,
            step_size=self.step_size,
            jumps=self.jumps,
            thinning=thinning,
            target_accept=target_accept,
            rng=self.rng,
            history=history,
            stop=stop_flag(),
        )
        stop_if_abandoned()
        return history

    def learn_mass_matrix(self, positions: Array, gradients: Array) -> None:
        """Solve Σ cov(gradients) Σ = cov(positions) for the inverse mass matrix Σ, shrunk towards the present one.

        Both arrays are [..., size].
        """
        root = self.inverse_mass_root
        position_covariance = _shrunk_covariance(positions @ np.linalg.inv(root).T)
        whitened = solve_riccati(_shrunk_covariance(gradients @ root), position_covariance)
        self.inverse_mass_root = root @ matrix_power(whitened, 0.5)


def _shrunk_covariance(values: Array) -> Array:
    """That of whitened values [..., size], with the identity counted as size + 2 further draws."""
    size = values.shape[-1]
    draws = values.reshape(-1, size)
    centred = draws - draws.mean(axis=0)
    prior_draws = size + 2
    return (centred.T @ centred + prior_draws * np.eye(size)) / (len(draws) + prior_draws)


@inlined
def _step_jitter(uniform: float) -> float:
    """A factor on the step size, mostly near 1. Now and then it is far less, to free a chain from a narrow place."""
    return 0.15 + 4 * uniform if uniform < _SHORT_STEP_SHARE else 0.7 + 0.55 * uniform


@compiled
def _run(
    density: Density,
    state: State,
    integrator: _Integrator,
    step_size: float,
    jumps: tuple[Jumps, Jumps],
    thinning: int,
    target_accept: float,
    rng: Any,
    history: History,
    stop: Array,
) -> float:
    """Fill the history. Returns the step size; if that is tuned, its geometric mean over the later half."""
    n_chains, n_iterations, size = history.positions.shape
    is_tuning = target_accept > 0
    first_averaged = n_iterations // 2
    log_step_size_sum = 0.0
    proposal = State(state.positions.copy(), state.parts.copy(), state.gradients.copy())
    has_diverged = np.empty(n_chains)
    for transition in range(n_iterations * thinning):
        if stop[0]:
            break
        iteration = transition // thinning
        accept_prob = _transition(density, state, proposal, integrator, step_size, rng, has_diverged)
        has_jumped = False
        for kind in jumps:
            if len(kind.weights):
                has_jumped |= jump(density, kind, state.positions, state.parts, rng)
        if has_jumped:
            evaluate(density, state.positions, state.parts, state.gradients)
        for chain in range(n_chains):
            history.divergent[chain, iteration] += has_diverged[chain] / thinning
            for k in range(size):
                history.positions[chain, iteration, k] = state.positions[chain, k]
                history.gradients[chain, iteration, k] = state.gradients[chain, k]
        if is_tuning:
            adapt_rate = _ADAPT_RATE / math.sqrt(iteration + _ADAPT_DELAY)
            step_size = min(step_size * math.exp(adapt_rate * (accept_prob - target_accept)), _MAX_STEP_SIZE)
            if iteration >= first_averaged:
                log_step_size_sum += math.log(step_size)
    return math.exp(log_step_size_sum / (n_iterations - first_averaged)) if is_tuning else step_size


@compiled
def _transition(
    density: Density,
    state: State,
    proposal: State,
    integrator: _Integrator,
    step_size: float,
    rng: Any,
    has_diverged: Array,
) -> float:
    """Move each chain along one trajectory, or leave it, and fill `has_diverged` [chains].

    Returns the mean acceptance probability.
    """
    n_chains, size = state.positions.shape
    n_leapfrog = integrator.n_leapfrog
    momenta = np.empty((n_chains, size))
    step_sizes = np.empty(n_chains)
    start_energies = np.empty(n_chains)
    for chain in range(n_chains):
        _copy(state, proposal, chain)
        for k in range(size):
            momenta[chain, k] = rng.standard_normal()
        step_sizes[chain] = step_size * _step_jitter(rng.random())
        start_energies[chain] = 0.5 * dot(momenta[chain], momenta[chain]) - state.parts[chain].sum()
    for step in range(n_leapfrog + 1):
        for chain in range(n_chains):
            momentum_step = step_sizes[chain] * (0.5 if step in (0, n_leapfrog) else 1.0)
            _add_product(integrator.root_transposed, proposal.gradients[chain], momentum_step, momenta[chain])
            if step < n_leapfrog:
                _add_product(integrator.root, momenta[chain], step_sizes[chain], proposal.positions[chain])
        if step < n_leapfrog:
            evaluate(density, proposal.positions, proposal.parts, proposal.gradients)
    accept_prob_sum = 0.0
    for chain in range(n_chains):
        momentum = momenta[chain]
        log_ratio = start_energies[chain] + proposal.parts[chain].sum() - 0.5 * dot(momentum, momentum)
        is_sound = abs(log_ratio) < DIVERGENT_ERROR  # NaN fails every comparison
        has_diverged[chain] = not is_sound
        accept_prob = math.exp(min(log_ratio, 0.0)) if is_sound else 0.0
        accept_prob_sum += accept_prob
        if rng.random() < accept_prob:
            _copy(proposal, state, chain)
    return accept_prob_sum / n_chains


@compiled
def _add_product(matrix: Array, vector: Array, factor: float, target: Array) -> None:
    """target ← target + factor · matrix · vector"""
    for row in range(len(target)):
        target[row] += factor * dot(vector, matrix[row])


@compiled
def _copy(source: State, target: State, chain: int) -> None:
    for field in range(len(source)):
        for k in range(source[field].shape[1]):
            target[field][chain, k] = source[field][chain, k]
