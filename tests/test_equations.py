"""The page of equations names code that exists, and its likelihood is the one that we compute."""

import pkgutil
import re

import numpy as np
from scipy import special, stats

import pybcdm
from pybcdm.models.mixture import COMPONENTS
from pybcdm.networks.graph import graph_of
from tests.support import ROOT, STORED


def test_every_part_names_code_that_exists():
    names = re.findall(r"`([a-z_]+(?:\.\w+){2,})`", (ROOT / "docs" / "equations.md").read_text("utf-8"))
    assert len(names) > 20
    assert all(callable(pkgutil.resolve_name(f"pybcdm.{name}")) for name in names)


def by_the_page(fit, trial, values):
    """One trial's density, with ONNX Runtime for the network. Ratings are on 0 to 100, in steps of 1."""
    habits = {habit.kind: habit for habit in fit.habits}
    process = np.array([[values[each.name] for each in fit.prior.model.decision_parameters]])
    log_w, m, log_s, c, log_d, b = graph_of(fit.likelihood.forward)({"values": process})["mixture"].reshape(
        6, COMPONENTS
    )
    w = special.softmax(log_w)
    t0, t1 = fit.trials.rt_range
    q = (1 - values["practice"]) ** -np.log2(trial.order / habits["practice"].reference)

    def z(t):
        return (np.log(np.clip(q * t - values["ter"], 1e-30, 15)) - m) / np.exp(log_s)

    def decided(low, high):
        edges = special.logit(np.clip([low, high], 0, 100) / 100)
        below, above = (special.expit((edge - c) / np.exp(log_d) - b * z(trial.rt)) for edge in edges)
        f = (
            w
            @ (stats.norm.pdf(z(trial.rt)) / np.exp(log_s) * (above - below))
            / (q * trial.rt - values["ter"])
        )
        return q * f / (w @ (stats.norm.cdf(z(t1)) - stats.norm.cdf(z(t0))))

    r = trial.rating
    rounded = {unit: values[f"round_{unit:g}"] for unit in habits["rounding"].units}
    joint = (1 - sum(rounded.values())) * decided(r - 0.5, r + 0.5)
    joint += sum(
        share * decided(r - unit / 2, r + unit / 2) for unit, share in rounded.items() if r % unit == 0
    )
    g = values["p_guess"]
    joint = (1 - g) * joint + g * (0.005 if r in (0, 100) else 0.01) / (t1 - t0)
    marginal = (1 - g) * decided(0, 100) + g / (t1 - t0)
    joint *= 1 - sum(values[f"anchor_{place:g}"] for place in fit.anchors.places)
    for place in fit.anchors.places:
        bell = stats.logistic(
            place + values[f"offset_{place:g}"], values[f"width_{place:g}"] * np.sqrt(3) / np.pi
        )
        beside = bell.cdf(np.inf if r == 100 else r + 0.5) - bell.cdf(-np.inf if r == 0 else r - 0.5)
        exact = values["anchor_exact"]
        joint += marginal * values[f"anchor_{place:g}"] * (exact * (r == place) + (1 - exact) * beside)
    return joint


def test_the_likelihood_is_that_of_the_page():
    fit = pybcdm.load(STORED / "fit_v3.bcdm")
    draws = fit.draws().query("draw == 1").set_index(["participant", "condition"])
    expected = [
        by_the_page(fit, trial, draws.loc[trial.participant, trial.condition])
        for trial in fit.trials.to_frame().itertuples()
    ]
    np.testing.assert_allclose(fit.log_likelihood()[0], np.log(expected), atol=1e-3)
