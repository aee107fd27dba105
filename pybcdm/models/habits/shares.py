"""Shares of a person's trials that exclude one another, from their log odds against none of them."""

import math

from pybcdm.arrays import Array
from pybcdm.compiling.jit import lean_inlined


@lean_inlined
def from_log_odds(values: Array, count: int, spread: float, slopes: Array) -> None:
    """Replace the first `count` values by their shares, and fill their slopes by normals scaled by `spread`."""
    all_odds = 1.0
    for share in range(count):
        values[share] = math.exp(min(values[share], 30))
        all_odds += values[share]
    for share in range(count):
        values[share] /= all_odds
    for share in range(count):
        for other in range(count):
            slopes[share, other] = spread * values[share] * ((share == other) - values[other])


@lean_inlined
def uniform_share(normal: float) -> tuple[float, float]:
    """A share with a uniform prior, and its slope."""
    return 0.5 * math.erfc(-normal / math.sqrt(2)), math.exp(-0.5 * normal**2) / math.sqrt(2 * math.pi)
