"""The learned likelihood against fresh simulations, over the prior and at its corners.

For each set of parameters: the largest gap between the learned and the simulated joint distribution
function of RT and rating, and the simulated share of trials beyond the learned 0.1% quantiles of RT.
Sets that decide within 15 s less than half of the time are left out, as the prior leaves them out.
"""

import itertools
import sys

import numpy as np
import pandas as pd
from studies import MODELS, show

from pybcdm.arrays import Array
from pybcdm.likelihood.network import Likelihood
from pybcdm.likelihood.scorer import Scorer
from pybcdm.models.design import Design, Responses
from pybcdm.models.observation import observe
from pybcdm.networks.bundle import Bundle, open_bundle

TRIALS = 20_000
SETS = 100
WINDOW = (0.0, 15.001)
# Edges between the simulator's 1 ms steps, widening with time.
EDGES = (np.unique(np.geomspace(1, 15_001, 900).round()) - 0.5) / 1000


def compare(bundle: Bundle, wide: bool, values: Array, seed: int) -> dict[str, float] | None:
    model = bundle.priors[0].model
    seeds = np.array([seed], np.uint64)
    simulated = observe(model, values[None], Design.alike(1, [TRIALS], WINDOW, 101), seeds, cut=False)
    decided = ~np.isnan(simulated.rt)
    if decided.mean() < 0.5:
        return None
    bins = [EDGES, (np.arange(102) - 0.5) / 100]
    seen = np.histogram2d(simulated.rt[decided], simulated.rating[decided], bins)[0] / decided.sum()
    times = (EDGES[:-1, None] + np.diff(EDGES)[:, None] * [1 / 6, 1 / 2, 5 / 6]).ravel()
    design = Design.alike(1, [101 * len(times)], WINDOW, 101)
    grid = Responses(design, times.repeat(101), np.tile(np.linspace(0, 1, 101), len(times)))
    scorer = Scorer(Likelihood.among(bundle.files, wide), [bundle.priors[0].guesses], grid)
    density = np.exp(scorer.pointwise(values[None, None])).reshape(-1, 3, 101).mean(axis=1)
    learned = density * np.diff(EDGES)[:, None]
    by_time, seen_by_time = (np.append(0, mass.sum(axis=1).cumsum()) for mass in (learned, seen))
    tails = np.interp([0.001, 0.999 * by_time[-1]], by_time, seen_by_time)
    unlikely = np.sort(learned.ravel())
    rare = learned <= unlikely[np.searchsorted(unlikely.cumsum(), 0.001)]
    gap = np.abs((seen - learned).cumsum(axis=0).cumsum(axis=1)).max()
    return {
        "gap": gap,
        "early %": 100 * tails[0],
        "late %": 100 * (1 - tails[1]),
        "least likely %": 100 * seen[rare].sum(),
    }


def main() -> None:
    for model in sys.argv[1:] or MODELS:
        bundle = open_bundle(model)
        (prior,) = bundle.priors
        rng = np.random.default_rng(0)
        decision = [prior.free.index(parameter.name) for parameter in prior.model.decision_parameters]
        corners = np.zeros((2 ** len(decision), len(prior.free)))
        corners[:, decision] = list(itertools.product([-7, 7], repeat=len(decision)))
        drawn = rng.standard_normal((SETS, len(prior.free)))
        wide = prior.widened()
        for name, is_wide, values in (
            ("prior", False, prior.to_natural(drawn)),
            ("corners", False, prior.to_natural(corners)),
            ("wide network, the article's prior", True, prior.to_natural(drawn)),
            ("wide network, the article's corners", True, prior.to_natural(corners)),
            ("wide network, wide prior", True, wide.to_natural(drawn)),
            ("wide network, evenly over the wide ranges", True, wide.flattened().to_natural(drawn)),
        ):
            values[:, -2:] = 0  # ter and p_guess are exact, and would only blur the picture
            table = pd.DataFrame(
                filter(None, (compare(bundle, is_wide, row, seed) for seed, row in enumerate(values)))
            )
            show(f"{model.upper()}, {name}: {len(table)} sets", table.agg(["median", "mean", "max"]), 4)
    print(f"\nSampling noise alone gives a gap of about {1.15 / np.sqrt(TRIALS):.4f}.")


if __name__ == "__main__":
    main()
