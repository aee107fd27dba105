import math

import numpy as np
import pytest
from scipy import stats

from pybcdm.models import beta_profile
from pybcdm.models.registry import get_model

# Both shape parameters from just above the prior's floor to beyond the table of IQRs.
ALPHAS, BETAS = (grid.ravel() for grid in np.meshgrid(*[np.geomspace(1.001, 300, 17)] * 2))
MU, KAPPA = ALPHAS / (ALPHAS + BETAS), ALPHAS + BETAS
POSITIONS = np.linspace(0, 1, 2001)[:, None]


def test_density():
    inner = POSITIONS[1:-1:50]
    expected = stats.beta.pdf(inner, ALPHAS, BETAS)
    np.testing.assert_allclose(beta_profile.density(inner, MU, KAPPA), expected, rtol=1e-9, atol=1e-12)


def test_mode_and_height_are_those_of_the_peak():
    density = stats.beta.pdf(POSITIONS, ALPHAS, BETAS)
    modes = beta_profile.mode(MU, KAPPA)
    np.testing.assert_allclose(modes, POSITIONS[density.argmax(axis=0), 0], atol=5e-4)
    peaks = stats.beta.pdf((ALPHAS - 1) / (KAPPA - 2), ALPHAS, BETAS)
    np.testing.assert_allclose(beta_profile.height(MU, KAPPA, 2.0), 2 * peaks, rtol=1e-9)


def test_a_flat_profile_peaks_in_the_middle():
    assert (beta_profile.mode(0.5, 2.0), beta_profile.height(0.5, 2.0, 3.0)) == (0.5, 3)


def test_height_on_the_floor_of_kappa():
    kappa = np.geomspace(2, 20, 200)
    np.testing.assert_allclose(beta_profile.height(1 - 1 / kappa, kappa, 1.0), kappa - 1, 1e-6)


def test_iqr():
    expected = stats.beta.ppf(0.75, ALPHAS, BETAS) - stats.beta.ppf(0.25, ALPHAS, BETAS)
    found = beta_profile.iqr(MU.reshape(17, 17), KAPPA.reshape(17, 17))
    np.testing.assert_allclose(found, expected.reshape(17, 17), rtol=1e-4)


def test_rounding_below_the_floor_of_kappa_leaves_the_height_finite():
    assert beta_profile.height(0.25, 4 - 1e-6, 1.0) == pytest.approx(3, rel=1e-4)


def test_derived_values_with_locations_on_the_users_scale():
    hcdm = get_model("hcdm").derive({"l": 3.0, "a": 2.0, "phi": math.pi / 4}, (-50, 50))
    assert hcdm == pytest.approx({"l_over_a": 1.5, "location": -25})
    bddm = get_model("bddm").derive({"mu": 0.4, "kappa": 5.0, "h": 9.0, "a": 2.0}, (1, 7))
    iqr = np.ptp(stats.beta.ppf([0.25, 0.75], 2, 3))
    expected = {"mode": 1 / 3, "height": 16, "iqr": iqr, "height_over_a": 8, "location": 3}
    assert {name: float(value) for name, value in bddm.items()} == pytest.approx(expected, rel=1e-4)
