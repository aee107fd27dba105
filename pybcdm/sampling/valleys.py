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
    count = draws.shape[1]
    peak = max(round(_PEAK * count), _FEWEST_AT_PEAK)
    valley = max(round(_VALLEY * count), _FEWEST_IN_VALLEY)
    at_peak, at_valley = ((ordered[:, width:] - ordered[:, :-width]) / width for width in (peak, valley))
    # The valleys that leave room for a whole peak on either side.
    first = np.arange(peak, count - peak - valley)
    left = np.minimum.accumulate(at_peak, axis=1)[:, first - peak]
    right = np.minimum.accumulate(at_peak[:, ::-1], axis=1)[:, ::-1][:, first + valley]
    depth = at_valley[:, first] / np.maximum(np.maximum(left, right), 1e-300)
    below = (first[depth.argmax(axis=1)] + valley / 2) / count
    return np.where(depth.max(axis=1) > _DEPTH, np.minimum(below, 1 - below), 0.0)
