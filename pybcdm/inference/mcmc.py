"""MCMC for one person. Nothing in it depends on who else is in the study."""

import numpy as np

from pybcdm.arrays import Array
from pybcdm.inference.starts import amortized_starts, positions_of, starts_for
from pybcdm.likelihood.network import Likelihood
from pybcdm.likelihood.scorer import Scorer
from pybcdm.likelihood.target import Target
from pybcdm.likelihood.transform import Transform
from pybcdm.models.design import Responses
from pybcdm.networks.bundle import Bundle
from pybcdm.sampling.mcmc import CHAINS, Sample, sample
from pybcdm.sampling.search import find_peaks

_FEWEST_ITERATIONS = 250


def sample_person(
    bundle: Bundle,
    likelihood: Likelihood,
    transform: Transform,
    person: Responses,
    draws: int,
    seed: int,
    quick: Array | None = None,
) -> Sample | None:
    """At least `draws` draws of the transform's free values; None if the density is nowhere finite.

    `quick` are a few quick draws [draws, cells, columns] of the same model, to start from.
    """
    rng = np.random.default_rng(seed)
    target = Target(transform, Scorer(likelihood, transform.habits, person))
    if quick is not None:
        guesses = positions_of(quick, transform, target)
    else:
        guesses = [] if bundle.knows_habits else amortized_starts(bundle, transform, target, person, rng)
    peaks = find_peaks(target.density, starts_for(transform, person, rng), transform.reach, guesses)
    iterations = max(-(-draws // CHAINS), _FEWEST_ITERATIONS)
    return sample(target.density, peaks, target.free_values, iterations, rng) if peaks else None
