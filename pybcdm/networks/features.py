"""What the networks see of each cell: a fixed vector, whatever the number of trials.

Trials are standardised by robust estimates of the cell's centre and spread, then counted in soft
histograms. A linear layer on such a histogram is the mean of a learned function of the trial, at a
fraction of the cost of a network over trials.

Bundles are trained on these exact numbers, which are version 1. A change is a new version, kept beside this one, as
`habit_features` is.
"""

import math

import numpy as np

from pybcdm.arrays import Array
from pybcdm.compiling.jit import compiled, inlined
from pybcdm.models.design import Responses

FEATURE_VERSION = 1

_RT_LEVELS = (0.02, 0.05, 0.1, 0.25, 0.5, 0.75, 0.9, 0.97)
_RATING_LEVELS = (0.03, 0.1, 0.25, 0.5, 0.75, 0.9, 0.97)
_KNOTS = 17
_JOINT_KNOTS = 7
_SCALE_KNOTS = 11

# Where each group of features starts.
LOG_COUNT = _SCALARS = 0
_MOMENTS = _SCALARS + 24
_ORDER = _MOMENTS + 7
_RT_HISTOGRAM = _ORDER + 7 + len(_RT_LEVELS) + len(_RATING_LEVELS)
_RATING_HISTOGRAM = _RT_HISTOGRAM + _KNOTS
_EDGE_HISTOGRAM = _RATING_HISTOGRAM + _KNOTS
_SCALE_HISTOGRAM = _EDGE_HISTOGRAM + _KNOTS
_ENDS = _SCALE_HISTOGRAM + _SCALE_KNOTS
_JOINT_HISTOGRAM = _ENDS + 4
FEATURE_COUNT = _JOINT_HISTOGRAM + _JOINT_KNOTS**2

# Columns of the landmarks: the cell's centres and spreads, then the early edge of the person's RTs.
RT_CENTRE, RT_SPREAD, RATING_CENTRE, RATING_SPREAD, EDGE, EDGE_SPREAD = range(6)

_LEAST_RT_SPREAD = 0.001


def describe_cells(responses: Responses) -> tuple[Array, Array]:
    """Features [cells, FEATURE_COUNT] and landmarks [cells, 6]. Ratings must be rounded already."""
    design = responses.design
    return _describe(
        responses.rt, responses.rating, design.first_trial, design.first_cell, design.window, design.points
    )


@inlined
def _quantile(ordered: Array, level: float) -> float:
    position = min(max(level * len(ordered) - 0.5, 0.0), len(ordered) - 1.0)
    below = int(position)
    return ordered[below] + (position - below) * (ordered[min(below + 1, len(ordered) - 1)] - ordered[below])


@compiled
def _rating_quantiles(rating: Array, points: int, quantiles: Array) -> None:
    """Each scale point is spread over its interval, so that coarse scales give smooth quantiles."""
    counts = np.zeros(points)
    for value in rating:
        counts[int(value * (points - 1) + 0.5)] += 1
    point = 0
    below = 0.0
    for index, level in enumerate(_RATING_LEVELS):
        while below + counts[point] < level * len(rating):
            below += counts[point]
            point += 1
        quantiles[index] = (point - 0.5 + (level * len(rating) - below) / counts[point]) / (points - 1)


@inlined
def squash(z: float) -> float:
    return z / (1 + 0.25 * abs(z))  # into (-4, 4)


@inlined
def _between_knots(position: float, knots: int) -> tuple[int, float]:
    position = min(max(position, 0.0), knots - 1.000001)
    return int(position), position - int(position)


@inlined
def tally(row: Array, start: int, knots: int, position: float, amount: float) -> None:
    knot, upper = _between_knots(position, knots)
    row[start + knot] += amount * (1 - upper)
    row[start + knot + 1] += amount * upper


