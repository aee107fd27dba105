"""Small studies, and results with known contents that depend on no network."""

import warnings
from dataclasses import replace

import numpy as np
import pandas as pd

import pybcdm
from pybcdm.models.habits.anchors import Anchors
from pybcdm.models.prior_options import adjust_prior
from tests import monte_carlo as mc

COLUMNS = {"rating": "rating", "rt": "rt", "participant": "participant", "condition": "condition"}
SCALE = (-50, 50)


def frame_of(people, conditions, trials=20, seed=0):
    rng = mc.rng(seed)
    table = pd.MultiIndex.from_product(
        [people, conditions, range(trials)], names=["participant", "condition", "trial"]
    ).to_frame(index=False)
    centres = rng.uniform(-25, 25, len(table) // trials).repeat(trials)
    return table.assign(
        rt=(0.5 + rng.lognormal(0, 0.35, len(table))).round(3),
        rating=rng.normal(centres, 9).clip(*SCALE).round(),
    )


def trials_of(frame):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", pybcdm.DataWarning)
        return pybcdm.load_trials(frame, scale=SCALE, step=1, **COLUMNS)


def known_fit(trials, model, priors=None, anchors=None):
    """A fit whose draws lie closely about values from the middle of the prior."""
    fit, rng = pybcdm.fit(trials, model, draws=10, seed=mc.seed()), mc.rng(1)
    prior, bumps = adjust_prior(fit.prior, priors or {}, "priors"), Anchors.checked(anchors, trials.scale)
    design = fit.layout.design

    def normals(rows, columns):
        return rng.normal(0, 0.4, (rows, 1, columns)) + rng.normal(0, 0.05, (rows, 10, columns))

    shared = normals(design.people, len(prior.shared) + 1)[design.person_of_cell]
    parts = [prior.to_natural(np.dstack([shared[..., 1:], normals(len(shared), len(prior.varying))]))]
    if bumps:
        parts += [0.15 * np.exp(0.5 * normals(len(shared), len(bumps))), 0.5 + 0.2 * shared[..., :1]]
    return replace(
        fit, prior=prior, anchors=bumps, values=np.dstack(parts).astype(np.float32), likelihood=None
    )


def known_comparison(trials, probabilities):
    """Three members, 0.01 apart, about each participant's probability of the HCDM."""
    first = np.array(probabilities)[:, None] + [-0.01, 0, 0.01]
    both = np.stack([first, 1 - first], axis=-1)
    return pybcdm.Comparison(trials, ("hcdm", "bddm"), both, 1.0, 1, (), {"checksum": "0" * 64})
