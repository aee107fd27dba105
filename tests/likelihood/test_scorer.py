"""The learned likelihood against the simulators, and its kernel against plain formulas."""

import numpy as np
import onnx
import pytest
from scipy import special, stats

from pybcdm.errors import FormatError
from pybcdm.likelihood import perceptron
from pybcdm.likelihood.network import Likelihood
from pybcdm.likelihood.scorer import Scorer, shared_rows
from pybcdm.models.design import Design, Responses
from pybcdm.models.habits.anchor_bells import AnchorBells
from pybcdm.models.habits.anchors import Anchors
from pybcdm.models.habits.declaration import with_values
from pybcdm.models.habits.guesses import Guesses
from pybcdm.models.habits.practice import Practice
from pybcdm.models.habits.rounding import Rounding
from pybcdm.models.observation import observe
from pybcdm.networks.bundle import open_bundle
from pybcdm.networks.graph import graph_of
from tests import monte_carlo as mc
from tests.support import STORED, TYPICAL

ANCHORS = Anchors((0.0, 0.5, 1.0), (0, 1))
HABITS = (Guesses(0.05), ANCHORS)
HCDM = Likelihood.among(open_bundle("hcdm").files)
# How far a learned distribution function may lie from the true one, apart from the simulations' noise.
NETWORK_GAP, WIDE_GAP = 0.008, 0.03


def random_trials(counts, rng, window=(0.6, 3.0), points=11):
    design = Design.alike(1, counts, window, points)
    return Responses(
        design, rng.uniform(*window, sum(counts)), rng.integers(points, size=sum(counts)) / (points - 1)
    )


@pytest.mark.parametrize("bundle", [("hcdm",), ("bddm",), ("hcdm", STORED / "bundle_v1")])
def test_the_compiled_network_equals_both_onnx_graphs(bundle):
    bundle, rng = open_bundle(*bundle), np.random.default_rng(0)
    likelihood, values = (
        Likelihood.among(bundle.files),
        bundle.priors[0].sample(np.ones(15, int), rng)[:, :5].copy(),
    )
    network, by_values, by_mixture = likelihood.network, np.empty((15, 5)), rng.normal(size=(15, 96))
    passed, layers = graph_of(likelihood.forward)({"values": values}), perceptron.new_layers(network)
    perceptron.forward(network, values, layers)
    np.testing.assert_allclose(layers[0, -1, :15, :96], passed["mixture"], atol=2e-4)
    layers[0, -1, :15, :96] = by_mixture
    perceptron.backward(network, values, layers, by_values)
    expected = graph_of(likelihood.backward)(passed | {"values": values, "by_mixture": by_mixture})[
        "by_values"
    ]
    np.testing.assert_allclose(by_values, expected, rtol=1e-3, atol=2e-3)


def test_a_network_of_another_form_is_refused():
    model = onnx.load_from_string(HCDM.forward)
    next(node for node in model.graph.node if node.op_type == "Sigmoid").op_type = "Tanh"
    with pytest.raises(FormatError, match="weights do not give its outputs"):
        Likelihood(model.SerializeToString(), HCDM.backward).network  # noqa: B018
    del model.metadata_props[:]
    with pytest.raises(FormatError, match="not of a form"):
        Likelihood(model.SerializeToString(), HCDM.backward).network  # noqa: B018


def test_the_density_equals_the_formula():
    trials, decisions = random_trials([200], np.random.default_rng(0)), [2.0, 1.2, 1.5, 0.1, 0.2]
    ter, p_guess, shares, exact = 0.5, 0.1, np.array([0.1, 0.2, 0.05]), 0.3
    (found,) = Scorer(HCDM, HABITS, trials).pointwise(
        np.array([[[*decisions, ter, p_guess, *shares, exact]]])
    )

    rt, point, points, (low, high), bumps = trials.rt, trials.point, 11, (0.6, 3.0), ANCHORS.bumps(11)
    mixture = graph_of(HCDM.forward)({"values": np.array([decisions])})["mixture"]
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


