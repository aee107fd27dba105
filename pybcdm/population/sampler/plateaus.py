"""Participants whose link value lies below a limit of the model, as it does for those with a `ter` of about 0.

The likelihood is flat there, and Hamiltonian steps that suit the other side only creep. So their value is drawn
afresh from the population's distribution below the limit, and accepted by the ratio of the likelihoods.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy.special import ndtr, ndtri

from pybcdm.arrays import Array
from pybcdm.population.design import Grouping
from pybcdm.population.formulas import INTERCEPT
from pybcdm.population.scales import Scales

# They keep a draw finite, and strictly below the limit.
_LEAST_PROBABILITY = 1e-300
_MARGIN = 1e-12


class Plateau(NamedTuple):
    """An intercept's `column` among a level's effects, and the link value below which the likelihood is flat."""

    column: int
    limit: float


def plateaus_of(grouping: Grouping, scales: Scales) -> list[Plateau]:
    plateaus = []
    for block in grouping.blocks:
        limit = scales.by_parameter[block.parameter].flat_below
        if INTERCEPT in block.basis.terms and limit is not None:
            plateaus.append(Plateau(column=block.place.start, limit=limit))
    return plateaus


def redraw(
    plateaus: list[Plateau],
    effects: Array,
    shift: Array,
    precision: Array,
    log_likelihoods_after: Callable[[Array], Array],
    rng: np.random.Generator,
) -> None:
    """Propose b_jk from N(0, Q⁻¹) given the level's other effects, truncated to b_jk + shift_jk < limit.

    `effects` and `shift` are [levels, size]. `log_likelihoods_after` takes a mask of the levels whose `effects`
    have changed, and gives every level's log likelihood.
    """
    n_levels = len(effects)
    moved = np.zeros(n_levels, bool)
    start_effects = effects.copy()
    order = rng.choice([-1, 1])  # either order as likely, which makes the move reversible
    for column, limit in plateaus[::order]:
        ceilings = limit - shift[:, column]
        below = np.flatnonzero(effects[:, column] < ceilings)
        sd = precision[column, column] ** -0.5
        means = effects[below, column] - effects[below] @ precision[column] * sd**2
        probabilities = ndtr((ceilings[below] - means) / sd) * rng.random(len(below))
        proposals = means + sd * ndtri(np.maximum(probabilities, _LEAST_PROBABILITY))
        effects[below, column] = np.minimum(proposals, ceilings[below] - _MARGIN)
        moved[below] = True
    if moved.any():
        before = log_likelihoods_after(np.zeros(n_levels, bool))
        after = log_likelihoods_after(moved)
        is_accepted = np.log(rng.random(n_levels)) < after - before
        is_rejected = moved & ~is_accepted
        effects[is_rejected] = start_effects[is_rejected]
        log_likelihoods_after(is_rejected)
