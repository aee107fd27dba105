"""One chain of the multilevel sampler: the moves of an iteration, in their order."""

import math

import numpy as np

from pybcdm.arrays import Array
from pybcdm.population.sampler.evaluation import evaluate
from pybcdm.population.sampler.levels import SEVERAL, move_levels
from pybcdm.population.sampler.non_centred import NonCentredTarget
from pybcdm.population.sampler.plateaus import redraw
from pybcdm.population.sampler.problem import Problem
from pybcdm.population.sampler.state import FIRST_STEP_SIZE, ChainState

# Step sizes and the trajectories' lengths are in whitened units.
_MAX_STEP_SIZE = 0.8
_MIN_LEAPFROG = 2
# A level whose step had to be short is far from normal, and needs a longer trajectory too. The length is
# interpolated between these two step sizes.
_LEVEL_STEP_SIZES = (0.45, 0.75)
_LEVEL_LENGTHS = (3.3, 1.6)
_LEVEL_MAX_LEAPFROG = 8
_LEVEL_TARGET_ACCEPT = 0.8
_POPULATION_LENGTH = 2.5
_POPULATION_MAX_LEAPFROG = 8
_POPULATION_TARGET_ACCEPT = 0.75
_POPULATION_JITTER = (0.6, 1.25)
_POPULATION_FIRST_SD = 0.02


class Chain(ChainState):
    """The state, with its moves.

    Attributes:
        inverse_mass_root: R, where RR' is the inverse mass matrix of the non-centred move, with no term in its spike.
        step_size: Of that move's leapfrog steps.
    """

    def __init__(self, problem: Problem, rng: np.random.Generator) -> None:
        super().__init__(problem)
        self.rng = rng
        self.inverse_mass_root = _POPULATION_FIRST_SD * np.eye(problem.transform_starts[-1])
        self.step_size = FIRST_STEP_SIZE

    def iterate(self, adapt_rate: float = 0.0, with_population: bool = True) -> None:
        """With an `adapt_rate` the step sizes are tuned, and the draws are not yet the posterior's."""
        if with_population and len(self.problem.prior.spikes):
            self._draw_spikes()
        for index in range(len(self.levels)):
            self._move_levels(index, adapt_rate)
            if index == 0:
                self._redraw_plateaus()
            self.slide(index)
            self._draw_precision(index)
        if with_population:
            accept_prob = self._move_population()
            factor = math.exp(adapt_rate * (accept_prob - _POPULATION_TARGET_ACCEPT))
            self.step_size = min(self.step_size * factor, _MAX_STEP_SIZE)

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
        members = self.problem.members[index]
        lengths = np.interp(levels.step_sizes, _LEVEL_STEP_SIZES, _LEVEL_LENGTHS)
        n_leapfrog = np.rint(lengths / levels.step_sizes).astype(np.int64)
        n_leapfrog = np.clip(n_leapfrog, _MIN_LEAPFROG, _LEVEL_MAX_LEAPFROG)
        if (members.of_cell == SEVERAL).any():  # every leapfrog step then costs the whole study
            n_leapfrog[:] = np.median(n_leapfrog)
        accept_probs = move_levels(
            evaluator=self.evaluator,
            point=self.point,
            members=members,
            precision=levels.precision,
            cholesky=self.factor(index, levels.precision),
            step_sizes=levels.step_sizes,
            n_leapfrog=n_leapfrog,
            rng=self.rng,
        )
        factors = np.exp(adapt_rate * (accept_probs - _LEVEL_TARGET_ACCEPT))
        levels.step_sizes = np.minimum(levels.step_sizes * factors, _MAX_STEP_SIZE)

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
        members = self.problem.members[0]
        if moved.any():
            evaluate(self.evaluator, self.point, moved[members.of_cell] | (members.of_cell == SEVERAL))
        return np.bincount(members.of_trial, self.point.pointwise)

    def _draw_precision(self, index: int) -> None:
        """Gibbs: Q, given the b_j."""
        levels = self.levels[index]
        covariance_prior = self.problem.prior.covariance_priors[index]
        levels.precision = covariance_prior.draw(levels.precision, self.of_levels(index), self.rng)

    def _draw_spikes(self) -> None:
        """Gibbs: which terms are in their spikes, given β."""
        spikes = self.problem.prior.spikes
        slabs = self.problem.effects_prior
        further_precision = (spikes.draw(self.effects, self.rng) ** -2 - 1) / spikes.variances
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

    def _move_population(self) -> float:
        """HMC: β and every Q, with the b_j carried along. Returns the acceptance probability."""
        target = NonCentredTarget(self)
        root = self._present_mass_root()
        start_point = self.point.copy()
        n_leapfrog = round(_POPULATION_LENGTH / self.step_size)
        n_leapfrog = min(max(n_leapfrog, _MIN_LEAPFROG), _POPULATION_MAX_LEAPFROG)
        step_size = self.step_size * self.rng.uniform(*_POPULATION_JITTER)
        momentum = self.rng.standard_normal(len(root))  # whitened
        position = target.start.copy()
        log_density, gradient = target.at_start
        start_energy = momentum @ momentum / 2 - log_density
        with np.errstate(all="ignore"):
            for _ in range(n_leapfrog):
                momentum += step_size / 2 * (gradient @ root)
                position += step_size * (root @ momentum)
                log_density, gradient = target.move_to(position)
                momentum += step_size / 2 * (gradient @ root)
            end_energy = momentum @ momentum / 2 - log_density
            log_ratio = float(start_energy - end_energy)
        accept_prob = math.exp(min(log_ratio, 0.0)) if math.isfinite(log_ratio) else 0.0
        if self.rng.random() < accept_prob:
            for levels, precision in zip(self.levels, target.precisions, strict=True):
                levels.precision = precision
        else:
            self.point = start_point
        return accept_prob
