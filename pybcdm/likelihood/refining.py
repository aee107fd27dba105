"""Move a person's amortized draws to where the likelihood wants them, and judge what is left.

Real people stray from every simulation, and a network's errors on them are then not the likelihood's. So all draws
are moved by the step δ that maximises

    mean over a few draws x of log p(x + δ | data),

which is variational inference on the location alone. The step is in the standard scores, and BFGS starts from the
draws' covariance.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np

from pybcdm.arrays import Array
from pybcdm.likelihood.score_posterior import ScorePosterior
from pybcdm.models.design import Design
from pybcdm.networks.habits.draws import HabitDraws

FEWEST_DRAWS = 200
_MOST_DRAWS = 1000
# The probes are the heaviest of a few draws, drawn towards their mean. A stray one would decide the step.
_WEIGHED = 32
_PROBES = 14
_NARROWING = 0.7
_MOST_STEPS = 5
# In posterior SDs along the step's direction.
_LONGEST_STEP = 3.0
_BACKTRACK = 0.3
# In log density. A step that promises less is not tried.
_SMALL_RISE = 0.15
# For each coordinate, the squared length that a step has by chance, where the networks are right.
_CHANCE = 0.05
_BORNE_SHIFT = 0.5
_BORNE_MISMATCH = 2.5
_DISPUTED_SHIFT = 0.9
# For each condition.
_DOUBTFUL_MISMATCH = 3.5
# In roots of the number of trials.
_DISPUTED_MISMATCH = 1.6


@dataclass(frozen=True)
class Refined:
    """Attributes:
    scores: As in `HabitDraws`, moved.
    shift: The root mean square of the move, in posterior SDs.
    mismatch: The SD of the moved draws' log importance weights. It is 0 for the likelihood's own posterior.
    """

    scores: Array
    shift: float
    mismatch: float


def refine(posterior: ScorePosterior, draws: HabitDraws) -> Refined:
    """It needs FEWEST_DRAWS."""
    coordinates = posterior.coordinates(draws.scores[:_MOST_DRAWS])
    covariance = _covariance(coordinates)
    log_weights = posterior.log_likelihood(draws.scores[:_WEIGHED]) - draws.log_ratio[:_WEIGHED]
    heaviest = coordinates[np.argsort(-log_weights)[:_PROBES]]
    centre = heaviest.mean(axis=0)
    probes = centre + _NARROWING * (heaviest - centre)
    step = centre + _best_step(posterior, probes, covariance) - coordinates.mean(axis=0)
    # As James and Stein do, so that the few probes' noise is not added to a posterior that was right.
    squared_length = step @ np.linalg.solve(covariance, step)
    step *= max(1 - _CHANCE * len(step) / max(squared_length, 1e-12), 0)
    scores = draws.scores + step[posterior.coordinate_of]
    weighed = slice(_WEIGHED, 2 * _WEIGHED)
    # Moving changes the standard normal's density, and not the networks'.
    log_ratio = draws.log_ratio[weighed] + coordinates[weighed] @ step
    log_weights = posterior.log_likelihood(scores[weighed]) - log_ratio
    shifts = (step / np.sqrt(np.diag(covariance)))[posterior.is_of_model]
    return Refined(
        scores=scores,
        shift=float(np.sqrt(np.mean(shifts**2))),
        mismatch=float(log_weights.std(ddof=1)) if np.isfinite(log_weights).all() else np.inf,
    )


def is_borne_out(shift: float, mismatch: float) -> bool:
    """Whether the draws may stand in for MCMC's. Even so they cost a few units of LOO."""
    return shift <= _BORNE_SHIFT and mismatch <= _BORNE_MISMATCH


def is_doubtful(shift: float, mismatch: float, design: Design) -> bool:
    """Whether a search for a better peak is worth its time, for a person with that design."""
    is_mismatched = mismatch > _DOUBTFUL_MISMATCH * len(design.counts)
    return is_mismatched or bool(is_disputed(shift, mismatch, design.counts.sum()))


def is_disputed(shift: Any, mismatch: Any, n_trials: Any) -> Any:
    """Whether the estimates themselves are in doubt. `benchmarks/flags.py` measures how often."""
    return (shift > _DISPUTED_SHIFT) | (mismatch > _DISPUTED_MISMATCH * np.sqrt(n_trials))


def _covariance(coordinates: Array) -> Array:
    """Drawn a little towards its diagonal, since there may be few draws for the coordinates."""
    covariance = np.cov(coordinates.T)
    share = 1e-3 + (coordinates.shape[1] / len(coordinates)) ** 2 / 10
    return (1 - share) * covariance + share * np.diag(np.diag(covariance) + 1e-12)


def _best_step(posterior: ScorePosterior, probes: Array, covariance: Array) -> Array:
    """BFGS, in coordinates that `covariance` whitens."""
    root = np.linalg.cholesky(covariance)
    position = np.zeros(len(root))
    inverse_hessian = np.eye(len(root))
    height, gradient = posterior.mean_with_gradient(probes)
    gradient = gradient @ root
    length = 1.0
    for _ in range(_MOST_STEPS):
        move = length * inverse_hessian @ gradient
        move *= min(1, _LONGEST_STEP / max(float(np.linalg.norm(move)), 1e-12))
        if not move @ gradient > 2 * _SMALL_RISE:
            break
        new_height, new_gradient = posterior.mean_with_gradient(probes + root @ (position + move))
        new_gradient = new_gradient @ root
        change = gradient - new_gradient
        curvature = move @ change
        if curvature > 0:
            turn = np.eye(len(root)) - np.outer(move, change) / curvature
            inverse_hessian = turn @ inverse_hessian @ turn.T + np.outer(move, move) / curvature
        if new_height > height:
            position += move
            height = new_height
            gradient = new_gradient
            length = 1.0
        elif not curvature > 0:
            length *= _BACKTRACK
    return root @ position
