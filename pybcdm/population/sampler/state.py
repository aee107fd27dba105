"""Where a chain stands, and what it has learned of each level's posterior. The moves read and change this."""

from dataclasses import dataclass

import numpy as np

from pybcdm.arrays import Array
from pybcdm.population.sampler.evaluation import evaluate
from pybcdm.population.sampler.problem import Problem
from pybcdm.population.sampler.triangles import eliminate, factor_all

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
        partial_cholesky: [levels, size, size] H_j + Q, factored over the effects with a given SD, whose part of Q
            never changes. The rest of Q is not yet added.
        cholesky: [levels, size, size] upper triangular factors of H_j + Q, as `ChainState.factor` last left them.
    """

    precision: Array
    hessians: Array
    linear_terms: Array
    step_sizes: Array
    partial_cholesky: Array
    cholesky: Array


class ChainState:
    """`point` has all coefficients and the likelihood there. An `index` is that of a grouping.

    `effects_prior` is the problem's, narrowed for the terms that are now in their spikes.
    """

    def __init__(self, problem: Problem) -> None:
        log_likelihood = problem.log_likelihood
        self.problem = problem
        self.evaluator = log_likelihood.new_evaluator()
        self.point = log_likelihood.new_point(np.zeros(log_likelihood.starts[-1]))
        self.effects_prior = problem.effects_prior
        self.levels: list[Levels] = []
        for index, grouping in enumerate(problem.design.groupings):
            shape = (grouping.count, grouping.size, grouping.size)
            levels = Levels(
                precision=problem.prior.covariance_priors[index].usual_precision(),
                hessians=np.zeros(shape),
                linear_terms=np.zeros((grouping.count, grouping.size)),
                step_sizes=np.full(grouping.count, FIRST_STEP_SIZE),
                partial_cholesky=np.zeros(shape),
                cholesky=np.zeros(shape),
            )
            self.levels.append(levels)
            self.set_hessians(index, levels.hessians)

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

    def refresh(self) -> None:
        """Bring the likelihood up to date, after any change to the coefficients."""
        evaluate(self.evaluator, self.point, self.problem.log_likelihood.all_cells)

    def set_hessians(self, index: int, hessians: Array) -> None:
        """Take new H_j [levels, size, size]."""
        levels = self.levels[index]
        n_given = self.problem.first_estimated[index]
        levels.hessians = np.ascontiguousarray(hessians)
        levels.partial_cholesky = hessians.copy()
        levels.partial_cholesky[:, :n_given, :n_given] += levels.precision[:n_given, :n_given]
        for matrix in levels.partial_cholesky:
            eliminate(matrix, 0, n_given)

    def factor(self, index: int, precision: Array) -> Array:
        """[levels, size, size] the Cholesky factors of H_j + `precision`. The next call overwrites them."""
        levels = self.levels[index]
        factor_all(levels.partial_cholesky, precision, self.problem.first_estimated[index], levels.cholesky)
        return levels.cholesky

    def _grouping_part(self, index: int, flat: Array) -> Array:
        starts = self.problem.log_likelihood.starts
        return flat[starts[index] : starts[index + 1]].reshape(self.levels[index].linear_terms.shape)
