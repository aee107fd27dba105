import math

import numpy as np
import pytest
from scipy import special, stats

from pybcdm.models.declaration import MAX_STEPS
from pybcdm.models.kernels import curve
from pybcdm.models.priors import Prior
from pybcdm.models.registry import get_model
from tests import monte_carlo as mc
from tests.models.distributions import EVERY_CASE, literal_sample, p_same, run, values_of

COUNT = 80_000


@pytest.mark.monte_carlo
@pytest.mark.parametrize(("model", "case"), EVERY_CASE)
def test_same_joint_distribution_as_the_literal_stepper(model, case):
    fast = run(get_model(model).simulator, values_of(model, case), COUNT)
    assert p_same(fast, literal_sample(model, case)) > mc.ALPHA


@pytest.mark.monte_carlo
@pytest.mark.parametrize("model", ["hcdm", "bddm"])
def test_the_timeout_cases_have_both_outcomes(model):
    times, _ = run(get_model(model).simulator, values_of(model, "timeouts"), COUNT)
    assert 0.2 < np.isnan(times).mean() < 0.8
    assert 14.99 < np.nanmax(times) <= 15


@pytest.mark.monte_carlo
@pytest.mark.parametrize(
    ("model", "case", "name", "factor"),
    [
        ("hcdm", "typical", "l", 1.02),
        ("hcdm", "typical", "phi", 1.02),
        ("hcdm", "small a", "a", 1.02),
        ("hcdm", "start near the arc", "z1", 0.995),
        ("hcdm", "timeouts", "a", 1.05),
        ("bddm", "typical", "h", 1.06),
        ("bddm", "typical", "mu", 1.03),
        ("bddm", "small a, weak drift", "a", 1.03),
        ("bddm", "rough noise", "rho", 1.5),
    ],
)
def test_the_comparison_detects_a_small_change(model, case, name, factor):
    values = values_of(model, case)
    changed = run(get_model(model).simulator, values | {name: values[name] * factor}, COUNT)
    assert p_same(changed, literal_sample(model, case)) < mc.ALPHA


@pytest.mark.monte_carlo
def test_the_comparison_detects_lost_dependence():
    times, ratings = run(get_model("hcdm").simulator, values_of("hcdm", "start near the arc"), COUNT)
    shuffled = (times, mc.rng(1).permutation(ratings))
    assert p_same(shuffled, literal_sample("hcdm", "start near the arc")) < mc.ALPHA


@pytest.mark.monte_carlo
def test_hcdm_approaches_the_closed_form_of_the_full_disc():
    speed, arc = 4, 9
    values = {"l": speed, "phi": math.pi / 2, "a": arc, "z1": 0, "z2": 0}
    times, ratings = run(get_model("hcdm").simulator, values, COUNT)
    concentration = speed * arc
    assert stats.kstest(ratings * math.pi, stats.vonmises(concentration, math.pi / 2).cdf).pvalue > mc.ALPHA
    full_disc = arc * special.i1e(concentration) / (speed * special.i0e(concentration))
    # The floor lifts the path by 1 / (2 l) on average. A 1 ms step overshoots the arc as much as the floor.
    expected = full_disc - 1 / (2 * speed**2)
    mc.assert_close(times.mean() / expected, 1, stats.sem(times) / expected, within=0.0065, bias=0.0035)


@pytest.mark.parametrize("model", ["hcdm", "bddm"])
def test_a_cell_depends_only_on_its_own_row_count_and_seed(model):
    declared = get_model(model)
    rows = Prior.default(declared).sample(np.array([2, 1, 2]), np.random.default_rng(1))[:, :5].copy()
    counts, seeds = np.array([70, 3, 0, 130, 1]), np.array([1, 2**63, 3, 2**64 - 1, 0], np.uint64)
    steps, ratings = declared.simulator(rows, counts, seeds)
    alone = [declared.simulator(rows[[cell]], counts[[cell]], seeds[[cell]]) for cell in range(5)]
    np.testing.assert_array_equal(np.hstack(alone), [steps, ratings])
    assert ((steps >= 0) & (steps <= MAX_STEPS) & (ratings >= 0) & (ratings <= 1)).all()


@pytest.mark.parametrize("rho", [0.001, 0.01, 0.03, 0.1, 0.5, 10.0])
def test_the_noise_basis_reproduces_the_centred_kernel(rho):
    basis, variances = np.full(102 * curve.ROW, np.nan, np.float32), np.empty(curve.ROW, np.float32)
    rank = curve.noise_basis(rho, basis, variances)
    rows = basis.reshape(-1, curve.ROW)[:rank, :101].astype(np.float64)
    grid, centring = np.linspace(0, 1, 101), np.eye(101) - 1 / 101
    kernel = centring @ np.exp(-((grid[:, None] - grid) ** 2) / (2 * rho**2)) @ centring
    assert rank % 2 == 0
    np.testing.assert_allclose(rows.T @ rows, kernel, rtol=0, atol=1.1e-5 * kernel.max())
    np.testing.assert_allclose(variances[:101], kernel.diagonal(), rtol=1e-5)


@pytest.mark.parametrize(("mu", "kappa"), [(0.4, 10), (0.15, 1 / 0.15), (0.5, 2), (0.85, 20)])
def test_the_drift_is_the_centred_beta_density_without_its_ends(mu, kappa):
    drift = np.empty(curve.ROW, np.float32)
    curve.centred_drift(float(mu), float(kappa), 2.0, drift)
    expected = np.pad(2 * stats.beta.pdf(np.arange(1, 100) / 100, mu * kappa, (1 - mu) * kappa), 1)
    np.testing.assert_allclose(drift, np.pad(expected - expected.mean(), (0, 3)), atol=1e-5)
