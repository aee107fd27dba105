"""The RT window: the share of decisions that it lets in, and its derivative.

    share = G(pace · high - ter) - G(pace · low - ter),    G(t) = Σ_k w_k Φ((log(t - d_k) - m_k) / s_k)

for the window's ends, and the weights, centres and scales of the mixture's times. d_k is the delay that component k's
ratings bring, if any. Each pace and `ter` sees another stretch of decision times through the same window, so these
work on a run of trials. The mixture and its `stride` are as in `decision`.

One delay for a whole component can put it outside the window while some of its ratings are inside. A density divided by
that share would be far too high, and chains would find the place. So with delays the share has higher floors.
"""

import math
from typing import Any, NamedTuple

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
from pybcdm.models.declaration import LONGEST_DECISION
from pybcdm.models.habits.declaration import RUN
from pybcdm.models.links.basic import INVERSE_ROOT_TAU
from pybcdm.models.mixture import (
    COMPONENTS,
    INSTANT,
    LEAST_EXPONENT,
    TIME_CENTRE,
    TIME_SCALE,
    WEIGHT,
    add_grad_log_weight,
    load,
    repeat,
)

_LEAST_SHARE = 1e-5
# With delays: of all decisions under a deadline, and of those that are not too slow.
_LEAST_IN_TIME = 0.2
_LEAST_NOT_TOO_QUICK = 0.5
# logistic(1.7 x) is close to Φ(x), and a share near one half has an SD of 1 / (2 √n).
_SHARPNESS = 3.4
# What `shares_inside` leaves in each end's memo: three numbers a trial, then four vectors a trial.
_TIME = 0
_LOG_TIME = RUN
_SIGN = 2 * RUN  # the share's derivative by this end's G
_VECTORS = 3 * RUN
_Z, _PDF, _CDF, _INVERSE_TIME, _MEMO_STRIDE = range(0, 5 * COMPONENTS, COMPONENTS)
_SHUT = 2 * INSTANT


class Clocks(NamedTuple):
    """For a run of trials, or a gradient by that.

    Attributes:
        paces, ters: [RUN]
        delays: The d_k: empty, or COMPONENTS values for each trial, `delay_stride` apart.
    """

    paces: Array
    ters: Array
    delays: Array
    delay_stride: int


def new_memos(n_memos: int) -> Array:
    return aligned_zeros(n_memos, 2, _VECTORS + RUN * _MEMO_STRIDE)


@lean_inlined
def _is_shut(memo: Array, trial: int) -> bool:
    """No decision is quick enough to lie below this end, as is usual for the lower one."""
    return memo[np.uint64(_TIME + trial)] < _SHUT


@lean_inlined
def _clipped(time: Any) -> Any:
    return lesser(greater(time, INSTANT), LONGEST_DECISION)


@lean_inlined
def _standard_normal(z: Any) -> tuple[Any, Any]:
    """φ(z) and Φ(z) for a vector, the latter by Abramowitz and Stegun's 26.2.17."""
    pdf = exp(greater(z * z * -0.5, LEAST_EXPONENT)) * INVERSE_ROOT_TAU
    t = 1 / (1 + 0.2316419 * signed_as(z, z))
    series = 0.319381530 + t * (-0.356563782 + t * (1.781477937 + t * (-1.821255978 + t * 1.330274429)))
    return pdf, 0.5 + signed_as(0.5 - pdf * t * series, z)


