"""The RT window: the share of decisions that it lets in, and its derivative.

Each pace sees another stretch of decision times through the same window, so these work on a run of paces.
The mixture and its `stride` are as in `decision`.
"""

import math

import numpy as np

from pybcdm.arrays import Array
from pybcdm.compiling.jit import lean, lean_inlined
from pybcdm.compiling.vectors import (
    add_to,
    aligned_zeros,
    exp,
    greater,
    is_below,
    lesser,
    log,
    signed_as,
    store,
    total,
)
from pybcdm.likelihood.mixture import (
    COMPONENTS,
    INSTANT,
    TIME_CENTRE,
    TIME_SCALE,
    WEIGHT,
    add_by_log_weight,
    load,
    repeat,
)
from pybcdm.models.declaration import LONGEST_DECISION
from pybcdm.models.habits.declaration import RUN
from pybcdm.models.links.basic import INVERSE_ROOT_TAU

_LEAST_SHARE = 1e-5
# What `shares_inside` leaves in each end's memo: two numbers a pace, then three vectors a pace.
_LOG_TIME = 0
_PER_SECOND = RUN
_VECTORS = 2 * RUN
_Z, _BELL, _BELOW, _STRIDE = range(0, 4 * COMPONENTS, COMPONENTS)


def new_memos(count: int) -> Array:
    return aligned_zeros(count, 2, _VECTORS + RUN * _STRIDE)


@lean_inlined
def _is_shut(memo: Array, pace: int) -> bool:
    """No decision is quick enough to lie below this end, as is usual for the lower one."""
    return memo[np.uint64(_LOG_TIME + pace)] < math.log(2 * INSTANT)


@lean
def shares_inside(
    mixture: Array,
    stride: int,
    ter: float,
    window: tuple[float, float],
    paces: Array,
    count: int,
    memos: Array,
    shares: Array,
) -> None:
    """Fill the first `count` shares. The normal distribution function is Abramowitz and Stegun's 26.2.17."""
    for end in range(2):
        memo = memos[end]
        sign = np.float32(2 * end - 1)
        for pace in range(0, count, COMPONENTS):
            time = load(paces, pace) * window[end] - ter
            moves = is_below(INSTANT, time) * is_below(time, LONGEST_DECISION)
            time = lesser(greater(time, INSTANT), LONGEST_DECISION)
            store(memo, _LOG_TIME + pace, log(time))
            store(memo, _PER_SECOND + pace, moves / time)
            if end == 0:
                store(shares, pace, repeat(0))
        for pace in range(count):
            if _is_shut(memo, pace):
                continue
            own = _VECTORS + pace * _STRIDE
            start = pace * stride
            z = (memo[np.uint64(_LOG_TIME + pace)] - load(mixture, start + TIME_CENTRE)) * load(
                mixture, start + TIME_SCALE
            )
            bell = exp(greater(z * z * -0.5, -40)) * INVERSE_ROOT_TAU
            t = 1 / (1 + 0.2316419 * signed_as(z, z))
            series = 0.319381530 + t * (
                -0.356563782 + t * (1.781477937 + t * (-1.821255978 + t * 1.330274429))
            )
            below = 0.5 + signed_as(0.5 - bell * t * series, z)
            store(memo, own + _Z, z)
            store(memo, own + _BELL, bell)
            store(memo, own + _BELOW, below)
            shares[np.uint64(pace)] += sign * total(load(mixture, start + WEIGHT) * below)
    for pace in range(0, count, COMPONENTS):
        store(shares, pace, greater(load(shares, pace), _LEAST_SHARE))


@lean
def pull_back(
    mixture: Array,
    stride: int,
    window: tuple[float, float],
    count: int,
    memos: Array,
    shares: Array,
    by_shares: Array,
    by_outputs: Array,
    by_paces: Array,
) -> float:
    """From a gradient by the shares: add to those by the outputs and by the paces, and return that by `ter`."""
    by_ter = 0.0
    by_weight = repeat(0)
    by_centre = repeat(0)
    by_scale = repeat(0)
    for pace in range(count):
        own = _VECTORS + pace * _STRIDE
        start = pace * stride
        per_time = load(mixture, start + TIME_SCALE)
        for end in range(2):
            memo = memos[end]
            sign = np.float32(2 * end - 1)
            # A share at its floor no longer moves with the parameters.
            if _is_shut(memo, pace) or shares[np.uint64(pace)] <= np.float32(_LEAST_SHARE):
                continue
            weighed = load(mixture, start + WEIGHT) * (sign * by_shares[np.uint64(pace)])
            by_z = weighed * load(memo, own + _BELL)
            by_weight += weighed * load(memo, own + _BELOW)
            by_centre -= by_z
            by_scale -= by_z * load(memo, own + _Z)
            by_time = total(by_z * per_time) * memo[np.uint64(_PER_SECOND + pace)]
            by_paces[np.uint64(pace)] += by_time * np.float32(window[end])
            by_ter -= by_time
        if stride or pace + 1 == count:
            add_by_log_weight(mixture, start, by_weight, by_outputs)
            add_to(by_outputs, start + TIME_CENTRE, by_centre * per_time)
            add_to(by_outputs, start + TIME_SCALE, by_scale)
            by_weight = by_centre = by_scale = repeat(0)
    return by_ter


@lean_inlined
def mostly_inside(share: float, pilot: int) -> tuple[float, float]:
    """A smooth form of the prior's rule that half of `pilot` trials fall inside: its log, and its slope."""
    sharpness = 3.4 * math.sqrt(pilot)
    odds_against = math.exp(sharpness * (0.5 - share))
    return -math.log1p(odds_against), sharpness * odds_against / (1 + odds_against)
