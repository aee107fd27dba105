"""Convergence statistics and Pareto smoothing, against ArviZ."""

import arviz
import numpy as np
import pytest
from scipy.signal import lfilter

from pybcdm.inference.likelihood.convergence import bulk_ess, r_hat
from pybcdm.inference.likelihood.pareto import smooth


@pytest.mark.parametrize("memory", [-0.5, 0.0, 0.6, 0.95])
@pytest.mark.parametrize("apart", [0.0, 0.7])
def test_r_hat_and_ess(memory, apart):
    rng = np.random.default_rng(1)
    draws = (
        lfilter([1], [1, -memory], rng.standard_t(4, (4, 301, 3)), axis=1)
        + apart * np.arange(4)[:, None, None]
    )
    draws = draws.round(1)  # ties, as rejected proposals give
    for column in range(3):
        assert r_hat(draws)[column] == pytest.approx(arviz.rhat(draws[..., column]), rel=1e-4)
        assert bulk_ess(draws)[column] == pytest.approx(arviz.ess(draws[..., column]), rel=0.03)


@pytest.mark.parametrize("draws", [100, 1000])
def test_pareto_smoothing(draws):
    log_weights = np.random.default_rng(2).normal(size=(12, draws)) * np.geomspace(0.05, 5, 12)[:, None]
    expected_weights, expected_k = arviz.psislw(log_weights.copy())
    weights, k = smooth(log_weights)
    np.testing.assert_allclose(k, expected_k, atol=1e-6)
    np.testing.assert_allclose(weights, expected_weights, atol=1e-6)


def test_equal_weights_are_reliable_and_one_overwhelming_weight_is_not():
    weights, k = smooth(np.array([np.zeros(100), np.r_[0, np.full(99, -1e4)]]))
    assert k[0] < 0.5 < 0.7 < k[1]
    np.testing.assert_allclose(np.exp(weights).sum(axis=1), 1)
