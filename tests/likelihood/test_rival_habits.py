"""The rivals' habits: the simulator against their definitions, and the density against the simulator."""

import numpy as np
import pandas as pd
import pytest
from scipy.special import logit

import pybcdm
from pybcdm.likelihood.moments import mean_decision_times, mean_ratings
from pybcdm.likelihood.network import Likelihood
from pybcdm.likelihood.scorer import Scorer
from pybcdm.models.design import Design, Responses
from pybcdm.models.habits.anchor_bells import AnchorBells
from pybcdm.models.habits.declaration import in_order, with_values
from pybcdm.models.habits.fading import Fading
from pybcdm.models.habits.guesses import Guesses
from pybcdm.models.habits.practice import Practice
from pybcdm.models.habits.rounding import Rounding
from pybcdm.models.habits.settling import Settling
from pybcdm.models.habits.spread import Spread
from pybcdm.models.habits.travel import Travel
from pybcdm.models.observation import observe
from pybcdm.networks.bundle import open_bundle
from tests import monte_carlo as mc
from tests.literal import STEPPERS
from tests.support import TYPICAL

# How far a learned distribution function may lie from the true one: the network's own gap, and as much again for
# moving whole components.
GAP = 0.016
HABIT_VALUES = {
    "practice": [0.12],
    "settling": [0.08],
    "fading": [0.1],
    "rounding": [0.3, 0.2],
    "anchor_bells": [0.15, 0.1, 0.3, 2.0, 3.0, 1.5, -2.0, 0, 0],
}


def every_habit(spread, travel):
    """The habits in their order, and a row of their values."""
    habits = [Practice(50), Rounding((10.0, 25.0), (0, 100)), AnchorBells((0.0, 52.5), (0, 100))]
    habits = in_order([*habits, Spread(), Settling(50), Fading(50), Travel(knows_start=len(travel) == 1)])
    values = HABIT_VALUES | {"spread": [spread], "travel": travel}
    return habits, np.concatenate([values[habit.kind] for habit in habits])[None]


def simulated(model, count=40_000, **options):
    kinds = ("spread", "settling", "fading", "travel")
    columns = {name: options.pop(name) for name in (*kinds, "travel_tilt") if name in options}
    flags = {name: True for name in kinds if name in columns}
    sharp = TYPICAL[model] | ({"a": 8.0, "l": 8.0} if model == "hcdm" else {"kappa": 20.0, "rho": 0.05})
    table = pd.DataFrame([sharp | columns | options.pop("changes", {})])
    return pybcdm.simulate(model, table, count, mc.seed(), scale=(0, 100), **flags, **options)


@pytest.mark.monte_carlo
@pytest.mark.parametrize("model", ["hcdm", "bddm"])
@pytest.mark.parametrize("spread", [0.6, 1.5])
def test_spread_stretches_the_ratings_about_their_mean_and_leaves_the_rts(model, spread):
    plain, stretched = simulated(model), simulated(model, spread=spread)
    np.testing.assert_array_equal(stretched["rt"], plain["rt"])
    assert stretched["rating"].std() / plain["rating"].std() == pytest.approx(spread, rel=0.03)
    # The pivot is the mean of as many other decisions.
    error = abs(spread - 1) * plain["rating"].sem() * 2**0.5
    mc.assert_close(stretched["rating"].mean(), plain["rating"].mean(), error, within=0.3, bias=0.1)


@pytest.mark.monte_carlo
def test_settling_takes_a_share_of_the_scatter_in_log_odds_at_each_doubling():
    plain, settled = simulated("hcdm", settling=0.0), simulated("hcdm", settling=0.1)
    np.testing.assert_array_equal(settled["rt"], plain["rt"])
    pivot = logit(plain["rating"].mean() / 100)
    left = 0.9 ** np.log2(settled["order"] / 20_000)
    expected = pivot + (logit(plain["rating"] / 100) - pivot) * left
    error = abs(1 - left) * logit(plain["rating"] / 100).sem() * 2**0.5
    mc.assert_close(logit(settled["rating"] / 100), expected, error, within=0.06, bias=1e-6)


def test_fading_takes_a_share_of_the_odds_at_each_doubling():
    plain, faded = simulated("hcdm", 500, fading=0.0), simulated("hcdm", 500, fading=0.1)
    np.testing.assert_array_equal(faded["rt"], plain["rt"])
    before, after = (frame["rating"] / (100 - frame["rating"]) for frame in (plain, faded))
    np.testing.assert_allclose(after / before, 0.9 ** np.log2(faded["order"] / 250), rtol=1e-6)


