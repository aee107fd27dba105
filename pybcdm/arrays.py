"""Array type and helpers for ragged data, held as one flat array and the offsets of its runs."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

Array = NDArray[Any]


def offsets_of(counts: ArrayLike) -> Array:
    """Where each run starts, with the total length last."""
    return np.concatenate([[0], np.cumsum(counts)]).astype(np.int64)


def owners_of(counts: Array) -> Array:
    """For each element, the index of its run."""
    return np.repeat(np.arange(len(counts)), counts)


def positions_within(counts: Array) -> Array:
    """For each element, its position inside its run."""
    offsets = offsets_of(counts)
    return np.arange(offsets[-1]) - np.repeat(offsets[:-1], counts)


def evenly_spaced(count: int, among: int) -> Array:
    """`count` indices spread over a length of `among`, from 0 on."""
    return np.arange(count) * among // count
