"""A first division of each cell's ratings into decisions and anchored ones, by a few rounds of EM.

p(point) = (1 - Σ shares) · background(point) + Σ_bumps share · bump(point)

The background is a Student-like bell, folded at the scale's ends, over a low even floor. Each anchor has an exact
bump and a near one. The networks correct what this gets wrong.
"""

import math
from typing import NamedTuple

import numpy as np

from pybcdm.arrays import Array, owners_of
from pybcdm.compiling.jit import compiled, inlined
from pybcdm.models.design import Responses, bin_edges
from pybcdm.models.habits.anchors import Anchors

_ROUNDS = 6
_FLOOR = 0.04
# As a share of the scale. A narrower bell could take an anchor's ratings for its own.
_LEAST_SPREAD = 0.02
# Of a bump's count in each round, so that one which is not needed dies out.
_PENALTY = 0.3


class Unmixed(NamedTuple):
    """Attributes:
    counts: [cells, points] the ratings at each scale point.
    free: [cells, points] the share of those that are decisions.
    expected: [cells, points] the decisions that the background expects there.
    anchored: [cells, (exact, near), anchors] how many ratings each bump has.
    """

    counts: Array
    free: Array
    expected: Array
    anchored: Array


def unmix(responses: Responses, anchors: Anchors) -> Unmixed:
    """The people share a scale."""
    points = responses.points
    n_cells = len(responses.design.counts)
    index = owners_of(responses.design.counts) * points + responses.point
    counts = np.bincount(index, minlength=n_cells * points).reshape(n_cells, points).astype(np.float64)
    bumps = np.ascontiguousarray(anchors.bumps(points).reshape(-1, points).T)
    free, expected, anchored = _unmix(counts, bumps, np.diff(bin_edges(points)))
    return Unmixed(counts, free, expected, anchored.reshape(n_cells, 2, len(anchors)))


def without_anchoring(responses: Responses, free: Array) -> Array:
    """[trials] ratings in which each anchored trial has that of the decision with the next quicker RT.

    Its own RT is as good as any. A cell without a decision keeps its ratings.
    """
    # The rating and the trial's number break ties, so that the rows' order does not matter.
    rt = responses.rt + 1e-9 * responses.point + (0 if responses.order is None else 1e-13 * responses.order)
    return _replace(rt, responses.point, responses.design.first_trial, free) / (responses.points - 1)


@inlined
def _bell(place: float, centre: float, spread: float) -> float:
    density = 0.0
    for image in (centre, -centre, 2 - centre):
        root = 1 / (1 + 0.12 * ((place - image) / spread) ** 2)
        density += (root * root) ** 2
    return 0.353 / spread * density


@compiled
def _unmix(counts: Array, bumps: Array, widths: Array) -> tuple[Array, Array, Array]:
    n_cells, points = counts.shape
    n_bumps = bumps.shape[1]
    step = 1 / (points - 1)
    free = np.ones(counts.shape)
    expected = np.empty(counts.shape)
    anchored = np.zeros((n_cells, n_bumps))
    shares = np.empty(n_bumps)
    for cell in range(n_cells):
        used = np.flatnonzero(counts[cell])
        n_trials = counts[cell].sum()
        n_free = 0.8 * n_trials
        shares[:] = 0.2 * n_trials / max(n_bumps, 1)
        centre = 0.5
        spread = 1.0
        for turn in range(_ROUNDS):
            anchored[cell] = 0
            total = first = second = 1e-9
            n_decisions = 0.0
            for point in used:
                bell = _bell(point * step, centre, spread) if turn else 1.0
                density = (1 - _FLOOR) * bell + _FLOOR
                background = n_free * density * widths[point]
                whole = background
                for bump in range(n_bumps):
                    whole += shares[bump] * bumps[point, bump]
                for bump in range(n_bumps):
                    anchored[cell, bump] += counts[cell, point] * shares[bump] * bumps[point, bump] / whole
                free[cell, point] = background / whole
                n_decisions += counts[cell, point] * free[cell, point]
                weight = counts[cell, point] * free[cell, point] * (1 - _FLOOR) * bell / density
                total += weight
                first += weight * point * step
                second += weight * (point * step) ** 2
            centre = first / total
            spread = 0.9 * math.sqrt(max(second / total - centre**2, 0) + _LEAST_SPREAD**2 + step**2 / 12)
            n_free = n_decisions + _PENALTY
            for bump in range(n_bumps):
                shares[bump] = max(anchored[cell, bump] - _PENALTY, 0.02)
        for place in range(points):
            density = (1 - _FLOOR) * _bell(place * step, centre, spread) + _FLOOR
            expected[cell, place] = n_free * density * widths[place]
    return free, expected, anchored


@compiled
def _replace(rt: Array, point: Array, first_trial: Array, free: Array) -> Array:
    replaced = point.copy()
    owed = np.empty(free.shape[1])
    for cell in range(len(free)):
        start = first_trial[cell]
        own = point[start : first_trial[cell + 1]]
        surplus = 0.0
        for place in own:
            surplus += 1 - free[cell, place]
        if surplus < 0.5:
            continue
        by_rt = np.argsort(rt[start : first_trial[cell + 1]])
        owed[:] = 0.5
        last = -1
        for rank, trial in enumerate(by_rt):
            owed[own[trial]] += free[cell, own[trial]]
            if owed[own[trial]] >= 1:
                owed[own[trial]] -= 1
                if last < 0:
                    for earlier in by_rt[:rank]:
                        replaced[start + earlier] = own[trial]
                last = own[trial]
            elif last >= 0:
                replaced[start + trial] = last
    return replaced
