"""What the likelihood network gives for a set of decision parameters: a mixture over time and rating.

Each component is normal in log decision time, and logistic in the rating's log odds, whose centre moves
with the time. Bundles depend on this form. For a decision time t and a rating whose log odds are y, component k has

    z = (log t - TIME_CENTRE_k) / TIME_SCALE_k ~ N(0, 1)
    P(log odds ≤ y | z) = logistic((y - RATING_CENTRE_k) / RATING_SCALE_k - SLOPE_k · z)

and the probability WEIGHT_k. A vector holds one field of all components.
"""

import math
from typing import Any

import numpy as np
from scipy.special import logit

from pybcdm.arrays import Array
from pybcdm.compiling.jit import lean_inlined
from pybcdm.compiling.vectors import add_to, exp, greater, lesser, store, total, vectors_of
from pybcdm.models.design import bin_edges

COMPONENTS = 16
# Where each field of the network's output starts. The weight and both scales are logarithms.
WEIGHT, TIME_CENTRE, TIME_SCALE, RATING_CENTRE, RATING_SCALE, SLOPE, OUTPUTS = range(
    0, 7 * COMPONENTS, COMPONENTS
)
# No decision takes less, in seconds.
INSTANT = 1e-7
# The mean of the standard logistic distribution's upper half.
HALF_MEAN = 2 * math.log(2)
# Beyond these log odds a rating is as good as on an end of the scale.
END_LOG_ODDS = 20
# The nearest that a mean rating comes to an end, which keeps float32 finite.
NEAR_END = 1e-6
_FAR = 1000.0  # stands for the infinite log odds of the scale's ends
# They keep float32 finite, and lie far beyond what a trained network gives.
_LOG_WEIGHT_LIMIT = 30
_LOG_SCALE_LIMIT = 10
# The least -z²/2 that is taken: `exp` holds only for moderate values.
LEAST_EXPONENT = -40

load, repeat = vectors_of(COMPONENTS)


def log_odds(rating: Array) -> Array:
    return np.clip(logit(rating), -_FAR, _FAR).astype(np.float32)


def rating_bins(points: int) -> Array:
    """The log odds of the edges of the scale points' bins: [points + 1]."""
    return log_odds(bin_edges(points))


@lean_inlined
def clip(values: Any, limit: float) -> Any:
    return lesser(greater(values, -limit), limit)


@lean_inlined
def unpack(outputs: Array, mixture: Array) -> None:
    """Copy [OUTPUTS] values, with the weights' softmax and the scales' inverses in place of their logarithms."""
    largest = outputs[WEIGHT]
    for component in range(1, COMPONENTS):
        largest = max(largest, outputs[WEIGHT + component])
    weight = exp(clip(load(outputs, WEIGHT) - largest, _LOG_WEIGHT_LIMIT))
    store(mixture, WEIGHT, weight / total(weight))
    for field in (TIME_CENTRE, RATING_CENTRE, SLOPE):
        store(mixture, field, load(outputs, field))
    for field in (TIME_SCALE, RATING_SCALE):
        store(mixture, field, exp(0 - clip(load(outputs, field), _LOG_SCALE_LIMIT)))


@lean_inlined
def rating_at(log_odds: Any) -> tuple[Any, Any]:
    """A vector of ratings on [0, 1], and 1 less each, which keeps its precision at the high end."""
    odds = exp(clip(log_odds, END_LOG_ODDS))
    rest = 1 / (1 + odds)
    return odds * rest, rest


@lean_inlined
def halves(mixture: Array, start: int) -> tuple[Any, Any]:
    """For an unpacked mixture: the mean log odds of the lower and of the upper half of each component, at z = 0."""
    centre = load(mixture, start + RATING_CENTRE)
    reach = HALF_MEAN / load(mixture, start + RATING_SCALE)
    return centre - reach, centre + reach


@lean_inlined
def mean_rating(mixture: Array, start: int) -> float:
    """Roughly, on [0, 1], by the `halves`."""
    lower, upper = halves(mixture, start)
    mean = total(load(mixture, start + WEIGHT) * (rating_at(lower)[0] + rating_at(upper)[0])) / 2
    return min(max(mean, NEAR_END), 1 - NEAR_END)


@lean_inlined
def add_grad_mean_rating(mixture: Array, start: int, grad_mean: float, grad_outputs: Array) -> None:
    """Back through `mean_rating`, and add to the gradient by the outputs."""
    lower, upper = halves(mixture, start)
    lower_rating, lower_rest = rating_at(lower)
    upper_rating, upper_rest = rating_at(upper)
    grad_rating = load(mixture, start + WEIGHT) * (grad_mean * 0.5)  # of either half
    grad_lower = grad_rating * lower_rating * lower_rest
    grad_upper = grad_rating * upper_rating * upper_rest
    add_to(grad_outputs, start + RATING_CENTRE, grad_lower + grad_upper)
    add_to(grad_outputs, start + RATING_SCALE, (grad_upper - grad_lower) * (upper - lower) * 0.5)
    add_grad_log_weight(mixture, start, grad_rating * (lower_rating + upper_rating), grad_outputs)


@lean_inlined
def add_grad_log_weight(mixture: Array, start: int, grad_log_weight: Any, grad_outputs: Array) -> None:
    """Back through the softmax: add g_k - w_k Σ g to the gradient by the outputs, for that g by the log weights."""
    add_to(
        grad_outputs, start + WEIGHT, grad_log_weight - load(mixture, start + WEIGHT) * total(grad_log_weight)
    )
