"""Hold a person's amortized draws against the likelihood, by importance weights."""

from dataclasses import dataclass

import numpy as np

from pybcdm.arrays import Array
from pybcdm.inference.likelihood.pareto import RELIABLE_K, smooth
from pybcdm.inference.likelihood.target import Target

# Weights that are reliable may still show that the draws, which are kept unweighted, are off.
_LARGEST_SHIFT = 0.5
_ROWS_PER_CALL = 1024


@dataclass(frozen=True)
class Verdict:
    """`shifts` is how far weighting moves each cell's free parameters' means, in posterior sds."""

    pareto_k: float
    shifts: Array

    @property
    def vouches(self) -> bool:
        return bool(self.pareto_k <= RELIABLE_K and np.abs(self.shifts).max() <= _LARGEST_SHIFT)


def weigh(target: Target, flat: Array, log_density: Array) -> Verdict:
    """`log_density` is that of the network which made the draws `flat`."""
    calls = min(-(-len(flat) * target.cells // _ROWS_PER_CALL), len(flat))
    densities = [target(part[None])[0][0] for part in np.array_split(flat.astype(np.float64), calls)]
    log_weights = np.concatenate(densities) - log_density
    if not np.isfinite(log_weights).all():
        return Verdict(np.inf, np.array([np.inf]))
    smoothed, k = smooth(log_weights[None])
    values = target.space.to_natural(flat, target.cells).reshape(len(flat), -1)
    values = values[:, np.ptp(values, axis=0) > 0]
    return Verdict(float(k[0]), (np.exp(smoothed[0]) @ values - values.mean(axis=0)) / values.std(axis=0))
