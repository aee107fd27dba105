"""Hold a person's amortized draws against the likelihood."""

import numpy as np

from pybcdm.arrays import Array
from pybcdm.inference.amortized import PersonDraws
from pybcdm.inference.likelihood.pareto import RELIABLE_K, smooth
from pybcdm.inference.likelihood.target import Target

# Weights that are reliable may still show that the draws, which are kept unweighted, are off.
_LARGEST_CORRECTION = 0.5
_ROWS_PER_CALL = 1024


def evaluate(target: Target, flat: Array) -> tuple[Array, Array]:
    """One person's log density [draws] and gradient [draws, size]."""
    parts = np.array_split(
        flat.astype(np.float64), min(-(-len(flat) * target.cells // _ROWS_PER_CALL), len(flat))
    )
    densities, gradients = zip(*(target(part[None]) for part in parts), strict=True)
    return np.concatenate(densities, axis=1)[0], np.concatenate(gradients, axis=1)[0]


def vouch(target: Target, draws: PersonDraws) -> tuple[bool, float]:
    """Whether importance weights vouch for the draws, and the weights' Pareto k."""
    log_weights = evaluate(target, draws.flat)[0] - draws.log_density
    if not np.isfinite(log_weights).all():
        return False, np.inf
    smoothed, k = smooth(log_weights[None])
    correction = (np.exp(smoothed[0]) @ draws.flat - draws.flat.mean(axis=0)) / draws.flat.std(axis=0)
    return bool(k[0] <= RELIABLE_K and np.abs(correction).max() <= _LARGEST_CORRECTION), float(k[0])
