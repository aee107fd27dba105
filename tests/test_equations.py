"""The page of equations names code that exists, and its likelihood is the one that we compute."""

import pkgutil
import re
from itertools import pairwise

import numpy as np
import pytest
from scipy import optimize, special, stats

import pybcdm
from pybcdm.models.mixture import COMPONENTS
from pybcdm.networks.graph import graph_of
from tests.support import ROOT, STORED

HALF = 2 * np.log(2)
# The means of the standard logistic distribution's quarters.
QUARTERS = [
    4 * stats.logistic.expect(lb=low, ub=high) for low, high in pairwise(special.logit(np.arange(5) / 4))
]


def test_every_part_names_code_that_exists():
    names = re.findall(r"`([a-z_]+(?:\.\w+){2,})`", (ROOT / "docs" / "equations.md").read_text("utf-8"))
    assert len(names) > 20
    assert all(callable(pkgutil.resolve_name(f"pybcdm.{name}")) for name in names)


def mean_rating(w, c, d):
    return w @ (special.expit(c - HALF * d) + special.expit(c + HALF * d)) / 2


def spread_out(w, c, d, b, spread):
    def log_odds(x):
        return np.arcsinh(10 * x) - np.arcsinh(10 * (1 - x))

    @np.vectorize
    def place(y):
        return optimize.brentq(lambda x: log_odds(x) - y, -1e30, 1e30, maxiter=500)

    pivot = place(special.logit(mean_rating(w, c, d)))
    lower, upper = (log_odds(pivot + spread * (place(c + side * HALF * d) - pivot)) for side in (-1, 1))
    c, d = (upper + lower) / 2, (upper - lower) / (2 * HALF)
    with_noise = np.hypot(d, 0.505 * c**4 / (c**4 + 81))
    return c, with_noise, b * d / with_noise


def by_the_page(fit, trial, values):
    """One trial's density, with ONNX Runtime for the network. Ratings are on 0 to 100, in steps of 1."""
    habits = {habit.kind: habit for habit in fit.habits}
    process = np.array([[values[each.name] for each in fit.prior.model.decision_parameters]])
    log_w, m, log_s, c, log_d, b = graph_of(fit.likelihood.forward)({"values": process})["mixture"].reshape(
        6, COMPONENTS
    )
    w = special.softmax(log_w)
    t0, t1 = fit.trials.rt_range
    doublings = np.log2(trial.order / habits["practice"].reference)
    q = (1 - values["practice"]) ** -doublings
    d = np.exp(log_d)
    if "spread" in values:
        c, d, b = spread_out(w, c, d, b, values["spread"])
    pivot = special.logit(mean_rating(w, c, d))
    focus = (1 - values.get("settling", 0)) ** -doublings

    shift = doublings * np.log(1 - values.get("fading", 0))

    def delay(r):
        return values.get("travel", 0) * abs(r - getattr(trial, "start", 50) / 100)

    def z(t, delay):
        return (np.log(np.clip(q * t - values["ter"] - delay, 1e-30, 15)) - m) / np.exp(log_s)

    own_delay = delay(trial.rating / 100)
    mean_delays = np.mean([delay(special.expit(c + d * quarter)) for quarter in QUARTERS], axis=0)

    def decided(low, high, delays=mean_delays):
        edges = pivot + focus * (special.logit(np.clip([low, high], 0, 100) / 100) - shift - pivot)
        score = z(trial.rt, own_delay)
        below, above = (special.expit((edge - c) / d - b * score) for edge in edges)
        f = w @ (stats.norm.pdf(score) / np.exp(log_s) * (above - below))
        f /= q * trial.rt - values["ter"] - own_delay
        return q * f / (w @ (stats.norm.cdf(z(t1, delays)) - stats.norm.cdf(z(t0, delays))))

    r = trial.rating
    rounded = {unit: values[f"round_{unit:g}"] for unit in habits["rounding"].units}
    joint = (1 - sum(rounded.values())) * decided(r - 0.5, r + 0.5)
    joint += sum(
        share * decided(r - unit / 2, r + unit / 2) for unit, share in rounded.items() if r % unit == 0
    )
    g = values["p_guess"]
    joint = (1 - g) * joint + g * (0.005 if r in (0, 100) else 0.01) / (t1 - t0)
    marginal = (1 - g) * decided(0, 100, own_delay) + g / (t1 - t0)
    joint *= 1 - sum(values[f"anchor_{place:g}"] for place in fit.anchors.places)
    for place in fit.anchors.places:
        bell = stats.logistic(
            place + values[f"offset_{place:g}"], values[f"width_{place:g}"] * np.sqrt(3) / np.pi
        )
        beside = bell.cdf(np.inf if r == 100 else r + 0.5) - bell.cdf(-np.inf if r == 0 else r - 0.5)
        exact = values["anchor_exact"]
        joint += marginal * values[f"anchor_{place:g}"] * (exact * (r == place) + (1 - exact) * beside)
    return joint


@pytest.mark.parametrize("name", ["fit_v3.bcdm", "fit_v4.bcdm"])
def test_the_likelihood_is_that_of_the_page(name):
    fit = pybcdm.load(STORED / name)
    draws = fit.draws().query("draw == 1").set_index(["participant", "condition"])
    expected = [
        by_the_page(fit, trial, draws.loc[trial.participant, trial.condition])
        for trial in fit.trials.to_frame().itertuples()
    ]
    np.testing.assert_allclose(fit.log_likelihood()[0], np.log(expected), atol=1e-3)
