"""A yardstick without theory: how well a smoothed histogram of a person's other trials predicts each trial.

Rating and RT count as independent. Each has a mixture of a flat density and of normal kernels of several
widths, about the other trials of the same condition and of all. The whole study shares the mixture's weights.
"""

from itertools import pairwise

import numpy as np
from scipy.special import ndtr

from pybcdm.arrays import Array
from pybcdm.models.layout import Layout

# Shares of the scale, and standard deviations of the person's log RT.
_RATING_WIDTHS = (1e-4, 0.012, 0.04, 0.12)
_TIME_WIDTHS = (0.25, 0.5, 1.0)
# Log RTs this close count as equal, so that a person's cost does not grow with the square of their trials.
_TIME_GRAIN = 0.004
_LEAST_TIME_SD = 0.02
_WEIGHING_ROUNDS = 200


def yardstick(layout: Layout) -> Array:
    """Each trial's log density, in the unit of LOO's elpd."""
    trials = layout.trials
    design = layout.design
    point = layout.responses.point
    scale = np.linspace(0, 1, trials.points)
    bells = np.exp(-0.5 * ((scale[:, None] - scale) / np.reshape(_RATING_WIDTHS, (-1, 1, 1))) ** 2)
    bells /= bells.sum(axis=1, keepdims=True)
    ratings = []
    times = []
    for first, last in pairwise(design.first_trial[design.first_cell]):
        cell = np.unique(trials.condition_index[first:last], return_inverse=True)[1]
        rt = trials.rt[first:last]
        ratings.append(_from_others(bells, point[first:last], cell))
        grains, place = np.unique(np.rint(np.log(rt) / _TIME_GRAIN), return_inverse=True)
        kernels = _time_kernels(grains * _TIME_GRAIN, max(np.log(rt).std(), _LEAST_TIME_SD), trials.rt_range)
        times.append(_from_others(kernels, place, cell) / rt)
    by_rating = _best_mixture(np.hstack(ratings), 1 / trials.points)
    return np.log(by_rating * _best_mixture(np.hstack(times), 1 / np.ptp(trials.rt_range)))


def _time_kernels(log_times: Array, sd: float, window: tuple[float, float]) -> Array:
    """[widths, at, about]: densities of the log RT, each cut to the window."""
    widths = sd * np.reshape(_TIME_WIDTHS, (-1, 1, 1))
    early, late = (ndtr((np.log(max(end, 1e-9)) - log_times) / widths) for end in window)
    heights = np.exp(-0.5 * ((log_times[:, None] - log_times) / widths) ** 2)
    return heights / (np.sqrt(2 * np.pi) * widths * (late - early))


def _from_others(kernels: Array, place: Array, cell: Array) -> Array:
    """[2 * widths, trials]: each trial's density under the others of its cell, and under all others."""
    counts = np.zeros((kernels.shape[2], cell.max() + 1))
    np.add.at(counts, (place, cell), 1)
    sums = kernels @ counts
    self_kernels = kernels[:, place, place]
    within = (sums[:, place, cell] - self_kernels) / np.maximum(np.bincount(cell)[cell] - 1, 1)
    among_all = (sums.sum(axis=2)[:, place] - self_kernels) / max(len(cell) - 1, 1)
    return np.maximum(np.vstack([within, among_all]), 0)


def _best_mixture(parts: Array, flat: float) -> Array:
    """By expectation-maximisation."""
    parts = np.vstack([parts, np.full(parts.shape[1], flat)])
    weights = np.full(len(parts), 1 / len(parts))
    for _ in range(_WEIGHING_ROUNDS):
        weights *= parts @ (1 / (weights @ parts)) / parts.shape[1]
    return weights @ parts
