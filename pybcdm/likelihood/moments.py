"""The decisions' mean rating and mean time by the network, which spares the simulation of them."""

import numpy as np

from pybcdm.arrays import Array
from pybcdm.compiling.jit import lean
from pybcdm.compiling.vectors import aligned_zeros, exp, total
from pybcdm.likelihood import perceptron
from pybcdm.likelihood.perceptron import MOST_ROWS, OUTPUT_LAYER, Perceptron
from pybcdm.models.mixture import OUTPUTS, TIME_CENTRE, TIME_SCALE, WEIGHT, clip, load, mean_rating, unpack

_RATING, _TIME = range(2)
# No component's mean time counts as more than e to this power, in seconds: no decision is that long.
_LOG_TIME_LIMIT = 10


def mean_ratings(network: Perceptron, decisions: Array) -> Array:
    """[rows] on [0, 1], for decision parameters [rows, parameters]. See `models.centres`."""
    return _means(network, decisions)[_RATING]


def mean_decision_times(network: Perceptron, decisions: Array) -> Array:
    """[rows] in seconds: Σ_k weight_k · exp(centre_k + scale_k² / 2)."""
    return _means(network, decisions)[_TIME]


def _means(network: Perceptron, decisions: Array) -> Array:
    means = np.empty((2, len(decisions)))
    rows = np.ascontiguousarray(decisions, np.float64)
    _fill(network, rows, perceptron.new_layers(network), aligned_zeros(OUTPUTS), means)
    return means


@lean
def _fill(network: Perceptron, decisions: Array, layers: Array, mixture: Array, means: Array) -> None:
    for start in range(0, len(decisions), MOST_ROWS):
        batch = decisions[start : start + MOST_ROWS]
        perceptron.forward(network, batch, layers)
        for place in range(len(batch)):
            unpack(layers[OUTPUT_LAYER][place], mixture)
            means[_RATING, start + place] = mean_rating(mixture, 0)
            scale = 1 / load(mixture, TIME_SCALE)
            log_times = clip(load(mixture, TIME_CENTRE) + scale * scale * 0.5, _LOG_TIME_LIMIT)
            means[_TIME, start + place] = total(load(mixture, WEIGHT) * exp(log_times))
