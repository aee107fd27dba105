"""One chain of the multilevel sampler: the moves of an iteration, in their order."""

import math

import numpy as np

from pybcdm.arrays import Array
from pybcdm.population.sampler import widths
from pybcdm.population.sampler.plateaus import redraw
from pybcdm.population.sampler.problem import Problem
from pybcdm.population.sampler.secants import Secants
from pybcdm.population.sampler.state import FIRST_STEP_SIZE, ChainState
from pybcdm.population.sampler.trajectories import move_all, move_levels

# Step sizes and the trajectories' lengths are in whitened units. Lengths vary widely, or a half turn of an orbit
# would only change the effects' signs, and leave their SDs where they were.
_MAX_STEP_SIZE = 1.0
_LENGTH_JITTER = (0.4, 1.6)
_STEP_JITTER = (0.8, 1.2)
# Now and then a step is far shorter, to free a chain from a narrow place.
_SHORT_STEP_SHARE = 0.1
_SHORT_STEP_JITTER = (0.2, 0.7)
_MIN_LEAPFROG = 2
_LEVEL_LENGTH = 3.5
_LEVEL_MAX_LEAPFROG = 12
_LEVEL_TARGET_ACCEPT = 0.8
# A slow level takes this many further trajectories, of about this many steps.
_SLOW_TRAJECTORIES = 2
_SLOW_LEAPFROG = 14
_JOINT_LENGTH = 6.0
_JOINT_MAX_LEAPFROG = 14
_BRIEF_MAX_LEAPFROG = 8
_JOINT_TARGET_ACCEPT = 0.75
# In the joint move, a level's step is the population's times this, times the step of its own move.
_LEVEL_STEP_RATIO = 1.6
# Of the added terms, in an iteration. Each costs one gradient.
_JUMPS = 2
_POPULATION_FIRST_SD = 0.02