@compiled
def _weigh_trials(
    rt: Array, rating: Array, marks: Array, guess_density: float, step: float, weights: Array
) -> None:
    """Refine the cell's landmarks, weighing each trial by how unlike a guess it looks."""
    for _ in range(2):
        rt_centre = marks[0]
        rt_spread = marks[1]
        centre = marks[2]
        spread = marks[3]
        rt_total = rt_sum = rt_squares = total = rating_sum = squares = 1e-9
        for trial in range(len(rt)):
            late = rt[trial] - rt_centre
            off = rating[trial] - centre
            # Student-like bells; RTs end more sharply on the early side.
            rt_bell = 1 / (1 + (late / rt_spread) ** 2 * (0.4 if late < 0 else 0.15))
            bell = 1 / (1 + (off / spread) ** 2 * 0.2)
            rt_density = 0.38 / rt_spread * rt_bell**3
            density = 0.38 / spread * bell**3
            strict = rt_density * density
            lenient = rt_density * (0.9 * density + 0.1)
            weight = strict / (strict + guess_density)
            rt_weight = lenient / (lenient + guess_density)
            weights[trial] = rt_weight
            rt_total = rt_total + rt_weight
            rt_sum = rt_sum + rt_weight * late
            total = total + weight
            rating_sum = rating_sum + weight * off
            rt_squares = rt_squares + rt_weight * late * late
            squares = squares + weight * off * off
        marks[RT_CENTRE] = rt_centre + rt_sum / rt_total
        marks[RT_SPREAD] = math.sqrt(
            max(rt_squares / rt_total - (rt_sum / rt_total) ** 2, 0) + _LEAST_RT_SPREAD**2
        )
        marks[RATING_CENTRE] = centre + rating_sum / total
        marks[RATING_SPREAD] = math.sqrt(max(squares / total - (rating_sum / total) ** 2, 0) + step**2 / 12)


@compiled
def _describe_order(ordered: Array, rating_quantiles: Array, marks: Array, row: Array) -> None:
    centre = marks[RT_CENTRE]
    spread = marks[RT_SPREAD]
    for rank in range(3):
        early = ordered[min(rank, len(ordered) - 1)]
        row[_ORDER + rank] = squash((early - centre) / spread)
        row[_ORDER + 3 + rank] = squash((early - marks[EDGE]) / marks[EDGE_SPREAD])
    row[_ORDER + 6] = squash((ordered[-1] - centre) / spread)
    for index, level in enumerate(_RT_LEVELS):
        row[_ORDER + 7 + index] = squash((_quantile(ordered, level) - centre) / spread)
    for index, quantile in enumerate(rating_quantiles):
        standardised = (quantile - marks[RATING_CENTRE]) / marks[RATING_SPREAD]
        row[_ORDER + 7 + len(_RT_LEVELS) + index] = squash(standardised)


@compiled
def _describe_trials(rt: Array, rating: Array, weights: Array, marks: Array, row: Array) -> None:
    share = 1 / len(rt)
    for trial in range(len(rt)):
        value = rating[trial]
        late = squash((rt[trial] - marks[RT_CENTRE]) / marks[RT_SPREAD])
        off = squash((value - marks[RATING_CENTRE]) / marks[RATING_SPREAD])
        from_edge = squash((rt[trial] - marks[EDGE]) / marks[EDGE_SPREAD])
        products = (late**3, late**4, off**3, off**4, late * off, late * off * off, late * late * off)
        for index, product in enumerate(products):
            row[_MOMENTS + index] += share * weights[trial] * product
        tally(row, _RT_HISTOGRAM, _KNOTS, (late + 2.8) / 0.425, share)
        tally(row, _RATING_HISTOGRAM, _KNOTS, (off + 4) / 0.5, share)
        tally(row, _EDGE_HISTOGRAM, _KNOTS, (from_edge + 3.2) / 0.45, share)
        tally(row, _SCALE_HISTOGRAM, _SCALE_KNOTS, value * (_SCALE_KNOTS - 1), share)
        for index, at_end in enumerate((value < 0.005, value < 0.035, value > 0.965, value > 0.995)):
            row[_ENDS + index] += share * at_end
        knot, upper = _between_knots((late + 1.8) / 0.8, _JOINT_KNOTS)
        start = _JOINT_HISTOGRAM + knot * _JOINT_KNOTS
        tally(row, start, _JOINT_KNOTS, off / 0.8 + 3, share * (1 - upper))
        tally(row, start + _JOINT_KNOTS, _JOINT_KNOTS, off / 0.8 + 3, share * upper)


