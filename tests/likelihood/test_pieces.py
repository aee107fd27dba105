"""Each piece of the density: its derivative against finite differences."""

import numpy as np
import pytest
from scipy import special, stats

from pybcdm.likelihood import decision, window
from pybcdm.models.design import Design, Responses
from pybcdm.models.habits.anchor_bells import AnchorBells
from pybcdm.models.habits.anchors import Anchors
from pybcdm.models.habits.declaration import DECIDING, JOINT, MARGINAL, RUN, VIEW
from pybcdm.models.habits.guesses import Guesses
from pybcdm.models.habits.practice import Practice
from pybcdm.models.habits.rounding import Rounding
from pybcdm.models.mixture import OUTPUTS, rating_bins, unpack

pytestmark = pytest.mark.parametrize("seed", range(3))
HABITS = [
    (Guesses(0.1), [0.2]),
    (Anchors((0.0, 0.5, 1.0), (0, 1)), [0.1, 0.2, 0.05, 0.3]),
    (AnchorBells((0.0, 10.0), (0, 20)), [0.3, 0.4, 0.2, 1.5, 2.0, 0.7, -0.4, 0, 0]),
    (Rounding((2.0, 5.0), (0, 20)), [0.2, 0.3]),
    (Practice(20), [0.1]),
]
# A run that starts late and ends inside a vector.
FIRST, COUNT = 5, 21
USED = np.r_[JOINT : JOINT + COUNT, MARGINAL : MARGINAL + COUNT]


def differences(function, point, step):
    nudges = step * np.eye(len(point))
    return np.array([function(point + nudge) - function(point - nudge) for nudge in nudges]) / (2 * step)


def unpacked(outputs):
    unpack(np.array(outputs, np.float32), mixture := np.empty(OUTPUTS, np.float32))
    return mixture


def padded(values):
    return np.pad(np.array(values, np.float32), (0, RUN - len(values)))


def run_of(values):
    run = np.zeros(2 * RUN, np.float32)
    run[USED] = values
    return run


def test_the_decision(seed):
    rng, (memo,), edges = np.random.default_rng(seed), decision.new_memos(1), rating_bins(11)
    point, by_found = rng.integers(11, size=RUN), run_of(rng.normal(size=2 * COUNT))
    bins = np.array([edges[point], edges[point + 1]], np.float32)

    def weighed(inputs):
        mixture, times = unpacked(inputs[:OUTPUTS]), padded(inputs[OUTPUTS:])
        decision.densities(mixture, 0, times, bins, FIRST, COUNT, memo, found := run_of(0))
        return found @ by_found.astype(float)

    inputs = np.append(rng.normal(0, 0.5, OUTPUTS), rng.uniform(0.2, 3, COUNT))
    expected, by_outputs, by_times = (
        differences(weighed, inputs, 3e-3),
        np.zeros(OUTPUTS, np.float32),
        padded([]),
    )
    weighed(inputs)
    decision.pull_back(
        unpacked(inputs[:OUTPUTS]),
        0,
        COUNT,
        memo,
        by_found,
        by_outputs,
        by_times,
        np.empty((0, 0), np.float32),
    )
    np.testing.assert_allclose([*by_outputs, *by_times[:COUNT]], expected, rtol=0.01, atol=5e-4)
    assert np.abs(expected[:OUTPUTS]).reshape(6, -1).max(axis=1).min() > 0.003


