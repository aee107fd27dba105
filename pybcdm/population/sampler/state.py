"""Where a chain stands, and what it has learned of each level's posterior. The moves read and change this."""

from dataclasses import dataclass

import numpy as np

from pybcdm.arrays import Array
from pybcdm.population.sampler.evaluation import evaluate
from pybcdm.population.sampler.problem import Problem
from pybcdm.population.sampler.transport import Transport, new_transport

FIRST_STEP_SIZE = 0.3


@dataclass
class Levels:
    """A chain's state for one grouping, apart from the levels' effects.

    Level j's log likelihood is roughly g_j't - t'H_j t / 2, where t = b_j + A_j β (see `absorption`).
    That sets only the speed of the moves. H_j + Q is the level's mass matrix.

    Attributes:
        precision: [size, size] Q.
        hessians: [levels, size, size] the H_j.
        linear_terms: [levels, size] the g_j.
        step_sizes: [levels] of the leapfrog steps.
        has_diverged: [levels] each one's last trajectory did.
        is_slow: [levels] those that get further trajectories in each iteration.
    """

    precision: Array
    hessians: Array
    linear_terms: Array
    step_sizes: Array
    has_diverged: Array
    is_slow: Array


class ChainState:
    """`point` has all coefficients and the likelihood there. An `index` is that of a grouping.

    `effects_prior` is the problem's, narrowed for the terms that are now in their spikes. `transports` follow from
    the `levels`.
    """

    def __init__(self, problem: Problem) -> None:
        log_likelihood = problem.log_likelihood
        self.problem = problem
        self.evaluator = log_likelihood.new_evaluator()
        self.point = log_likelihood.new_point(np.zeros(log_likelihood.starts[-1]))
        self.effects_prior = problem.effects_prior
        self.levels = [
            Levels(
                precision=covariance_prior.usual_precision(),
                hessians=np.zeros((grouping.count, grouping.size, grouping.size)),
                linear_terms=np.zeros((grouping.count, grouping.size)),
                step_sizes=np.full(grouping.count, FIRST_STEP_SIZE),
                has_diverged=np.zeros(grouping.count, bool),
                is_slow=np.zeros(grouping.count, bool),
            )
            for grouping, covariance_prior in zip(
                problem.design.groupings, problem.prior.covariance_priors, strict=True
            )
        ]
        self.transports = [self._new_transport(index) for index in range(len(self.levels))]

    @property
    def effects(self) -> Array:
        """A view [effects] of β."""
        return self.point.coefficients[: self.problem.design.effects]

    def of_levels(self, index: int) -> Array:
        """A view [levels, size] of the b_j."""
        return self._grouping_part(index, self.point.coefficients)

    def grad_levels(self, index: int) -> Array:
        """A view [levels, size] of the log likelihood's gradient by the b_j."""
        return self._grouping_part(index, self.point.gradient)

    def shift(self, index: int) -> Array:
        """[levels, size] A_j β. Only the first grouping takes over β, or it would be taken over twice."""
        if index == 0:
            return self.problem.absorptions[0].shift(self.effects)
        return np.zeros_like(self.levels[index].linear_terms)

    def refresh(self, is_stale: Array | None = None) -> None:
        """Bring the likelihood up to date, after a change to the coefficients that reaches those cells, or any."""
        all_cells = self.problem.log_likelihood.all_cells
        evaluate(self.evaluator, self.point, all_cells if is_stale is None else is_stale, all_cells)

    def log_likelihoods(self, index: int) -> Array:
        """[levels] that of each one's trials."""
        return np.bincount(self.problem.members[index].of_trial, self.point.pointwise)

    def potential_energies(self, index: int) -> Array:
        """[levels] the negative log posterior of each, given the rest: b'Qb / 2 - its log likelihood."""
        effects = self.of_levels(index)
        return (effects @ self.levels[index].precision * effects).sum(axis=1) / 2 - self.log_likelihoods(
            index
        )

    def set_precisions(self, precisions: list[Array]) -> None:
        """Take a new Q for each grouping."""
        for levels, precision in zip(self.levels, precisions, strict=True):
            levels.precision = precision

    def set_approximation(self, index: int, hessians: Array, linear_terms: Array) -> None:
        """Take new H_j and g_j."""
        self.levels[index].hessians = hessians
        self.levels[index].linear_terms = linear_terms
        self.transports[index] = self._new_transport(index)

    def _new_transport(self, index: int) -> Transport:
        levels = self.levels[index]
        grouping = self.problem.design.groupings[index]
        return new_transport(
            hessians=levels.hessians,
            linear_terms=levels.linear_terms,
            precision=levels.precision,
            n_given=grouping.first_estimated,
            first_correlated=grouping.first_correlated,
        )

    def _grouping_part(self, index: int, flat: Array) -> Array:
        starts = self.problem.log_likelihood.starts
        return flat[starts[index] : starts[index + 1]].reshape(self.levels[index].linear_terms.shape)
