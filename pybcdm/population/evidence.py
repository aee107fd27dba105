"""The Bayes factor for a change between two averages, by the ratio of Savage and Dickey.

    BF₁₀ = prior density of the change at 0 / posterior density of the change at 0

The change δ is the one that the table reports. Near 0 it is linear in the population's effects,
δ ≈ Σ_p g_p (x̄_p,later - x̄_p,earlier)' β_p, where g_p is the value's mean slope in link value p. So its prior is
normal, with an SD s that follows from theirs. The slopes differ between draws, so the ratio is taken for δ / s.

A term that `rivals` added may be in its spike. The draws are then weighted by the probability that it is not, so
that this is the Bayes factor which a user's own term would have.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy import stats

from pybcdm.arrays import Array
from pybcdm.population.averages import Average
from pybcdm.population.design import Block
from pybcdm.population.kept_prior import KeptPrior
from pybcdm.population.weights import weighted_quantiles

COLUMNS = ("p_positive", "bayes_factor", "prior_sd")
# A kernel estimate needs this many draws on both sides of 0. Further out, a normal tail stands in.
_FEWEST_ON_A_SIDE = 50
_LARGEST_LOG = 700.0
_NORMAL_IQR = 2 * stats.norm.ppf(0.75)


@dataclass(frozen=True)
class Change:
    """(later - earlier) / length: a contrast, or with a short length a slope."""

    earlier: Average
    later: Average
    length: float = 1.0

    @property
    def draws(self) -> Array:
        return (self.later.draws - self.earlier.draws) / self.length

    @property
    def gradient(self) -> Array:
        """[draws, link values] halfway."""
        return (self.earlier.gradient + self.later.gradient) / 2

    def less(self, other: "Change") -> "Change":
        """(b - a) - (d - c) = 2 ((b + c) / 2 - (a + d) / 2), so an interaction is a change like any other."""
        return Change(
            self.earlier.halfway_to(other.later), self.later.halfway_to(other.earlier), self.length / 2
        )

    def link_contrasts(self, blocks: Sequence[Block], n_effects: int) -> Array:
        """[link values, effects]: from the population's effects to the change in each link value's mean."""
        contrasts = np.zeros((len(blocks), n_effects))
        for index, block in enumerate(blocks):
            later = self.later.mean_rows[index]
            earlier = self.earlier.mean_rows[index]
            is_same = np.isclose(later, earlier, rtol=1e-11, atol=0)
            contrasts[index, block.place] = np.where(is_same, 0, later - earlier) / self.length
        return contrasts


def evidence(
    change: Change, contrasts: Array, prior: KeptPrior, effects: Array, reweighting: Array | None = None
) -> dict[str, float]:
    """The COLUMNS; none if the formulas rule the change out. `contrasts` are its own, and `effects` the draws.

    `reweighting` [draws] turns draws that were made under another prior into those under this one.
    """
    reweighting = np.ones(len(effects)) if reweighting is None else reweighting
    link_means = contrasts @ prior.mean
    link_variances = np.diag(contrasts @ prior.covariance @ contrasts.T)
    if not link_variances.any():
        return {}
    gradients = np.array([change.earlier.gradient, change.later.gradient])
    # For a log link, the geometric mean of the two ends is the slope halfway, where no change would leave both.
    prior_sds = np.sqrt(np.sqrt(gradients**2 @ link_variances).prod(axis=0))
    # Beyond the end of a parameter's range nothing moves, and such a draw says nothing of the change.
    moves = prior_sds > 0
    standard = change.draws[moves] / prior_sds[moves]
    prior_mean = np.median(gradients.mean(axis=0)[moves] @ link_means / prior_sds[moves])
    weights = (reweighting * prior.slab_weights(effects, contrasts.sum(axis=0)))[moves]
    log_factor = stats.norm.logpdf(0, prior_mean) - _log_density_at_zero(standard, weights / weights.sum())
    return {
        "p_positive": float(np.average(change.draws > 0, weights=reweighting)),
        "bayes_factor": float(np.exp(min(log_factor, _LARGEST_LOG))),
        "prior_sd": float(np.median(prior_sds)),
    }


def _log_density_at_zero(draws: Array, weights: Array) -> float:
    """The `weights` sum to 1."""
    mean = weights @ draws
    sd = np.sqrt(weights @ np.square(draws - mean))
    if min((draws > 0).sum(), (draws < 0).sum()) < _FEWEST_ON_A_SIDE:
        return float(stats.norm.logpdf(0, mean, sd))
    # Scott's bandwidth, from the quartiles where heavy tails would inflate the SD.
    lower, upper = weighted_quantiles(draws, weights, [0.25, 0.75])
    spread = min(sd, (upper - lower) / _NORMAL_IQR)
    n_effective = 1 / np.square(weights).sum()
    return float(np.log(weights @ stats.norm.pdf(draws, scale=spread * n_effective**-0.2)))