@pytest.mark.parametrize("n_delays", [0, 16])
@pytest.mark.parametrize("cut", [(0.9, 2.5), (0.1, 2.5), (0.9, 40.0), (1.8, 2.5)])
def test_the_window(seed, cut, n_delays):
    rng, (memos,), shares = np.random.default_rng(seed), window.new_memos(1), padded([])
    paces, ters = rng.uniform(0.6, 1.5, COUNT), rng.uniform(0.25, 0.35, COUNT)
    delays, by_shares = rng.uniform(0, 0.1, n_delays), padded(rng.normal(size=COUNT))
    inputs = np.concatenate([rng.normal(0, 0.5, OUTPUTS), paces, ters, delays])

    def clocks(values):
        paces, ters, delays = np.split(values, [COUNT, 2 * COUNT])
        return window.Clocks(padded(paces), padded(ters), delays.astype(np.float32), 0)

    def weighed(at):
        window.shares_inside(unpacked(at[:OUTPUTS]), 0, clocks(at[OUTPUTS:]), cut, COUNT, memos, shares)
        return shares @ by_shares.astype(float)

    expected = differences(weighed, inputs, 3e-3)
    weighed(inputs)
    log_weight, centre, log_scale = inputs[:48].reshape(3, -1, 1)
    times = stats.lognorm(np.exp(log_scale), 0, np.exp(centre))
    low, high = (end * paces - ters - (delays[:, None] if n_delays else 0) for end in cut)
    not_too_slow, too_quick = (
        special.softmax(log_weight[:, 0]) @ times.cdf(end) for end in (np.minimum(high, 15), low)
    )
    inside = np.maximum(not_too_slow - too_quick, not_too_slow / 2 if n_delays else 0)
    inside = np.maximum(inside, 0.2 if n_delays and cut[1] < 15 else 0)
    np.testing.assert_allclose(shares[:COUNT], inside, atol=1e-5)
    by_outputs, by_clocks = np.zeros(OUTPUTS, np.float32), clocks(0 * inputs[OUTPUTS:])
    window.pull_back(unpacked(inputs[:OUTPUTS]), 0, cut, COUNT, memos, by_shares, by_outputs, by_clocks)
    found = [*by_outputs, *by_clocks.paces[:COUNT], *by_clocks.ters[:COUNT], *by_clocks.delays]
    np.testing.assert_allclose(found, expected, rtol=0.01, atol=5e-4)


def test_the_priors_rule_for_the_window(seed):
    share = np.random.default_rng(seed).uniform(0.35, 0.65, 1)
    expected = differences(lambda at: window.mostly_inside(at[0], 90)[0], share, 1e-6)
    log_kept, slope = window.mostly_inside(share[0], 90)
    assert slope == pytest.approx(expected[0], rel=1e-5)
    assert np.exp(log_kept) == pytest.approx(stats.binom.sf(44, 90, share[0]), abs=0.06)


@pytest.mark.parametrize(("habit", "values"), HABITS)
def test_a_habits_mixture(seed, habit, values):
    rng, count, design = np.random.default_rng(seed), len(values), Design.alike(1, [RUN], (0.2, 3), 21)
    trials = Responses(design, np.ones(RUN), rng.integers(21, size=RUN) / 20, 1 + rng.permutation(RUN))
    terms, views = np.ascontiguousarray(habit.terms(trials), np.float32), 1 + len(habit.wider_bins(trials))
    given = USED[:COUNT] if habit.turn < DECIDING else USED
    taken = np.concatenate([given, *(view * VIEW + USED[:COUNT] for view in range(1, views))])

    def stage(places, content):
        filled = np.zeros(views * VIEW, np.float32)
        filled[places] = content
        return filled

    def weighed(inputs):
        habit.density.mix(
            inputs[:count], terms, FIRST, COUNT, stage(taken, inputs[count:]), after := stage(given, 0)
        )
        return after @ by_after.astype(float)

    inputs, by_after = np.append(values, rng.random(len(taken))), stage(given, rng.normal(size=len(given)))
    before, by_before, by_values = stage(taken, inputs[count:]), by_after.copy(), np.zeros(count)
    habit.density.pull_back(inputs[:count], terms, FIRST, COUNT, before, by_before, by_values)
    expected = differences(weighed, inputs, 0.004)
    np.testing.assert_allclose([*by_values, *by_before[taken]], expected, rtol=1e-3, atol=3e-4)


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
