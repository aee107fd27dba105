"""The tolerances hold their level, and refuse both a fault and too few draws."""

import numpy as np
import pytest
from scipy import stats
from scipy.signal import lfilter

from tests import monte_carlo as mc


def test_the_environment_moves_every_seed_apart(monkeypatch):
    monkeypatch.delenv("PYBCDM_TEST_SEED", raising=False)
    assert mc.seed() == 1
    seeds = set()
    for shift in range(6):
        monkeypatch.setenv("PYBCDM_TEST_SEED", str(shift))
        seeds |= {mc.seed(own) for own in range(100)}
    assert len(seeds) == 600 and mc.rng(3).random() == np.random.default_rng(mc.seed(3)).random()


def test_limits_leave_alpha_outside():
    assert 2 * 30 * stats.norm.sf(mc.critical(30)) == pytest.approx(mc.ALPHA)
    assert mc.critical(df=10) > mc.critical()
    count, most, fewest = stats.binom(200, 0.1), mc.most(200, 0.1), mc.fewest(200, 0.1)
    assert count.sf(most) <= mc.ALPHA < count.sf(most - 1)
    assert count.cdf(fewest - 1) <= mc.ALPHA < count.cdf(fewest)


@pytest.mark.parametrize(
    ("check", "precise", "vague"), [(mc.assert_close, 0.005, 0.05), (mc.assert_shares, 10_000, 100)]
)
def test_a_fault_and_too_few_draws_both_fail(check, precise, vague):
    check([0.48, 0.52], 0.5, precise, within=0.03)
    check(0.53, 0.5, precise, within=0.04, bias=0.01)
    for wrong in (0.47, 0.53, np.nan):
        with pytest.raises(AssertionError, match="not between"):
            check([0.5, wrong], 0.5, precise, within=0.03)
    for unknown in (vague, np.nan):
        with pytest.raises(AssertionError, match="Too few draws"):
            check(0.5, 0.5, unknown, within=0.03)


def test_a_chain_that_never_moves_counts_once():
    assert mc.chain_size(np.ones((4, 100))) == 1


@pytest.mark.monte_carlo
def test_errors_are_the_spread_over_repeats():
    rng, repeats = mc.rng(), 600
    means, errors = mc.chain_mean(lfilter([1], [1, -0.7], rng.normal(size=(repeats, 2, 1000))))
    scores = [means / errors, []]
    for draws in rng.normal(size=(repeats, 2000)):
        weights = np.exp(0.7 * draws)
        share, size = mc.weighted_share(weights / weights.sum(), draws < 0.7)
        scores[1].append((share - 0.5) / np.sqrt(0.25 / size))
    mc.assert_close(np.std(scores, axis=1), 1, 1 / np.sqrt(2 * repeats), within=0.16, bias=0.02)
