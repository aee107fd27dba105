"""Means over sets of trials. `sets` [trials] numbers each trial's set from 0, and leaves no number out."""

from collections.abc import Sequence

import numpy as np
from scipy import sparse

from pybcdm.arrays import Array


def balancing_weights(sets: Array) -> Array:
    """[trials]. They sum to 1, and each set weighs the same."""
    return 1 / (np.bincount(sets)[sets] * (sets.max() + 1))


def averaging_matrix(sets: Array) -> sparse.csr_array:
    """[sets, trials]: its product with the trials' values is each set's mean."""
    return sparse.csr_array((1 / np.bincount(sets)[sets], (sets, np.arange(len(sets)))))


def weighted_quantiles(values: Array, weights: Array | None, levels: Sequence[float]) -> Array:
    """With equal weights, or None, these are `np.quantile`'s."""
    order = np.argsort(values)
    ordered = np.ones(len(values)) if weights is None else weights[order]
    places = ordered.cumsum() - ordered / 2
    return np.interp(levels, (places - places[0]) / (places[-1] - places[0]), values[order])
