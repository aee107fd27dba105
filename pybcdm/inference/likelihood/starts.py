"""Where a person's chains start, and their first metric: both from amortized draws."""

from dataclasses import replace

import numpy as np

from pybcdm.arrays import Array
from pybcdm.inference.amortized import draw_person
from pybcdm.inference.bundle import Bundle
from pybcdm.inference.likelihood.mcmc import CHAINS, Start
from pybcdm.inference.likelihood.network import Likelihood
from pybcdm.inference.likelihood.target import Space, Target
from pybcdm.models.design import Responses
from pybcdm.models.priors import spread

_DRAWS, _CANDIDATES = 300, 48
_FURTHEST = 3.0  # in prior standard deviations


def start_chains(bundle: Bundle, likelihood: Likelihood, space: Space, person: Responses, seed: int) -> Start:
    """The draws need not be right, so the network is also shown designs that it would refuse."""
    rng, target = np.random.default_rng(seed), Target(likelihood, space, person)
    (trained,) = bundle.priors
    # Where the prior of `ter` lies outside the network's, shifted RTs bring the person within its reach.
    shifts = sorted({0.0, *np.subtract(space.prior.bounds("ter"), trained.bounds("ter")).tolist()})
    options = []
    for shift in shifts:
        natural = _amortized_values(bundle, person, shift, rng)
        flat = space.from_natural(natural, rng)
        # Draws beyond a narrowed prior would all sit at its end, with no spread to learn a metric from.
        beyond = np.abs(flat) > _FURTHEST
        flat[beyond] = np.sign(flat[beyond]) * rng.uniform(2, _FURTHEST, beyond.sum())
        options.append((np.nan_to_num(target(flat[None, :_CANDIDATES])[0][0], nan=-np.inf), flat))
    density, flat = max(options, key=lambda option: np.median(option[0]))
    covariance = np.atleast_2d(np.cov(flat.T))
    covariance += np.diag(np.diag(covariance) * flat.shape[1] / _DRAWS / 20 + 1e-8)
    return Start(flat[np.argsort(-density)[: 3 * CHAINS : 3]], np.linalg.cholesky(covariance))


def _amortized_values(bundle: Bundle, person: Responses, shift: float, rng: np.random.Generator) -> Array:
    (trained,), limits, design = bundle.priors, bundle.limits, person.design
    kept = np.concatenate([rng.permutation(count) for count in design.counts]) < limits.trials[1]
    rt = np.maximum(person.rt[kept] - shift, 0.001)
    lower = min(np.clip(design.window[0, 0] - shift, *limits.lower_cut), rt.min())
    upper = max(np.clip(design.window[0, 1] - shift, *limits.upper_cut), rt.max())
    shown = replace(
        design, counts=np.minimum(design.counts, limits.trials[1]), window=np.array([[lower, upper]])
    )
    draws = draw_person(bundle, Responses(shown, rt, person.rating[kept]), _DRAWS, int(rng.integers(2**63)))
    natural = trained.to_natural(spread(np.nan_to_num(draws.flat), len(trained.shared), len(design.counts)))
    trained.model.columns(natural)["ter"][...] += shift
    return natural