@pytest.mark.parametrize("start", [0, 70])
def test_travel_is_a_slope_on_the_way_to_the_recorded_rating(start):
    options = {"count": 500, "anchors": [100], "changes": {"anchor_100": 0.3, "anchor_exact": 1.0}}
    plain = simulated("hcdm", travel=0.0, start=start, **options)
    moved = simulated("hcdm", travel=0.6, start=start, **options)
    assert (moved["rating"] == 100).mean() > 0.2
    np.testing.assert_array_equal(moved["rating"], plain["rating"])
    np.testing.assert_allclose(moved["rt"] - plain["rt"], 0.006 * abs(plain["rating"] - start), atol=1e-6)


def test_without_a_start_travel_has_two_slopes_about_the_middle():
    plain, moved = simulated("hcdm", 500, travel=0.0), simulated("hcdm", 500, travel=-0.2, travel_tilt=0.5)
    way = plain["rating"] / 100 - 0.5
    np.testing.assert_allclose(moved["rt"] - plain["rt"], 0.5 * way - 0.2 * abs(way), atol=1e-6)


@pytest.mark.monte_carlo
@pytest.mark.parametrize("model", ["hcdm", "bddm"])
@pytest.mark.parametrize(
    ("points", "window", "trial", "spread", "travel"),
    [
        (101, (0.1, 15), 200, 0.7, [0.5]),
        (21, (0.9, 2.5), 5, 1.4, [0.5]),
        (21, (0.1, 2.0), 50, 0.7, [-0.2, 0.4]),
    ],
)
def test_with_every_habit_the_density_sums_to_one_and_matches_simulated_trials(
    model, points, window, trial, spread, travel
):
    bundle, steps, count, start = open_bundle(model), 1500, 200_000, 0.8
    habits, habit_values = every_habit(spread, travel)
    values = np.array([[*TYPICAL[model].values(), 0.1]])
    rt = window[0] + (np.arange(steps) + 0.5) * np.ptp(window) / steps
    ratings = np.tile(np.linspace(0, 1, points), steps)
    design = Design.alike(1, [len(ratings)], window, points)
    grid = Responses(
        design, rt.repeat(points), ratings, np.full(len(ratings), trial), start=np.full(len(ratings), start)
    )
    scorer = Scorer(Likelihood.among(bundle.files), [Guesses(0.05), *habits], grid)
    log_density = scorer.pointwise(np.hstack([values, habit_values])[None])
    mass = np.exp(log_density).reshape(steps, points) * np.ptp(window) / steps
    # With a deadline, the window's share takes each component's mean delay.
    assert mass.sum() == pytest.approx(1, abs=1e-3 if window[1] == 15 else 5e-3)

    responses = observe(
        bundle.priors[0].model,
        values,
        Design.alike(1, [count], window, points),
        np.array([mc.seed(7)], np.uint64),
        habits=with_values(habits, habit_values),
        order=np.full(count, trial),
        start=np.full(count, start),
    )
    edges = [np.linspace(*window, steps + 1), (np.arange(points + 1) - 0.5) / (points - 1)]
    seen = np.histogram2d(responses.rt, responses.rating, edges)[0] / count
    assert np.abs((seen - mass).cumsum(axis=0).cumsum(axis=1)).max() < GAP + mc.widest_cdf_gap(count)


@pytest.mark.monte_carlo
@pytest.mark.parametrize("spread", [0.75, 1.3])
@pytest.mark.parametrize("process", [[0.2, 6, 1.5, 4, 0.3], [0.15, 15, 1.5, 7, 0.4]])
def test_sharp_ratings_near_an_end_scatter_as_much_in_the_density_as_in_the_simulator(process, spread):
    """The noise is most of their scatter. If the two differed, `kappa`, `rho` and `a` would make up for it."""
    bundle, steps, count, window = open_bundle("bddm"), 200, 5000, (0.1, 15)
    values = np.array([[*process, 0.4, 0.0]])
    edges = np.geomspace(*window, steps + 1)
    rt = np.sqrt(edges[1:] * edges[:-1]).repeat(101)
    points = np.linspace(0, 1, 101)
    grid = Responses(Design.alike(1, [len(rt)], window, 101), rt, np.tile(points, steps))
    scorer = Scorer(Likelihood.among(bundle.files, wide=True), [Guesses(0.05), Spread()], grid)
    density = np.exp(scorer.pointwise(np.append(values, spread)[None, None]))
    mass = np.diff(edges) @ density.reshape(steps, 101)

    design = Design.alike(1, [count], window, 101)
    seeds = np.array([mc.seed(7)], np.uint64)
    habits = with_values([Spread()], np.array([[spread]]))
    ratings = observe(bundle.priors[0].model, values, design, seeds, habits=habits).rating
    seen = (ratings[:, None] <= points + 0.005).mean(axis=0)
    assert np.abs(seen - mass.cumsum()).max() < 2 * GAP + mc.widest_cdf_gap(count)


