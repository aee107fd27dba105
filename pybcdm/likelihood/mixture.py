"""What the likelihood network gives for a set of decision parameters: a mixture over time and rating.

Each component is normal in log decision time, and logistic in the rating's log odds, whose centre moves
with the time. Bundles depend on this form.
"""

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
_FAR = 1000.0  # stands for the infinite log odds of the scale's ends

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
    """Copy a row of outputs, with weights that sum to 1 and the scales' inverses in place of the logarithms."""
    largest = outputs[WEIGHT]
    for component in range(1, COMPONENTS):
        largest = max(largest, outputs[WEIGHT + component])
    weight = exp(clip(load(outputs, WEIGHT) - largest, 30))
    store(mixture, WEIGHT, weight / total(weight))
    for field in (TIME_CENTRE, RATING_CENTRE, SLOPE):
        store(mixture, field, load(outputs, field))
    for field in (TIME_SCALE, RATING_SCALE):
        store(mixture, field, exp(0 - clip(load(outputs, field), 10)))


@lean_inlined
def add_by_log_weight(mixture: Array, start: int, by_log_weight: Any, by_outputs: Array) -> None:
    """Raising one component's output takes weight from all of them."""
    add_to(by_outputs, start + WEIGHT, by_log_weight - load(mixture, start + WEIGHT) * total(by_log_weight))
