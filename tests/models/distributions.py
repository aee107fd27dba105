"""Parameter sets, the literal steppers' trials for them, and a test of two joint distributions.

A sample is a pair of arrays: decision times in seconds and ratings on [0, 1], NaN for a timeout.
"""

import math
from functools import cache

import numpy as np
from scipy import stats

from pybcdm.models.registry import get_model
from tests import literal
from tests import monte_carlo as mc

# Each case has the simulator's columns, then enough literal trials to show a change of a few percent.
CASES = {
    "hcdm": {
        "typical": ((4, 1.2, 3, 0.1, 0.3), 60_000),
        "start near the arc": ((2, 2.5, 3, 0.7, 0.7), 40_000),
        "phi near 0": ((5, 0.02, 3, -0.3, 0), 40_000),
        "phi near pi, drift into the floor": ((6, math.pi - 0.02, 4, 0.4, 0.7), 30_000),
        "small a": ((0.5, 1.0, 0.5, 0, 0), 60_000),
        "small a, fast": ((9, 2.0, 0.5, -0.5, 0.5), 60_000),
        "timeouts": ((0.5, 2.0, 9, 0, 0.1), 8000),
    },
    "bddm": {
        "typical": ((0.4, 10, 2.5, 1.5, 0.15), 4000),
        "rough noise": ((0.7, 8, 2, 1, 0.01), 6000),
        "smooth noise": ((0.3, 12, 3, 1, 0.5), 5000),
        "small a, weak drift": ((0.5, 2, 0.2, 0.5, 0.1), 10_000),
        "peak at the edge": ((0.15, 1 / 0.15, 3, 1.5, 0.3), 4000),
        "timeouts": ((0.5, 20, 0.2, 9, 0.3), 150),
    },
}
EVERY_CASE = [(model, case) for model, cases in CASES.items() for case in cases]


def values_of(model, case):
    names = [parameter.name for parameter in get_model(model).decision_parameters]
    return dict(zip(names, CASES[model][case][0], strict=True))


@cache
def literal_sample(model, case):
    return literal.STEPPERS[model](values_of(model, case), CASES[model][case][1], mc.rng(1))


def as_sample(steps, ratings):
    return np.where(steps > 0, steps * literal.DT, np.nan), np.where(steps > 0, ratings, np.nan)


def run(simulator, values, count, seed=1):
    """One cell's sample from a `Simulator`."""
    row = np.array([list(values.values())], np.float64)
    return as_sample(*simulator(row, np.array([count]), np.array([mc.seed(seed)], np.uint64)))


def p_same(one, other):
    """The least p-value, times their number, over timeouts, both margins and their dependence."""
    timeouts = [np.bincount(np.isnan(sample[0]), minlength=2) for sample in (one, other)]
    p_values = [stats.fisher_exact(timeouts).pvalue]
    # Rounding makes equal times and grid points tie, whatever precision they were computed in.
    a, b = (np.array(sample, np.float64)[:, ~np.isnan(sample[0])].round(5) for sample in (one, other))
    for margin in (0, 1):
        p_values.append(stats.ks_2samp(a[margin], b[margin], method="asymp").pvalue)
    p_values.append(stats.ttest_ind(np.log(a[0]), np.log(b[0])).pvalue)
    p_values.append(_p_same_table(a, b))
    return np.min(p_values) * len(p_values)


def _p_same_table(a, b):
    """Chi-square over a grid of pooled quantiles of time by rating."""
    pooled = np.hstack([a, b])
    bins = int(np.clip(np.sqrt(min(a.shape[1], b.shape[1]) / 30), 2, 6))
    cuts = np.arange(1, bins) / bins
    by_time, by_rating = (np.searchsorted(np.quantile(margin, cuts), margin) for margin in pooled)
    parts = np.split(by_time * bins + by_rating, [a.shape[1]])
    table = np.array([np.bincount(part, minlength=bins**2) for part in parts])
    return stats.chi2_contingency(table[:, table.sum(axis=0) > 0]).pvalue
