"""The decision's density for a run of trials, and its derivative.

For a decision time t, and a rating's bin whose edges have the log odds y₀ and y₁, the mixture (see `mixture`) gives

    marginal = Σ_k w_k φ(z_k) / (s_k t)                             the density of t, whatever the rating
    joint    = Σ_k w_k φ(z_k) / (s_k t) · (F_k(y₁) - F_k(y₀))       times the probability of the bin

where s_k is the time's scale and F_k the rating's distribution function given z_k. With the odds o = (1 - F) / F,
the bin's probability is (o₀ - o₁) / ((1 + o₀) (1 + o₁)), which does not cancel in either tail.

The trials share one unpacked mixture, or each has its own `stride` values further on; so it is with the gradient
by the network's outputs.
"""

import numpy as np

from pybcdm.arrays import Array
from pybcdm.compiling.jit import lean
from pybcdm.compiling.vectors import add_to, aligned_zeros, exp, greater, is_below, log, store, total
from pybcdm.models.declaration import LONGEST_DECISION, TIME_STEP
from pybcdm.models.habits.declaration import JOINT, MARGINAL, RUN
from pybcdm.models.links.basic import INVERSE_ROOT_TAU
from pybcdm.models.mixture import (
    COMPONENTS,
    INSTANT,
    LEAST_EXPONENT,
    RATING_CENTRE,
    RATING_SCALE,
    SLOPE,
    TIME_CENTRE,
    TIME_SCALE,
    WEIGHT,
    add_grad_log_weight,
    clip,
    load,
    repeat,
)

# Rows of `bins`: the log odds of the edges of the rating's bin.
BELOW, ABOVE = range(2)
_LOG_ODDS_LIMIT = 25  # keeps a product of two odds finite in float32
# What `densities` leaves in the memo for `pull_back`: two numbers a trial, then seven vectors a trial.
_LOG_TIME = 0
_INVERSE_TIME = RUN
_VECTORS = 2 * RUN
_Z = 0
_TIME_DENSITY = COMPONENTS
_BELOW = 2 * COMPONENTS
_ABOVE = 3 * COMPONENTS
_ODDS_BELOW = 4 * COMPONENTS
_ODDS_ABOVE = 5 * COMPONENTS
_INVERSE_PRODUCT = 6 * COMPONENTS
_MEMO_STRIDE = 7 * COMPONENTS


def new_memos(n_memos: int) -> Array:
    return aligned_zeros(n_memos, _VECTORS + RUN * _MEMO_STRIDE)


@lean
def densities(
    mixture: Array,
    stride: int,
    times: Array,
    bins: Array,
    first: int,
    n_trials: int,
    memo: Array,
    density: Array,
) -> None:
    """Fill the JOINT and MARGINAL of `density` [VIEW], for a run's decision `times` [RUN].

    `bins` is [2, trials], and the run starts at its column `first`.
    """
    for trial in range(0, n_trials, COMPONENTS):
        time = load(times, trial)
        is_possible = is_below(INSTANT, time) * is_below(time, LONGEST_DECISION + TIME_STEP)
        time = greater(time, INSTANT)
        store(memo, _LOG_TIME + trial, log(time))
        store(memo, _INVERSE_TIME + trial, is_possible / time)
        store(density, JOINT + trial, repeat(0))  # vectors are read past the last trial
        store(density, MARGINAL + trial, repeat(0))

    for trial in range(n_trials):
        time_centre = load(mixture, trial * stride + TIME_CENTRE)
        inverse_time_scale = load(mixture, trial * stride + TIME_SCALE)
        height = load(mixture, trial * stride + WEIGHT) * inverse_time_scale * INVERSE_ROOT_TAU
        z = (memo[np.uint64(_LOG_TIME + trial)] - time_centre) * inverse_time_scale
        time_density = height * exp(greater(z * z * -0.5, LEAST_EXPONENT))
        store(memo, _VECTORS + trial * _MEMO_STRIDE + _Z, z)
        store(memo, _VECTORS + trial * _MEMO_STRIDE + _TIME_DENSITY, time_density)
        density[np.uint64(MARGINAL + trial)] = total(time_density) * memo[np.uint64(_INVERSE_TIME + trial)]

    for trial in range(n_trials):
        offset = _VECTORS + trial * _MEMO_STRIDE
        column = np.uint64(first + trial)
        rating_centre = load(mixture, trial * stride + RATING_CENTRE)
        inverse_rating_scale = load(mixture, trial * stride + RATING_SCALE)
        below = (bins[BELOW, column] - rating_centre) * inverse_rating_scale
        above = (bins[ABOVE, column] - rating_centre) * inverse_rating_scale
        shift = load(mixture, trial * stride + SLOPE) * load(memo, offset + _Z)
        store(memo, offset + _BELOW, below)
        store(memo, offset + _ABOVE, above)
        store(memo, offset + _ODDS_BELOW, exp(clip(shift - below, _LOG_ODDS_LIMIT)))
        store(memo, offset + _ODDS_ABOVE, exp(clip(shift - above, _LOG_ODDS_LIMIT)))

    for trial in range(n_trials):
        offset = _VECTORS + trial * _MEMO_STRIDE
        odds_below = load(memo, offset + _ODDS_BELOW)
        odds_above = load(memo, offset + _ODDS_ABOVE)
        inverse_product = 1 / ((1 + odds_below) * (1 + odds_above))
        store(memo, offset + _INVERSE_PRODUCT, inverse_product)
        joint = load(memo, offset + _TIME_DENSITY) * ((odds_below - odds_above) * inverse_product)
        density[np.uint64(JOINT + trial)] = total(joint) * memo[np.uint64(_INVERSE_TIME + trial)]


