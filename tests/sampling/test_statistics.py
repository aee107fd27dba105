"""Statistics of draws, against ArviZ and closed forms."""

import arviz
import numpy as np
import pytest
from scipy.signal import lfilter

from pybcdm.sampling.convergence import ess, r_hat_and_bulk_ess
from pybcdm.sampling.pareto import reliable_k, smooth
from pybcdm.sampling.valleys import smaller_peak
from tests import monte_carlo as mc


@pytest.mark.monte_carlo
@pytest.mark.parametrize("memory", [-0.5, 0.0, 0.6, 0.95])
@pytest.mark.parametrize("apart", [0.0, 0.7])
def test_r_hat_and_ess(memory, apart):
    rng = mc.rng(1)
    draws = (
        lfilter([1], [1, -memory], rng.standard_t(4, (4, 301, 3)), axis=1)
        + apart * np.arange(4)[:, None, None]
    )
    draws = draws.round(1)  # ties, as rejected proposals give
    r_hat, bulk_ess = r_hat_and_bulk_ess(draws.transpose(2, 0, 1))
    for column in range(3):
        assert r_hat[column] == pytest.approx(arviz.rhat(draws[..., column]), rel=1e-4)
        assert bulk_ess[column] == pytest.approx(arviz.ess(draws[..., column]), rel=0.03)


@pytest.mark.monte_carlo
def test_the_ess_of_an_autoregression_has_its_closed_form():
    draws = lfilter([1], [1, -0.6], mc.rng().normal(size=(100, 4, 5000)))
    ratios = ess(draws) / (20_000 * 0.4 / 1.6)
    # Geyer's sum stops at the first negative pair, and so keeps a little positive noise.
    mc.assert_close(ratios.mean(), 1, ratios.std(ddof=1) / 10, within=0.045, bias=0.01, df=99)
    assert ess(np.ones((1, 4, 50))) == 200


@pytest.mark.parametrize(("draws", "efficiency"), [(100, 1.0), (1000, 1.0), (1000, 0.3), (4000, 1.7)])
def test_pareto_smoothing(draws, efficiency):
    log_weights = np.random.default_rng(2).normal(size=(12, draws)) * np.geomspace(0.05, 5, 12)[:, None]
    expected_weights, expected_k = arviz.psislw(log_weights.copy(), reff=efficiency)
    weights, k = smooth(log_weights, efficiency)
    np.testing.assert_allclose(k, expected_k, atol=1e-6)
    np.testing.assert_allclose(np.log(weights), expected_weights, atol=1e-6)


def test_the_threshold_for_k_is_that_of_the_articles_table():
    assert [round(reliable_k(draws), 2) for draws in (100, 320, 1000, 2200, 10**6)] == [
        0.5,
        0.6,
        0.67,
        0.7,
        0.7,
    ]


def test_equal_weights_are_reliable_and_one_overwhelming_weight_is_not():
    weights, k = smooth(np.array([np.zeros(100), np.r_[0, np.full(99, -1e4)]]))
    assert k[0] < 0.5 < 0.7 < k[1]
    np.testing.assert_allclose(weights.sum(axis=1), 1)


@pytest.mark.monte_carlo
def test_a_valley_is_found_between_peaks_of_any_widths_and_nowhere_else():
    rng = mc.rng(3)
    shapes = [rng.normal, rng.exponential, rng.uniform, rng.lognormal, rng.standard_cauchy]
    single = np.vstack([shape(size=(40, 500)) for shape in shapes]).repeat(
        2, axis=1
    )  # as if half were rejected
    false = np.count_nonzero([smaller_peak(single), smaller_peak(single[:, ::5])])
    assert false <= mc.most(2 * len(single), 5e-5)
    pairs = [
        np.r_[rng.normal(0, 1, 1000 - few), rng.normal(8, sd, few)] for few, sd in ((300, 1), (100, 0.01))
    ]
    # The valley is placed to within a hundredth of the draws, with an SD of 0.003.
    np.testing.assert_allclose(smaller_peak(np.array(pairs)), [0.3, 0.1], atol=0.02)
