"""A first estimate of a person's practice, which the features take out of the RTs.

log RT = the cell's level + slope · doublings + error, with Student-like errors and the prior's normal on the slope.
"""

import math
from typing import NamedTuple

import numpy as np

from pybcdm.arrays import Array
from pybcdm.compiling.jit import compiled
from pybcdm.models.design import Responses
from pybcdm.models.habits.power_law import LOG_SD
from pybcdm.networks.features import squash, tally

_ROUNDS = 4
_KNOTS = 9
_LEAST_SCALE = 0.002
# A residual of z scales has the weight 1 / (1 + _STUDENT · z²).
_STUDENT = 0.25
PACE_FEATURES = 5 + _KNOTS


class Pace(NamedTuple):
    """Attributes:
    rt: [trials] as they would be on the reference trial.
    score, error: [people] the slope as the standard score of `practice`, and its standard error.
    features: [cells, PACE_FEATURES]
    """

    rt: Array
    score: Array
    error: Array
    features: Array


def pace_of(responses: Responses, doublings: Array | None) -> Pace:
    """`doublings` [trials] are those of the trial number since the reference; None without practice."""
    design = responses.design
    score = np.zeros(design.people)
    error = np.ones(design.people)
    features = np.zeros((len(design.counts), PACE_FEATURES))
    if doublings is None:
        return Pace(responses.rt, score, error, features)
    log_rt = np.log(np.maximum(responses.rt, 1e-3))
    _regress(log_rt, doublings, design.first_trial, design.first_cell, score, error, features)
    slope = np.repeat(-LOG_SD * score[design.person_of_cell], design.counts)
    return Pace(np.exp(log_rt - slope * doublings), score, error, features)


@compiled
def _reweigh(log_rt: Array, doublings: Array, slope: float, cell: Array) -> tuple[float, float]:
    """One round for a cell's (level, scale, mean doublings), in place. Returns its Σ w·x·y and Σ w·x², centred."""
    level, scale, _ = cell
    total = x_sum = y_sum = xy_sum = xx_sum = squares = 1e-12
    for trial in range(len(log_rt)):
        x = doublings[trial]
        y = log_rt[trial]
        residual = y - slope * x - level
        weight = 1 / (1 + _STUDENT * (residual / scale) ** 2)
        total += weight
        x_sum += weight * x
        y_sum += weight * y
        xy_sum += weight * x * y
        xx_sum += weight * x * x
        squares += weight * weight * residual * residual
    cell[0] = (y_sum - slope * x_sum) / total
    cell[1] = math.sqrt(1.6 * squares / total + _LEAST_SCALE**2)
    cell[2] = x_sum / total
    return (xy_sum - x_sum * y_sum / total) / cell[1] ** 2, (xx_sum - x_sum * x_sum / total) / cell[1] ** 2


@compiled
def _regress(
    log_rt: Array,
    doublings: Array,
    first_trial: Array,
    first_cell: Array,
    score: Array,
    error: Array,
    features: Array,
) -> None:
    cells = np.zeros((len(features), 3))
    for person in range(len(score)):
        of_person = range(first_cell[person], first_cell[person + 1])
        for cell in of_person:
            times = log_rt[first_trial[cell] : first_trial[cell + 1]]
            cells[cell, 0] = times.mean()
            cells[cell, 1] = times.std() + _LEAST_SCALE
        slope = 0.0
        for _ in range(_ROUNDS):
            moment = 0.0
            precision = LOG_SD**-2
            for cell in of_person:
                trials = slice(first_trial[cell], first_trial[cell + 1])
                cell_moment, cell_precision = _reweigh(log_rt[trials], doublings[trials], slope, cells[cell])
                moment += cell_moment
                precision += cell_precision
            change = moment / precision - slope
            slope += change
            for cell in of_person:
                cells[cell, 0] -= change * cells[cell, 2]
        score[person] = -slope / LOG_SD
        error[person] = 1 / (LOG_SD * math.sqrt(precision))
        for cell in of_person:
            trials = slice(first_trial[cell], first_trial[cell + 1])
            level, scale, middle = cells[cell]
            row = features[cell]
            row[0] = 1
            row[1] = score[person]
            row[2] = math.log(error[person])
            row[3] = middle
            row[4] = doublings[trials].std()
            # Which part of the RTs still moves with the trial number. The early ones say most.
            share = 1 / math.sqrt(trials.stop - trials.start)
            for trial in range(trials.start, trials.stop):
                late = squash((log_rt[trial] - slope * doublings[trial] - level) / scale)
                tally(row, 5, _KNOTS, late / 0.5 + _KNOTS // 2, share * (doublings[trial] - middle))