@pytest.mark.monte_carlo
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
    scorer = Scorer(Likelihood.among(bundle.files), HABITS, grid)
    mass = np.exp(scorer.pointwise(values[None])).reshape(steps, points) * np.ptp(window) / steps
    assert mass.sum() == pytest.approx(1, abs=1e-3)

    seeds = np.array([mc.seed(7)], np.uint64)
    simulated = observe(declared, values[:, :7], Design.alike(1, [200_000], window, points), seeds)
    simulated = ANCHORS.apply(simulated, values[:, 7:], seeds)
    edges = [np.linspace(*window, steps + 1), (np.arange(points + 1) - 0.5) / (points - 1)]
    seen = np.histogram2d(simulated.rt, simulated.rating, edges)[0] / 200_000
    assert np.abs((seen - mass).cumsum(axis=0).cumsum(axis=1)).max() < NETWORK_GAP + mc.widest_cdf_gap(
        200_000
    )


@pytest.mark.monte_carlo
@pytest.mark.parametrize("model", ["hcdm", "bddm"])
@pytest.mark.parametrize(("points", "window", "trial"), [(101, (0.1, 15), 200), (21, (0.9, 2.5), 5)])
def test_every_habit_together_sums_to_one_and_matches_simulated_trials(model, points, window, trial):
    bundle, steps, count = open_bundle(model), 1500, 200_000
    habits = [Practice(50), Rounding((10.0, 25.0), (0, 100)), AnchorBells((0.0, 52.5), (0, 100))]
    own = np.array([[0.12, 0.3, 0.2, 0.15, 0.1, 0.3, 2.0, 3.0, 1.5, -2.0, 0, 0]])
    values = np.array([[*TYPICAL[model].values(), 0.1]])
    rt = window[0] + (np.arange(steps) + 0.5) * np.ptp(window) / steps
    design, ratings = (
        Design.alike(1, [steps * points], window, points),
        np.tile(np.linspace(0, 1, points), steps),
    )
    grid = Responses(design, rt.repeat(points), ratings, np.full(len(ratings), trial))
    scorer = Scorer(Likelihood.among(bundle.files), [HABITS[0], *habits], grid)
    mass = (
        np.exp(scorer.pointwise(np.hstack([values, own])[None])).reshape(steps, points)
        * np.ptp(window)
        / steps
    )
    assert mass.sum() == pytest.approx(1, abs=2e-3)

    design, seeds = Design.alike(1, [count], window, points), np.array([mc.seed(7)], np.uint64)
    options = {"habits": with_values(habits, own), "order": np.full(count, trial)}
    simulated = observe(bundle.priors[0].model, values, design, seeds, **options)
    edges = [np.linspace(*window, steps + 1), (np.arange(points + 1) - 0.5) / (points - 1)]
    seen = np.histogram2d(simulated.rt, simulated.rating, edges)[0] / count
    assert np.abs((seen - mass).cumsum(axis=0).cumsum(axis=1)).max() < NETWORK_GAP + mc.widest_cdf_gap(count)
    mc.assert_shares(seen.sum(axis=0), mass.sum(axis=0), count, within=0.008, bias=0.002)


