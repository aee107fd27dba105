"""Shares of a person's trials that exclude one another, from their log odds against none of them."""

import math

from pybcdm.arrays import Array
from pybcdm.compiling.jit import lean_inlined

_MOST_LOG_ODDS = 30


@lean_inlined
def from_log_odds(values: Array, n_shares: int, sd: float, jacobian: Array) -> None:
    """Replace the first `n_shares` values x by s_i = exp(x_i) / (1 + Σ exp(x)).

    The Jacobian is by standard normals that enter x times `sd`: sd · s_i ([i = j] - s_j).
    """
    odds_sum = 1.0
    for share in range(n_shares):
        values[share] = math.exp(min(values[share], _MOST_LOG_ODDS))
        odds_sum += values[share]
    for share in range(n_shares):
        values[share] /= odds_sum
    for share in range(n_shares):
        for other in range(n_shares):
            jacobian[share, other] = sd * values[share] * ((share == other) - values[other])


@lean_inlined
def uniform_share(normal: float) -> tuple[float, float]:
    """Φ(normal), which is a share with a uniform prior; and its derivative."""
    return 0.5 * math.erfc(-normal / math.sqrt(2)), math.exp(-0.5 * normal**2) / math.sqrt(2 * math.pi)
