"""The posterior as a function of the population's effects and covariances, with the levels carried along.

Each level keeps its standard scores z_j, and stands at b_j = m_j + U_j⁻¹ z_j (see `transport`). So

    log p(β, θ | z) = log likelihood(β, b) + log p(β) + Σ_groupings [log p(θ) + Σ_j (log N(b_j; 0, Q⁻¹) - log |U_j|)]

where θ are the coordinates of a grouping's Q (see `covariances`).
"""

import math

import numpy as np

from pybcdm.arrays import Array
from pybcdm.population.sampler import transport
from pybcdm.population.sampler.state import ChainState


class NonCentredTarget:
    """It changes the state's point, but leaves its precisions.

    Attributes:
        start: The state's position: β, then each grouping's θ.
        at_start: The log density and its gradient there.
        precisions: Each grouping's Q at the latest position.
    """

    def __init__(self, state: ChainState) -> None:
        self.state = state
        self.problem = state.problem
        self.precisions = [levels.precision.copy() for levels in state.levels]
        self._covariance_choleskys = []
        position = [state.effects]
        for transform, precision in zip(self.problem.transforms, self.precisions, strict=True):
            coordinates, cholesky = transform.start(precision)
            position.append(coordinates)
            self._covariance_choleskys.append(cholesky)
        self.start = np.concatenate(position)
        self._scores: list[Array] = []
        self.at_start = self._evaluate(self.start, is_start=True)

    def move_to(self, position: Array) -> tuple[float, Array]:
        """The log density, less a constant, and its gradient; NaN far out, where a trajectory has diverged."""
        try:
            with np.errstate(all="ignore"):
                return self._evaluate(position, is_start=False)
        except np.linalg.LinAlgError:
            return math.nan, np.full(len(position), np.nan)

    def _evaluate(self, position: Array, is_start: bool) -> tuple[float, Array]:
        state = self.state
        problem = self.problem
        effects, *coordinates = np.split(position, problem.transform_starts[:-1])
        state.effects[:] = effects
        log_density = 0.0
        means = []
        for index, levels in enumerate(state.levels):
            precision = self.precisions[index]
            if not is_start:
                problem.transforms[index].move(
                    coordinates[index], precision, self._covariance_choleskys[index]
                )
            cholesky = state.factor(index, precision)
            level_effects = state.of_levels(index)
            means.append(
                transport.rough_means(cholesky, levels.hessians, levels.linear_terms, state.shift(index))
            )
            if is_start:
                self._scores.append(transport.scores_of(cholesky, level_effects - means[index]))
            log_density += transport.place(cholesky, means[index], self._scores[index], level_effects)
        if not is_start:
            state.refresh()

        deviation = effects - state.effects_prior.mean
        grad_prior = -state.effects_prior.precision @ deviation
        log_density += state.point.pointwise.sum(dtype=np.float64) + grad_prior @ deviation / 2
        grad_effects = state.point.gradient[: len(effects)] + grad_prior
        grad_covariances = []
        for index in range(len(state.levels)):
            log_prior, grad_shift, grad_coordinates = self._grouping_terms(
                index, coordinates[index], means[index]
            )
            log_density += log_prior
            grad_covariances.append(grad_coordinates)
            if index == 0:
                grad_effects += problem.absorptions[0].gather(grad_shift)
        return log_density, np.concatenate([grad_effects, *grad_covariances])

    def _grouping_terms(self, index: int, coordinates: Array, means: Array) -> tuple[float, Array, Array]:
        """log p(θ) + Σ_j log N(b_j; 0, Q⁻¹); and the whole density's gradients by the shifts A_j β and by θ."""
        precision = self.precisions[index]
        n_given = self.problem.first_estimated[index]
        levels = self.state.levels[index]
        level_effects = self.state.of_levels(index)
        grad_prior = -(level_effects @ precision)
        grad_shift, grad_precision = transport.pull_back(
            cholesky=levels.cholesky,
            hessians=levels.hessians,
            means=means,
            scores=self._scores[index],
            grad_effects=self.state.grad_levels(index) + grad_prior,
            n_given=n_given,
        )
        grad_precision -= level_effects[:, n_given:].T @ level_effects[:, n_given:] / 2
        log_prior, grad_coordinates = self.problem.transforms[index].log_density(
            coordinates, precision, self._covariance_choleskys[index], grad_precision
        )
        return log_prior + np.vdot(grad_prior, level_effects) / 2, grad_shift, grad_coordinates
