"""Hold a person's amortized draws against the likelihood, by importance weights."""

from dataclasses import dataclass

import numpy as np

from pybcdm.arrays import Array
from pybcdm.likelihood.scorer import Scorer
from pybcdm.sampling.pareto import reliable_k, smooth

# Weights that are reliable may still show that the draws, which are kept unweighted, are off.
_LARGEST_SHIFT = 0.5


@dataclass(frozen=True)
class Verdict:
    """`shifts` is how far weighting moves each cell's free parameters' means, in posterior sds."""

    pareto_k: float
    shifts: Array
    draws: int

    @property
    def vouches(self) -> bool:
        return bool(self.pareto_k <= reliable_k(self.draws) and np.abs(self.shifts).max() <= _LARGEST_SHIFT)

    @property
    def is_hopeless(self) -> bool:
        """So far off that more draws would not be vouched for either."""
        return bool(np.abs(self.shifts).max() > 2 * _LARGEST_SHIFT)

    @property
    def typical_shift(self) -> float:
        return float(np.sqrt(np.mean(self.shifts**2)))


def weigh(scorer: Scorer, values: Array, normal: Array, log_density: Array) -> Verdict:
    """The draws as `values` [draws, cells, parameters], and as flat `normal` values with the network's density."""
    log_weights = (
        scorer.log_density(values) - 0.5 * np.square(normal, dtype=np.float64).sum(axis=1) - log_density
    )
    if not np.isfinite(log_weights).all():
        return Verdict(np.inf, np.array([np.inf]), len(values))
    (weights,), (k,) = smooth(log_weights[None])
    values = values.reshape(len(values), -1)
    values = values[:, np.ptp(values, axis=0) > 0]
    return Verdict(float(k), (weights @ values - values.mean(axis=0)) / values.std(axis=0), len(values))