@compiled
def _describe_scalars(
    weights: Array, marks: Array, window: Array, step: float, cells: int, trials: int, row: Array
) -> None:
    count = len(weights)
    suspects = len(weights) - weights.sum()
    rt_centre, rt_spread, centre, spread, edge, edge_spread = marks
    scalars = (
        math.log(count),
        1 / math.sqrt(count),
        math.log(cells),
        math.log(trials),
        window[0],
        math.log(window[1]),
        math.log(step),
        squash(step / spread),
        suspects / count,
        math.log1p(max(suspects, 0)),
        rt_centre,
        math.log(max(rt_centre, 0) + 0.05),
        math.log(rt_spread),
        edge,
        math.log(edge_spread),
        math.asinh((rt_centre - edge) / edge_spread),
        squash((rt_centre - edge) / rt_spread),
        math.asinh((window[1] - rt_centre) / rt_spread),
        math.asinh((edge - window[0]) / edge_spread),
        centre,
        math.log(spread),
        math.sin(math.pi * centre),
        math.asinh(centre / spread),
        math.asinh((1 - centre) / spread),
    )
    for index, scalar in enumerate(scalars):
        row[_SCALARS + index] = scalar


@compiled
def _early_edge(rt: Array, weights: Array) -> tuple[float, float]:
    """An early quantile of a person's likely decisions, and how quickly RTs accumulate after it."""
    likely = rt[weights > 0.5]
    if len(likely) < 3:
        likely = rt
    early = int(0.08 * len(likely))
    later = int(0.35 * len(likely))
    lower = np.partition(likely, later)[: later + 1]
    edge = np.partition(lower, early)[early]
    return edge, lower[later] - edge + _LEAST_RT_SPREAD


@compiled
def _describe(
    rt: Array, rating: Array, first_trial: Array, first_cell: Array, window: Array, points: Array
) -> tuple[Array, Array]:
    cell_count = len(first_trial) - 1
    features = np.zeros((cell_count, FEATURE_COUNT))
    landmarks = np.zeros((cell_count, 6))
    ordered = rt.copy()
    weights = np.empty(len(rt))
    quantiles = np.empty((cell_count, len(_RATING_LEVELS)))
    for person in range(len(points)):
        cells = range(first_cell[person], first_cell[person + 1])
        step = 1 / (points[person] - 1)
        guess_density = 0.05 / (window[person, 1] - window[person, 0])
        for cell in cells:
            of_cell = slice(first_trial[cell], first_trial[cell + 1])
            marks = landmarks[cell]
            times = ordered[of_cell]
            times.sort()
            _rating_quantiles(rating[of_cell], points[person], quantiles[cell])
            marks[RT_CENTRE] = _quantile(times, 0.5)
            marks[RATING_CENTRE] = quantiles[cell, 3]
            marks[RT_SPREAD] = (_quantile(times, 0.75) - _quantile(times, 0.25)) / 1.35 + _LEAST_RT_SPREAD
            marks[RATING_SPREAD] = (quantiles[cell, 4] - quantiles[cell, 2]) / 1.35
            _weigh_trials(rt[of_cell], rating[of_cell], marks, guess_density, step, weights[of_cell])
        everything = slice(first_trial[cells.start], first_trial[cells.stop])
        edge, edge_spread = _early_edge(rt[everything], weights[everything])
        for cell in cells:
            of_cell = slice(first_trial[cell], first_trial[cell + 1])
            marks = landmarks[cell]
            row = features[cell]
            marks[EDGE] = edge
            marks[EDGE_SPREAD] = edge_spread
            _describe_scalars(
                weights[of_cell], marks, window[person], step, len(cells), len(rt[everything]), row
            )
            _describe_order(ordered[of_cell], quantiles[cell], marks, row)
            _describe_trials(rt[of_cell], rating[of_cell], weights[of_cell], marks, row)
    return features.astype(np.float32), landmarks
