"""The quick fit of one person with habits: draws from the networks, which the likelihood then corrects."""

from dataclasses import dataclass

import numpy as np

from pybcdm.arrays import Array
from pybcdm.inference.starts import positions_of, starts_for
from pybcdm.likelihood.refining import FEWEST_DRAWS, Refined, refine
from pybcdm.likelihood.score_posterior import ScorePosterior
from pybcdm.likelihood.scorer import Scorer
from pybcdm.likelihood.target import Target
from pybcdm.likelihood.transform import Transform
from pybcdm.models.design import Responses
from pybcdm.networks.bundle import Bundle
from pybcdm.networks.habits.draws import draw_scores
from pybcdm.networks.habits.features import Described
from pybcdm.sampling.mcmc import approximate_draws
from pybcdm.sampling.search import find_peaks

# The draws on which the networks and a peak are compared, and the log likelihood by which the peak must win.
_COMPARED = 32
_CLEAR_GAIN = 10.0
# Rounds times conditions. A round costs less with few conditions, and also finds less.
_SEARCHED_CONDITIONS = 3


@dataclass(frozen=True)
class QuickDraws:
    """`values` is [draws, cells, columns], or None if not all are finite. The rest is as in `Refined`."""

    values: Array | None
    summary: Array
    shift: float
    mismatch: float


def draw_quickly(
    bundle: Bundle, scorer: Scorer | None, person: Described, draws: int, seed: int
) -> QuickDraws:
    """At least `draws` of them. Without a `scorer` they stay as the networks give them."""
    (prior,) = bundle.network_priors
    habits = person.habits
    drawn = draw_scores(bundle, person, max(draws, FEWEST_DRAWS), seed)
    if not np.isfinite(drawn.scores).all():
        return QuickDraws(None, drawn.summary, np.inf, np.inf)
    refined = Refined(drawn.scores, np.nan, np.nan)
    if scorer is not None:
        refined = refine(ScorePosterior(prior, habits, scorer, drawn.scores.shape[1]), drawn)
    return QuickDraws(habits.values_of(prior, refined.scores), drawn.summary, refined.shift, refined.mismatch)


def from_a_better_peak(
    values: Array, scorer: Scorer, transform: Transform, person: Responses, seed: int
) -> Array:
    """Draws from a normal approximation about a peak that clearly beats the best of `values`; else those.

    People who stray far from the model can have a peak where no simulated person like them has. This is the start
    of MCMC's search for it, and then MCMC's warm-up.
    """
    rng = np.random.default_rng(seed)
    target = Target(transform, scorer)

    def values_at(positions: Array) -> Array:
        return transform.values_in_cells(target.free_values(positions))

    log_likelihoods = np.nan_to_num(scorer.log_density(values[:_COMPARED]), nan=-np.inf)
    guesses = positions_of(values[[log_likelihoods.argmax()]], transform, target)
    rounds = max(_SEARCHED_CONDITIONS // len(person.design.counts), 1)
    peaks = find_peaks(target.density, starts_for(transform, person, rng), transform.reach, guesses, rounds)
    if not peaks:
        return values
    gain = scorer.log_density(values_at(peaks[0].position[None]))[0] - log_likelihoods.max()
    if not gain > _CLEAR_GAIN:
        return values
    about_peak = values_at(approximate_draws(target.density, peaks[0], len(values), rng))
    return about_peak if np.isfinite(about_peak).all() else values
