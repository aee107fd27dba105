"""The quick fit of one person with habits: draws from the networks, which the likelihood then corrects."""

from dataclasses import dataclass

import numpy as np

from pybcdm.arrays import Array
from pybcdm.inference.starts import positions_of, starts_for
from pybcdm.likelihood.network import Likelihood
from pybcdm.likelihood.refining import FEWEST_DRAWS, Refined, refine
from pybcdm.likelihood.score_posterior import ScorePosterior
from pybcdm.likelihood.scorer import Scorer
from pybcdm.likelihood.target import Target
from pybcdm.likelihood.transform import Transform
from pybcdm.models.design import Responses
from pybcdm.networks.bundle import Bundle
from pybcdm.networks.habits.draws import draw_scores
from pybcdm.networks.habits.features import Described
from pybcdm.sampling.search import find_peaks

# The draws on which the networks and a peak are compared, and the log likelihood by which the peak must win.
_COMPARED = 32
_CLEAR_GAIN = 5.0


@dataclass(frozen=True)
class QuickDraws:
    """`values` is [draws, cells, columns], or None if not all are finite. The rest is as in `Refined`."""

    values: Array | None
    summary: Array
    shift: float
    mismatch: float


def draw_quickly(
    bundle: Bundle, likelihood: Likelihood | None, person: Described, draws: int, seed: int
) -> QuickDraws:
    """At least `draws` of them."""
    (prior,) = bundle.network_priors
    habits = person.habits
    drawn = draw_scores(bundle, person, max(draws, FEWEST_DRAWS), seed)
    if not np.isfinite(drawn.scores).all():
        return QuickDraws(None, drawn.summary, np.inf, np.inf)
    refined = Refined(drawn.scores, np.nan, np.nan)
    if likelihood is not None:
        scorer = Scorer(likelihood, [prior.guesses, *habits.every], person.responses)
        refined = refine(ScorePosterior(prior, habits, scorer, drawn.scores.shape[1]), drawn)
    return QuickDraws(habits.values_of(prior, refined.scores), drawn.summary, refined.shift, refined.mismatch)


def from_a_better_peak(
    values: Array, likelihood: Likelihood, transform: Transform, person: Responses, seed: int
) -> Array:
    """Draws from the normal approximation at a peak that clearly beats the best of `values`; else those.

    People who stray far from the model can have a peak where no simulated person like them has. This is the first
    round of MCMC's search for it.
    """
    rng = np.random.default_rng(seed)
    scorer = Scorer(likelihood, transform.habits, person)
    target = Target(transform, scorer)
    log_likelihoods = np.nan_to_num(scorer.log_density(values[:_COMPARED]), nan=-np.inf)
    guesses = positions_of(values[[log_likelihoods.argmax()]], transform, target)
    peaks = find_peaks(
        target.density, starts_for(transform, person, rng), transform.reach, guesses, most_rounds=1
    )
    if not peaks:
        return values
    noise = rng.standard_normal((len(values), target.density.size))
    positions = peaks[0].position + noise @ np.linalg.cholesky(peaks[0].covariance).T
    at_peak = transform.values_in_cells(target.free_values(positions))
    gain = np.median(scorer.log_density(at_peak[:_COMPARED])) - log_likelihoods.max()
    return at_peak if gain > _CLEAR_GAIN and np.isfinite(at_peak).all() else values
