"""Each piece of the density: its derivative against finite differences."""

import numpy as np
import pytest
from scipy import special, stats

from pybcdm.likelihood import decision, window
from pybcdm.likelihood.mixture import OUTPUTS, rating_bins, unpack
from pybcdm.models.design import Design, Responses
from pybcdm.models.habits.anchors import Anchors
from pybcdm.models.habits.declaration import JOINT, MARGINAL, RUN
from pybcdm.models.habits.guesses import Guesses

pytestmark = pytest.mark.parametrize("seed", range(3))
HABITS = [(Guesses(0.1), [0.2]), (Anchors((0.0, 0.5, 1.0), (0, 1)), [0.1, 0.2, 0.05, 0.3])]
# A run that starts late and ends inside a vector.
FIRST, COUNT = 5, 21
USED = np.r_[JOINT : JOINT + COUNT, MARGINAL : MARGINAL + COUNT]


def differences(function, point, step):
    nudges = step * np.eye(len(point))
    return np.array([function(point + nudge) - function(point - nudge) for nudge in nudges]) / (2 * step)


def unpacked(outputs):
    unpack(np.array(outputs, np.float32), mixture := np.empty(OUTPUTS, np.float32))
    return mixture


def run_of(values):
    run = np.zeros(2 * RUN, np.float32)
    run[USED] = values
    return run


def test_the_decision(seed):
    rng, memo, edges = np.random.default_rng(seed), decision.new_memo(), rating_bins(11)
    point, by_found = rng.integers(11, size=RUN), run_of(rng.normal(size=2 * COUNT))
    observed = np.array([rng.uniform(0.3, 3, RUN), edges[point], edges[point + 1]], np.float32)

    def weighed(inputs):
        decision.densities(
            unpacked(inputs[:-1]), inputs[-1], observed, FIRST, COUNT, memo, found := run_of(0)
        )
        return found @ by_found.astype(float)

    inputs, by_outputs = np.append(rng.normal(0, 0.5, OUTPUTS), 0.1), np.zeros(OUTPUTS, np.float32)
    expected = differences(weighed, inputs, 3e-3)
    weighed(inputs)
    by_ter = decision.pull_back(unpacked(inputs[:-1]), COUNT, memo, by_found, by_outputs)
    np.testing.assert_allclose([*by_outputs, by_ter], expected, rtol=0.01, atol=5e-4)
    assert np.abs(expected[:-1]).reshape(6, -1).max(axis=1).min() > 0.003


@pytest.mark.parametrize("cut", [(0.9, 2.5), (0.1, 2.5), (0.9, 20.0)])
def test_the_window(seed, cut):
    inputs = np.append(np.random.default_rng(seed).normal(0, 0.5, OUTPUTS), 0.3)
    log_weight, centre, log_scale = inputs[:48].reshape(3, -1)
    times = stats.lognorm(np.exp(log_scale), 0.3, np.exp(centre))
    inside = special.softmax(log_weight) @ (times.cdf(min(cut[1], 15.3)) - times.cdf(cut[0]))
    assert window.share_inside(unpacked(inputs[:-1]), 0.3, cut) == pytest.approx(inside, abs=1e-5)

    expected = differences(lambda at: 2 * window.share_inside(unpacked(at[:-1]), at[-1], cut), inputs, 3e-3)
    by_ter = window.pull_back(
        unpacked(inputs[:-1]), 0.3, cut, 2.0, by_outputs := np.zeros(OUTPUTS, np.float32)
    )
    np.testing.assert_allclose([*by_outputs, by_ter], expected, rtol=0.01, atol=2e-4)


def test_the_priors_rule_for_the_window(seed):
    share = np.random.default_rng(seed).uniform(0.35, 0.65, 1)
    expected = differences(lambda at: window.mostly_inside(at[0], 90)[0], share, 1e-6)
    log_kept, slope = window.mostly_inside(share[0], 90)
    assert slope == pytest.approx(expected[0], rel=1e-5)
    assert np.exp(log_kept) == pytest.approx(stats.binom.sf(44, 90, share[0]), abs=0.06)


@pytest.mark.parametrize(("habit", "values"), HABITS)
def test_a_habits_mixture(seed, habit, values):
    rng, count = np.random.default_rng(seed), len(values)
    trials = Responses(Design.alike(1, [RUN], (0.2, 3), 21), np.ones(RUN), rng.integers(21, size=RUN) / 20)
    terms, by_after = (
        np.ascontiguousarray(habit.terms(trials), np.float32),
        run_of(rng.normal(size=2 * COUNT)),
    )

    def weighed(inputs):
        habit.density.mix(inputs[:count], terms, FIRST, COUNT, run_of(inputs[count:]), after := run_of(0))
        return after @ by_after.astype(float)

    inputs, by_densities, by_values = (
        np.append(values, rng.random(2 * COUNT)),
        by_after.copy(),
        np.zeros(count),
    )
    habit.density.pull_back(
        inputs[:count], terms, FIRST, COUNT, run_of(inputs[count:]), by_densities, by_values
    )
    np.testing.assert_allclose(
        [*by_values, *by_densities[USED]], differences(weighed, inputs, 0.01), atol=2e-4
    )


@pytest.mark.parametrize(("habit", "values"), HABITS)
def test_a_habits_prior(seed, habit, values):
    normal, slopes = np.random.default_rng(seed).normal(size=len(values)), np.full((len(values),) * 2, np.nan)

    def linked(normal):
        habit.density.link(np.array(habit.constants, float), normal, natural := np.empty(len(values)), slopes)
        return natural

    expected = differences(linked, normal, 1e-6).T
    natural = linked(normal)
    np.testing.assert_allclose(slopes, expected, atol=1e-8)
    if isinstance(habit, Guesses):
        np.testing.assert_allclose(
            [natural, habit.to_natural(normal)], [stats.beta(1, 9).ppf(special.ndtr(normal))] * 2
        )
