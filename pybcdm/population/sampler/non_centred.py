"""The whole posterior, with the levels in their standard scores.

Each level stands at b_j = m_j + U_j⁻¹ z_j (see `transport`). So

    log p(β, θ, z) = log likelihood(β, b) + log p(β) + Σ_groupings [log p(θ) + Σ_j (log N(b_j; 0, Q⁻¹) - log |U_j|)]

where θ are the coordinates of a grouping's Q (see `covariances`).
"""

from typing import NamedTuple

import numpy as np

from pybcdm.arrays import Array, offsets_of
from pybcdm.compiling.jit import lean, lean_internal
from pybcdm.population.sampler import covariances, transport
from pybcdm.population.sampler.covariances import CovarianceTransform, Scratch
from pybcdm.population.sampler.evaluation import Evaluator, Point, evaluate
from pybcdm.population.sampler.state import ChainState
from pybcdm.population.sampler.transport import Transport
from pybcdm.sampling.density import dot


class GroupingArrays(NamedTuple):
    """One grouping's part of the target.

    Attributes:
        entries, row, column: Its A_j, as in `Absorption`. They are empty unless it takes over β.
        precision, cholesky: Q, and L of `covariances`, at the position.
        coordinates, scores, grad_coordinates, grad_scores: Views of the position's θ and z, and of the gradient's.
        effects, grad_effects: [levels, size] views of the point's b_j, and of the log likelihood's gradient by them.
        shift, grad_precision: Buffers for A_j β or the gradient by it, and for the gradient by Q.
    """

    transform: CovarianceTransform
    transport: Transport
    entries: Array
    row: Array
    column: Array
    precision: Array
    cholesky: Array
    coordinates: Array
    scores: Array
    grad_coordinates: Array
    grad_scores: Array
    effects: Array
    grad_effects: Array
    shift: Array
    grad_precision: Array
    scratch: Scratch


class TargetArrays(NamedTuple):
    """What compiled code needs of a `NonCentredTarget`, apart from its groupings. The prior is that of β."""

    evaluator: Evaluator
    point: Point
    all_cells: Array
    prior_mean: Array
    prior_precision: Array
    position: Array
    gradient: Array


# None stands for no groupings, since numba cannot loop over an empty tuple.
Groupings = tuple[GroupingArrays, ...] | None


class NonCentredTarget:
    """It changes the state's point, but leaves its precisions.

    Attributes:
        position: β, each grouping's θ, then each one's z in tiles. It starts as the state's; change it in place.
        log_density, gradient: At the position, as of the last `update`. The former lacks a constant.
        precisions: Each grouping's Q there.
    """

    def __init__(self, state: ChainState) -> None:
        problem = state.problem
        self.precisions = [levels.precision.copy() for levels in state.levels]
        score_sizes = [each.means.size for each in state.transports]
        self._score_starts = problem.transform_starts[-1] + offsets_of(score_sizes)
        self.position = np.empty(self._score_starts[-1])
        self.gradient = np.empty(self._score_starts[-1])
        self.position[: len(state.effects)] = state.effects
        self.arrays = TargetArrays(
            evaluator=state.evaluator,
            point=state.point,
            all_cells=problem.log_likelihood.all_cells,
            prior_mean=state.effects_prior.mean,
            prior_precision=np.ascontiguousarray(state.effects_prior.precision),
            position=self.position,
            gradient=self.gradient,
        )
        self.groupings = tuple(self._grouping(state, index) for index in range(len(state.levels))) or None
        self.log_density = log_density(self.arrays, self.groupings, True)

    def update(self) -> None:
        """The log density is NaN far out, where a trajectory has diverged."""
        self.log_density = log_density(self.arrays, self.groupings, False)

    def _grouping(self, state: ChainState, index: int) -> GroupingArrays:
        """Also puts its θ into the position."""
        problem = state.problem
        coordinates = slice(*problem.transform_starts[index : index + 2])
        scores = slice(*self._score_starts[index : index + 2])
        tiled_shape = state.transports[index].means.shape
        precision = self.precisions[index]
        self.position[coordinates], cholesky = problem.transforms[index].start(precision)
        absorption = problem.absorptions[index]
        places = slice(None if index == 0 else 0)  # as in `ChainState.shift`
        return GroupingArrays(
            transform=problem.transforms[index],
            transport=state.transports[index],
            entries=np.ascontiguousarray(absorption.entries[:, places]),
            row=absorption.row[places],
            column=absorption.column[places],
            precision=precision,
            cholesky=np.ascontiguousarray(cholesky),
            coordinates=self.position[coordinates],
            scores=self.position[scores].reshape(tiled_shape),
            grad_coordinates=self.gradient[coordinates],
            grad_scores=self.gradient[scores].reshape(tiled_shape),
            effects=state.of_levels(index),
            grad_effects=state.grad_levels(index),
            shift=np.empty(state.of_levels(index).shape),
            grad_precision=np.empty(precision.shape),
            scratch=covariances.new_scratch(problem.transforms[index]),
        )


