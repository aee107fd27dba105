"""Coordinates θ for a grouping's covariance.

First each estimated SD, as (SD / its prior's scale)^p / p: the independent ones, then the correlated ones. Then
the *tilts* L_ik / L_ii for k < i, where L is the lower Cholesky factor of the correlated effects' covariance.
"""

import numpy as np

from pybcdm.arrays import Array
from pybcdm.population.priors import FREEDOM, CovariancePrior

# With more correlated effects only their SDs move here, and the Gibbs step alone moves their correlations.
_MOST_TILTED = 24
# p. The logarithm of an SD that may be 0 has a long tail, which is slow to cross. This root of it is nearly normal.
_POWER = 0.4
_LEAST_SD_PRECISION = 2.5


class CovarianceTransform:
    """For a grouping of `n_levels`. `least_precision` [coordinates] is about the prior's."""

    def __init__(self, covariance_prior: CovariancePrior, n_levels: int) -> None:
        self.covariance_prior = covariance_prior
        first_correlated = covariance_prior.first_correlated
        n_correlated = len(covariance_prior.sd_of) - first_correlated
        self._correlated = np.s_[first_correlated:, first_correlated:]
        self._n_sds = len(covariance_prior.term_of)
        self._n_independent_sds = self._n_sds - n_correlated
        self._prior_scales = covariance_prior.scales[covariance_prior.term_of]
        # The independent effects whose SD is estimated, and the number of that SD. Several may share one.
        self._independent = np.flatnonzero(covariance_prior.sd_of[:first_correlated] >= 0)
        self._sd_of = covariance_prior.sd_of[self._independent]
        self._tilts = np.tril_indices(n_correlated if n_correlated <= _MOST_TILTED else 0, -1)
        # The powers of the independent SDs and of L's diagonal: prior, Jacobian and the levels' density.
        self._sd_powers = -FREEDOM - n_levels * np.bincount(self._sd_of, minlength=self._n_independent_sds)
        self._diagonal_power = 1 - FREEDOM - n_correlated - n_levels
        n_tilts = len(self._tilts[0])
        self.least_precision = np.repeat([_LEAST_SD_PRECISION, FREEDOM], [self._n_sds, n_tilts])

    def start(self, precision: Array) -> tuple[Array, Array]:
        """From Q to θ and L."""
        cholesky = np.linalg.cholesky(np.linalg.inv(precision[self._correlated]))
        sds = np.empty(self._n_sds)
        sds[self._sd_of] = precision.diagonal()[self._independent] ** -0.5
        sds[self._n_independent_sds :] = np.linalg.norm(cholesky, axis=1)
        sd_roots = (sds / self._prior_scales) ** _POWER / _POWER
        tilts = (cholesky / cholesky.diagonal()[:, None])[self._tilts]
        return np.append(sd_roots, tilts), cholesky

    def move(self, coordinates: Array, precision: Array, cholesky: Array) -> None:
        """Bring Q and L to θ, in place."""
        sds = self._sds_at(coordinates)
        precision[self._independent, self._independent] = sds[self._sd_of] ** -2
        cholesky /= cholesky.diagonal()[:, None].copy()
        cholesky[self._tilts] = coordinates[self._n_sds :]
        cholesky *= (sds[self._n_independent_sds :] / np.linalg.norm(cholesky, axis=1))[:, None]
        inverse = np.linalg.inv(cholesky)
        precision[self._correlated] = inverse.T @ inverse

    def log_density(
        self, coordinates: Array, precision: Array, cholesky: Array, grad_precision: Array
    ) -> tuple[float, Array]:
        """log p(θ) + (levels / 2) log |Q|, less a constant; and the gradient by θ of that plus a function f(Q).

        `grad_precision` is f's gradient by Q, over the effects whose SD is estimated. The prior's latent scales
        are integrated out, which leaves the term -Σ shape · log(rate) of their gamma distributions.
        """
        shapes, rates, sd_precisions = self.covariance_prior.scales_given(precision)
        n_sds = self._n_independent_sds
        n_effects = len(self._independent)
        grad_sd_precisions = -FREEDOM * (shapes / rates)[self.covariance_prior.term_of]

        grad_independent = grad_sd_precisions[:n_sds] + np.bincount(
            self._sd_of, grad_precision.diagonal()[:n_effects], minlength=n_sds
        )
        grad_log_independent = self._sd_powers - 2 * sd_precisions[:n_sds] * grad_independent

        block = precision[self._correlated]
        grad_block = grad_precision[n_effects:, n_effects:]
        grad_symmetric = grad_block + grad_block.T + np.diag(2 * grad_sd_precisions[n_sds:])
        grad_cholesky = -block @ grad_symmetric @ block @ cholesky
        grad_log_correlated = (grad_cholesky * cholesky).sum(axis=1) + self._diagonal_power
        # A tilt turns its row of L, and keeps that row's length.
        along_rows = cholesky * (grad_log_correlated / np.square(cholesky).sum(axis=1))[:, None]
        grad_tilts = cholesky.diagonal()[:, None] * (grad_cholesky - along_rows)

        sd_roots = coordinates[: self._n_sds]
        grad_log_sds = np.concatenate([grad_log_independent, grad_log_correlated])
        grad_sd_roots = (grad_log_sds / _POWER - 1) / sd_roots
        log_density = (
            self._sd_powers @ np.log(self._sds_at(coordinates)[:n_sds])
            + self._diagonal_power * np.log(cholesky.diagonal()).sum()
            - shapes @ np.log(rates)
            - np.log(sd_roots).sum()
        )
        return log_density, np.concatenate([grad_sd_roots, grad_tilts[self._tilts]])

    def _sds_at(self, coordinates: Array) -> Array:
        """NaN below 0, which ends a trajectory."""
        return self._prior_scales * (_POWER * coordinates[: self._n_sds]) ** (1 / _POWER)
