"""The learned likelihood against the simulators, and its kernel against plain formulas."""

import numpy as np
import pytest
from scipy import special, stats

from pybcdm.inference.bundle import open_bundle
from pybcdm.inference.layout import Layout
from pybcdm.inference.likelihood.density import rating_bins, score_rows
from pybcdm.inference.likelihood.network import Likelihood, Scorer
from pybcdm.inference.likelihood.target import Space, Target
from pybcdm.models.anchors import Anchors
from pybcdm.models.design import Design, Responses
from pybcdm.models.observation import observe
from pybcdm.models.prior_options import adjust_prior
from tests.support import TYPICAL, from_prior

ANCHORS = Anchors((0.0, 0.5, 1.0), (0, 1))


def test_the_kernel_equals_the_formula():
    rng, points, (low, high) = np.random.default_rng(0), 11, (0.6, 3.0)
    mixture = rng.normal(0, 0.5, (1, 96)).astype(np.float32)
    ter, p_guess, shares, exact = 0.5, 0.1, np.array([0.1, 0.2, 0.05]), 0.3
    rt, point, found = rng.uniform(low, high, 200), rng.integers(points, size=200), np.empty(200, np.float32)
    settings, bumps = np.array([[ter, p_guess, *shares, exact]]), ANCHORS.bumps(points)
    study = ((np.array([0, 200]), rt, point), (low, high), rating_bins(points), bumps)
    score_rows(mixture, settings, np.array([0]), *study, found)

    log_weight, time_centre, time_scale, centre, scale, slope = mixture.reshape(6, 16, 1).astype(float)
    times, weight = stats.lognorm(np.exp(time_scale), ter, np.exp(time_centre)), special.softmax(log_weight)
    z = (np.log(rt - ter) - time_centre) / np.exp(time_scale)
    ratings = stats.logistic(centre + slope * z * np.exp(scale), np.exp(scale))
    below, above = (np.clip((point + half) / (points - 1), 0, 1) for half in (-0.5, 0.5))
    timed = weight * times.pdf(rt) / (weight * (times.cdf(high) - times.cdf(low))).sum()
    joint = (timed * (ratings.cdf(special.logit(above)) - ratings.cdf(special.logit(below)))).sum(axis=0)
    free = (1 - p_guess) * joint + p_guess * (above - below) / (high - low)
    any_rating = (1 - p_guess) * timed.sum(axis=0) + p_guess / (high - low)
    bump = shares @ (exact * bumps[0] + (1 - exact) * bumps[1])[:, point]
    np.testing.assert_allclose(found, np.log((1 - shares.sum()) * free + bump * any_rating), atol=1e-4)


@pytest.mark.parametrize("model", ["hcdm", "bddm"])
@pytest.mark.parametrize(("points", "window", "shares"), [(101, (0.1, 15), 0.0), (9, (0.9, 2.0), 0.1)])
def test_the_density_sums_to_one_and_matches_simulated_trials(model, points, window, shares):
    bundle, steps = open_bundle(model), 3000
    declared = bundle.priors[0].model
    values = np.array([[*TYPICAL[model].values(), 0.1, shares, shares, shares, 0.5]])
    rt = window[0] + (np.arange(steps) + 0.5) * np.ptp(window) / steps
    grid = Responses(
        Design.alike(1, [steps * points], window, points),
        rt.repeat(points),
        np.tile(np.linspace(0, 1, points), steps),
    )
    scorer = Scorer(Likelihood.among(bundle.files), declared, ANCHORS, grid)
    mass = np.exp(scorer.pointwise(values, np.array([0]))).reshape(steps, points) * np.ptp(window) / steps
    assert mass.sum() == pytest.approx(1, abs=1e-3)

    seeds = np.array([7], np.uint64)
    simulated = observe(declared, values[:, :7], Design.alike(1, [60_000], window, points), seeds)
    simulated = ANCHORS.apply(simulated, values[:, 7:], seeds)
    edges = [np.linspace(*window, steps + 1), (np.arange(points + 1) - 0.5) / (points - 1)]
    seen = np.histogram2d(simulated.rt, simulated.rating, edges)[0] / 60_000
    assert np.abs((seen - mass).cumsum(axis=0).cumsum(axis=1)).max() < 0.015


@pytest.mark.parametrize(
    ("model", "anchors", "options"),
    [("hcdm", ANCHORS, {"z1": 0.1, "a": {"by_condition": True}}), ("bddm", Anchors((), (0, 1)), {})],
)
def test_the_gradient_is_that_of_the_density(model, anchors, options):
    bundle = open_bundle(model)
    natural, trials = from_prior(model, 6, counts=(15, 25), window=(0.8, 3), points=21)
    space = Space(adjust_prior(bundle.priors[0], options, ""), anchors)
    target = Target(Likelihood.among(bundle.files), space, Layout(trials).responses)
    flat = space.from_natural(natural.reshape(6, 1, 2, -1), np.random.default_rng(0))
    steps = 1e-3 * np.eye(flat.shape[-1])
    numerical = (target(flat + steps)[0] - target(flat - steps)[0]) / 2e-3
    np.testing.assert_allclose(target(flat)[1][:, 0], numerical, rtol=0.02, atol=0.15)
    assert np.abs(numerical).mean() > 1
