"""What a result expects of each trial, from which residuals follow."""

import numpy as np
import pandas as pd

from pybcdm.arrays import Array
from pybcdm.checks.draws import Draws
from pybcdm.checks.replicates import chosen_draws, replicate_people
from pybcdm.models.habits.practice import Practice

_REPLICATES = 200


def expected_responses(fit: Draws) -> pd.DataFrame:
    """rt and rating: each trial's posterior predictive mean, by simulation. Alike trials share their replicates."""
    draws = chosen_draws(fit, min(_REPLICATES, fit.draw_count))
    parts = []
    is_practised = any(isinstance(each, Practice) for each in fit.habits)
    for person, (rt, rating) in enumerate(replicate_people(fit, draws, "Simulating")):
        runs = fit.trial_values(person, draws[:1])[0]
        parts.append(
            [_means(rt, np.ones(runs.sum(), np.int64) if is_practised else runs), _means(rating, runs)]
        )
    rt, rating = np.hstack(parts)
    return pd.DataFrame({"rt": rt, "rating": fit.layout.on_scale(rating)})


def _means(replicated: Array, runs: Array) -> Array:
    starts = runs.cumsum() - runs
    totals, counts = (
        np.add.reduceat(each.sum(axis=0), starts)
        for each in (np.nan_to_num(replicated), ~np.isnan(replicated))
    )
    return np.repeat(totals / np.where(counts > 0, counts, np.nan), runs)
