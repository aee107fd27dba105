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
    n_draws: int

    @property
    def vouches(self) -> bool:
        return bool(self.pareto_k <= reliable_k(self.n_draws) and np.abs(self.shifts).max() <= _LARGEST_SHIFT)

    @property
    def is_hopeless(self) -> bool:
        """So far off that more draws would not be vouched for either."""
        return bool(np.abs(self.shifts).max() > 2 * _LARGEST_SHIFT)

    @property
    def typical_shift(self) -> float:
        return float(np.sqrt(np.mean(self.shifts**2)))


def weigh(scorer: Scorer, values: Array, normal: Array, log_density: Array) -> Verdict:
    """The weights are likelihood · prior / the network's density, Pareto-smoothed.

    The draws are given twice: as `values` [draws, cells, parameters], and as `normal` [draws, size], in which the
    prior is standard normal. `log_density` [draws] is the network's, for the latter.
    """
    n_draws = len(values)
    log_prior = -0.5 * np.square(normal, dtype=np.float64).sum(axis=1)
    log_weights = scorer.log_density(values) + log_prior - log_density
    if not np.isfinite(log_weights).all():
        return Verdict(pareto_k=np.inf, shifts=np.array([np.inf]), n_draws=n_draws)
    (weights,), (pareto_k,) = smooth(log_weights[None])
    flat = values.reshape(n_draws, -1)
    free = flat[:, np.ptp(flat, axis=0) > 0]
    shifts = (weights @ free - free.mean(axis=0)) / free.std(axis=0)
    return Verdict(pareto_k=float(pareto_k), shifts=shifts, n_draws=n_draws)
