"""Simultaneous bands for the ECDF of ranks (Säilynoja, Bürkner and Vehtari, 2022)."""

import math
from fractions import Fraction

import numpy as np

from pybcdm.arrays import Array

_MOST_POINTS = 100
_MOST_LEVELS = 1_000_000
_SIMULATIONS = 4000


def evaluation_points(ranks: Array, people: int) -> Array:
    """Where to read the ECDF of ranks that are (draws below the truth + 1/2) / (draws + 1).

    Such ranks are discrete: their distribution function is the diagonal only at multiples of
    1 / (draws + 1). The ranks' common denominator gives that number away.
    """
    denominators = (
        Fraction(rank).limit_denominator(_MOST_LEVELS).denominator for rank in np.unique(ranks)[:50]
    )
    levels = min(max(math.lcm(*denominators) // 2, 2), _MOST_LEVELS)
    return np.rint(np.linspace(0, levels, min(levels, people, _MOST_POINTS) + 1)) / levels


def counts_below(ranks: Array, points: Array) -> Array:
    return np.searchsorted(np.sort(ranks), points, side="right")


def simultaneous_band(people: int, points: Array, level: float = 0.95) -> tuple[Array, Array]:
    """Limits that the counts of independent uniform ranks keep at all `points`, with probability `level`."""
    from scipy.stats import binom  # slow to import, and no other figure needs it

    inner = points[1:-1]
    counts = (
        np.random.default_rng(0).multinomial(people, np.diff(points), _SIMULATIONS).cumsum(axis=1)[:, :-1]
    )
    smallest_tail = np.ones(_SIMULATIONS)
    for point, column in zip(inner, counts.T, strict=True):
        seen = np.arange(column.min(), column.max() + 1)
        tail = np.minimum(binom.cdf(seen, people, point), binom.sf(seen - 1, people, point))
        smallest_tail = np.minimum(smallest_tail, tail[column - seen[0]])
    # Just under the quantile, so that counts which tie with it stay inside.
    cut = np.quantile(smallest_tail, 1 - level, method="lower") * (1 - 1e-6)
    lower, upper = binom.ppf(cut, people, inner), binom.isf(cut, people, inner)
    return np.r_[0, lower, people], np.r_[0, upper, people]
