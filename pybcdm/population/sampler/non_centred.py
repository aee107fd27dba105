"""The whole posterior, with the levels in their standard scores.

Each level stands at b_j = m_j + U_j⁻¹ z_j (see `transport`). So

    log p(β, θ, z) = log likelihood(β, b) + log p(β) + Σ_groupings [log p(θ) + Σ_j (log N(b_j; 0, Q⁻¹) - log |U_j|)]

where θ are the coordinates of a grouping's Q (see `covariances`).
"""

from itertools import pairwise

import numpy as np

from pybcdm.arrays import Array, offsets_of
from pybcdm.population.sampler import covariances, transport
from pybcdm.population.sampler.state import ChainState


class NonCentredTarget:
    """It changes the state's point, but leaves its precisions.

    Attributes:
        position: β, each grouping's θ, then each one's z in tiles. It starts as the state's; change it in place.
        log_density, gradient: At the position, as of the last `update`. The former lacks a constant.
        precisions: Each grouping's Q there.
    """

    def __init__(self, state: ChainState) -> None:
        self.state = state
        self.problem = state.problem
        self.precisions = [levels.precision.copy() for levels in state.levels]
        starts = self.problem.transform_starts
        score_starts = starts[-1] + offsets_of([each.means.size for each in state.transports])
        self.position = np.empty(score_starts[-1])
        self.gradient = np.empty(score_starts[-1])
        self._coordinates = [slice(*ends) for ends in pairwise(starts)]
        self._scores = [slice(*ends) for ends in pairwise(score_starts)]
        self._covariance_choleskys = []
        self.position[: len(state.effects)] = state.effects
        for index, transform in enumerate(self.problem.transforms):
            self.position[self._coordinates[index]], cholesky = transform.start(self.precisions[index])
            self._covariance_choleskys.append(cholesky)
        self.log_density = self._evaluate(is_start=True)

    def is_allowed(self) -> bool:
        """Whether the position lies where the density is defined."""
        pairs = zip(self.problem.transforms, self._coordinates, strict=True)
        return all(transform.allows(self.position[place]) for transform, place in pairs)

    def update(self) -> None:
        """The log density is NaN far out, where a trajectory has diverged."""
        self.log_density = self._evaluate(is_start=False)

    def _evaluate(self, is_start: bool) -> float:
        state = self.state
        effects = self.position[: len(state.effects)]
        state.effects[:] = effects
        log_density = sum(self._carry(index, is_start) for index in range(len(state.levels)))
        if not is_start:
            state.refresh()
        deviation = effects - state.effects_prior.mean
        grad_prior = -(state.effects_prior.precision @ deviation)
        log_density += state.point.pointwise.sum(dtype=np.float64) + grad_prior @ deviation / 2
        self.gradient[: len(effects)] = state.point.gradient[: len(effects)] + grad_prior
        return float(log_density + sum(self._pull_back(index) for index in range(len(state.levels))))

    def _carry(self, index: int, is_start: bool) -> float:
        """Bring a grouping's Q and b_j to the position. Returns -Σ_j log |U_j|."""
        state = self.state
        precision = self.precisions[index]
        if not is_start:
            coordinates = self.position[self._coordinates[index]]
            covariances.move(
                self.problem.transforms[index], coordinates, precision, self._covariance_choleskys[index]
            )
        scores = self._scores_in(self.position, index)
        return transport.carry(
            state.transports[index], precision, state.shift(index), scores, state.of_levels(index), is_start
        )

    def _pull_back(self, index: int) -> float:
        """Fill the gradient by a grouping's θ and z, and add to that by β. Returns the log prior of its θ and b_j."""
        state = self.state
        precision = self.precisions[index]
        level_effects = state.of_levels(index)
        grad_shift = np.empty(level_effects.shape)
        grad_precision = np.empty(precision.shape)
        log_prior = transport.pull_back(
            transport=state.transports[index],
            precision=precision,
            scores=self._scores_in(self.position, index),
            effects=level_effects,
            grad_likelihood=state.grad_levels(index),
            grad_scores=self._scores_in(self.gradient, index),
            grad_shift=grad_shift,
            grad_precision=grad_precision,
        )
        if index == 0:
            self.gradient[: len(state.effects)] += self.problem.absorptions[0].gather(grad_shift)
        return log_prior + covariances.log_density(
            transform=self.problem.transforms[index],
            coordinates=self.position[self._coordinates[index]],
            precision=precision,
            cholesky=self._covariance_choleskys[index],
            grad_precision=grad_precision,
            gradient=self.gradient[self._coordinates[index]],
        )

    def _scores_in(self, flat: Array, index: int) -> Array:
        return flat[self._scores[index]].reshape(self.state.transports[index].means.shape)
