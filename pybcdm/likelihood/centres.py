"""The decisions' mean rating by the network, which spares a check the simulation of them (see `models.centres`)."""

import numpy as np

from pybcdm.arrays import Array
from pybcdm.compiling.jit import lean
from pybcdm.compiling.vectors import aligned_zeros
from pybcdm.likelihood import perceptron
from pybcdm.likelihood.perceptron import MOST_ROWS, OUTPUT_LAYER, Perceptron
from pybcdm.models.mixture import OUTPUTS, mean_rating, unpack


def learned_centres(network: Perceptron, decisions: Array) -> Array:
    """[rows], for decision parameters [rows, parameters]."""
    centres = np.empty(len(decisions))
    rows = np.ascontiguousarray(decisions, np.float64)
    _fill(network, rows, perceptron.new_layers(network), aligned_zeros(OUTPUTS), centres)
    return centres


@lean
def _fill(network: Perceptron, decisions: Array, layers: Array, mixture: Array, centres: Array) -> None:
    for start in range(0, len(decisions), MOST_ROWS):
        batch = decisions[start : start + MOST_ROWS]
        perceptron.forward(network, batch, layers)
        for place in range(len(batch)):
            unpack(layers[OUTPUT_LAYER][place], mixture)
            centres[start + place] = mean_rating(mixture, 0)
