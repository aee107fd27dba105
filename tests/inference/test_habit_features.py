"""What the networks with habits see, and the likelihood's correction of their draws."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from pybcdm.likelihood.network import Likelihood
from pybcdm.likelihood.refining import refine
from pybcdm.likelihood.score_posterior import ScorePosterior
from pybcdm.likelihood.scorer import Scorer
from pybcdm.models.design import Design, Responses
from pybcdm.models.habits.anchor_bells import AnchorBells
from pybcdm.models.habits.practice import Practice
from pybcdm.models.habits.rounding import Rounding
from pybcdm.models.layout import Layout
from pybcdm.networks.bundle import open_bundle
from pybcdm.networks.habits.draws import HabitDraws, draw_scores
from pybcdm.networks.habits.features import Described
from pybcdm.networks.habits.known import KnownHabits
from tests import monte_carlo as mc
from tests.support import STORED, load, typical_frame

HABITS = KnownHabits(AnchorBells((0, 30, 50, 100), (0, 100)), Rounding((25,), (0, 100)), Practice(20))


def shown(responses):
    described = Described(responses, HABITS)
    return described.cells[0], described.pile_inputs()["features"]


def test_features_are_those_that_bundles_were_trained_on():
    with np.load(STORED / "features_v2.npz") as stored:
        design = Design(*(stored[name] for name in ("conditions", "counts", "window", "points")))
        cells, piles = shown(Responses(design, stored["rt"], stored["rating"], stored["order"]))
        np.testing.assert_allclose(cells, stored["cells"], atol=1e-4)
        np.testing.assert_allclose(piles, stored["piles"], atol=1e-4)


@settings(max_examples=60, deadline=None, derandomize=True)
@given(st.lists(st.integers(1, 40), min_size=1, max_size=4), st.integers(9, 101), st.integers(0, 999))
def test_features_are_finite_and_ignore_the_order_of_rows(counts, points, seed):
    rng = np.random.default_rng(seed)
    design = Design.alike(1, counts, (0, 15), points)
    size = sum(counts)
    rt = (rng.uniform(0.5, 14, size) ** rng.random()).round(rng.integers(4))
    rating = rng.integers(0, rng.integers(1, points + 1), size) / (points - 1)
    responses = Responses(design, rt, rating, rng.permutation(size) + 1)
    rows = np.lexsort([rng.random(size), np.repeat(np.arange(len(counts)), counts)])
    for first, second in zip(shown(responses), shown(responses.of_trials(design, rows)), strict=True):
        assert np.isfinite(first).all()
        np.testing.assert_allclose(first, second, atol=1e-3)


@pytest.mark.monte_carlo
def test_practice_and_anchoring_are_taken_out_of_the_trials():
    rng = mc.rng()
    size = 4000
    order = rng.permutation(size) + 1
    plain = np.exp(rng.normal(0, 0.2, size))
    rating = np.where(np.arange(size) < 1200, 0, rng.normal(70, 6, size).round()) / 100
    rt = plain * 0.9 ** np.log2(order / 20)
    described = Described(Responses(Design.alike(1, [size], (0, 15), 101), rt, rating, order), HABITS)
    error = 0.2 / np.sqrt(size) / np.log2(order).std()
    mc.assert_close(-0.12 * described.pace.score, np.log(0.9), 1.2 * error, within=0.02)
    assert described.unmixed.anchored[0, :, 0].sum() == pytest.approx(1200, abs=12)
    _, landmarks = described.cells
    mc.assert_close(landmarks[0, 2], 0.7, 0.1 / np.sqrt(size), within=0.01)


def person_of(model):
    frame = typical_frame(model, ["ann"], trials=60, anchors=[100], anchor_100=0.3, anchor_exact=0.5)
    responses = Layout(load(frame.sample(frac=1, random_state=0), order=True)).responses
    bundle = open_bundle(model, habits=True)
    (prior,) = bundle.network_priors
    scorer = Scorer(Likelihood.among(bundle.files, wide=True), [prior.guesses, *HABITS.every], responses)
    return ScorePosterior(prior, HABITS, scorer, 2), draw_scores(
        bundle, Described(responses, HABITS), 1000, mc.seed()
    )


@pytest.mark.parametrize("model", ["hcdm", "bddm"])
def test_the_gradient_by_the_scores_is_that_of_finite_differences(model):
    posterior, draws = person_of(model)
    coordinates = posterior.coordinates(draws.scores[:3])

    def log_density(step):
        moved = coordinates + step
        return (
            posterior.log_likelihood(moved[:, posterior.coordinate_of]) - 0.5 * (moved**2).sum(axis=1)
        ).mean()

    height, gradient = posterior.mean_with_gradient(coordinates)
    steps = np.diag(0.02 * posterior.coordinates(draws.scores).std(axis=0))
    changes = [(log_density(step) - log_density(-step)) / 2 for step in steps]
    assert height == pytest.approx(log_density(0))
    assert np.abs(changes).max() > 0.02
    np.testing.assert_allclose(steps @ gradient, changes, rtol=0.02, atol=1e-3)


@pytest.mark.monte_carlo
@pytest.mark.parametrize("model", ["hcdm", "bddm"])
def test_the_likelihood_brings_displaced_draws_back(model):
    posterior, draws = person_of(model)
    coordinates = posterior.coordinates(draws.scores)
    caution = posterior.prior.free.index("a")
    covariance = np.cov(coordinates.T)
    sd = np.sqrt(covariance[caution, caution])
    step = 3 * covariance[caution] / sd
    gaps = []
    # Each order of the draws gives other probes.
    for order in (mc.rng(turn).permutation(len(coordinates)) for turn in range(20)):
        scores, log_ratio = draws.scores[order], draws.log_ratio[order]
        usual = refine(posterior, HabitDraws(scores, log_ratio, draws.summary))
        displaced = scores + step[posterior.coordinate_of]
        mended = refine(
            posterior, HabitDraws(displaced, log_ratio + coordinates[order] @ step, draws.summary)
        )
        gaps.append((mended.scores - usual.scores)[:, 0, caution].mean() / sd)
    mc.assert_close(
        np.mean(gaps), 0, np.std(gaps) / np.sqrt(len(gaps)), within=2.5, bias=1.5, df=len(gaps) - 1
    )