@pytest.mark.monte_carlo
@pytest.mark.parametrize(
    ("model", "values"),
    [
        ("hcdm", [15, 2.0, 20, 0.1, 0.3]),
        ("hcdm", [0.1, 0.5, 1.2, 0.8, 0.3]),
        ("bddm", [0.08, 25, 0.5, 3, 0.1]),
        ("bddm", [0.9, 120, 1, 12, 1.0]),
    ],
)
def test_the_wide_likelihood_matches_simulated_trials_beyond_the_articles_ranges(model, values):
    bundle, values, window = open_bundle(model), np.array([[*values, 0, 0]], float), (0.0, 15)
    simulated = observe(
        bundle.priors[0].model,
        values,
        Design.alike(1, [100_000], window, 101),
        np.array([mc.seed()], np.uint64),
    )
    edges = np.geomspace(0.0005, 15, 700)
    rt, design = np.sqrt(edges[1:] * edges[:-1]), Design.alike(1, [699 * 101], window, 101)
    grid = Responses(design, rt.repeat(101), np.tile(np.linspace(0, 1, 101), 699))
    scorer = Scorer(Likelihood.among(bundle.files, wide=True), HABITS[:1], grid)
    mass = np.exp(scorer.pointwise(values[None])).reshape(699, 101) * np.diff(edges)[:, None]
    seen = np.histogram2d(simulated.rt, simulated.rating, [edges, (np.arange(102) - 0.5) / 100])[0] / 100_000
    assert np.abs((seen - mass).cumsum(axis=0).cumsum(axis=1)).max() < WIDE_GAP + mc.widest_cdf_gap(100_000)


@pytest.fixture
def each_trial_its_own():
    """21 trials with their own `ter` and habits, in three runs that share their decision parameters."""
    rng = np.random.default_rng(1)
    decisions = np.repeat(
        [[2.0, 1.2, 1.5, 0.1, 0.2], [3.0, 2.0, 2.5, 0.1, 0.2], [1.0, 0.7, 1.2, 0, 0.3]], [1, 17, 3], 0
    )
    settings = rng.uniform([0.2, 0.02, 0, 0, 0, 0], [0.5, 0.2, 0.2, 0.2, 0.2, 1], (21, 6))
    return random_trials([1] * 21, rng), np.hstack([decisions, settings])[None]


def test_trials_with_their_own_values_score_as_each_does_alone(each_trial_its_own):
    trials, values = each_trial_its_own
    rows = shared_rows(values[..., :5])
    scorer, single = Scorer(HCDM, HABITS, trials, rows), Design.alike(1, [1], (0.6, 3.0), 11)
    assert rows.tolist() == [0] + [1] * 17 + [2] * 3 and len(scorer.new_values(1).decisions) == 3
    alone = [
        Scorer(HCDM, HABITS, Responses(single, trials.rt[[k]], trials.rating[[k]])).pointwise(values[:, [k]])[
            0, 0
        ]
        for k in range(21)
    ]
    np.testing.assert_array_equal(scorer.pointwise(values)[0], alone)


def test_a_shared_row_gets_the_gradient_of_all_its_trials(each_trial_its_own):
    trials, values = each_trial_its_own
    (shared,), (apart,) = (
        Scorer(HCDM, HABITS, trials, rows).with_gradient(values)[1]
        for rows in (shared_rows(values[..., :5]), None)
    )
    np.testing.assert_allclose(shared[[0, 1, 18], :5], np.add.reduceat(apart[:, :5], [0, 1, 18]), atol=1e-3)
    np.testing.assert_array_equal(shared[:, 5:], apart[:, 5:])
    nudges = 2e-3 * np.eye(values.size).reshape(-1, *values.shape[1:])
    higher, lower = (Scorer(HCDM, HABITS, trials).log_density(values + sign * nudges) for sign in (1, -1))
    np.testing.assert_allclose(apart.ravel(), (higher - lower) / 4e-3, rtol=0.02, atol=0.02)


def test_a_copy_scores_the_same_to_the_last_bit_wherever_it_stands():
    rng = np.random.default_rng(2)
    scorer = Scorer(HCDM, HABITS[:1], random_trials([70, 3, 9], rng))
    values = open_bundle("hcdm").priors[0].sample(np.full(23, 3), rng).reshape(23, 3, -1)
    together = scorer.with_gradient(values)
    for copy in range(23):
        for alone, among in zip(scorer.with_gradient(values[[copy]]), together, strict=True):
            np.testing.assert_array_equal(alone[0], among[copy])


def test_values_of_the_wrong_shape_never_reach_compiled_code():
    with pytest.raises(ValueError, match="must be"):
        Scorer(HCDM, HABITS, random_trials([5], np.random.default_rng(0))).pointwise(np.ones((1, 1, 7)))
