"""Where a chain starts: a rough guess of the population's effects, and Newton's steps for each level."""

from collections.abc import Iterator, Sequence

import numpy as np
import pandas as pd

from pybcdm.arrays import Array
from pybcdm.errors import DataError
from pybcdm.models.declaration import NON_DECISION_TIME
from pybcdm.models.habits.anchors import Anchors
from pybcdm.models.habits.declaration import Habit
from pybcdm.population.formulas import INTERCEPT, PARTICIPANT
from pybcdm.population.sampler.chain import Chain
from pybcdm.population.sampler.hessians import level_hessians, with_eigenvalues
from pybcdm.population.scales import Scale
from pybcdm.population.standardisation import standardised

# The SD by which chains start apart, as a share of a scale's span.
_START_SD = 0.05
# `ter` starts at a share of a low quantile of the RTs: first the study's, and in a late start the person's.
_TER_SHARE = 0.6
_TER_QUANTILE = 0.02
_LATE_TER_SHARE = 0.85
_LATE_TER_QUANTILE = 0.03
# A rating this near an anchor, as a share of the scale, has this weight in the regression that starts the direction.
_NEAR_ANCHOR = 0.02
_ANCHORED_WEIGHT = 0.01
_CLEARLY_HIGHER = 0.5  # in log density

_NEWTON_STEPS = 7
# As shares of Newton's step. A length grows after a step that went up, and shrinks after one that did not.
_FIRST_LENGTH = 0.5
_MAX_LENGTH = 1.5
_GROWTH = 1.5
_SHRINKAGE = 0.3
_HOLDING_PRECISION = 1e9


def start_population(chain: Chain) -> None:
    """Near the prior's centre, with the direction from a regression of the ratings, and `ter` below most RTs."""
    problem = chain.problem
    log_likelihood = problem.log_likelihood
    model = log_likelihood.scales.prior.model
    responses = log_likelihood.responses
    n_trials = len(responses.rt)
    chain.effects[:] = problem.prior.mean
    for scale, block in zip(log_likelihood.scales.by_parameter, problem.design.fixed, strict=True):
        if scale.name == model.direction:
            linked = responses.rating * model.rating_span
        elif scale.name == NON_DECISION_TIME.name:
            linked = np.full(n_trials, scale.to_link(_TER_SHARE * np.quantile(responses.rt, _TER_QUANTILE)))
        else:
            linked = np.full(n_trials, scale.centre + _START_SD * scale.span * chain.rng.standard_normal())
        matrix = block.basis.fitted_matrix[log_likelihood.trial_order] @ standardised(block).to_user
        if scale.name == model.direction:
            root_weights = np.sqrt(_rating_weights(responses.rating, log_likelihood.scales.habits))
            matrix = root_weights[:, None] * matrix
            linked = root_weights * linked
        chain.effects[block.place] = np.linalg.lstsq(matrix, linked, rcond=None)[0]
    chain.refresh()
    if not np.isfinite(chain.point.gradient).all():
        raise DataError(
            "The likelihood is not finite for these trials. Check `rt_unit`, `rt_range` and `priors`."
        )


def _rating_weights(ratings: Array, habits: Sequence[Habit]) -> Array:
    """Anchored ratings would draw the start to a lower peak, where they are decisions and the rest guesses."""
    weights = np.ones(len(ratings))
    for habit in habits:
        if isinstance(habit, Anchors):
            is_near = (np.abs(ratings[:, None] - habit.positions) <= _NEAR_ANCHOR).any(axis=1)
            weights[is_near] = _ANCHORED_WEIGHT
    return weights


def climb_levels(chain: Chain, index: int, held: int | None = None) -> None:
    """Damped Newton steps, b += length · (H + Q)⁻¹ ∇ log p(b), for all of a grouping's levels at once.

    Each has a length of its own. The effect in column `held` stays still.
    """
    levels = chain.levels[index]
    # Negative curvature is mirrored, which keeps the steps short.
    hessians = with_eigenvalues(level_hessians(chain, index), levels.precision, np.abs)
    chain.set_approximation(index, hessians, levels.linear_terms)
    holding = np.zeros(levels.precision.shape)
    if held is not None:
        holding[held, held] = _HOLDING_PRECISION
    covariances = np.linalg.inv(levels.hessians + levels.precision + holding)
    effects = chain.of_levels(index)
    lengths = np.full(len(effects), _FIRST_LENGTH)
    for _ in range(_NEWTON_STEPS):
        start_energies = chain.potential_energies(index)
        start_effects = effects.copy()
        gradients = chain.grad_levels(index) - start_effects @ levels.precision
        newton_steps = np.einsum("ljk,lk->lj", covariances, gradients)
        # No effect moves by more than its SD in the population.
        sds_moved = np.abs(newton_steps * np.sqrt(levels.precision.diagonal())).max(axis=1)
        effects += np.minimum(lengths, 1 / np.maximum(sds_moved, 1e-9))[:, None] * newton_steps
        chain.refresh()
        is_better = chain.potential_energies(index) < start_energies
        effects[~is_better] = start_effects[~is_better]
        chain.refresh()
        longer = np.minimum(_GROWTH * lengths, _MAX_LENGTH)
        shorter = _SHRINKAGE * np.minimum(lengths, 1 / np.maximum(sds_moved, 1))
        lengths = np.where(is_better, longer, shorter)


def try_late_starts(chain: Chain) -> Iterator[None]:
    """A slow person may be cautious or have a long `ter`, and a chain hardly crosses from one peak to the other.

    So each climbs both from where they are and from a `ter` just under their quickest RTs, and takes the higher.
    Yields often enough to be interrupted.
    """
    groupings = chain.problem.design.groupings
    if not groupings or groupings[0].name != PARTICIPANT:
        return
    for block in groupings[0].blocks:
        scale = chain.problem.log_likelihood.scales.by_parameter[block.parameter]
        if scale.name == NON_DECISION_TIME.name and INTERCEPT in block.basis.terms:
            yield from _try_late_start(chain, scale, block.place.start)


def _try_late_start(chain: Chain, scale: Scale, column: int) -> Iterator[None]:
    """`column` is that of the intercept of `ter`, among a person's effects."""
    levels = chain.levels[0]
    start_effects = chain.of_levels(0).copy()
    start_hessians = levels.hessians
    rts = pd.Series(chain.problem.log_likelihood.responses.rt)
    quickest = rts.groupby(chain.problem.members[0].of_trial).quantile(_LATE_TER_QUANTILE)
    late = np.array([scale.to_link(_LATE_TER_SHARE * rt) for rt in quickest]) - chain.shift(0)[:, column]
    peak_energies = []
    for ter in (start_effects[:, column], late):
        chain.of_levels(0)[:] = start_effects
        chain.of_levels(0)[:, column] = ter
        chain.refresh()
        # The other effects adapt first, or `ter` would slip straight back.
        for held in (column, column, column, None, None):
            climb_levels(chain, 0, held)
            yield
        peak_energies.append(chain.potential_energies(0))
    present_energies, late_energies = peak_energies
    stays = ~(late_energies < present_energies - _CLEARLY_HIGHER)
    chain.of_levels(0)[stays] = start_effects[stays]
    hessians = np.where(stays[:, None, None], start_hessians, levels.hessians)
    chain.set_approximation(0, hessians, levels.linear_terms)
    chain.refresh()
