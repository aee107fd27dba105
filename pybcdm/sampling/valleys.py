"""Whether draws fall into separate peaks."""

import numpy as np

from pybcdm.arrays import Array

# Shares of the draws: the least that makes a peak, and the stretch over which a valley's density is taken.
_PEAK = 0.05
_VALLEY = 0.02
# Fewer draws than these would show valleys by chance.
_FEWEST_AT_PEAK = 40
_FEWEST_IN_VALLEY = 20
FEWEST_DRAWS = 200
# How many times as dense as the valley the lower peak must be.
_DEPTH = 6


def smaller_peak(draws: Array) -> Array:
    """For [values, draws]: the share of the draws on the lighter side of the deepest valley, or 0 without one.

    Density is read from the spacing of the sorted draws, which needs no bandwidth and so suits peaks of very
    different widths.
    """
    ordered = np.sort(draws, axis=1)
    n_draws = draws.shape[1]
    n_peak = max(round(_PEAK * n_draws), _FEWEST_AT_PEAK)
    n_valley = max(round(_VALLEY * n_draws), _FEWEST_IN_VALLEY)
    peak_spacing = (ordered[:, n_peak:] - ordered[:, :-n_peak]) / n_peak
    valley_spacing = (ordered[:, n_valley:] - ordered[:, :-n_valley]) / n_valley
    # The valleys that leave room for a whole peak on either side.
    first = np.arange(n_peak, n_draws - n_peak - n_valley)
    tightest_left = np.minimum.accumulate(peak_spacing, axis=1)[:, first - n_peak]
    tightest_right = np.minimum.accumulate(peak_spacing[:, ::-1], axis=1)[:, ::-1][:, first + n_valley]
    depth = valley_spacing[:, first] / np.maximum(np.maximum(tightest_left, tightest_right), 1e-300)
    share_below = (first[depth.argmax(axis=1)] + n_valley / 2) / n_draws
    return np.where(depth.max(axis=1) > _DEPTH, np.minimum(share_below, 1 - share_below), 0.0)
