"""The RT window: the share of decisions that it lets in, under one unpacked mixture, and its derivative."""

import math
from typing import Any

from pybcdm.arrays import Array
from pybcdm.compiling.jit import lean, lean_inlined
from pybcdm.compiling.vectors import add_to, exp, greater, signed_as, total
from pybcdm.likelihood.mixture import INSTANT, TIME_CENTRE, TIME_SCALE, WEIGHT, add_by_log_weight, load
from pybcdm.models.declaration import LONGEST_DECISION
from pybcdm.models.links import INVERSE_ROOT_TAU

_LEAST_SHARE = 1e-5


@lean_inlined
def _end(mixture: Array, time: float) -> tuple[Any, Any, Any]:
    """At one end of the window: each component's z, its normal density, and its share below less a half.

    The distribution function is that of Abramowitz and Stegun, 26.2.17.
    """
    z = (math.log(min(max(time, INSTANT), LONGEST_DECISION)) - load(mixture, TIME_CENTRE)) * load(
        mixture, TIME_SCALE
    )
    bell, t = exp(greater(z * z * -0.5, -40)) * INVERSE_ROOT_TAU, 1 / (1 + 0.2316419 * signed_as(z, z))
    series = t * (0.319381530 + t * (-0.356563782 + t * (1.781477937 + t * (-1.821255978 + t * 1.330274429))))
    return z, bell, signed_as(0.5 - bell * series, z)


@lean
def share_inside(mixture: Array, ter: float, window: tuple[float, float]) -> float:
    between = _end(mixture, window[1] - ter)[2] - _end(mixture, window[0] - ter)[2]
    return max(total(load(mixture, WEIGHT) * between), _LEAST_SHARE)


@lean
def pull_back(
    mixture: Array, ter: float, window: tuple[float, float], by_share: float, by_outputs: Array
) -> float:
    """From a gradient by that share: add the one by the network's outputs, and return the one by `ter`."""
    weight, per_time, by_ter = load(mixture, WEIGHT) * by_share, load(mixture, TIME_SCALE), 0.0
    for time, sign in ((window[0] - ter, -1.0), (window[1] - ter, 1.0)):
        z, bell, below = _end(mixture, time)
        against_z = weight * bell * -sign
        add_by_log_weight(mixture, weight * below * sign, by_outputs)
        add_to(by_outputs, TIME_CENTRE, against_z * per_time)
        add_to(by_outputs, TIME_SCALE, against_z * z)
        if INSTANT < time < LONGEST_DECISION:
            by_ter += total(against_z * per_time) / time
    return by_ter


@lean_inlined
def is_floored(share: float) -> bool:
    """Such a share no longer moves with the parameters."""
    return share <= _LEAST_SHARE


@lean_inlined
def mostly_inside(share: float, pilot: int) -> tuple[float, float]:
    """A smooth form of the prior's rule that half of `pilot` trials fall inside: its log, and its slope."""
    sharpness = 3.4 * math.sqrt(pilot)
    odds_against = math.exp(sharpness * (0.5 - share))
    return -math.log1p(odds_against), sharpness * odds_against / (1 + odds_against)