class Chain(ChainState):
    """The state, with its moves.

    Attributes:
        inverse_mass_root: R, where RR' is the inverse mass matrix of β and the covariances, with no term in its spike.
        step_size: Of their leapfrog steps in the joint move.
        has_diverged: That move's last trajectory did.
        secants: By grouping, what is to learn from its levels' steps.
    """

    def __init__(self, problem: Problem, rng: np.random.Generator) -> None:
        super().__init__(problem)
        self.rng = rng
        self.inverse_mass_root = _POPULATION_FIRST_SD * np.eye(problem.transform_starts[-1])
        self.step_size = FIRST_STEP_SIZE
        self.has_diverged = False
        self.secants: dict[int, Secants] = {}

    def iterate(self, adapt_rate: float, with_population: bool = True, is_brief: bool = False) -> None:
        """The step sizes are tuned at that rate. One that `is_brief` has a shorter joint move, as a warm-up needs."""
        if with_population and len(self.problem.prior.spikes):
            self._draw_spikes()
        for index in range(len(self.levels)):
            self._move_levels(index, adapt_rate)
            self._move_slow_levels(index)
            if index == 0:
                self._redraw_plateaus()
            self.slide(index)
            self._draw_precision(index)
        if with_population:
            self._move_all(adapt_rate, _BRIEF_MAX_LEAPFROG if is_brief else _JOINT_MAX_LEAPFROG)

    def slide(self, index: int) -> None:
        """Gibbs: trade β against the b_j, which leaves the likelihood as it is."""
        self.problem.absorptions[index].slide(
            effects=self.effects,
            level_effects=self.of_levels(index),
            precision=self.levels[index].precision,
            prior=self.effects_prior,
            rng=self.rng,
        )

    def _move_levels(self, index: int, adapt_rate: float) -> None:
        """HMC: each b_j, given the rest."""
        levels = self.levels[index]
        n_levels = len(levels.step_sizes)
        n_leapfrog = self._n_leapfrog(_LEVEL_LENGTH / levels.step_sizes, _LEVEL_MAX_LEAPFROG)
        if self.problem.members[index].share_cells():
            n_leapfrog[:] = _MIN_LEAPFROG
        n_points = n_leapfrog.max() + 1 if index in self.secants else 0
        path = np.full((n_points, 2, n_levels, len(levels.precision)), np.nan)
        outcome = move_levels(
            self, index, levels.step_sizes * self._jitter(n_levels), n_leapfrog, path, self.rng
        )
        if index in self.secants:
            self.secants[index].observe(path)
        factors = np.exp(adapt_rate * (outcome.accept_prob - _LEVEL_TARGET_ACCEPT))
        levels.step_sizes = np.minimum(levels.step_sizes * factors, _MAX_STEP_SIZE)
        levels.has_diverged = outcome.has_diverged

    def _move_slow_levels(self, index: int) -> None:
        """HMC: the same again for the few that hold up the rest, as a person with two peaks does."""
        levels = self.levels[index]
        n_levels = len(levels.step_sizes)
        no_path = np.empty((0, 2, n_levels, len(levels.precision)))
        for _ in range(_SLOW_TRAJECTORIES if levels.is_slow.any() else 0):
            step_sizes = levels.is_slow * levels.step_sizes * self._jitter(n_levels)
            n_leapfrog = levels.is_slow * self._n_leapfrog(np.full(n_levels, np.inf), _SLOW_LEAPFROG)
            move_levels(self, index, step_sizes, n_leapfrog, no_path, self.rng)

    def _redraw_plateaus(self) -> None:
        """Metropolis: the first grouping's intercepts that lie where the likelihood is flat."""
        redraw(
            plateaus=self.problem.plateaus,
            effects=self.of_levels(0),
            shift=self.shift(0),
            precision=self.levels[0].precision,
            log_likelihoods_after=self._log_likelihoods_after,
            rng=self.rng,
        )

    def _log_likelihoods_after(self, moved: Array) -> Array:
        """[levels] for the first grouping, after a change to the levels that are marked as `moved`."""
        if moved.any():
            self.refresh(self.problem.members[0].cells_of(moved))
        return self.log_likelihoods(0)

    def _draw_precision(self, index: int) -> None:
        """Gibbs: Q, given the b_j."""
        levels = self.levels[index]
        covariance_prior = self.problem.prior.covariance_priors[index]
        levels.precision = covariance_prior.draw(levels.precision, self.of_levels(index), self.rng)

    def _draw_spikes(self) -> None:
        """Gibbs: the added terms' widths, given β. Between such draws, a few of the terms jump."""
        spikes = self.problem.prior.spikes
        for term in self.rng.permutation(len(spikes))[:_JUMPS]:
            self._set_widths(np.where(spikes.members[term], 1, spikes.draw(self.effects, self.rng)))
            widths.jump(self, term, self._present_mass_root(), self.rng)
        self._set_widths(spikes.draw(self.effects, self.rng))

    def _set_widths(self, factors: Array) -> None:
        """`factors` [effects] are on the SDs of the slabs."""
        slabs = self.problem.effects_prior
        further_precision = (factors**-2 - 1) / self.problem.prior.spikes.variances
        self.effects_prior = slabs._replace(precision=slabs.precision + np.diag(further_precision))

    def _present_mass_root(self) -> Array:
        """R (I + R'DR)^(-1/2), where the diagonal D is what the spikes add to the prior's precision."""
        root = self.inverse_mass_root
        further = self.effects_prior.precision.diagonal() - self.problem.effects_prior.precision.diagonal()
        narrowed = np.flatnonzero(further)
        if len(narrowed) == 0:
            return root
        _, sizes, axes = np.linalg.svd(np.sqrt(further[narrowed, None]) * root[narrowed], full_matrices=False)
        return root - (root @ axes.T * (1 - (1 + sizes**2) ** -0.5)) @ axes

    def _move_all(self, adapt_rate: float, most: int) -> None:
        """HMC: β, every Q and every b_j together."""
        (n_leapfrog,) = self._n_leapfrog(np.array([_JOINT_LENGTH / self.step_size]), most)
        (step_size,) = self.step_size * self._jitter(1)
        share = min(_LEVEL_STEP_RATIO * step_size, 1)
        outcome = move_all(
            state=self,
            inverse_mass_root=self._present_mass_root(),
            step_size=step_size,
            level_step_sizes=[share * levels.step_sizes for levels in self.levels],
            n_leapfrog=n_leapfrog,
            rng=self.rng,
        )
        factor = math.exp(adapt_rate * (outcome.accept_prob - _JOINT_TARGET_ACCEPT))
        self.step_size = min(self.step_size * factor, _MAX_STEP_SIZE)
        self.has_diverged = bool(outcome.has_diverged)

    def _n_leapfrog(self, usual: Array, most: int) -> Array:
        """About the `usual` numbers of steps, but on average no more than `most`."""
        jittered = np.minimum(usual, most) * self.rng.uniform(*_LENGTH_JITTER, len(usual))
        return np.maximum(np.rint(jittered), _MIN_LEAPFROG).astype(np.int64)

    def _jitter(self, count: int) -> Array:
        """Factors on as many step sizes."""
        is_short = self.rng.random(count) < _SHORT_STEP_SHARE
        return np.where(
            is_short, self.rng.uniform(*_SHORT_STEP_JITTER, count), self.rng.uniform(*_STEP_JITTER, count)
        )