@lean_internal
def is_allowed(groupings: Groupings) -> bool:
    """Whether the position lies where the density is defined: no SD has passed 0."""
    if groupings is not None:
        for grouping in groupings:
            for sd in range(len(grouping.transform.term_of)):
                if grouping.coordinates[sd] <= 0:
                    return False
    return True


@lean
def log_density(target: TargetArrays, groupings: Groupings, is_start: bool) -> float:
    """Bring the point to the position, and fill the gradient. At the start it is z that follows from the point."""
    point = target.point
    n_effects = len(target.prior_mean)
    effects = target.position[:n_effects]
    for effect in range(n_effects):
        point.coefficients[effect] = effects[effect]
    total = 0.0
    if groupings is not None:
        for grouping in groupings:
            total += _carry(grouping, effects, is_start)
    if not is_start:
        evaluate(target.evaluator, point, target.all_cells, target.all_cells)
    for log_likelihood in point.pointwise:
        total += np.float64(log_likelihood)
    for effect in range(n_effects):
        precision_row = target.prior_precision[effect]
        grad_prior = dot(precision_row, target.prior_mean) - dot(precision_row, effects)
        total += grad_prior * (effects[effect] - target.prior_mean[effect]) / 2
        target.gradient[effect] = point.gradient[effect] + grad_prior
    if groupings is not None:
        for grouping in groupings:
            total += _pull_back(grouping, target.gradient)
    return total


@lean_internal
def _carry(grouping: GroupingArrays, effects: Array, is_start: bool) -> float:
    """Bring its Q and b_j to the position, whose β are the `effects`. Returns -Σ_j log |U_j|."""
    if not is_start:
        covariances.move(
            grouping.transform, grouping.coordinates, grouping.precision, grouping.cholesky, grouping.scratch
        )
    shift = grouping.shift
    for level in range(len(shift)):
        for k in range(shift.shape[1]):
            shift[level, k] = 0
        for place in range(len(grouping.row)):
            shift[level, grouping.row[place]] += (
                grouping.entries[level, place] * effects[grouping.column[place]]
            )
    return transport.carry(
        grouping.transport, grouping.precision, shift, grouping.scores, grouping.effects, is_start
    )


@lean_internal
def _pull_back(grouping: GroupingArrays, gradient: Array) -> float:
    """Fill the gradient by its θ and z, and add to that by β. Returns the log prior of its θ and b_j."""
    grad_shift = grouping.shift
    log_prior = transport.pull_back(
        transport=grouping.transport,
        precision=grouping.precision,
        scores=grouping.scores,
        effects=grouping.effects,
        grad_likelihood=grouping.grad_effects,
        grad_scores=grouping.grad_scores,
        grad_shift=grad_shift,
        grad_precision=grouping.grad_precision,
    )
    for level in range(len(grad_shift)):
        for place in range(len(grouping.row)):
            gradient[grouping.column[place]] += (
                grouping.entries[level, place] * grad_shift[level, grouping.row[place]]
            )
    return log_prior + covariances.log_density(
        transform=grouping.transform,
        coordinates=grouping.coordinates,
        precision=grouping.precision,
        cholesky=grouping.cholesky,
        grad_precision=grouping.grad_precision,
        gradient=grouping.grad_coordinates,
        scratch=grouping.scratch,
    )