@lean
def pull_back(
    mixture: Array,
    stride: int,
    n_trials: int,
    memo: Array,
    grad_density: Array,
    grad_outputs: Array,
    grad_times: Array,
    grad_bins: Array,
) -> None:
    """After `densities`: from the gradient by them [VIEW], add to those by the outputs and by the times [RUN].

    Unless it is empty, `grad_bins` [2, RUN] is filled too. The sums for the centres lack their scale's inverse until
    they are stored. Those for the scales are by their logarithms, as the network gives them.
    """
    grad_log_weight = grad_time_centre = grad_time_scale = repeat(0)
    grad_rating_centre = grad_rating_scale = grad_slope = repeat(0)
    for trial in range(n_trials):
        offset = _VECTORS + trial * _MEMO_STRIDE
        inverse_time = memo[np.uint64(_INVERSE_TIME + trial)]
        inverse_time_scale = load(mixture, trial * stride + TIME_SCALE)
        slope = load(mixture, trial * stride + SLOPE)
        grad_joint = grad_density[np.uint64(JOINT + trial)] * inverse_time
        grad_marginal = grad_density[np.uint64(MARGINAL + trial)] * inverse_time
        z = load(memo, offset + _Z)
        time_density = load(memo, offset + _TIME_DENSITY)
        odds_below = load(memo, offset + _ODDS_BELOW)
        odds_above = load(memo, offset + _ODDS_ABOVE)
        inverse_product = load(memo, offset + _INVERSE_PRODUCT)
        grad_bin = time_density * grad_joint
        p_bin = (odds_below - odds_above) * inverse_product
        grad_log_height = p_bin * grad_bin + time_density * grad_marginal
        cdf_below = (1 + odds_above) * inverse_product
        cdf_above = (1 + odds_below) * inverse_product
        grad_below_negated = cdf_below * odds_below * cdf_below * grad_bin
        grad_above = cdf_above * odds_above * cdf_above * grad_bin
        grad_edges = grad_above - grad_below_negated
        grad_z_negated = z * grad_log_height + slope * grad_edges
        grad_log_weight += grad_log_height
        grad_time_centre += grad_z_negated
        grad_time_scale += z * grad_z_negated
        grad_rating_centre -= grad_edges
        below = load(memo, offset + _BELOW)
        above = load(memo, offset + _ABOVE)
        grad_rating_scale += grad_below_negated * below - grad_above * above
        grad_slope -= z * grad_edges
        grad_times[np.uint64(trial)] -= (
            total(grad_z_negated * inverse_time_scale + grad_log_height) * inverse_time
        )
        inverse_rating_scale = load(mixture, trial * stride + RATING_SCALE)
        if len(grad_bins):
            grad_bins[BELOW, np.uint64(trial)] = -total(grad_below_negated * inverse_rating_scale)
            grad_bins[ABOVE, np.uint64(trial)] = total(grad_above * inverse_rating_scale)
        is_last_of_mixture = stride > 0 or trial + 1 == n_trials
        if is_last_of_mixture:
            start = trial * stride
            add_grad_log_weight(mixture, start, grad_log_weight, grad_outputs)
            add_to(grad_outputs, start + TIME_CENTRE, grad_time_centre * inverse_time_scale)
            add_to(grad_outputs, start + TIME_SCALE, grad_time_scale - grad_log_weight)
            add_to(grad_outputs, start + RATING_CENTRE, grad_rating_centre * inverse_rating_scale)
            add_to(grad_outputs, start + RATING_SCALE, grad_rating_scale)
            add_to(grad_outputs, start + SLOPE, grad_slope)
            grad_log_weight = grad_time_centre = grad_time_scale = repeat(0)
            grad_rating_centre = grad_rating_scale = grad_slope = repeat(0)
