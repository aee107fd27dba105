"""A fit in ArviZ's form."""

from typing import Any

import numpy as np
import pandas as pd

from pybcdm.arrays import Array
from pybcdm.checks.draws import Draws
from pybcdm.checks.loo import log_likelihood
from pybcdm.errors import InputError


def to_arviz(fit: Draws, with_log_likelihood: bool) -> Any:
    """A condition that a participant lacks is NaN."""
    trials = fit.trials
    design = fit.layout.design
    chains = fit.chains
    posterior = {}
    dims = {}
    for name, values in fit.columns().items():
        by_chain = values.T.reshape(chains, -1, len(values))
        if name in fit.shared:
            posterior[name] = by_chain[..., design.first_cell[:-1]]
            dims[name] = ["participant"]
        else:
            posterior[name] = np.full((*by_chain.shape[:2], design.people, len(trials.conditions)), np.nan)
            posterior[name][..., design.person_of_cell, fit.layout.condition_of_cell] = by_chain
            dims[name] = ["participant", "condition"]
    coords = {"participant": trials.participants.tolist(), "condition": trials.conditions.tolist()}
    return _with_trials(fit, posterior, dims, coords, with_log_likelihood)


def multilevel_to_arviz(fit: Draws, labels: pd.DataFrame, draws: Array, with_log_likelihood: bool) -> Any:
    """A variable for each kind in the summary, whose `labels` go with the last axis of the draws."""
    posterior = {}
    dims = {}
    coords = {}
    for kind, rows in labels.groupby("kind", sort=False):
        posterior[str(kind)] = draws[..., rows.index]
        dims[str(kind)] = [f"{kind}_term"]
        coords[f"{kind}_term"] = (rows["parameter"] + ": " + rows["term"]).tolist()
    return _with_trials(fit, posterior, dims, coords, with_log_likelihood)


def _with_trials(
    fit: Draws,
    posterior: dict[str, Array],
    dims: dict[str, Any],
    coords: dict[str, Any],
    with_log_likelihood: bool,
) -> Any:
    try:
        import arviz
    except ImportError:
        raise InputError('This needs ArviZ. In the clone, run: pip install ".[arviz]"') from None
    trials = fit.trials
    chains = fit.chains
    frame = fit.trials.to_frame()
    labels = {
        f"trial_{name}": frame[name].to_numpy()
        for name in ("participant", "condition", "order")
        if name in frame
    }
    groups = {
        "posterior": posterior,
        "observed_data": {"rt": trials.rt, "rating": trials.rating},
        "constant_data": labels,
    }
    if with_log_likelihood and fit.likelihood is not None:
        groups["log_likelihood"] = {"trials": log_likelihood(fit).reshape(chains, -1, len(trials))}
    axes = {
        "coords": coords,
        "dims": dims | {name: ["trial"] for name in ("trials", "rt", "rating", *labels)},
    }
    from_dict: Any = arviz.from_dict  # ArviZ 1.0 changed its arguments
    return from_dict(**groups, **axes) if arviz.__version__.startswith("0.") else from_dict(groups, **axes)
