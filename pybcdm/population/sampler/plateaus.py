"""Participants whose link value lies below a limit of the model, as it does for those with a `ter` of about 0.

The likelihood is flat there, and Hamiltonian steps that suit the other side only creep. So their value is drawn
afresh from the population's distribution below the limit, and the little that the likelihood minds decides.
"""

from collections.abc import Callable

import numpy as np
from scipy.special import ndtr, ndtri

from pybcdm.arrays import Array
from pybcdm.population.design import Grouping
from pybcdm.population.formulas import INTERCEPT
from pybcdm.population.scales import Scales


def plateaus_of(grouping: Grouping, scales: Scales) -> list[tuple[int, float]]:
    """The places of the intercepts that have one, and where it starts."""
    return [
        (block.place.start, start)
        for block in grouping.blocks
        if INTERCEPT in block.basis.terms and (start := scales.each[block.parameter].flat_below) is not None
    ]


def redraw(
    plateaus: list[tuple[int, float]],
    effects: Array,
    shift: Array,
    precision: Array,
    likelihoods_after: Callable[[Array], Array],
    rng: np.random.Generator,
) -> None:
    """`likelihoods_after` takes the levels whose `effects` have changed, and gives every level's log likelihood."""
    moved = np.zeros(len(effects), bool)
    before = effects.copy()
    for place, start in plateaus[
        :: rng.choice([-1, 1])
    ]:  # either order as likely, which makes the move reversible
        ceilings = start - shift[:, place]
        below = np.flatnonzero(effects[:, place] < ceilings)
        sd = precision[place, place] ** -0.5
        means = effects[below, place] - effects[below] @ precision[place] * sd**2
        shares = np.maximum(ndtr((ceilings[below] - means) / sd) * rng.random(len(below)), 1e-300)
        effects[below, place] = np.minimum(means + sd * ndtri(shares), ceilings[below] - 1e-12)
        moved[below] = True
    if moved.any():
        old = likelihoods_after(np.zeros(len(moved), bool))
        new = likelihoods_after(moved)
        refused = moved & ~(np.log(rng.random(len(moved))) < new - old)
        effects[refused] = before[refused]
        likelihoods_after(refused)
