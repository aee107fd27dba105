"""Small simulated studies that many tests share."""

import warnings
from pathlib import Path

import pandas as pd

import pybcdm
from pybcdm.models.design import Design
from pybcdm.models.observation import simulate_people
from pybcdm.models.priors import Prior
from pybcdm.models.registry import get_model
from pybcdm.validation import as_trials
from tests import monte_carlo as mc

ROOT = Path(__file__).parents[1]
STORED = ROOT / "tests" / "stored"
TYPICAL = {
    "hcdm": {"l": 3.0, "phi": 1.2, "a": 3.0, "z1": 0.1, "z2": 0.2, "ter": 0.5},
    "bddm": {"mu": 0.4, "kappa": 9.0, "h": 1.5, "a": 2.5, "rho": 0.15, "ter": 0.5},
}


def typical_frame(
    model="hcdm", people=("ann", "bo"), conditions=("x", "y"), trials=40, anchors=None, **changes
):
    rows = [
        {"participant": p, "condition": c, **TYPICAL[model], **changes} for p in people for c in conditions
    ]
    options = {"scale": (0, 100), "step": 1, "rt_range": (0.1, 15), "anchors": anchors}
    return pybcdm.simulate(model, pd.DataFrame(rows), trials, mc.seed(), **options)


def load(frame, **options):
    """Without the loader's notes, which have tests of their own."""
    columns = {name: name for name in ("rating", "rt", "participant", "condition")}
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", pybcdm.DataWarning)
        return pybcdm.load_trials(frame, **{**columns, "scale": (0, 100), "step": 1, **options})


def from_prior(model, people, counts=(45,) * 4, window=(0.1, 15), points=101, seed=0):
    """True values [cells, parameters] and their trials."""
    design = Design.alike(people, counts, window, points)
    natural, responses = simulate_people(Prior.default(get_model(model)), design, mc.rng(seed))
    return natural, as_trials(responses)


def means(fit):
    return pd.DataFrame({name: values.mean(axis=1) for name, values in fit.columns().items()})