@pytest.mark.parametrize("model", ["hcdm", "bddm"])
@pytest.mark.parametrize(("window", "travel"), [((0.1, 15), -8.0), ((0.1, 15), -30.0), ((0.1, 1.5), 8.0)])
def test_a_travel_that_takes_most_ratings_out_of_the_window_does_not_inflate_the_density(
    model, window, travel
):
    """A chain would find such a place, and stay."""
    steps, points = 3000, 101
    rt = window[0] + (np.arange(steps) + 0.5) * np.ptp(window) / steps
    design = Design.alike(1, [steps * points], window, points)
    grid = Responses(design, rt.repeat(points), np.tile(np.linspace(0, 1, points), steps))
    scorer = Scorer(
        Likelihood.among(open_bundle(model).files), [Guesses(0.05), Spread(), Travel(False)], grid
    )
    values = [*(TYPICAL[model] | {"a": 1.0}).values(), 0.0, 3.0, travel, 0.0]
    assert np.exp(scorer.pointwise(np.array([[values]]))).sum() * np.ptp(window) / steps < 2


@pytest.fixture(params=[[0.4], [-0.2, 0.3]], ids=["starts", "no start"])
def varied_trials(request):
    """90 trials in two cells, each with its own place in the session and its own start, under a deadline."""
    rng = np.random.default_rng(3)
    habits, habit_values = every_habit(0.75, request.param)
    design = Design.alike(1, [70, 20], (0.6, 2.2), 21)
    trials = Responses(
        design,
        rng.uniform(1.0, 2.2, 90),
        rng.integers(21, size=90) / 20,
        np.arange(1, 91),
        start=rng.random(90),
    )
    values = np.hstack([[[*TYPICAL["hcdm"].values(), 0.1]], habit_values]).repeat(2, axis=0)
    values[1, :3] = 2, 2, 2
    return Likelihood.among(open_bundle("hcdm").files), [Guesses(0.05), *habits], trials, values[None]


def test_trials_with_their_own_starts_score_as_each_does_alone(varied_trials):
    likelihood, habits, trials, values = varied_trials
    single = Design.alike(1, [1], (0.6, 2.2), 21)
    alone = []
    for k in range(90):
        trial = Responses(
            single, trials.rt[[k]], trials.rating[[k]], trials.order[[k]], start=trials.start[[k]]
        )
        alone.append(Scorer(likelihood, habits, trial).pointwise(values[:, [int(k >= 70)]])[0, 0])
    np.testing.assert_allclose(Scorer(likelihood, habits, trials).pointwise(values)[0], alone, atol=1e-4)


def test_the_gradient_equals_finite_differences(varied_trials):
    likelihood, habits, trials, values = varied_trials
    scorer = Scorer(likelihood, habits, trials)
    _, (gradient,) = scorer.with_gradient(values)
    nudges = 1e-3 * np.eye(values.size).reshape(-1, *values.shape[1:])
    higher, lower = (scorer.log_density(values + sign * nudges) for sign in (1, -1))
    np.testing.assert_allclose(gradient.ravel(), (higher - lower) / 2e-3, rtol=0.02, atol=0.06)


@pytest.mark.monte_carlo
@pytest.mark.parametrize(("model", "count"), [("hcdm", 6000), ("bddm", 600)])
def test_the_networks_means_are_those_of_a_literal_stepper(model, count):
    network = Likelihood.among(open_bundle(model).files, wide=True).network
    decisions = np.array([list(TYPICAL[model].values())[:5]])
    times, ratings = STEPPERS[model](TYPICAL[model], count, mc.rng())
    error = np.array([times.std(), ratings.std()]) / count**0.5
    found = np.concatenate([mean_decision_times(network, decisions), mean_ratings(network, decisions)])
    mc.assert_close(found, [times.mean(), ratings.mean()], error, within=[0.08, 0.03], bias=[0.01, 0.004])
