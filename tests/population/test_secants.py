"""Hessians from leapfrog steps, against quadratics whose Hessians are known."""

import numpy as np

from pybcdm.population.sampler.secants import Secants


def path_on(hessians, n_points, rng):
    effects = rng.normal(size=(n_points, *hessians.shape[:2]))
    return np.stack([effects, -np.einsum("ljk,slk->slj", hessians, effects)], axis=1)


def test_a_quadratic_gives_its_hessian_whatever_follows_a_levels_last_step():
    rng = np.random.default_rng(0)
    roots = rng.normal(size=(3, 5, 5))
    hessians = roots @ roots.swapaxes(1, 2)
    secants = Secants(0.7 * hessians, precision=np.eye(5))
    path = path_on(hessians, 2000, rng)
    path[1500:, :, 0] = np.nan
    path[700, 1, 1] = np.inf
    secants.observe(path)
    np.testing.assert_allclose(secants.hessians(), hessians, atol=0.03)


def test_a_place_that_is_sometimes_steep_counts_by_its_root_mean_square():
    rng = np.random.default_rng(0)
    secants = Secants(np.zeros((1, 1, 1)), precision=np.ones((1, 1)))
    secants.observe(path_on(np.zeros((1, 1, 1)), 3000, rng))
    secants.observe(path_on(np.full((1, 1, 1), 1.5), 1000, rng))
    np.testing.assert_allclose(secants.hessians() + 1, np.sqrt(0.75 * 1**2 + 0.25 * 2.5**2), rtol=0.01)
