"""Recovery from simulated people who anchor, with the mixture and without it."""

import numpy as np
import pandas as pd
from studies import MODELS, cell_means, show

import pybcdm
from pybcdm.models.design import Design
from pybcdm.models.habits.anchors import Anchors
from pybcdm.models.observation import simulate_people
from pybcdm.networks.bundle import open_bundle
from pybcdm.seeds import draw_seeds
from pybcdm.validation import as_trials

PEOPLE, ANCHORS = 64, Anchors((0.0, 0.5, 1.0), (0, 1))


def main() -> None:
    for model in MODELS:
        rng, (prior,) = np.random.default_rng(1), open_bundle(model).priors
        natural, responses = simulate_people(prior, Design.alike(PEOPLE, [45] * 4, (0.1, 15), 101), rng)
        shares = np.column_stack([rng.uniform(0, 0.25, (PEOPLE, 3)), rng.random(PEOPLE)]).repeat(4, axis=0)
        trials = as_trials(ANCHORS.apply(responses, shares, draw_seeds(rng, len(shares))))
        truth = pd.DataFrame(np.hstack([natural, shares]), columns=[*prior.model.names, *ANCHORS.names])
        columns = {}
        for name, places in (("with", ANCHORS.places), ("without", None)):
            found = cell_means(pybcdm.fit(trials, model, method="mcmc", anchors=places)).reset_index(
                drop=True
            )
            error = found - truth
            columns |= {
                (name, "r"): found.corrwith(truth),
                (name, "bias"): error.mean(),
                (name, "mae"): error.abs().mean(),
            }
        show(
            f"{model.upper()}: {PEOPLE} people, 4 x 45, each share U(0, 0.25)",
            pd.DataFrame(columns).loc[truth.columns],
        )


if __name__ == "__main__":
    main()
