"""The Bayes factor for a change between two averages, by the ratio of Savage and Dickey.

    BF₁₀ = prior density of the change at 0 / posterior density of the change at 0

The change δ is the one that the table reports. Near 0 it is linear in the population's effects,
δ ≈ Σ_p g_p (x̄_p,later - x̄_p,earlier)' β_p, where g_p is the value's mean slope in link value p. So its prior is
normal, with an SD s that follows from theirs. The slopes differ between draws, so the ratio is taken for δ / s.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy import stats

from pybcdm.arrays import Array
from pybcdm.population.averages import Average
from pybcdm.population.design import Block

COLUMNS = ("p_positive", "bayes_factor", "prior_sd")
# A kernel estimate needs this many draws on both sides of 0. Further out, a normal tail stands in.
_FEWEST_ON_A_SIDE = 50
_LARGEST_LOG = 700.0


@dataclass(frozen=True)
class Change:
    """(later - earlier) / length: a contrast, or with a short length a slope."""

    earlier: Average
    later: Average
    length: float = 1.0

    @property
    def draws(self) -> Array:
        return (self.later.draws - self.earlier.draws) / self.length


def evidence(change: Change, blocks: Sequence[Block], mean: Array, covariance: Array) -> dict[str, float]:
    """The COLUMNS; none if the formulas rule the change out. `mean` and `covariance` are the effects' prior's."""
    link_means = np.zeros(len(blocks))
    link_variances = np.zeros(len(blocks))
    for index, block in enumerate(blocks):
        later = change.later.mean_rows[index]
        earlier = change.earlier.mean_rows[index]
        weights = np.where(np.isclose(later, earlier, rtol=1e-11, atol=0), 0, later - earlier) / change.length
        link_means[index] = weights @ mean[block.place]
        link_variances[index] = weights @ covariance[block.place, block.place] @ weights
    if not link_variances.any():
        return {}
    gradients = np.array([change.earlier.gradient, change.later.gradient])
    # For a log link, the geometric mean of the two ends is the slope halfway, where no change would leave both.
    prior_sds = np.sqrt(np.sqrt(gradients**2 @ link_variances).prod(axis=0))
    # Beyond the end of a parameter's range nothing moves, and such a draw says nothing of the change.
    moves = prior_sds > 0
    standard = change.draws[moves] / prior_sds[moves]
    prior_mean = np.median(gradients.mean(axis=0)[moves] @ link_means / prior_sds[moves])
    log_factor = stats.norm.logpdf(0, prior_mean) - _log_density_at_zero(standard)
    return {
        "p_positive": float((change.draws > 0).mean()),
        "bayes_factor": float(np.exp(min(log_factor, _LARGEST_LOG))),
        "prior_sd": float(np.median(prior_sds)),
    }


def _log_density_at_zero(draws: Array) -> float:
    if min((draws > 0).sum(), (draws < 0).sum()) < _FEWEST_ON_A_SIDE:
        return float(stats.norm.logpdf(0, draws.mean(), draws.std()))
    # Scott's bandwidth, from the quartiles where heavy tails would inflate the SD.
    spread = min(draws.std(), stats.iqr(draws, scale="normal"))
    return float(np.log(stats.norm.pdf(draws, scale=spread * len(draws) ** -0.2).mean()))
