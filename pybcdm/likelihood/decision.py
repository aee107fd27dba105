"""The decision's density for a run of trials, and its derivative.

`joint` is the density of the RT times the probability of the rating's bin. `marginal` is the density of the
RT, whatever the rating. The trials share one unpacked mixture, or each has its own `stride` values further on;
so it is with the gradient by the network's outputs.
"""

import numpy as np

from pybcdm.arrays import Array
from pybcdm.compiling.jit import lean
from pybcdm.compiling.vectors import add_to, aligned_zeros, exp, greater, is_below, log, store, total
from pybcdm.likelihood.mixture import (
    COMPONENTS,
    INSTANT,
    RATING_CENTRE,
    RATING_SCALE,
    SLOPE,
    TIME_CENTRE,
    TIME_SCALE,
    WEIGHT,
    add_by_log_weight,
    clip,
    load,
    repeat,
)
from pybcdm.models.declaration import LONGEST_DECISION, TIME_STEP
from pybcdm.models.habits.declaration import JOINT, MARGINAL, RUN
from pybcdm.models.links.basic import INVERSE_ROOT_TAU

# Rows of `bins`: the log odds of the edges of the rating's bin.
BELOW, ABOVE = range(2)
# What `densities` leaves in the memo for `pull_back`: two numbers a trial, then seven vectors a trial.
_LOG_TIME = 0
_PER_SECOND = RUN
_VECTORS = 2 * RUN
_Z, _TIMED, _BELOW, _ABOVE, _ODDS_BELOW, _ODDS_ABOVE, _BOTH, _STRIDE = range(0, 8 * COMPONENTS, COMPONENTS)


def new_memos(count: int) -> Array:
    return aligned_zeros(count, _VECTORS + RUN * _STRIDE)


@lean
def densities(
    mixture: Array, stride: int, times: Array, bins: Array, first: int, count: int, memo: Array, found: Array
) -> None:
    """Fill the JOINT and MARGINAL of `found`, for a run's decision `times` and the `bins` from `first` on."""
    for trial in range(0, count, COMPONENTS):
        time = load(times, trial)
        possible = is_below(INSTANT, time) * is_below(time, LONGEST_DECISION + TIME_STEP)
        time = greater(time, INSTANT)
        store(memo, _LOG_TIME + trial, log(time))
        store(memo, _PER_SECOND + trial, possible / time)
        store(found, JOINT + trial, repeat(0))  # vectors are read past the last trial
        store(found, MARGINAL + trial, repeat(0))

    for trial in range(count):
        time_centre = load(mixture, trial * stride + TIME_CENTRE)
        per_time = load(mixture, trial * stride + TIME_SCALE)
        height = load(mixture, trial * stride + WEIGHT) * per_time * INVERSE_ROOT_TAU
        z = (memo[np.uint64(_LOG_TIME + trial)] - time_centre) * per_time
        timed = height * exp(greater(z * z * -0.5, -40))
        store(memo, _VECTORS + trial * _STRIDE + _Z, z)
        store(memo, _VECTORS + trial * _STRIDE + _TIMED, timed)
        found[np.uint64(MARGINAL + trial)] = total(timed) * memo[np.uint64(_PER_SECOND + trial)]

    for trial in range(count):
        own = _VECTORS + trial * _STRIDE
        place = np.uint64(first + trial)
        centre = load(mixture, trial * stride + RATING_CENTRE)
        per_rating = load(mixture, trial * stride + RATING_SCALE)
        below = (bins[BELOW, place] - centre) * per_rating
        above = (bins[ABOVE, place] - centre) * per_rating
        shift = load(mixture, trial * stride + SLOPE) * load(memo, own + _Z)
        store(memo, own + _BELOW, below)
        store(memo, own + _ABOVE, above)
        store(memo, own + _ODDS_BELOW, exp(clip(shift - below, 25)))
        store(memo, own + _ODDS_ABOVE, exp(clip(shift - above, 25)))

    for trial in range(count):
        own = _VECTORS + trial * _STRIDE
        odds_below = load(memo, own + _ODDS_BELOW)
        odds_above = load(memo, own + _ODDS_ABOVE)
        both = 1 / ((1 + odds_below) * (1 + odds_above))
        store(memo, own + _BOTH, both)
        binned = load(memo, own + _TIMED) * ((odds_below - odds_above) * both)
        found[np.uint64(JOINT + trial)] = total(binned) * memo[np.uint64(_PER_SECOND + trial)]


@lean
def pull_back(
    mixture: Array, stride: int, count: int, memo: Array, by_found: Array, by_outputs: Array, by_times: Array
) -> None:
    """From a gradient by the densities, add to those by the network's outputs and by the decision times."""
    by_weight = by_time = by_time_scale = by_centre = by_scale = by_slope = repeat(0)
    for trial in range(count):
        own = _VECTORS + trial * _STRIDE
        per_second = memo[np.uint64(_PER_SECOND + trial)]
        per_time = load(mixture, trial * stride + TIME_SCALE)
        slope = load(mixture, trial * stride + SLOPE)
        by_joint = by_found[np.uint64(JOINT + trial)] * per_second
        by_marginal = by_found[np.uint64(MARGINAL + trial)] * per_second
        z = load(memo, own + _Z)
        timed = load(memo, own + _TIMED)
        odds_below = load(memo, own + _ODDS_BELOW)
        odds_above = load(memo, own + _ODDS_ABOVE)
        both = load(memo, own + _BOTH)
        by_bin = timed * by_joint
        share = (odds_below - odds_above) * both * by_bin + timed * by_marginal
        up_to_below = (1 + odds_above) * both
        up_to_above = (1 + odds_below) * both
        at_below = up_to_below * odds_below * up_to_below * by_bin
        at_above = up_to_above * odds_above * up_to_above * by_bin
        tilt = at_above - at_below
        against_z = z * share + slope * tilt
        by_weight += share
        by_time += against_z
        by_time_scale += z * against_z
        by_centre -= tilt
        by_scale += at_below * load(memo, own + _BELOW) - at_above * load(memo, own + _ABOVE)
        by_slope -= z * tilt
        by_times[np.uint64(trial)] -= total(against_z * per_time + share) * per_second
        if stride or trial + 1 == count:
            start = trial * stride
            add_by_log_weight(mixture, start, by_weight, by_outputs)
            add_to(by_outputs, start + TIME_CENTRE, by_time * per_time)
            add_to(by_outputs, start + TIME_SCALE, by_time_scale - by_weight)
            add_to(by_outputs, start + RATING_CENTRE, by_centre * load(mixture, start + RATING_SCALE))
            add_to(by_outputs, start + RATING_SCALE, by_scale)
            add_to(by_outputs, start + SLOPE, by_slope)
            by_weight = by_time = by_time_scale = by_centre = by_scale = by_slope = repeat(0)