@lean
def shares_inside(
    mixture: Array,
    stride: int,
    clocks: Clocks,
    window: tuple[float, float],
    n_trials: int,
    memos: Array,
    shares: Array,
) -> None:
    """Fill the first `n_trials` of `shares` [RUN]. `memos` has one for each end of the window."""
    for end in range(2):
        memo = memos[end]
        for trial in range(0, n_trials, COMPONENTS):
            time = load(clocks.paces, trial) * window[end] - load(clocks.ters, trial)
            store(memo, _TIME + trial, time)
            store(memo, _LOG_TIME + trial, log(_clipped(time)))
            store(memo, _SIGN + trial, repeat(0))  # for now it holds G
        for trial in range(n_trials):
            time = repeat(memo[np.uint64(_TIME + trial)])
            if len(clocks.delays):
                time -= load(clocks.delays, trial * clocks.delay_stride)
                memo[np.uint64(_TIME + trial)] = total(greater(time, 0))  # only `_is_shut` reads it now
            if _is_shut(memo, trial):
                continue
            log_time = (
                log(_clipped(time)) if len(clocks.delays) else repeat(memo[np.uint64(_LOG_TIME + trial)])
            )
            offset = _VECTORS + trial * _MEMO_STRIDE
            start = trial * stride
            z = (log_time - load(mixture, start + TIME_CENTRE)) * load(mixture, start + TIME_SCALE)
            pdf, cdf = _standard_normal(z)
            is_unclipped = is_below(INSTANT, time) * is_below(time, LONGEST_DECISION)
            store(memo, offset + _Z, z)
            store(memo, offset + _PDF, pdf)
            store(memo, offset + _CDF, cdf)
            store(memo, offset + _INVERSE_TIME, is_unclipped / _clipped(time))
            memo[np.uint64(_SIGN + trial)] = total(load(mixture, start + WEIGHT) * cdf)
    least = _LEAST_IN_TIME if len(clocks.delays) and window[1] < LONGEST_DECISION else _LEAST_SHARE
    least_part = _LEAST_NOT_TOO_QUICK if len(clocks.delays) else 0.0
    for trial in range(0, n_trials, COMPONENTS):
        not_too_slow = load(memos[1], _SIGN + trial)
        inside = not_too_slow - load(memos[0], _SIGN + trial)
        is_raised = is_below(inside, not_too_slow * least_part)
        share = greater(inside, not_too_slow * least_part)
        moves = is_below(least, share)
        store(shares, trial, greater(share, least))
        store(memos[0], _SIGN + trial, moves * (is_raised - 1))
        store(memos[1], _SIGN + trial, moves * (1 - is_raised * (1 - least_part)))


@lean
def pull_back(
    mixture: Array,
    stride: int,
    window: tuple[float, float],
    n_trials: int,
    memos: Array,
    grad_shares: Array,
    grad_outputs: Array,
    grad_clocks: Clocks,
) -> None:
    """From a gradient by the shares, add to those by the outputs and by the clocks."""
    grad_log_weight = grad_centre = grad_scale = repeat(0)
    for trial in range(n_trials):
        offset = _VECTORS + trial * _MEMO_STRIDE
        start = trial * stride
        inverse_time_scale = load(mixture, start + TIME_SCALE)
        for end in range(2):
            memo = memos[end]
            sign = memo[np.uint64(_SIGN + trial)]
            if _is_shut(memo, trial) or sign == 0:
                continue
            grad_cdf = load(mixture, start + WEIGHT) * (sign * grad_shares[np.uint64(trial)])
            grad_z = grad_cdf * load(memo, offset + _PDF)
            grad_log_weight += grad_cdf * load(memo, offset + _CDF)
            grad_centre -= grad_z
            grad_scale -= grad_z * load(memo, offset + _Z)
            grad_times = grad_z * inverse_time_scale * load(memo, offset + _INVERSE_TIME)
            grad_time = total(grad_times)
            grad_clocks.paces[np.uint64(trial)] += grad_time * np.float32(window[end])
            grad_clocks.ters[np.uint64(trial)] -= grad_time
            if len(grad_clocks.delays):
                add_to(grad_clocks.delays, trial * grad_clocks.delay_stride, 0 - grad_times)
        is_last_of_mixture = stride > 0 or trial + 1 == n_trials
        if is_last_of_mixture:
            add_grad_log_weight(mixture, start, grad_log_weight, grad_outputs)
            add_to(grad_outputs, start + TIME_CENTRE, grad_centre * inverse_time_scale)
            add_to(grad_outputs, start + TIME_SCALE, grad_scale)
            grad_log_weight = grad_centre = grad_scale = repeat(0)


@lean_inlined
def mostly_inside(share: float, n_pilot: int) -> tuple[float, float]:
    """A smooth form of the prior's rule that half of `n_pilot` trials fall inside.

    Returns log logistic(_SHARPNESS · √n_pilot · (share - 1/2)), and its derivative by the share.
    """
    sharpness = _SHARPNESS * math.sqrt(n_pilot)
    odds_against = math.exp(sharpness * (0.5 - share))
    return -math.log1p(odds_against), sharpness * odds_against / (1 + odds_against)
